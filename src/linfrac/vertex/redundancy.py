"""Whether a loose equality is redundant, from the sum of the basis's rows that nearly cancels it."""

from typing import NamedTuple

from linfrac.arrays import Array, best_of, dot, entry_at, irregular, namespace, quotient
from linfrac.protocols import Inverse
from linfrac.vertex.arithmetic import is_whole
from linfrac.vertex.model import Model
from linfrac.vertex.noise import MARGIN, room_at

_STIFF = 1e6  # the factor by which a basis magnifies noise
_IRRATIONAL = 0.1622776602


class Dependence(NamedTuple):
    """Of the loose row that a point misses most. Masks run over v."""

    redundant: Array  # that row, if the others add up to it
    bearer: Array  # the largest of those, if that row is too small to bear their noise
    is_meant: Array  # they do not, and nearly cancel among themselves too, as in a moment problem


def dependence(model: Model, inverse: Inverse, loose: Array, x: Array) -> Dependence:
    xp, b, sizes = namespace(x), model.b[:-2, :], model.magnitudes.core.core
    (_, room), terms = model.split(room_at(model, x)), abs(b) + sizes.times(abs(x))
    missed = quotient(abs(b - model.A.times(x)), terms)
    row = best_of(missed, model.split(loose)[1] & ~inverse.rows)
    weights = xp.astype(row, x.dtype)
    weights = weights - inverse.T.times(model.A.T.times(weights))
    redundant = row & adds_up(model, weights)

    shares, is_too_small = abs(weights) * terms, entry_at(missed, redundant) > model.arithmetic.unseen
    bearer = best_of(shares, inverse.rows & (room > 0) & (shares > 2.0 * entry_at(shares, row))) & is_too_small
    change = inverse.times(xp.where(irregular(room, _IRRATIONAL) > 0, room, -room))
    is_stiff = dot(abs(weights), sizes.times(abs(change))) > _STIFF * dot(abs(weights), room)
    return Dependence(model.over_v(redundant), model.over_v(bearer), is_stiff & ~xp.any(redundant, axis=0))


def adds_up(model: Model, weights: Array) -> Array:
    """Whether the equalities, times the whole numbers nearest these weights, leave no more than noise in any column.

    That owes nothing to a point's size or a basis's condition.
    """
    xp, b = namespace(weights), model.b[:-2, :]
    weights = xp.where(model.split(model.lower == model.upper)[1], xp.floor(weights + 0.5), 0.0)
    in_columns = abs(model.A.T.times(weights)) <= MARGIN * model.noise.T.times(abs(weights))
    of_limits = model.arithmetic.last_bit * dot(abs(weights), xp.where(is_whole(b), 0.0, abs(b)))
    return xp.any(weights != 0, axis=0) & xp.all(in_columns, axis=0) & (abs(dot(weights, b)) <= MARGIN * of_limits)
