"""Turn rows on one variable, such as `x >= 0`, into bounds, which cost no rows and may prove the denominator's sign."""

from typing import Any

import numpy as np


class Bounds:
    """`lb` and `ub` tightened by the rows of `matrix @ x <= limits` that have one entry; `kept` marks the others."""

    def __init__(self, matrix: Any, limits: np.ndarray, lb: np.ndarray, ub: np.ndarray) -> None:
        rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
        columns, entries = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
        with np.errstate(all="ignore"):
            values = limits[rows] / entries
        is_upper, usable = entries > 0, np.isfinite(values)
        low, high = lb.astype(float), ub.astype(float)
        np.maximum.at(low, columns[usable & ~is_upper], values[usable & ~is_upper])
        np.minimum.at(high, columns[usable & is_upper], values[usable & is_upper])
        crossed = low > high  # perhaps only by rounding, which rows forgive and bounds do not
        self.lb, self.ub = np.where(crossed, lb, low), np.where(crossed, ub, high)

        usable &= ~crossed[columns]
        self.kept = np.ones(limits.size, dtype=bool)
        self.kept[rows[usable]] = False
        sides = columns + lb.size * is_upper  # places in (lb, ub)
        tightest = np.flatnonzero(usable & (values == np.r_[low, high][sides]))[::-1]
        # Of rows that tie, the last takes the dual: the first may stand for an attribute, whose dual nobody sees.
        self._sides, first = np.unique(sides[tightest], return_index=True)
        self._rows, self._entries = rows[tightest[first]], entries[tightest[first]]

    def of_rows(self, of_kept: np.ndarray, of_lower: np.ndarray, of_upper: np.ndarray) -> np.ndarray:
        """The marginals of all the rows."""
        marginals = np.zeros(self.kept.size)
        marginals[self.kept] = of_kept
        marginals[self._rows] = np.r_[of_lower, of_upper][self._sides] / self._entries
        return marginals
