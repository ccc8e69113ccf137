"""Dinkelbach's method on HiGHS's pivots: minimise N - f D, take the ratio there as f, and repeat."""

from typing import NamedTuple

import numpy as np
from highspy import HighsModelStatus

from linfrac.arrays import Array
from linfrac_backends.sparse.highs import Highs

_MOST_LEVELS = 30
_AT_A_TIME = 16  # pivots
_ROUNDING = 1e-11  # beside the terms of a sum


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


def _back_over_pole(highs: Highs, ratio: Ratio, last: int) -> float:
    """Raise D until it is just above 0, from where the finish needs few pivots to find the pole."""
    highs.set_cost(*ratio.cost(np.inf))
    level, status = np.inf, HighsModelStatus.kIterationLimit
    while level == np.inf and status == HighsModelStatus.kIterationLimit and highs.pivots < last:
        status = highs.pivot(_AT_A_TIME)
        level = ratio.at(np.append(highs.point(), 1.0))
    return level


class Descent(NamedTuple):
    level: float  # the last f
    has_ended: bool
    ray: Array | None = None  # along which the ratio tends to f or runs off, if HiGHS's point does not reach that


def descend(highs: Highs, ratio: Ratio, level: float, most: int) -> Descent:
    """Pivot from HiGHS's basis, beginning with any estimate of f."""
    last, ray, of_ray, lift = highs.pivots + min(most, highs.most_pivots), None, np.inf, 1e-4
    for _ in range(_MOST_LEVELS if highs.has_basis else 0):
        highs.set_cost(*ratio.cost(level))
        status = highs.pivot(last - highs.pivots)
        if status == HighsModelStatus.kUnbounded and (ray := highs.ray()) is not None:
            following = of_ray = ratio.at(np.append(ray, 0.0))
            if not following < level or ratio.has_pole_at(np.append(highs.point(), 1.0)):
                return Descent(level, True, ray)
        elif status == HighsModelStatus.kOptimal:
            point = np.append(highs.point(), 1.0)
            if (of_point := ratio.at(point)) <= of_ray:
                ray, of_ray = None, np.inf
            following = min(of_point, of_ray)
            if following == level or (level < np.inf and not ratio.denominator[:-1].any()):
                return Descent(level, True, ray)
            is_beyond = _value(ratio.denominator, point) < 0
            if is_beyond and level < np.inf and ratio.numerator @ point < level * (ratio.denominator @ point):
                return Descent(_back_over_pole(highs, ratio, last), True)
            if following == np.inf:
                # Where the ratio is 0 / 0, f is too low to make any other point worth the way.
                if lift > 1e4 or _value(ratio.numerator, point) < 0:
                    return Descent(level, True)
                following, lift = level + lift * (abs(level) or 1.0), 1e3 * lift
            elif abs(following - level) <= 1e-3 * _ROUNDING * abs(following):
                return Descent(level, True, ray)
        else:
            return Descent(level, status == HighsModelStatus.kInfeasible)
        level = following
    return Descent(level, False)


def _value(form: Array, y: Array) -> float:
    """0 where its terms cancel."""
    value = form @ y
    return float(value) if abs(value) > _ROUNDING * (abs(form) @ abs(y)) else 0.0
