"""Dinkelbach's method on HiGHS's pivots: minimise N - f D, take the ratio there as f, and repeat."""

from typing import NamedTuple

import numpy as np
from highspy import HighsModelStatus

from linfrac.arrays import Array
from linfrac_backends.sparse.highs import Highs

_MOST_LEVELS = 30
_ROUNDING = 1e-11  # beside the terms of a sum
_SHORT = 1e-5  # of the way to a pole
_FAR = 1e3  # along a ray, beside the point that it leaves


class Ratio(NamedTuple):
    """Two linear forms, each with its constant last. N / D is minimised where D > 0."""

    numerator: Array
    denominator: Array

    def at(self, y: Array) -> float:
        """At a point (x, 1) or along a ray (x, 0); infinite unless D > 0."""
        top, bottom = _value(self.numerator, y), _value(self.denominator, y)
        # Where N cancels, D's own terms may be only what the rows' rounding leaves in its variables.
        widest = 0.0 if top else abs(self.denominator[:-1]).max(initial=0.0) * abs(y[:-1]).max(initial=0.0)
        return float(self.numerator @ y / bottom) if bottom > 0 and not bottom < _ROUNDING * widest else np.inf

    def has_pole_at(self, y: Array) -> bool:
        return not _value(self.denominator, y) and _value(self.numerator, y) < 0

    def cost(self, level: float) -> tuple[Array, Array]:
        """The two terms of c - f d. Until a point with D > 0 is known, f is infinite, and the cost is -d."""
        c, d = self.numerator[:-1], self.denominator[:-1]
        return (c, level * d) if abs(level) < np.inf else (np.zeros_like(c), d)


def _before_pole(ratio: Ratio, point: Array, best: Array, beyond: list[Array]) -> Array | None:
    """An x where D is barely above 0, on the way from the best point or ray to a pole. One pivot then crosses that."""
    for other in beyond if best.any() else ():
        far = other if best[-1] or other[-1] else _far_along(ratio, point, other, ratio.at(best))
        share = -_value(ratio.denominator, far) / (ratio.denominator @ best)
        if share > 0 and _value(ratio.numerator, far + share * best) < 0:
            y = far + (1.0 + _SHORT) * share * best
            return y[:-1] / y[-1]
    return None


def _far_along(ratio: Ratio, point: Array, ray: Array, level: float) -> Array:
    """So far that N - f D is below 0, if it falls along the ray, however large a big-M cost makes it at the point."""
    excess, rate = ((ratio.numerator - level * ratio.denominator) @ y for y in (point, ray))
    return point + ray * max(_FAR * abs(point).max() / abs(ray).max(), -2.0 * excess / rate if rate < 0 else 0.0)


class Descent(NamedTuple):
    level: float  # the last f
    has_ended: bool
    ray: Array | None = None  # along which the ratio tends to f or runs off, if HiGHS's point does not reach that
    before_pole: Array | None = None  # a point to finish from, in place of HiGHS's


def descend(highs: Highs, ratio: Ratio, level: float, most: int) -> Descent:
    """Pivot from HiGHS's basis, beginning with any estimate of f."""
    last, ray, of_ray, lift = highs.pivots + min(most, highs.most_pivots), None, np.inf, 1e-4
    best = np.zeros_like(ratio.numerator)  # of the points and rays with D > 0
    beyond: list[Array] = []  # those with D < 0
    for _ in range(_MOST_LEVELS if highs.has_basis else 0):
        highs.set_cost(*ratio.cost(level))
        status = highs.pivot(last - highs.pivots)
        found = point = np.append(highs.point(), 1.0)
        if status == HighsModelStatus.kUnbounded and (ray := highs.ray()) is not None:
            found = np.append(ray, 0.0)
        elif status != HighsModelStatus.kOptimal:
            return Descent(level, status == HighsModelStatus.kInfeasible)
        best, is_beyond = min(best, point, found, key=ratio.at), _value(ratio.denominator, found) < 0
        beyond = [*beyond, found] if is_beyond else beyond
        if (x := _before_pole(ratio, point, best, beyond)) is not None:
            return Descent(level, True, before_pole=x)
        if level < ratio.at(best) and (is_beyond or (ratio.has_pole_at(found) and not best.any())):
            following, ray, of_ray = ratio.at(best), None, np.inf  # f was too low to lead to where D > 0
        elif found is not point:
            following = of_ray = ratio.at(found)
            if not following < level or ratio.has_pole_at(point):
                return Descent(level, True, ray)
        else:
            if (of_point := ratio.at(point)) <= of_ray:
                ray, of_ray = None, np.inf
            following = min(of_point, of_ray)
            if following == level or (level < np.inf and not ratio.denominator[:-1].any()):
                return Descent(level, True, ray)
            if following == np.inf:
                # Where the ratio is 0 / 0, f is too low to make any other point worth the way.
                if lift > 1e4 or _value(ratio.numerator, point) < 0:
                    return Descent(level, True)
                following, lift = level + lift * (abs(level) or 1.0), 1e3 * lift
            elif abs(following - level) <= 1e-3 * _ROUNDING * abs(following):
                return Descent(level, True, ray)
        level = following
    return Descent(level, False)


def _value(form: Array, y: Array) -> float:
    """0 where its terms cancel."""
    value = form @ y
    return float(value) if abs(value) > _ROUNDING * (abs(form) @ abs(y)) else 0.0
