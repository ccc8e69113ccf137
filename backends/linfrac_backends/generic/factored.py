"""The inverse of each member's basis, as a factor of its own on the host."""

from typing import NamedTuple

import numpy as np

from linfrac.arrays import Array


class FactoredInverse(NamedTuple):
    """An `Inverse`. A factor's `solve(given, x, transposed=)` writes its part of x."""

    rows: Array
    columns: Array
    factors: Array  # of objects, so that members can be picked from it; None for an empty part
    is_transposed: bool = False

    @property
    def T(self) -> "FactoredInverse":
        return FactoredInverse(self.columns, self.rows, self.factors, not self.is_transposed)

    def times(self, by_row: Array) -> Array:
        solutions = np.zeros(self.columns.shape[::-1], np.result_type(by_row, float))
        for factor, given, x in zip(self.factors, np.ascontiguousarray(by_row.T), solutions, strict=True):
            if factor is not None:
                factor.solve(given, x, transposed=self.is_transposed)
        return np.ascontiguousarray(solutions.T)
