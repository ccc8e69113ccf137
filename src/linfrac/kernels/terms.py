"""The terms that kernels are sums of. Each gives its derivative of the `order` asked for, from 0 to 3.

Every term is 0 at t = 1. One too large for the floating-point type is an infinity of the right sign, never NaN.
"""

import math

from linfrac.arrays import Array
from linfrac.kernels.base import functions_for

#: Where the two expansions of the exponential integral meet; both are good to 14 digits there.
_SWITCH = 40.0
_CONVERGENT = [0.0, *(_SWITCH**k / (k * math.factorial(k + 1)) for k in range(1, 101))]
_ASYMPTOTIC = [math.factorial(k + 1) / _SWITCH**k for k in range(39)]


def power(t: Array, r: float, order: int) -> Array:
    """(t^r - 1) / r, which is log t when r = 0."""
    xp = functions_for(t)
    if order > 0:
        factor = math.prod(r - k for k in range(1, order))
        return factor * t ** float(r - order) if factor else xp.zeros_like(t)
    if r == 2:
        return (t - 1) * (t + 1) / 2
    return xp.expm1(r * xp.log(t)) / r if r else xp.log(t)


def exponential(t: Array, order: int) -> Array:
    """e^(1/t - 1) - 1."""
    xp, u = functions_for(t), 1 / t
    if order == 0:
        return xp.expm1(u - 1)
    coefficients = {1: [-1.0], 2: [2.0, 1.0], 3: [-6.0, -6.0, -1.0]}[order]
    return xp.exp(u - 1) * u ** (order + 1) * _polynomial(coefficients, u)


def exponential_integral(t: Array, order: int) -> Array:
    """The integral of e^(1/u - 1) from 1 to t."""
    if order > 0:
        return exponential(t, order - 1) + (1 if order == 1 else 0)
    # With x = 1/t, this is minus the integral of e^(x - 1) / x^2 from 1 to x.
    xp, x = functions_for(t), 1 / t
    small, large = xp.minimum(x, _SWITCH), xp.minimum(xp.maximum(x, _SWITCH), 1e4)
    series = _polynomial(_CONVERGENT, small / _SWITCH) - _polynomial(_CONVERGENT, 1 / _SWITCH)
    near = (1 - t + xp.log(small) + series) / math.e
    far = xp.exp(large - 1 - 2 * xp.log(large)) * _polynomial(_ASYMPTOTIC, _SWITCH / large)
    return -xp.where(x <= _SWITCH, near, far)


def reciprocal_exponential(t: Array, order: int) -> Array:
    """1 / (e^t - 1) - 1 / (e - 1)."""
    w = 1 / functions_for(t).expm1(t)
    if order == 0:
        return w - 1 / math.expm1(1)
    coefficients = {1: [-1.0], 2: [1.0, 2.0], 3: [-1.0, -6.0, -6.0]}[order]
    return w * (1 + w) * _polynomial(coefficients, w)


def tangent(t: Array, order: int) -> Array:
    """tan(pi (1 - t) / (4t + 2))."""
    return _tangent_of_fraction(t, order, sweep=0.75 * math.pi, q=4.0, p=1.0, unit=1.0)


def tangent_power(t: Array, p: float, q: float, order: int) -> Array:
    """M ((U / k)^p - 1), with U = tan(pi / (qt + 2)), k = U(1), and M such that the slope at 1 is -1."""
    k = math.tan(math.pi / (q + 2))
    scale = (q + 2) ** 2 / (math.pi * p * q * (k + 1 / k))
    value = _tangent_of_fraction(t, order, sweep=math.pi / 2, q=q, p=p, unit=k)
    return scale * (value if order else value - 1)


def _tangent_of_fraction(t: Array, order: int, sweep: float, q: float, p: float, unit: float) -> Array:
    """(tan(h) / unit)^p, where h = pi/2 - sweep qt / (qt + 2) falls by `sweep` as t goes from 0 to infinity."""
    xp, r = functions_for(t), 1 / (q * t + 2)
    # Each sine has its angle from the end where that angle is small; tan(h) itself would lose digits near t = 0.
    w = xp.sin((math.pi / 2 - sweep) + 2 * sweep * r) / (unit * xp.sin(sweep * q * t * r))

    def by_angle(exponent: float, times: int) -> Array:
        """Derivatives of w^exponent with respect to h, from dw/dh = 1/unit + unit w^2."""
        if times == 0:
            return w**exponent
        if exponent == 0:
            return 0.0
        return exponent * (by_angle(exponent - 1, times - 1) / unit + by_angle(exponent + 1, times - 1) * unit)

    if order == 0:
        return by_angle(p, 0)
    slope = -2 * sweep * q * r * r  # h'; then h'' = bend h' and h''' = 1.5 bend^2 h'
    if order == 1:
        return slope * by_angle(p, 1)
    bend = -2 * q * r
    if order == 2:
        return slope * (slope * by_angle(p, 2) + bend * by_angle(p, 1))
    return slope * (slope**2 * by_angle(p, 3) + 3 * slope * bend * by_angle(p, 2) + 1.5 * bend**2 * by_angle(p, 1))


def _polynomial(coefficients: list[float], x: Array) -> Array:
    """Horner's rule; the constant term comes first."""
    value: Array = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        value = value * x + coefficient
    return value
