"""How to read the signs of a basis's values v and reduced costs w, when some of them are near 0.

A wrong sign is let pass only if rounding the data to floats may have caused it, and it cannot matter.
"""

from typing import NamedTuple

from linfrac.arrays import Array, append, clipped, count_of, filled, join, largest, namespace, quotient, reciprocal
from linfrac.vertex.arithmetic import Estimate
from linfrac.vertex.depth import smallest, spreads
from linfrac.vertex.model import Model

_MOST_PARTED = 20  # slight costs; more are taken for ties that rounding has parted, as in a network in other units


class Reading(NamedTuple):
    """Those that `Signs` has too are described there."""

    v: Array
    violation: Array
    is_slight: Array
    w: Array
    improving: Array
    constant: Array  # the terms of that of N - f D
    at_stake: Array  # the most by which one sign in doubt could change N - f D
    is_precise: Array
    may_hide_edge: Array
    may_hide_ray: Array  # over v: the ties whose errors exceed N's least term
    reach: Array  # of each edge that is not excused
    finest: Array  # the least of N's own terms

    @classmethod
    def of_strict_optimum(cls, v: Estimate, w: Estimate) -> "Reading":
        xp, none = namespace(v.value), filled(v.value, 0.0)
        zeros, nowhere, never = xp.zeros_like(v.value), xp.zeros_like(v.value, dtype=xp.bool), none != 0
        return cls(v.value, zeros, nowhere, w.value, nowhere, none, none, ~never, never, nowhere, zeros, none)


class Budgets(NamedTuple):
    """Changes in N - f D that cannot matter: at this point, and at each of the least denominators of `Depth.below`."""

    here: Array
    by_own_terms: Array
    anywhere: Array
    in_errors: Array  # as `anywhere`, but up to the accuracy that is promised, since no pivot could gain it


class Pardons(NamedTuple):
    """What the search has put down to rounding so far."""

    edges: Array
    breaks: Array
    as_typed: Array  # the binary values conflict, so they have no optimum to miss, and noise is dropped at any price


class _Stakes(NamedTuple):
    price: Array  # of a unit of each violation
    reach: Array  # of each edge
    finest: Array  # the least of N's own terms
    budgets: Budgets


class _Doubt(NamedTuple):
    is_slight: Array
    at_stake: Array


def is_strictly_optimal(model: Model, v: Estimate, w: Estimate, basic: Array) -> Array:
    """Whether every sign is right by more than its tolerance, so that there is nothing to weigh."""
    xp, above, below = namespace(basic), (v.value - model.lower) + v.low, (model.upper - v.value) - v.low
    is_inside = (xp.minimum(above, below) > v.tolerance) & (abs(v.value) > v.tolerance)
    is_held = ((w.value > w.tolerance) & (above == 0)) | ((-w.value > w.tolerance) & (below == 0))
    return xp.all((basic & is_inside) | (~basic & is_held), axis=0)


def reading(
    model: Model, v: Estimate, w: Estimate, basic: Array, pardons: Pardons, f: Array, budgets: Budgets
) -> Reading:
    xp, units = namespace(basic), model.units
    # What a break could change N - f D by: a violation at the dearest price, a reduced cost over the widest range.
    limits = abs(v.value) + _finite(model.lower) + _finite(model.upper)
    widest = xp.maximum(largest(limits / units), largest(abs(model.b[:-2, :]) / model.row_units[:-2, :]))
    # D counts even where f is 0, since its sign is claimed too.
    dearest = largest(abs(w.value) * units) + model.row_units[-2, :] + (1.0 + abs(f)) * model.row_units[-1, :]
    # At a pole, and along a ray that keeps D, N alone decides, however small it is beside f D. With no f, N is absent.
    finest = smallest(append(model.magnitudes.core.row * model.column_units * widest, abs(model.b[-2, :])))
    finest = xp.where(budgets.here < xp.inf, finest, xp.inf)
    stakes = _Stakes(dearest / units, xp.minimum(model.upper - model.lower, widest * units), finest, budgets)

    settled, violation, is_precise, of_bounds = _bounds_broken(model, v, basic, pardons, stakes)
    improving, is_free, constant, of_costs = _edges_improving(model, w, basic, pardons.edges, stakes, settled, f)
    is_slight = (basic & of_bounds.is_slight) | (~basic & of_costs.is_slight)
    at_stake = largest(xp.where(basic, of_bounds.at_stake, xp.where(pardons.edges, 0.0, of_costs.at_stake)))
    signs = settled, violation, is_slight, xp.where(is_free, 0.0, w.value), improving
    hidden = xp.where(~basic & (abs(w.value) <= w.error), of_costs.at_stake, 0.0)
    may_hide_ray = hidden > model.arithmetic.accuracy * finest
    may_hide_edge = xp.any(may_hide_ray | (hidden > budgets.in_errors), axis=0)
    reach = xp.where(basic | pardons.edges, 0.0, stakes.reach)
    return Reading(*signs, constant, at_stake, is_precise, may_hide_edge, may_hide_ray, reach, finest)


def _bounds_broken(
    model: Model, v: Estimate, basic: Array, pardons: Pardons, stakes: _Stakes
) -> tuple[Array, Array, Array, _Doubt]:
    """v within its bounds, the violations that are not let pass, and whether no error could hide a conflict."""
    xp, arithmetic = namespace(basic), model.arithmetic
    below, above = (model.lower - v.value) - v.low, (v.value - model.upper) + v.low
    outside = xp.maximum(below, above)

    def is_nothing(number: Array) -> Array:
        size = abs(number)
        is_cheap = pardons.as_typed | (size * stakes.price <= stakes.budgets.here)
        return (size <= v.error) | ((size <= xp.minimum(v.tolerance, model.leeway)) & is_cheap)

    is_close, is_zero = abs(outside) <= v.tolerance, is_nothing(outside)
    is_forgiven = (pardons.breaks > 0) & (is_close | (outside <= 2.0 * pardons.breaks))
    # Noise in place of 0 would break a row whose other terms are 0, however far the variable is from its bounds.
    settled = xp.where(basic & is_nothing(v.value), 0.0, v.value)
    if arithmetic.is_strict:  # where noise is too dear to drop, or a small row would show its loss, its breaks are real
        is_kept = xp.any(basic & (settled != 0) & (abs(settled) <= v.tolerance), axis=0)
        would_show = abs(outside) * _exposure(model, settled) > arithmetic.unseen
        is_zero = is_zero & (~(is_kept | would_show) | (abs(outside) <= v.error))
    violated = basic & (outside > 0) & ~is_zero & ~is_forgiven
    settled = clipped(
        xp.where(is_zero, xp.where(below > above, model.lower, model.upper), settled), model.lower, model.upper
    )

    may_conflict = basic & ~is_forgiven & (outside + v.error / (arithmetic.safety or 1.0) > model.leeway)
    is_precise = xp.any(violated, axis=0) | ~xp.any(may_conflict, axis=0)
    is_dropped = is_forgiven | (pardons.as_typed & is_zero)
    doubt = _Doubt(is_close, xp.where(is_dropped, 0.0, xp.maximum(outside + v.error, 0.0)) * stakes.price)
    if arithmetic.kind == "floats":  # a break that they cannot see may be levered through two rows of big-M entries
        levered = largest(xp.where(basic, doubt.at_stake, 0.0)) * _leverage(model) ** 2
        is_safe = levered * arithmetic.negligible <= arithmetic.accuracy * stakes.budgets.here
        is_precise = is_precise & (is_safe | xp.any(violated, axis=0))
    return settled, xp.where(violated, xp.where(below > above, -below, above), 0.0), is_precise, doubt


def _leverage(model: Model) -> Array:
    """By how much one variable of a row can move another, in their units: its mean entry over its harmonic mean."""
    xp, sizes, units = namespace(model.b), model.magnitudes.core.core, model.column_units
    present = model.pattern.times(xp.ones_like(units))
    return largest(quotient(spreads(sizes, units, units > 0), present * present))


def _exposure(model: Model, v: Array) -> Array:
    """By what share of their terms the rows break when a variable alone moves by 1. A slack's is in its tolerance."""
    xp, sizes, (x, s) = namespace(v), model.magnitudes.core.core, model.split(v)
    return join(sizes.T.times(reciprocal(model.row_terms(x))), xp.zeros_like(s))


def _edges_improving(
    model: Model, w: Estimate, basic: Array, excused: Array, stakes: _Stakes, v: Array, f: Array
) -> tuple[Array, Array, Array, _Doubt]:
    """Those edges, the reduced costs that count as 0, and the terms of the constant of N - f D."""
    xp, size = namespace(basic), abs(w.value)
    # A small reduced cost at a far-off value is not small in the constant of N - f D, which is t's reduced cost.
    # But where that has no other terms, as in a yield that no limit binds, it is exactly 0 without the small ones.
    # And where on a flat edge the point lies makes no difference.
    in_constant, is_small = size * join(abs(model.split(v)[0]), abs(model.b[:-2, :])), size <= w.tolerance
    constant = abs(model.b[-2, :]) + abs(f * model.b[-1, :]) + xp.sum(xp.where(is_small, 0.0, in_constant), axis=0)
    is_small = is_small & ((in_constant <= model.arithmetic.cancellation * constant) | (constant == 0) | excused)

    gain = xp.where(basic, -xp.inf, gains(model, v, w.value))
    is_noisy = count_of(is_small & (gain > w.error)) > _MOST_PARTED
    budget = xp.where(is_noisy, stakes.budgets.by_own_terms, stakes.budgets.anywhere)
    budget = xp.minimum(budget, model.arithmetic.negligible * stakes.finest)
    # Where D may nearly vanish by cancelling, no change in N - f D is too small to matter.
    is_negligible = (size * stakes.reach <= budget) & ~model.cancels
    is_free = (size <= w.error) | (is_small & (is_negligible | excused))
    doubt = _Doubt(is_small, xp.maximum(gain + w.error, 0.0) * stakes.reach)
    return (gain > 0) & ~is_free, is_free, constant, doubt


def gains(model: Model, v: Array, w: Array) -> Array:
    """The rate at which each variable can lower the cost, or minus infinity if it is fixed."""
    xp = namespace(v)
    return xp.maximum(xp.where(v < model.upper, -w, -xp.inf), xp.where(v > model.lower, w, -xp.inf))


def _finite(bounds: Array) -> Array:
    xp = namespace(bounds)
    return xp.where(abs(bounds) < xp.inf, abs(bounds), 0.0)
