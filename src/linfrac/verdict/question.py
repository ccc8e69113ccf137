"""One question about one side of the denominator: iterate towards its answer, then finish at a vertex."""

from dataclasses import dataclass, replace
from functools import partial

from linfrac.arrays import Array, choose, namespace
from linfrac.ipm.driver import Method, follow_path
from linfrac.ipm.indicator import guess_from
from linfrac.ipm.mehrotra import Mehrotra
from linfrac.kernels import Kernel
from linfrac.protocols import Engine
from linfrac.records import Answer, Chunk, Guess, Stop
from linfrac.status import Status
from linfrac.transform.charnes_cooper import Form, homogenise
from linfrac.vertex.arithmetic import Arithmetic
from linfrac.vertex.simplex import Finish, finish

_RATIONAL_SIDE, _RATIONAL_ENTRIES = 20, 4000  # the largest matrix for which exact arithmetic is quick


@dataclass(frozen=True)
class Settings:
    """Everything about a solve but its numbers. Equal settings share compiled code."""

    form: Form
    dtype: str
    kernel: Kernel
    method: Method = Mehrotra()  # noqa: RUF009  (frozen)

    @property
    def has_default_method(self) -> bool:
        return isinstance(self.method, Mehrotra)


def answer(engine: Engine, settings: Settings, chunk: Chunk, start: Guess | None = None) -> Answer:
    found = _finished(engine, settings, chunk, engine.locate(iterate, settings, chunk, start))
    if start is None:
        return found

    def afresh(fixed: tuple[Chunk, Array]) -> Answer:
        anew = answer(engine, settings, fixed[0])
        return anew._replace(solution=anew.solution._replace(pivots=anew.solution.pivots + fixed[1]))

    return engine.when(found.solution.status == int(Status.INACCURATE), afresh, (chunk, found.solution.pivots), found)


def iterate(engine: Engine, settings: Settings, chunk: Chunk) -> Guess:
    """The basis shows in a few digits. A member whose basis does not is iterated again with all of them."""
    if not (engine.can.float32_first and settings.dtype == "float64" and settings.has_default_method):
        return engine.run(interior_point, settings, chunk)
    guess = engine.run(interior_point, replace(settings, dtype="float32"), chunk)
    is_unclear = (guess.stop == int(Stop.CONVERGED)) | (guess.stop == int(Stop.STALLED))
    return engine.when(is_unclear, partial(engine.run, interior_point, settings), chunk, guess)


def interior_point(engine: Engine, settings: Settings, chunk: Chunk) -> Guess:
    program = homogenise(engine, settings.form, chunk, embedded=settings.method.embedded)
    return guess_from(program, follow_path(engine, settings.method, settings.kernel, program, chunk))


def _finished(engine: Engine, settings: Settings, chunk: Chunk, guess: Guess) -> Answer:
    """In ever longer arithmetic, each for the members that the last left in doubt."""
    rows, columns = chunk.A.shape
    is_small = min(rows, columns) <= _RATIONAL_SIDE and rows * columns <= _RATIONAL_ENTRIES
    kinds = ["floats"] * engine.can.eager + ["pairs"] + ["rationals"] * (engine.can.rationals and is_small)
    first, *others = (Finish(settings.form.inequalities, Arithmetic.of(kind, settings.dtype)) for kind in kinds)

    def go_on(longer: Finish, fixed: tuple[Chunk, Guess, Answer]) -> Answer:
        chunk, guess, (last, *_) = fixed
        xp, dtype = namespace(guess.x), guess.x.dtype
        reached = guess._replace(
            row_places=xp.astype(last.row_places, dtype), column_places=xp.astype(last.column_places, dtype)
        )
        return engine.run(
            finish, longer, chunk, choose(last.pivots > guess.pivots, reached._replace(pivots=last.pivots), guess)
        )

    found = engine.run(finish, first, chunk, guess)
    for longer in others:
        found = engine.when(found.in_doubt, partial(go_on, longer), (chunk, guess, found), found)
    return found
