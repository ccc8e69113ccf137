"""The finish: pivot from a guess until the signs at a vertex prove a claim."""

from functools import partial
from typing import NamedTuple

from linfrac.arrays import Array, choose, namespace
from linfrac.protocols import Engine
from linfrac.records import Answer, Chunk, Guess, Stop
from linfrac.status import Status
from linfrac.vertex.arithmetic import Arithmetic
from linfrac.vertex.basis import Search, first_search, from_slacks, suspects
from linfrac.vertex.check import checked, unsolvable
from linfrac.vertex.loosening import first_loosening, loosened, reconsidered
from linfrac.vertex.model import Model
from linfrac.vertex.pivot import ended, is_wary, pivot, positive_point, unpushed
from linfrac.vertex.signs import signs_at


class Finish(NamedTuple):
    """The settings of `finish`."""

    inequalities: int
    arithmetic: Arithmetic


def finish(engine: Engine, settings: Finish, chunk: Chunk, guess: Guess) -> Answer:
    """The answer to the chunk's question on its side of the denominator."""
    model = Model.of(engine, chunk, settings.inequalities, guess, settings.arithmetic)
    search = unsolvable(model, first_search(model, guess, guess.stop < int(Stop.ITERATION_LIMIT)))
    if model.typical is not None and not model.arithmetic.is_quick:
        model = model.with_noise()
        search = search._replace(loosening=first_loosening(model))
    fixed = model, suspects(guess), guess.patience, search.x if model.arithmetic.is_strict else None
    search = engine.loop(partial(_examine_and_pivot, engine), fixed, search)
    return checked(engine, model, search, chunk, guess)


def _examine_and_pivot(engine: Engine, fixed: tuple[Model, Array, Array, Array], search: Search) -> Search:
    given, suspects, patience, first = fixed
    model = given if search.loosening is None else loosened(given, search)
    xp, signs = namespace(search.x), signs_at(engine, model, search)
    is_feasible = ~xp.any(signs.violation != 0, axis=0)
    has_work = ~is_feasible | signs.is_beyond_pole | xp.any(signs.improving | unpushed(model, search, signs), axis=0)
    best, passes = choose(is_feasible, signs.best, search.best), search.passes + 1
    is_loss = xp.any(signs.basic != search.basic, axis=0)
    if model.arithmetic.is_quick:  # primal pivots break no bound, unless they follow their errors
        is_loss = is_loss | (~is_feasible & (best.denominator > 0))
    losses = xp.where(is_loss, search.losses + 1, search.losses)
    search = search._replace(basic=signs.basic, x=signs.here.y, best=best, passes=passes, losses=losses)

    status = xp.where(signs.is_attained, int(Status.OPTIMAL), xp.full_like(passes, int(Status.NOT_ATTAINED)))
    status = xp.where(best.denominator > 0, status, int(Status.ZERO_DENOMINATOR))
    optimal = ended(search, xp.where(signs.is_precise & ~signs.may_be_beaten & ~has_work, status, search.status))
    proof = xp.where(signs.is_slight, 0.0, signs.w)  # rounding's terms may be the only ones that keep it from 0
    optimal = optimal._replace(x=positive_point(signs), multipliers=proof, gap=signs.gap)

    # Plain floats leave a long search to the pairs, since their rounding may be its cause.
    size = model.lower.shape[0]
    is_long = is_wary(model, search) if model.arithmetic.kind == "floats" else passes > 50 + 10 * size
    is_long = is_long | (losses > 8 + size // 8)  # one that keeps losing its basis is going round in a circle
    is_late = engine.observe()
    goes_on = search.active & has_work & ~is_long & (passes <= patience) & (signs.gap == signs.gap)
    if model.arithmetic.is_quick:  # it claims no pole, so the next arithmetic begins at one that it has met
        goes_on = goes_on & ~((best.t > 0) & (best.denominator == 0))
    optimal = optimal._replace(status=xp.where(has_work & is_late, int(Status.TIME_LIMIT), optimal.status))
    goes_on = goes_on & ~(has_work & is_late)
    following = engine.when(goes_on, partial(pivot, engine), (model, search, signs, suspects), optimal)
    if model.arithmetic.is_strict:
        following = following._replace(was_sound=search.was_sound | ~signs.is_singular)
        is_lost = search.active & ~following.active & ~following.was_sound & (patience > size)
        following = engine.when(is_lost, from_slacks, (model, search, first), following)
    if search.loosening is None:
        return following
    is_unchecked = is_long & xp.any(search.loosening.rows, axis=0)  # only `reconsidered` vouches for a loose row
    following = following._replace(status=xp.where(is_unchecked, search.status, following.status))
    may_go_on = search.active & ~following.active & ~is_long & (search.loosening.reach > 0)
    return engine.when(may_go_on, partial(reconsidered, engine), (given, signs, search, following), following)
