"""What the rounding of the equalities' entries can do to a claim.

Where equalities nearly cancel, as the balances of a Markov chain do, the 1e-16 that is left of their sum acts as one
more constraint, with huge multipliers.
"""

from linfrac.arrays import Array, choose, dot, join, largest, namespace, quotient
from linfrac.protocols import Engine
from linfrac.status import Status
from linfrac.vertex.basis import Generator, Search
from linfrac.vertex.model import Model

MARGIN = 4.0  # of a row's room over its noise
MOST_MISSED = 16.0  # rooms of a row whose entries were computed, or about 1e-14 of its terms
_CANCELLING = 1e3  # the equalities' terms, weighted by their multipliers, beside the others


def room_at(model: Model, x: Array) -> Array:
    """Over v: more than rounding their entries has added to the equalities at x."""
    model = model.with_noise()
    return namespace(x).where(model.is_equality, model.over_v(MARGIN * model.noise.times(abs(x))), 0.0)


def sways(model: Model, multipliers: Array, room: Array, best: Generator) -> Array:
    """How far each row's room could move the best ratio, as a multiple of the accuracy that is promised."""
    return quotient(abs(multipliers) * room, model.arithmetic.accuracy * _cost_terms(model, best))


def is_of_equalities(model: Model, multipliers: Array, room: Array, x: Array) -> Array:
    """Whether the equalities of a proof cancel among themselves. If a limit takes part, its rounding is as large."""
    noise_of_bounds = MARGIN * model.arithmetic.last_bit * _limit_terms(model, multipliers, x)
    return dot(abs(multipliers), room) > _CANCELLING * noise_of_bounds


def casts_doubt(engine: Engine, model: Model, search: Search, bound: Array) -> Array:
    """Whether a claim in floats or pairs is for the next arithmetic to judge. `bound` is the size of a conflict."""
    xp, arithmetic, status = namespace(bound), model.arithmetic, search.status
    is_conflict, never = status == int(Status.INFEASIBLE), xp.zeros_like(search.active)
    has_value = status <= int(Status.NOT_ATTAINED)
    if arithmetic.is_quick:  # it loosens no row
        in_doubt = engine.when(is_conflict, _may_have_made_conflict, (model, search, bound / MOST_MISSED), never)
        if arithmetic.kind == "floats":  # they claim no value at so poor a basis
            return in_doubt
        return in_doubt | engine.when(has_value, _may_have_made_value, (model, search), never)
    # The rates that a conflict takes for 0 may lead to a far point, if it has a loose row or is of the noise's making.
    rows, _, reach, *_ = search.loosening
    in_doubt = engine.when(is_conflict & (reach == 0), _may_have_made_conflict, (model, search, bound), never)
    in_doubt = in_doubt | (is_conflict & xp.any(rows & (search.multipliers != 0), axis=0))
    is_sign_of_ray = model.of_sign & has_value & (search.best.t == 0)
    may_be_faint = (status == int(Status.UNBOUNDED)) | is_sign_of_ray
    return in_doubt | engine.when(may_be_faint, _is_lossless, (model, search.best), never)


def _may_have_made_conflict(fixed: tuple[Model, Search, Array]) -> Array:
    model, search, size = fixed
    return dot(abs(search.multipliers), room_at(model, model.typical)) > size


def _may_have_made_value(fixed: tuple[Model, Search]) -> Array:
    model, search = fixed[0].with_noise(), fixed[1]
    w, room = search.multipliers, room_at(model, search.best.y)
    is_swayed = namespace(w).sum(sways(model, w, room, search.best), axis=0) > 1.0
    return is_swayed & is_of_equalities(model, w, room, search.x)


def _is_lossless(fixed: tuple[Model, Generator]) -> Array:
    """Whether a lossless loop's noise may be all that N has at a pole or along a ray; or D, if its sign is asked."""
    model, (y, t, *_) = fixed
    xp, units, row = namespace(y), model.column_units, choose(model.of_sign, model.matrix.row, model.matrix.core.row)
    value, size = t * model.b[-2, :] - dot(row, y), largest(abs(y) / units) * dot(abs(row), units)
    return xp.any(room_at(model, y) > 0, axis=0) & (abs(value) < model.arithmetic.cancellation * size)


def _limit_terms(model: Model, multipliers: Array, x: Array) -> Array:
    """Those of the bounds and the other rows in a proof."""
    xp, terms = namespace(x), join(abs(x), model.row_terms(x))
    return dot(xp.where(model.is_equality, 0.0, abs(multipliers)), terms)


def _cost_terms(model: Model, best: Generator) -> Array:
    """Those of N - f D, or of D if there is no f. A small D alone does not make a change large beside them."""
    f = namespace(best.y).where(best.denominator > 0, abs(best.ratio.value), 1.0)
    terms = dot(model.magnitudes.core.row + f * model.magnitudes.row, abs(best.y))
    return terms + (1.0 + f) * abs(best.denominator)
