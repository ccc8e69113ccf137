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
        size = self.denominator @ y
        return float(self.numerator @ y / size) if size > _ROUNDING * (abs(self.denominator) @ abs(y)) else np.inf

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


def descend(highs: Highs, ratio: Ratio, level: float, most: int) -> tuple[float, bool]:
    """Pivot from HiGHS's basis, beginning with any estimate of f. Returns the last f, and whether it got to an end."""
    last, of_ray, lift = highs.pivots + min(most, highs.most_pivots), np.inf, 1e-4
    for _ in range(_MOST_LEVELS if highs.has_basis else 0):
        highs.set_cost(*ratio.cost(level))
        status = highs.pivot(last - highs.pivots)
        if status == HighsModelStatus.kUnbounded and (ray := highs.ray()) is not None:
            following = of_ray = ratio.at(np.append(ray, 0.0))
            if not following < level:
                return level, True
        elif status == HighsModelStatus.kOptimal:
            point = np.append(highs.point(), 1.0)
            following = min(ratio.at(point), of_ray)
            if following == level or (level < np.inf and not ratio.denominator[:-1].any()):
                return level, True
            is_beyond = ratio.denominator @ point < -_ROUNDING * (abs(ratio.denominator) @ abs(point))
            if is_beyond and level < np.inf and ratio.numerator @ point < level * (ratio.denominator @ point):
                return _back_over_pole(highs, ratio, last), True
            if following == np.inf:
                # Where the ratio is 0 / 0, f is too low to make any other point worth the way.
                if lift > 1e4 or ratio.numerator @ point < -_ROUNDING * (abs(ratio.numerator) @ abs(point)):
                    return level, True
                following, lift = level + lift * (abs(level) or 1.0), 1e3 * lift
            elif abs(following - level) <= 1e-3 * _ROUNDING * abs(following):
                return level, True
        else:
            return level, status == HighsModelStatus.kInfeasible
        level = following
    return level, False
