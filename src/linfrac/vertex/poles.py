"""Whether a denominator near 0 is a small number that is meant, or a 0 that rounding the data has moved.

At a vertex D = beta + y'b + r'x, over the rows and bounds that hold the point there. Only those that move D can blur
it, however large the point is: a row that keeps D above 1e-9 does so at x = 1e9 too.
"""

from functools import partial

from linfrac.arrays import Array, append, dot, filled, join, largest, namespace
from linfrac.protocols import Engine, Inverse
from linfrac.vertex.arithmetic import Estimate, is_whole
from linfrac.vertex.model import Model
from linfrac.vertex.solves import Primal, falls_of_denominator

_TYPED, _COMPUTED = 0.5, 16.0  # the noise in data of each kind, in units of the last place


def read_denominator(engine: Engine, model: Model, inverse: Inverse, point: Primal) -> tuple[Estimate, Array]:
    """D, with a tolerance that covers it only if its own terms cancel; and whether it only seemed to be 0."""
    xp, D, never = namespace(model.b), point.denominator, namespace(model.b).zeros_like(model.vertex)
    if model.arithmetic.kind != "pairs":  # plain floats claim no pole, and rationals have no doubt
        return D, never
    most = model.arithmetic.cancellation * model.denominator_scale(model.split(point.v.value)[0])
    is_faint = abs(D.value) <= xp.maximum(D.tolerance, most)
    read = partial(_by_its_terms, engine)
    tolerance, is_meant = engine.when(is_faint, read, (model, inverse, point), (D.tolerance, never))
    return D._replace(tolerance=tolerance), is_meant


def flat_edges(fixed: tuple[Model, Estimate]) -> Array:
    """The edges along which only rounding moves D, whose reduced costs are given. No sign is sought along them."""
    model, w = fixed
    size = abs(w.value)
    y = append(append(model.split(size)[1], filled(size, 0.0)), filled(size, 1.0))
    noise = largest(model.magnitudes.map(model.arithmetic.rounding).T.times(y) * model.column_units)
    return (size <= w.tolerance) & (size * model.units <= model.arithmetic.safety * noise)  # whole numbers make none


def _by_its_terms(engine: Engine, fixed: tuple[Model, Inverse, Primal]) -> tuple[Array, Array]:
    model, inverse, point = fixed
    xp, arithmetic, beta, N, D = namespace(model.b), model.arithmetic, model.b[-1, :], *point[1:3]
    rates, x = falls_of_denominator(engine, model, inverse), model.split(point.v.value)[0]
    roundings = model.magnitudes.map(arithmetic.rounding)

    def noise_at(x: Array) -> Array:
        """What rounding the entries of the rows and of D may have added to D."""
        by_row = roundings.times(abs(x)) / 2.0
        return dot(abs(model.split(rates.value)[1]), by_row[:-2, :]) + by_row[-1, :]

    limits = xp.where(abs(rates.value) > rates.tolerance, join(-x, model.b[:-2, :]), 0.0)
    value = arithmetic.affine(rates.value, limits, beta) + dot(rates.low, limits)
    terms, (of_x, of_b) = dot(abs(rates.value), abs(limits)) + abs(beta), model.split(limits)
    is_exact = xp.all((limits == 0) | (is_whole(limits) & rates.is_whole), axis=0)
    of_limits = inverse.times(of_b + model.A.times(of_x)) - of_x  # the point that they alone make
    blur = noise_at(of_limits) + arithmetic.eps * xp.where(is_exact, 0.0, terms)
    # A positive D may hold the best ratio, unless N is noise too. A trace of the other sign only changes the status.
    has_ratio = (value > 0) & ~model.of_sign & ((abs(N.value) > N.tolerance) | (N.tolerance <= N.error))
    noise = xp.where(has_ratio, _TYPED, xp.full_like(value, _COMPUTED))
    is_meant = abs(value) > xp.minimum(noise * blur, arithmetic.cancellation * terms) + dot(rates.error, abs(limits))
    seems_zero = abs(D.value) <= D.tolerance
    of_meant = xp.where(seems_zero, D.error, D.tolerance)
    return xp.where(is_meant, of_meant, xp.maximum(D.tolerance, noise_at(x))), is_meant & seems_zero
