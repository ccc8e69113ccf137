"""SuperLU's factor of a matrix that may be singular.

After a zero pivot, `splu` goes on through memory that it has not written, and can end the process. `spilu` puts a pivot
in its place, and gives the whole factor if it may drop nothing. But it must find a row for that pivot which no leaf of
the column elimination tree has reserved. A border row of stored zeros makes it a chain, whose one leaf is first.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from linfrac.arrays import Array


class LU:
    """Raises `RuntimeError` at a zero pivot. `order` is that of the columns, and `fill` counts the factor's entries."""

    def __init__(self, matrix: sparse.csc_array, *, keeps_order: bool) -> None:
        size, ends = matrix.shape[0], matrix.indptr[1:]
        places, starts = np.append(ends, ends[-1]), matrix.indptr + np.arange(size + 1)
        values, rows = np.insert(matrix.data, places, 0.0), np.insert(matrix.indices, places, size)
        values[-1] = 1.0
        bordered = sparse.csc_array((values, rows, np.append(starts, rows.size).astype(rows.dtype)), (size + 1,) * 2)
        whole: dict[str, Any] = {"drop_tol": 0.0, "drop_rule": 0, "diag_pivot_thresh": 1.0}
        ordering = "NATURAL" if keeps_order else "COLAMD"
        self._lu = spilu(bordered, permc_spec=ordering, relax=1, panel_size=1, **whole)  # a basis has no dense blocks
        self.order, self.fill = np.argsort(self._lu.perm_c[:-1]), self._lu.nnz - size

    def solve(self, given: Array, *, transposed: bool = False) -> Array:
        return self._lu.solve(np.concatenate([given, [0.0]]), "T" if transposed else "N")[:-1]
