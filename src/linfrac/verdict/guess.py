"""The basis that the finish begins from. Where pivots are dear, a poor one is first mended by another iteration."""

from dataclasses import replace
from functools import partial

from linfrac.arrays import Array, choose, count_of, dot, join, namespace, tree_map
from linfrac.ipm.driver import follow_path
from linfrac.ipm.indicator import guess_from, with_suspect
from linfrac.ipm.mehrotra import Mehrotra
from linfrac.protocols import Engine
from linfrac.records import Chunk, Guess, Place, Stop, all_binding
from linfrac.transform.auxiliary import elastic, minimising, tangent
from linfrac.transform.charnes_cooper import homogenise
from linfrac.verdict.settings import Settings

FEW_BASES = 12  # a cheap guess that needs more pivots than this is no quicker than none
_DEAR_PIVOTS = 30  # rows and columns
_MANY_PIVOTS = 200  # columns, each of which may take one to reach its bound
_FEW_SPARE = 4  # constraints that bind beyond those of a basis; a few pivots sort out so many
_NEARLY_ZERO = 1e-6  # beside its terms, at an interior point
_EMBEDDED = Mehrotra(start_size=1.0, start_mu=1.0, diverged=1e8, most_steps=80, embedded=True)


def iterate(engine: Engine, settings: Settings, chunk: Chunk) -> Guess:
    return engine.run(interior_point, settings, chunk)


def interior_point(engine: Engine, settings: Settings, chunk: Chunk) -> Guess:
    method = settings.method
    program = homogenise(engine, settings.form, chunk, embedded=method.embedded)
    last = follow_path(engine, method, settings.kernel, program, chunk)
    guess = guess_from(engine, program, last, rough=method.rough)
    if not method.rough:
        return guess
    patience = namespace(guess.x).where(guess.stop == int(Stop.DIVERGED), 1, guess.nit * 0 + FEW_BASES)
    return guess._replace(patience=patience)


def iterate_with_care(engine: Engine, settings: Settings, chunk: Chunk) -> Guess:
    """A traced solve leaves out the auxiliary programs, since it would compile them whether or not they are needed."""
    guess = iterate(engine, settings, chunk)
    is_large = min(chunk.A.shape) >= _DEAR_PIVOTS or chunk.A.shape[1] >= _MANY_PIVOTS
    if not (is_large and settings.has_default_method):
        return guess

    embedded = replace(settings, method=_EMBEDDED, form=settings.form._replace(redundant=0))  # a column may be added
    has_diverged, has_stalled = (guess.stop == int(stop) for stop in (Stop.DIVERGED, Stop.STALLED))
    again = partial(_once_more, engine, embedded)
    if not engine.can.eager:  # a divergence mostly shows a conflict, unless it comes at once
        return engine.when(has_stalled | (has_diverged & (guess.nit < 3)), again, (chunk, guess), guess)

    has_failed, is_empty = has_stalled | has_diverged, namespace(has_stalled).zeros_like(has_stalled)
    for of_cause in _of_conflict, _of_other_sign:
        seek = partial(of_cause, engine, embedded)
        is_empty, guess = engine.when(has_failed & ~is_empty, seek, (chunk, guess), (is_empty, guess))
    guess = engine.when(has_failed & ~is_empty, again, (chunk, guess), guess)
    asked = chunk._replace(of_sign=chunk.of_sign | is_empty)
    return engine.when(_is_degenerate(guess), partial(_among_bases, engine, embedded), (asked, guess), guess)


def _once_more(engine: Engine, settings: Settings, fixed: tuple[Chunk, Guess]) -> Guess:
    chunk, last = fixed
    guess = iterate(engine, settings, chunk._replace(steps=chunk.steps - last.nit))
    return guess._replace(nit=last.nit + guess.nit, outer_nit=last.outer_nit + guess.outer_nit)


def _of_conflict(engine: Engine, settings: Settings, fixed: tuple[Chunk, Guess]) -> tuple[Array, Guess]:
    """Whether no point seems feasible; and the basis that would prove it, or else the last guess."""
    chunk, last = fixed
    guess = _once_more(engine, settings, (elastic(chunk, settings.form.inequalities, last.x), last))
    shows = _has_optimum(guess) & (guess.column_places[-1, :] == int(Place.BASIC))
    stop = namespace(shows).full_like(guess.stop, int(Stop.DIVERGED))
    guess = with_suspect(guess._replace(stop=stop, column_places=guess.column_places[:-1, :], x=guess.x[:-1, :]))
    return shows, _only_if(shows, guess, last)


def _of_other_sign(engine: Engine, settings: Settings, fixed: tuple[Chunk, Guess]) -> tuple[Array, Guess]:
    """Likewise, whether the denominator seems never to have the chunk's sign."""
    chunk, last = fixed
    guess = _once_more(engine, settings, (minimising(-chunk.side * chunk.d, chunk), last))
    highest, terms = chunk.side * (dot(chunk.d, guess.x) + chunk.beta), dot(abs(chunk.d), abs(guess.x))
    shows = _has_optimum(guess) & (highest <= _NEARLY_ZERO * terms)
    return shows, _only_if(shows, guess, last)


def _among_bases(engine: Engine, settings: Settings, fixed: tuple[Chunk, Guess]) -> Guess:
    """The last guess, with an optimal one of its vertex's bases."""
    (chunk, last), form = fixed, settings.form._replace(plain=False)
    guess = _once_more(engine, replace(settings, form=form), (tangent(chunk, form.inequalities, last), last))
    places = guess.row_places, guess.column_places
    rows, columns = choose(_is_degenerate(guess), tree_map(all_binding, places), places)  # then equalities repeat
    found = last._replace(row_places=rows, column_places=columns, nit=guess.nit, outer_nit=guess.outer_nit)
    return _only_if(_has_optimum(guess) & (guess.gap < 1.0), found, last)  # a ray shows too, if the vertex was wrong


def _has_optimum(guess: Guess) -> Array:
    return guess.stop <= int(Stop.CONVERGED)


def _is_degenerate(guess: Guess) -> Array:
    off_bounds = count_of(join(guess.column_places, guess.row_places) == int(Place.BASIC))
    return _has_optimum(guess) & (off_bounds < guess.row_places.shape[0] - _FEW_SPARE)


def _only_if(serves: Array, guess: Guess, last: Guess) -> Guess:
    """The steps count either way."""
    return choose(serves, guess, last._replace(nit=guess.nit, outer_nit=guess.outer_nit))
