"""The inverse of a basis of a sparse matrix."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linfrac.arrays import Array
from linfrac_backends.sparse.highs import independent_part
from linfrac_backends.sparse.matrix import SparseMatrix


class SparseInverse(NamedTuple):
    """An `Inverse`, for one member."""

    rows: Array
    columns: Array
    factor: Any  # of the part whose rows are divided by `units`; None if that is empty
    units: Array
    is_transposed: bool = False

    @property
    def T(self) -> "SparseInverse":
        return SparseInverse(self.columns, self.rows, self.factor, self.units, not self.is_transposed)

    def times(self, by_row: Array) -> Array:
        x, given = np.zeros(self.columns.size), by_row[:, 0][self.rows[:, 0]]
        if self.factor is not None:
            solve = self.factor.solve
            x[self.columns[:, 0]] = solve(given, "T") / self.units if self.is_transposed else solve(given / self.units)
        return x[:, None]


def invert(matrix: SparseMatrix, rows: Array, columns: Array, units: Array) -> SparseInverse:
    """SuperLU factors a part that is square and nonsingular. From any other, HiGHS's factorisation first picks one."""
    rows, columns, units = rows[:, 0].copy(), columns[:, 0].copy(), units[:, 0]
    while rows.any() and columns.any():
        part = _part(matrix, rows, columns, units)
        if part.shape[0] == part.shape[1]:
            try:
                factor = splu(part, relax=1, panel_size=1)  # a basis has no dense blocks worth looking for
                return SparseInverse(rows[:, None], columns[:, None], factor, units[rows])
            except RuntimeError:  # it is singular
                pass
        part.data /= np.repeat(abs(part).sum(axis=0), np.diff(part.indptr))
        has_row, has_column = independent_part(part.tocsr())
        if has_row.all() and has_column.all():  # the two disagree, so any column goes
            has_column[-1] = False
        rows[rows.copy()], columns[columns.copy()] = has_row, has_column
    return SparseInverse(np.zeros_like(rows)[:, None], np.zeros_like(columns)[:, None], None, units[:0])


def _part(matrix: SparseMatrix, rows: Array, columns: Array, units: Array) -> Any:
    across, down = matrix.T.places
    (inside,) = (columns[across] & rows[down]).nonzero()
    down, counts = down[inside], np.bincount(across[inside], minlength=columns.size)[columns]
    parts = matrix.T.entries.data[inside] / units[down], (np.cumsum(rows) - 1)[down], np.append(0, np.cumsum(counts))
    return sparse.csc_array(parts, shape=(np.count_nonzero(rows), counts.size))
