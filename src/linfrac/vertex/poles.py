"""Whether a denominator near 0 is a small number that is meant, or a 0 that rounding the data has moved.

At a vertex D = beta + y'b + r'x, over the rows and bounds that hold the point there. Only those that move D can blur
it, however large the point is: a row that keeps D above 1e-9 does so at x = 1e9 too.
"""

from functools import partial

from linfrac.arrays import Array, dot, join, namespace
from linfrac.protocols import Engine, Inverse
from linfrac.vertex.arithmetic import is_whole
from linfrac.vertex.model import Model
from linfrac.vertex.solves import Primal, falls_of_denominator

_TYPED, _COMPUTED = 0.5, 16.0  # the noise in data of each kind, in units of the last place


def only_seems_zero(engine: Engine, model: Model, inverse: Inverse, point: Primal) -> Array:
    """Whether the point's D is within its tolerance of 0, but its own terms do not cancel."""
    D, never = point.denominator, namespace(model.b).zeros_like(model.vertex)
    if model.arithmetic.kind != "pairs":  # plain floats claim no pole, and rationals have no doubt
        return never
    return engine.when(abs(D.value) <= D.tolerance, partial(_exceeds_noise, engine), (model, inverse, point), never)


def _exceeds_noise(engine: Engine, fixed: tuple[Model, Inverse, Primal]) -> Array:
    model, inverse, point = fixed
    xp, arithmetic, beta, N = namespace(model.b), model.arithmetic, model.b[-1, :], point.numerator
    rates = falls_of_denominator(engine, model, inverse)
    limits = join(-model.split(point.v.value)[0], model.b[:-2, :])
    limits = xp.where(abs(rates.value) > rates.tolerance, limits, 0.0)
    value = arithmetic.affine(rates.value, limits, beta) + dot(rates.low, limits)
    terms = dot(abs(rates.value), abs(limits)) + abs(beta)
    is_exact = xp.all((limits == 0) | (is_whole(limits) & rates.is_whole), axis=0)
    blur = dot(rates.tolerance, abs(limits)) / arithmetic.safety + arithmetic.eps * xp.where(is_exact, 0.0, terms)
    # A positive D may hold the best ratio, unless N is noise too. A trace of the other sign only changes the status.
    has_ratio = (value > 0) & ~model.of_sign & ((abs(N.value) > N.tolerance) | (N.tolerance <= N.error))
    noise = xp.where(has_ratio, _TYPED, xp.full_like(value, _COMPUTED))
    return abs(value) > xp.minimum(noise * blur, arithmetic.cancellation * terms) + dot(rates.error, abs(limits))
