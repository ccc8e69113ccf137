"""Whether a loose equality is redundant, from the sum of the basis's rows that nearly cancels it."""

from typing import NamedTuple

from linfrac.arrays import Array, best_of, dot, entry_at, irregular, join, largest, namespace, quotient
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
    is_meant: Array  # that row is one of an ill-conditioned set
    is_limit: Array  # the sum leaves some variable or slack, so the row limits that


def dependence(model: Model, inverse: Inverse, loose: Array, x: Array) -> Dependence:
    xp, b = namespace(x), model.b[:-2, :]
    (_, room), terms = model.split(room_at(model, x)), model.row_terms(x)
    slack, (_, is_equality) = abs(b - model.A.times(x)), model.split(model.is_equality)
    missed = quotient(slack, terms)
    row = best_of(missed, model.split(loose)[1] & ~inverse.rows)
    weights = xp.astype(row, x.dtype)
    weights = weights - inverse.T.times(model.A.T.times(weights))
    redundant = row & _adds_up(model, xp.where(is_equality, xp.floor(weights + 0.5), 0.0))

    shares, is_too_small = abs(weights) * terms, entry_at(missed, redundant) > model.arithmetic.unseen
    bearer = best_of(shares, inverse.rows & (room > 0) & (shares > 2.0 * entry_at(shares, row))) & is_too_small
    is_meant = _is_stiff(model, inverse, weights, room) & _exceeds_noise(model, row, weights, slack, room)
    is_meant, is_limit = is_meant & ~xp.any(redundant, axis=0), _leaves_a_variable(model, weights)
    return Dependence(model.over_v(redundant), model.over_v(bearer), is_meant, is_limit)


def _leaves_a_variable(model: Model, weights: Array) -> Array:
    xp, sizes = namespace(weights), model.magnitudes.core.core
    left = xp.where(model.lower < model.upper, abs(join(model.A.T.times(weights), weights)), 0.0)
    terms = largest(sizes.T.times(abs(weights)) * model.column_units)
    return largest(left * model.units) > model.arithmetic.accuracy * terms


def _is_stiff(model: Model, inverse: Inverse, weights: Array, room: Array) -> Array:
    """Whether the basis's rows nearly cancel too, as in a moment problem. Then 14 digits show no redundancy."""
    change = inverse.times(namespace(room).where(irregular(room, _IRRATIONAL) > 0, room, -room))
    return dot(abs(weights), model.magnitudes.core.core.times(abs(change))) > _STIFF * dot(abs(weights), room)


def _exceeds_noise(model: Model, row: Array, weights: Array, slack: Array, room: Array) -> Array:
    """Whether the row is missed by more than the last bit of the sum's terms, or no equality cancels an entry."""
    xp, sizes = namespace(weights), model.magnitudes.core.core.T
    has_entry = sizes.times(xp.astype(row, weights.dtype)) > 0
    of_equalities = xp.where(model.split(model.is_equality)[1], weights, 0.0)
    is_left = has_entry & (abs(model.A.T.times(of_equalities)) > 0.5 * sizes.times(abs(of_equalities)))
    noise = dot(abs(weights), room / MARGIN + _noise_of_limits(model))
    return (entry_at(slack, row) > noise) | xp.any(is_left, axis=0)


def _adds_up(model: Model, weights: Array) -> Array:
    """Whether the rows leave no more than noise in any column. Whole weights owe nothing to the basis's condition."""
    in_columns = abs(model.A.T.times(weights)) <= MARGIN * model.noise.T.times(abs(weights))
    in_limits = abs(dot(weights, model.b[:-2, :])) <= MARGIN * dot(abs(weights), _noise_of_limits(model))
    return namespace(weights).all(in_columns, axis=0) & in_limits


def _noise_of_limits(model: Model) -> Array:
    b = model.b[:-2, :]
    return namespace(b).where(is_whole(b), 0.0, model.arithmetic.last_bit * abs(b))
