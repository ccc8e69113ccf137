"""Proofs of the denominator's sign that need no linear program."""

from functools import partial
from typing import NamedTuple

from linfrac.arrays import Array, best_of, clipped, dot, entry_at, join, namespace, quotient
from linfrac.protocols import Engine
from linfrac.records import Chunk
from linfrac.transform.charnes_cooper import Form

_MOST_ROWS = 8


class _Bound(NamedTuple):
    """g'x + constant, which is at most the denominator wherever x is feasible."""

    active: Array
    g: Array
    constant: Array
    terms: Array  # those of the constant that were rounded
    rows: Array  # how many have been added


def first_side(engine: Engine, form: Form, chunk: Chunk) -> tuple[Array, Array]:
    """The sign on which to optimise first, and whether the other is known to be of no concern."""
    xp, d, beta = namespace(chunk.d), chunk.d, chunk.beta
    positive, negative = (_is_never_negative(chunk, sign * d, sign * beta, xp.zeros_like(beta)) for sign in (1.0, -1.0))
    at_origin = dot(d, clipped(xp.zeros_like(d), chunk.lb, chunk.ub)) + beta
    side = xp.where(~positive & (negative | (at_origin < 0)), -1.0, xp.ones_like(beta))
    is_settled = (chunk.side != 0) | positive | negative
    if chunk.b.shape[0]:
        first = _Bound(~is_settled, side * d, side * beta, *[xp.zeros_like(beta)] * 2)
        is_settled = engine.when(~is_settled, partial(_follows_from_rows, engine, form), (chunk, first), is_settled)
    return xp.where(chunk.side != 0, chunk.side, side), is_settled


def _follows_from_rows(engine: Engine, form: Form, fixed: tuple[Chunk, _Bound]) -> Array:
    last = engine.loop(partial(_add_a_row, form), *fixed)
    return _is_never_negative(fixed[0], last.g, last.constant, last.terms)


def _is_never_negative(chunk: Chunk, g: Array, constant: Array, terms: Array) -> Array:
    """Within the bounds, with room to spare for rounding."""
    xp, least = namespace(g), chunk.least_terms(g)
    total, margin = xp.sum(least, axis=0) + constant, 4.0 * float(xp.finfo(g.dtype).eps)
    return (total > -xp.inf) & (total >= margin * (terms + abs(constant) + xp.sum(abs(least), axis=0)))


def _add_a_row(form: Form, chunk: Chunk, bound: _Bound) -> _Bound:
    """Take the variable that lowers the bound most, and cancel it by the row that implies the tightest limit on it."""
    xp, A, g = namespace(bound.g), chunk.A, bound.g
    info, start = xp.finfo(g.dtype), clipped(xp.zeros_like(g), chunk.lb, chunk.ub)
    far = float(info.max) ** 0.5  # for an absent bound, since 0 times infinity is NaN
    lb, ub = xp.maximum(chunk.lb, -far), xp.minimum(chunk.ub, far)
    loss = g * (start - xp.where(g > 0, lb, ub))
    worst = best_of(loss, loss > 0)
    slope, lb, ub = entry_at(g, worst), xp.where(worst, 0.0, lb), xp.where(worst, 0.0, ub)

    column = A.times(xp.where(worst, xp.where(slope > 0, -1.0, xp.ones_like(g)), 0.0))
    above, below = A.map(_positive_part), A.map(_negative_part)
    room = chunk.b - above.times(lb) - below.times(ub)
    usable = column > 0
    if form.inequalities < chunk.b.shape[0]:  # an equality limits a variable from either side
        room = xp.where(usable, room, above.times(ub) + below.times(lb) - chunk.b)
        usable = join(usable[: form.inequalities, :], column[form.inequalities :, :] != 0)
    limits = quotient(room, abs(column))
    # A row that is parallel to g, such as a budget's, cancels all of it at once.
    is_parallel = A.times(g) ** 2 >= 0.999 * dot(g, g) * A.map(_square).times(xp.ones_like(g))
    row = best_of(xp.where(is_parallel, xp.inf, -limits), usable & (is_parallel | (limits < far**0.5)))
    weights = xp.where(row, quotient(abs(slope), column), 0.0)

    g, paid = g + A.T.times(weights), entry_at(weights * chunk.b, row)
    g = xp.where(worst & xp.any(row, axis=0), 0.0, g)
    constant = bound.constant - paid
    # A row at the weight 1 is added exactly, so a budget's row proves the sign of the budget less the spending.
    terms = bound.terms + abs(constant) + xp.where(abs(entry_at(weights, row)) == 1, 0.0, abs(paid))
    following = _Bound(bound.active, g, constant, terms, bound.rows + 1.0)
    is_proved = _is_never_negative(chunk, g, following.constant, following.terms)
    return following._replace(active=xp.any(row, axis=0) & ~is_proved & (following.rows < _MOST_ROWS))


def _square(entries: Array) -> Array:
    return entries * entries


def _positive_part(entries: Array) -> Array:
    return namespace(entries).maximum(entries, 0.0)


def _negative_part(entries: Array) -> Array:
    return namespace(entries).minimum(entries, 0.0)
