"""The signs at one basis: which bounds its point breaks, and which edges would lower the ratio.

With f the best ratio known, no feasible point does better exactly when N - f D is nowhere below 0, and the reduced
costs of N - f D tell that (Martos, 1964). Until a point with D > 0 is known, f is infinite, and the cost is -D.

A wrong sign is let pass only if rounding the data to floats may have caused it, and it cannot matter.
"""

from typing import NamedTuple

from linfrac.arrays import Array, choose, clipped, filled, join, largest, namespace, quotient
from linfrac.protocols import Engine, Inverse
from linfrac.vertex.arithmetic import Estimate
from linfrac.vertex.basis import Generator, Search
from linfrac.vertex.model import Model
from linfrac.vertex.solves import Primal, dual_solve, primal_solve


class Signs(NamedTuple):
    """Vectors run over v."""

    inverse: Inverse
    basic: Array
    v: Array  # within its bounds
    violation: Array  # how far above them it is, or below if negative; 0 where that is let pass
    is_slight: Array  # the violation, or the reduced cost, is within the data's rounding
    w: Array  # the reduced costs, with 0 for those that are let pass
    improving: Array
    here: Generator
    best: Generator  # with this point taken into account
    excess: Estimate  # N - f D here
    is_attained: Array  # the excess is 0
    gap: Array
    is_precise: Array


def signs_at(engine: Engine, model: Model, search: Search) -> Signs:
    xp, arithmetic, units = namespace(search.x), model.arithmetic, model.units
    columns, slacks = model.split(search.basic)
    # A guess may hold dependent columns. A basis that a pivot made is nonsingular, however nearly it is not.
    threshold = xp.where(search.passes == 0, arithmetic.eps**0.6, xp.zeros_like(search.gap))
    inverse = engine.invert(model.A, ~slacks, columns, model.row_units[:-2, :], threshold)
    basic = join(inverse.columns, ~inverse.rows)
    point = primal_solve(engine, model, inverse, search.x, model.b)

    here = generator_at(model, point, filled(search.x, 1.0))
    excess = excess_over(model, point, search.best.ratio)
    is_best = (here.denominator > 0) & ((search.best.denominator <= 0) | (search.best.t > 0) | (excess.value <= 0))
    best = choose(is_best, here, search.best)
    has_level, none = best.denominator > 0, xp.zeros_like(search.gap)
    level = choose(has_level, best.ratio, Estimate(none + 1.0, none, none, none))
    prices = dual_solve(engine, model, inverse, xp.zeros_like(units), xp.astype(has_level, none.dtype), level)
    v, w = point.v, prices.w

    # What a break could change N - f D by: a violation at the dearest price, a reduced cost over the widest range.
    b, limits = model.b[:-2, :], _finite(model.lower) + _finite(model.upper)
    widest = xp.maximum(largest((abs(v.value) + limits) / units), largest(abs(b) / model.row_units[:-2, :]))
    dearest = largest(abs(w.value) * units) + model.row_units[-2, :] + abs(level.value) * model.row_units[-1, :]
    price, reach = dearest / units, xp.minimum(model.upper - model.lower, widest * units)
    scale = (1.0 + abs(level.value)) * xp.where(here.denominator > 0, here.denominator, best.denominator)
    budget = xp.where(has_level, arithmetic.negligible * scale, xp.inf)

    below, above = (model.lower - v.value) - v.low, (v.value - model.upper) + v.low
    outside = xp.maximum(below, above)
    is_close = abs(outside) <= v.tolerance
    is_zero = (abs(outside) <= v.error) | (is_close & (abs(outside) * price <= budget))
    is_excused = search.excused & (is_close | (outside <= 64.0 * arithmetic.eps * widest * units))
    violated = basic & (outside > 0) & ~is_zero & ~is_excused
    # Noise in place of 0 would break a row whose other terms are 0, however far the variable is from its bounds.
    is_noise = basic & ((abs(v.value) <= v.error) | ((abs(v.value) <= v.tolerance) & (abs(v.value) * price <= budget)))
    settled = xp.where(is_zero, xp.where(below > above, model.lower, model.upper), xp.where(is_noise, 0.0, v.value))
    settled = clipped(settled, model.lower, model.upper)

    # A small reduced cost at a far-off value is not small in the constant of N - f D, which is t's reduced cost.
    # But where that has no other terms, as in a yield that no limit binds, it is exactly 0 without the small ones.
    in_constant, is_small = abs(w.value) * join(abs(model.split(settled)[0]), abs(b)), abs(w.value) <= w.tolerance
    constant = xp.sum(xp.where(is_small, 0.0, in_constant), axis=0)
    constant = abs(model.b[-2, :]) + abs(level.value * model.b[-1, :]) + constant
    is_small = is_small & ((in_constant <= arithmetic.cancellation * constant) | (constant == 0))
    is_free = (abs(w.value) <= w.error) | (is_small & ((abs(w.value) * reach <= budget) | search.excused))
    can_rise, can_fall = ~basic & (settled < model.upper), ~basic & (settled > model.lower)
    gain = xp.maximum(xp.where(can_rise, -w.value, -xp.inf), xp.where(can_fall, w.value, -xp.inf))

    at_stake = xp.where(basic, xp.maximum(outside + v.error, 0.0) * price, xp.maximum(gain + w.error, 0.0) * reach)
    gap = quotient(largest(xp.where(search.excused, 0.0, at_stake)), scale) + level.error / (1.0 + abs(level.value))
    allowed = xp.minimum(arithmetic.cancellation * constant, xp.where(here.denominator > 0, budget, xp.inf))
    excess = excess._replace(value=xp.where(is_best, 0.0, excess.value))
    return Signs(
        inverse=inverse,
        basic=basic,
        v=settled,
        violation=xp.where(violated, xp.where(below > above, -below, above), 0.0),
        is_slight=(basic & is_close) | (~basic & is_small),
        w=xp.where(is_free, 0.0, w.value),
        improving=(gain > 0) & ~is_free,
        here=here._replace(y=model.split(settled)[0]),
        best=choose(is_best, best._replace(y=model.split(settled)[0]), best),
        excess=excess,
        is_attained=(best.t > 0) | (excess.value <= allowed + excess.error),
        gap=gap,
        is_precise=point.is_precise & prices.is_precise,
    )


def generator_at(model: Model, primal: Primal, t: Array) -> Generator:
    """A denominator that the data's rounding may have made of 0 is 0, unless it is the constant's doing."""
    xp, denominator, constant = namespace(t), primal.denominator, abs(t * model.b[-1, :])
    allowed = xp.minimum(
        denominator.tolerance, xp.where(constant > 0, model.arithmetic.cancellation * constant, xp.inf)
    )
    value = xp.where(abs(denominator.value) <= xp.maximum(allowed, denominator.error), 0.0, denominator.value)
    ratio = model.arithmetic.ratio(primal.numerator, denominator)
    is_noise = abs(ratio.value) <= ratio.error  # in place of 0, it would leave a cost f D that no multiplier meets
    ratio = ratio._replace(value=xp.where(is_noise, 0.0, ratio.value), low=xp.where(is_noise, 0.0, ratio.low))
    return Generator(model.split(primal.v.value)[0], t, value, ratio)


def excess_over(model: Model, primal: Primal, f: Estimate) -> Estimate:
    """N - f D."""
    top, bottom = primal.numerator, primal.denominator
    sizes = abs(f.value), abs(bottom.value)
    error = top.error + sizes[0] * bottom.error + sizes[1] * f.error
    tolerance = top.tolerance + sizes[0] * bottom.tolerance + sizes[1] * f.tolerance
    return Estimate(model.arithmetic.excess(top, bottom, f.value, f.low), f.low * 0, error, tolerance)


def _finite(bounds: Array) -> Array:
    xp = namespace(bounds)
    return xp.where(abs(bounds) < xp.inf, abs(bounds), 0.0)
