"""One question about one side of the denominator: iterate towards its answer, then finish at a vertex."""

from dataclasses import replace
from functools import partial

from linfrac.arrays import choose, namespace
from linfrac.ipm.mehrotra import Mehrotra
from linfrac.protocols import Engine
from linfrac.records import Answer, Chunk, Guess, Solution, Start
from linfrac.status import Status
from linfrac.verdict.guess import iterate, iterate_with_care
from linfrac.verdict.settings import Settings
from linfrac.vertex.arithmetic import Arithmetic
from linfrac.vertex.check import with_visible_sign
from linfrac.vertex.simplex import Finish, finish

# It takes short steps for a conflict, so its corrector is seldom held back.
_ROUGH = Mehrotra(clearance=(1e-4, 2e-3), reach=16.0, shift=1.0, identified=0.3, rough=True)


def answer(engine: Engine, settings: Settings, chunk: Chunk, start: Start | None = None) -> Answer:
    """A cheap guess is tried first: a start, or a few steps in float32. The members that it fails begin anew."""
    if start is not None:
        guess, again = engine.locate(iterate, settings, chunk, start.guess), partial(answer, engine, settings)
    elif engine.can.float32_first and settings.dtype == "float64" and settings.has_default_method:
        guess = iterate(engine, replace(settings, dtype="float32", method=_ROUGH), chunk)
        again = partial(_answer_in_full, engine, settings)
    else:
        return _answer_in_full(engine, settings, chunk)
    found = _finished(engine, settings, chunk, guess)
    has_failed = found.solution.status == int(Status.INACCURATE)
    if start is None or not start.is_given:  # only the iteration ends between points that tie
        has_failed = has_failed | (found.is_tied & ~chunk.vertex & ~chunk.of_sign)

    def anew(fixed: tuple[Chunk, Solution]) -> Answer:
        chunk, spent = fixed
        found = again(chunk._replace(steps=chunk.steps - spent.nit))
        return found._replace(solution=found.solution.after(spent))

    return engine.when(has_failed, anew, (chunk, found.solution), found)


def _answer_in_full(engine: Engine, settings: Settings, chunk: Chunk) -> Answer:
    return _finished(engine, settings, chunk, engine.locate(iterate_with_care, settings, chunk, None))


def _finished(engine: Engine, settings: Settings, chunk: Chunk, guess: Guess) -> Answer:
    """In ever longer arithmetic, each for the members that the last left in doubt."""
    quick = engine.can.quick_arithmetic if settings.dtype == "float64" else None
    found = _in_arithmetic(engine, settings, quick or "pairs", chunk, guess)
    if quick:
        in_pairs = partial(_from_last_basis, engine, settings, "pairs")
        found = engine.when(found.in_doubt, in_pairs, (chunk, guess, found), found)
    if engine.can.rationals:
        found = engine.when(found.in_doubt, partial(_exactly, engine, settings), (chunk, guess, found), found)
    return found


def _in_arithmetic(engine: Engine, settings: Settings, kind: str, chunk: Chunk, guess: Guess) -> Answer:
    found = engine.run(finish, Finish(settings.form.inequalities, Arithmetic.of(kind, settings.dtype)), chunk, guess)
    # Plain floats claim nothing of a denominator so near 0 that rounding x could hide it.
    return found if kind == "floats" else with_visible_sign(settings.dtype, chunk, found)


def _from_last_basis(engine: Engine, settings: Settings, kind: str, fixed: tuple[Chunk, Guess, Answer]) -> Answer:
    chunk, guess, doubted = fixed
    return _in_arithmetic(engine, settings, kind, chunk, _reached(guess, doubted.solution))


def _reached(guess: Guess, last: Solution) -> Guess:
    xp, dtype = namespace(guess.x), guess.x.dtype
    rows, columns = (xp.astype(places, dtype) for places in (last.row_places, last.column_places))
    reached = guess._replace(row_places=rows, column_places=columns, pivots=last.pivots)
    return choose(last.pivots > guess.pivots, reached, guess)


def _exactly(engine: Engine, settings: Settings, fixed: tuple[Chunk, Guess, Answer]) -> Answer:
    """Where rationals give up, the doubted answer's point stands."""
    chunk, guess, doubted = fixed
    found = _from_last_basis(engine, settings, "rationals", fixed)
    status = found.solution.status
    has_no_value = (status == int(Status.UNBOUNDED)) | (status == int(Status.INFEASIBLE))
    is_spoiled = (has_no_value | (chunk.of_sign & (status < int(Status.UNBOUNDED)))) & (settings.dtype == "float64")
    found = engine.when(is_spoiled, partial(_as_typed, engine, settings), (chunk, guess, found), found)
    given_up = doubted._replace(solution=doubted.solution._replace(status=found.solution.status))
    return choose(found.in_doubt, given_up, found)


def _as_typed(engine: Engine, settings: Settings, fixed: tuple[Chunk, Guess, Answer]) -> Answer:
    """A conflict, a pole, a ray or a second sign that the typed decimals lack is of rounding's making."""
    binary, typed = fixed[-1], _from_last_basis(engine, settings, "decimals", fixed)
    status = typed.solution.status
    differs = (status != binary.solution.status) & (status != int(Status.INFEASIBLE))
    return choose((differs & (status < int(Status.INACCURATE))) | (status == int(Status.TIME_LIMIT)), typed, binary)
