"""The inverse of a basis of a sparse matrix, by SuperLU."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linfrac.arrays import Array
from linfrac_backends.numpy.inverse import by_lapack


class SparseInverse(NamedTuple):
    """An `Inverse`, for one member."""

    rows: Array
    columns: Array
    factor: Any  # of the part whose rows are divided by `units`; None if that is empty
    units: Array
    is_transposed: bool = False

    @property
    def T(self) -> "SparseInverse":
        return self._replace(rows=self.columns, columns=self.rows, is_transposed=not self.is_transposed)

    def times(self, by_row: Array) -> Array:
        x, given = np.zeros(self.columns.shape), by_row[self.rows]
        if self.factor is not None:
            solve = self.factor.solve
            x[self.columns] = solve(given, "T") / self.units if self.is_transposed else solve(given / self.units)
        return x


def invert(entries: Any, rows: Array, columns: Array, units: Array, threshold: Array) -> SparseInverse:
    def factored(rows: Array, columns: Array) -> SparseInverse:
        part = sparse.diags_array(1.0 / units[rows]) @ entries[rows[:, 0]][:, columns[:, 0]]
        return SparseInverse(rows, columns, splu(part.tocsc()) if rows.any() else None, units[rows])

    if rows.sum() == columns.sum():
        try:
            return factored(rows, columns)
        except RuntimeError:  # it is singular
            pass
    down, across = np.flatnonzero(rows), np.flatnonzero(columns)
    size = max(down.size, across.size)
    square, slots = np.zeros((1, size, size)), np.arange(size)[None]
    square[0, : down.size, : across.size] = entries[down][:, across].toarray() / units[down]
    _, has_row, has_column = by_lapack(square, slots < down.size, slots < across.size, threshold + 1e-12)
    rows, columns = np.zeros_like(rows), np.zeros_like(columns)
    rows[down[has_row[0, : down.size]]] = columns[across[has_column[0, : across.size]]] = True
    return factored(rows, columns)
