"""Whether a denominator near 0 is a small number that is meant, or a 0 that rounding the data has moved.

At a vertex D = beta + y'b + r'x, over the rows and bounds that hold the point there. Only those that move D can blur
it, however large the point is: a row that keeps D above 1e-9 does so at x = 1e9 too.
"""

from functools import partial

from linfrac.arrays import Array, dot, filled, join, namespace
from linfrac.protocols import Engine, Inverse
from linfrac.vertex.arithmetic import Estimate
from linfrac.vertex.model import Model
from linfrac.vertex.solves import Primal, dual_solve

_TYPED, _COMPUTED = 0.5, 16.0  # the noise in data of each kind, in units of the last place


def with_meant_denominator(engine: Engine, model: Model, inverse: Inverse, point: Primal) -> Primal:
    """The point, whose D has no tolerance if it is meant."""
    xp, D = namespace(model.b), point.denominator
    if model.arithmetic.kind != "pairs":  # the others have no tolerance beyond their error
        return point
    # A positive D may hold the best ratio. A trace of the other sign could only change the status.
    noise = xp.where((D.value > 0) & ~model.of_sign, _TYPED, xp.full_like(D.value, _COMPUTED))
    is_slight = (abs(D.value) > D.error) & (abs(D.value) <= D.tolerance)
    is_meant = engine.when(is_slight, partial(_exceeds_noise, engine), (model, inverse, point, noise), is_slight)
    return point._replace(denominator=D._replace(tolerance=xp.where(is_meant, D.error, D.tolerance)))


def _exceeds_noise(engine: Engine, fixed: tuple[Model, Inverse, Primal, Array]) -> Array:
    model, inverse, point, noise = fixed
    xp, arithmetic, none, D = namespace(noise), model.arithmetic, filled(noise, 0.0), point.denominator
    rates, _ = dual_solve(engine, model, inverse, xp.zeros_like(model.lower), none, Estimate(none + 1.0, *[none] * 3))
    limits, moves = join(-model.split(point.v.value)[0], model.b[:-2, :]), abs(rates.value) > rates.tolerance
    value = D.value - dot(xp.where(moves, 0.0, rates.value), limits)
    blur = xp.where(moves, rates.tolerance / arithmetic.safety + arithmetic.eps * abs(rates.value), rates.error)
    return abs(value) > noise * (dot(blur, abs(limits)) + arithmetic.eps * abs(model.b[-1, :])) + D.error
