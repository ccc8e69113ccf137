"""The relative gap and residuals of an iterate, which end a run of the paper's method. No claim rests on them."""

from linfrac.arrays import Array, append, dot, join, largest, namespace
from linfrac.ipm.iterate import Iterate, tau_of
from linfrac.transform.charnes_cooper import Program, recover


def error_at(program: Program, iterate: Iterate) -> Array:
    """The worst of them, at x = y / t; or at y, where t vanishes and y is a ray."""
    xp, units, point, split = namespace(iterate.mu), program.units, iterate.point, program.inequalities
    tau, magnitudes = tau_of(program, point), program.matrix.map(abs)
    dual, n = program.on_rows(point.dual) / tau, point.y.shape[0] - 1
    terms = xp.abs(program.objective) + magnitudes.transposed_times(xp.abs(dual)) + units.objective / units.columns
    residual, slack_of_t = iterate.residuals.columns / tau, point.z[n, :] / tau
    of_t = slack_of_t + residual[-1, :]  # complementary to t
    wrong = append(xp.abs(residual[:-1, :]), xp.maximum(-of_t, 0.0))

    is_ray = ~program.scale_free & (slack_of_t / terms[-1, :] > 1e3 * point.y[-1, :] / (tau * units.columns[-1, :]))
    x = xp.where(is_ray, point.y, recover(program, point.y, tau))
    rows = program.matrix.times(x)
    fun, denominator = dot(program.objective, x) / rows[-1, :], xp.abs(rows[-1, :])
    broken = program.on_rows(join(xp.maximum(rows[:split, :], 0.0), xp.abs(rows[split:, :])))[:-1, :]
    size = xp.minimum(1.0 / units.columns[-1, :], denominator)
    primal = largest(broken / (magnitudes.times(xp.abs(x))[:-1, :] + xp.minimum(units.rows[:-1, :] * size, 1.0)))

    doubt = dot(wrong, xp.abs(point.y)) / tau + dot(xp.abs(dual[:-1, :]), broken) / denominator
    gap = (xp.abs(fun - dual[-1, :]) + doubt) / (xp.minimum(units.objective, 1.0) + xp.abs(fun))
    dual_error = xp.maximum(largest(wrong / terms), xp.where(is_ray, 0.0, of_t / terms[-1, :]))
    return xp.maximum(gap, xp.maximum(primal, dual_error))
