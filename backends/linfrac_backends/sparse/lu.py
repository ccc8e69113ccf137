"""The inverse of a basis of a sparse matrix."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linfrac.arrays import Array
from linfrac_backends.sparse.highs import independent_part
from linfrac_backends.sparse.matrix import SparseMatrix

_SINGULAR = 1e14  # the size of a solution, beside that of the matrix and the right side
_MOST_GROWTH = 1.5  # of the factor, before the columns are ordered anew


class SparseInverse(NamedTuple):
    """An `Inverse`, for one member."""

    rows: Array
    columns: Array
    factor: Any  # of the part whose rows are divided by `units`; None if that is empty
    row_order: Array
    column_order: Array
    units: Array
    is_transposed: bool = False

    @property
    def T(self) -> "SparseInverse":
        orders = self.column_order, self.row_order
        return SparseInverse(self.columns, self.rows, self.factor, *orders, self.units, not self.is_transposed)

    def times(self, by_row: Array) -> Array:
        x, given = np.zeros(self.columns.size), by_row.take(self.row_order)
        if self.factor is not None:
            solve = self.factor.solve
            x[self.column_order] = solve(given, "T") / self.units if self.is_transposed else solve(given / self.units)
        return x[:, None]


class Inverter:
    """One thread's factors. Ordering is most of SuperLU's work, so a basis takes the order of the one before it."""

    def __init__(self, matrix: SparseMatrix) -> None:
        self._by_column, self._order, self._most_fill = matrix.by_column, np.zeros(0, np.intp), 0.0
        self._lengths = np.maximum(np.diff(matrix.entries.indptr), 1)
        self._last: SparseInverse | None = None

    def invert(self, rows: Array, columns: Array, units: Array) -> SparseInverse:
        """SuperLU factors a part that is square and nonsingular. From any other, HiGHS's factorisation picks one."""
        last = self._last
        if last and (last.rows == rows).all() and (last.columns == columns).all():
            return last
        rows, columns = rows[:, 0].copy(), columns[:, 0].copy()
        units = units[:, 0] * self._lengths  # a pivot in a long row would fill the factor, so its entries count less
        while rows.any() and columns.any():
            is_new = columns.copy()
            is_new[self._order] = False
            order = np.concatenate([self._order[columns[self._order]], np.flatnonzero(is_new)])
            part = self._part(rows, order, units)
            if part.shape[0] == part.shape[1] and (factor := self._factor(part, order, np.count_nonzero(is_new))):
                kept = np.flatnonzero(rows)
                self._last = SparseInverse(rows[:, None], columns[:, None], factor, kept, order, units[kept])
                return self._last
            part.data /= np.repeat(abs(part).sum(axis=0), np.diff(part.indptr))
            has_row, has_column = independent_part(part.tocsr())
            if has_row.all() and has_column.all():  # the two disagree, so any column goes
                has_column[-1] = False
            rows[rows.copy()], columns[order] = has_row, has_column
        none = np.zeros(0, np.intp)
        return SparseInverse(np.zeros_like(rows)[:, None], np.zeros_like(columns)[:, None], None, none, none, none)

    def _factor(self, part: Any, order: Array, new: Array) -> Any:
        """None if it is singular. The `new` columns come last, where they fill only themselves."""
        keeps_order = self._order.size and new * new < 16 * order.size
        try:  # a basis has no dense blocks worth looking for
            factor = splu(part, "NATURAL" if keeps_order else "COLAMD", relax=1, panel_size=1)
        except RuntimeError:
            return None
        probe = factor.solve(np.cos(np.arange(order.size)))  # SuperLU takes a pivot that rounding has made of 0
        if not np.max(abs(probe) * np.maximum.reduceat(abs(part.data), part.indptr[:-1])) < _SINGULAR:
            return None
        if not keeps_order:
            self._most_fill = _MOST_GROWTH * factor.nnz
        self._order = order[np.argsort(factor.perm_c)] if factor.nnz <= self._most_fill else order[:0]
        return factor

    def _part(self, rows: Array, columns: Array, units: Array) -> Any:
        whole = self._by_column
        firsts, counts = whole.indptr[columns], np.diff(whole.indptr)[columns]
        starts = np.append(0, np.cumsum(counts))
        places = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)
        down = whole.indices.take(places).astype(np.intp)
        (inside,) = rows[down].nonzero()
        down, values = down[inside], whole.data[places[inside]]
        indices, starts = (np.cumsum(rows) - 1)[down], np.searchsorted(inside, starts)
        parts = values / units[down], indices.astype(np.int32), starts.astype(np.int32)
        return sparse.csc_array(parts, shape=(np.count_nonzero(rows), columns.size))
