"""The inverse of a basis of a sparse matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from linfrac.arrays import Array
from linfrac_backends.generic.factored import FactoredInverse
from linfrac_backends.sparse.highs import independent_part
from linfrac_backends.sparse.matrix import SparseMatrix
from linfrac_backends.sparse.superlu import LU

_OTHER_UNITS = 1e16  # the spread of their changes
_SINGULAR = 1e14  # the size of a solution, beside that of the matrix and the right side
_MOST_GROWTH = 2.0  # of the factor, before the columns are ordered anew


class _Factor:
    """Of the part of one member's matrix in those rows and columns, with the rows divided by `units`."""

    def __init__(self, lu: LU, rows: Array, columns: Array, units: Array) -> None:
        self._lu, self._rows, self._columns, self._units = lu, rows, columns, units

    def suits(self, units: Array) -> bool:
        """Whether its pivots were chosen in much the same units."""
        changes = units[self._rows] / self._units
        return bool(changes.max() < _OTHER_UNITS * changes.min())

    def solve(self, given: Array, x: Array, *, transposed: bool) -> None:
        if transposed:
            x[self._rows] = self._lu.solve(given.take(self._columns), transposed=True) / self._units
        else:
            x[self._columns] = self._lu.solve(given.take(self._rows) / self._units)


class Inverter:
    """One thread's factors. Ordering is most of SuperLU's work, so a basis takes the order of the one before it."""

    def __init__(self, matrix: SparseMatrix) -> None:
        self._by_column, self._order, self._most_fill = matrix.by_column, np.zeros(0, np.intp), 0.0
        self._lengths = np.maximum(np.diff(matrix.entries.indptr), 1)
        self._last: tuple[bytes, _Factor] | None = None

    def invert(self, rows: Array, columns: Array, units: Array) -> FactoredInverse:
        rows, columns = rows.T.copy(), columns.T.copy()
        factors = np.array([self._of_member(*each) for each in zip(rows, columns, units.T, strict=True)], object)
        return FactoredInverse(np.ascontiguousarray(rows.T), np.ascontiguousarray(columns.T), factors)

    def _of_member(self, rows: Array, columns: Array, units: Array) -> _Factor | None:
        """SuperLU factors a part that is square and nonsingular. HiGHS cuts the masks of any other down to one."""
        units = units * self._lengths  # a pivot in a long row would fill the factor, so its entries count less
        if self._last and self._last[0] == rows.tobytes() + columns.tobytes() and self._last[1].suits(units):
            return self._last[1]
        while rows.any() and columns.any():
            is_new = columns.copy()
            is_new[self._order] = False
            order = np.concatenate([self._order[columns[self._order]], np.flatnonzero(is_new)])
            part = self._part(rows, order, units)
            if part.shape[0] == part.shape[1] and (lu := self._factor(part, order, np.count_nonzero(is_new))):
                self._last = rows.tobytes() + columns.tobytes(), _Factor(lu, np.flatnonzero(rows), order, units[rows])
                return self._last[1]
            part.data /= np.repeat(abs(part).sum(axis=0), np.diff(part.indptr))
            has_row, has_column = independent_part(part.tocsr())
            if has_row.all() and has_column.all():  # the two disagree, so any column goes
                has_column[-1] = False
            rows[rows.copy()], columns[order] = has_row, has_column
        rows[:] = columns[:] = False
        return None

    def _factor(self, part: Any, order: Array, new: Array) -> LU | None:
        """None if it is singular. The `new` columns come last, where they fill only themselves."""
        keeps_order = self._order.size > 0 and new * new < 256 * order.size
        try:
            factor = LU(part, keeps_order=keeps_order)
        except RuntimeError:
            return None
        probe = factor.solve(np.cos(np.arange(order.size)))  # SuperLU takes a pivot that rounding has made of 0
        if not np.max(abs(probe) * np.maximum.reduceat(abs(part.data), part.indptr[:-1])) < _SINGULAR:
            return None
        if not keeps_order:
            self._most_fill = _MOST_GROWTH * factor.fill
        self._order = order[factor.order] if factor.fill <= self._most_fill else order[:0]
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
