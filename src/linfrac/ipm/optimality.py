"""How near a point is to the optimum, judged at x = y / t in the user's own variables."""

from typing import TYPE_CHECKING, NamedTuple

from linfrac.arrays import Array, append, dot, largest, namespace
from linfrac.ipm.point import Point, tau_of
from linfrac.transform.box import Box
from linfrac.transform.charnes_cooper import Program, recover, t_of

if TYPE_CHECKING:
    from linfrac.backend import Matrix

_LENIENCE = 100.0


class Optimum(NamedTuple):
    """A candidate for the optimum of the ratio that a program minimises."""

    error: Array  # the worst of the errors below; inf for a point that may not be claimed
    fun: Array
    x: Array
    gap: Array
    primal_residual: Array
    dual_residual: Array
    slack: Array
    row_marginals: Array
    lower_marginals: Array
    upper_marginals: Array


class DualBound(NamedTuple):
    """The multipliers of a point, as a proof that the ratio is nowhere less than `value`."""

    value: Array
    error: Array  # what their residuals could change `value` by
    residual: Array
    slack_of_t: Array  # relative; complementary to t, so it is positive exactly when no x attains the value
    rows: Array
    lower: Array
    upper: Array


def dual_bound(program: Program, magnitudes: "Matrix", point: Point) -> DualBound:
    xp, units, box = namespace(point.y), program.units, program.box
    tau = tau_of(program, point)
    dual, z = program.on_rows(point.dual) / tau, program.on_pairs(program.of_box(point.z)) / tau
    if isinstance(box, Box):
        below, _, above = box.parts(z)
        lower, upper = box.split(below - above)
    else:
        lower, upper = box.split(z[:-1, :])
    reduced = program.objective - program.matrix.transposed_times(dual)
    # A column whose terms all vanish is measured against its natural unit, if that is not far beyond the user's.
    in_user_units = (1.0 + xp.abs(dual[-1, :])) * tau / t_of(program, point.y, tau)
    least = xp.minimum(units.objective / units.columns, _LENIENCE * in_user_units)
    terms = xp.abs(program.objective) + magnitudes.transposed_times(xp.abs(dual)) + least
    cost, cost_terms = box.cost(lower, upper)
    of_t, terms_of_t = reduced[-1, :] + cost, terms[-1, :] + cost_terms
    broken = append(xp.abs(reduced[:-1, :] - lower + upper), xp.maximum(-of_t, 0.0))
    residual = xp.maximum(largest(broken[:-1, :] / terms[:-1, :]), broken[-1, :] / terms_of_t)
    error = dot(broken, xp.abs(point.y)) / tau
    return DualBound(dual[-1, :], error, residual, of_t / terms_of_t, dual, lower, upper)


def relative_gap(program: Program, bound: DualBound, fun: Array, doubt: Array) -> Array:
    """How far `fun` may be from the optimum, when infeasibility could have gained it `doubt`."""
    xp = namespace(fun)
    return (xp.abs(fun - bound.value) + bound.error + doubt) / (xp.minimum(program.units.objective, 1.0) + xp.abs(fun))


def optimum_at(program: Program, magnitudes: "Matrix", point: Point, bound: DualBound) -> Optimum:
    xp, units, precision = namespace(point.y), program.units, program.precision
    x = recover(program, point.y, tau_of(program, point))
    rows, terms = program.matrix.times(x), magnitudes.times(xp.abs(x))
    denominator = rows[-1, :]
    fun = dot(program.objective, x) / denominator
    broken = program.violations(rows)[:-1, :]

    # A row whose terms all vanish is measured against the smaller of the user's unit and its natural one.
    size = xp.minimum(1.0 / units.columns[-1, :], xp.abs(denominator))
    primal = largest(broken / (terms[:-1, :] + xp.minimum(units.rows[:-1, :] * size, 1.0)))
    rounding = precision.eps * (dot(xp.abs(program.objective), xp.abs(x)) + xp.abs(fun) * terms[-1, :])
    doubt = (dot(xp.abs(bound.rows[:-1, :]), broken) + rounding) / xp.abs(denominator)
    gap = relative_gap(program, bound, fun, doubt)
    dual = xp.maximum(bound.residual, bound.slack_of_t)

    # Relative residuals say nothing of a denominator that only they make positive.
    noise = xp.maximum(largest(broken / units.rows[:-1, :]), precision.eps * terms[-1, :])
    sound = (noise < precision.margin**0.5 * 0.1 * denominator) & _is_attained(program, point, bound, denominator)
    error = xp.maximum(gap, xp.maximum(primal, dual))
    error = xp.where(sound & (error >= 0), error, xp.inf)
    slack = -rows[:-1, :] if program.has_row is None else xp.where(program.has_row, -rows, xp.inf)[:-1, :]
    marginals = bound.rows[:-1, :] / denominator, bound.lower / denominator, -bound.upper / denominator
    return Optimum(error, fun, x[:-1, :], gap, primal, dual, slack, *marginals)


def _is_attained(program: Program, point: Point, bound: DualBound, denominator: Array) -> Array:
    """Whether t stands clear of 0, above its dual partner and above rounding. If not, x is running off along a ray."""
    xp, units, precision = namespace(denominator), program.units, program.precision
    t = 1.0 / (denominator * units.columns[-1, :])
    partner = point.z[point.y.shape[0] - 1, :] * units.columns[-1, :] / tau_of(program, point)
    return (
        (bound.slack_of_t <= xp.maximum(1e-3 * xp.minimum(t, 1.0), precision.accept))
        & (partner <= xp.maximum(t, precision.accept) * (units.objective + xp.abs(bound.value)))
        & (program.scale_free | (t > 10 * precision.eps))
    )
