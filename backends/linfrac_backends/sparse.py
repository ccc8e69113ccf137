"""A SciPy sparse matrix, whose Newton system is factored whole, as LDL' in one ordering."""

import threading
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import qdldl
from scipy import sparse

from linfrac.arrays import Array, is_sparse, to_numpy
from linfrac.backend import Solver
from linfrac_backends.dense import Borders

_SHIFT_OF_ALL = 0.5
_SHIFT_OF_EARLY = 60.0
_REFINEMENTS = 2
_ACCURATE_ENOUGH = 1e-10


class SparseMatrix:
    """Shared by all members, which are solved one at a time."""

    def __init__(self, entries: Any) -> None:
        self.entries, self.shape = entries, entries.shape
        self._transposed = entries.T.tocsr()
        self._mapped: dict[Any, Self] = {}
        self._local = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.entries,)

    @classmethod
    def stacked(cls, *blocks: Array) -> Any:
        blocks = tuple(sparse.csr_array(block if is_sparse(block) else to_numpy(block)) for block in blocks)
        entries = sparse.vstack(blocks, format="csr", dtype=np.float64)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        return cls(entries)

    def times(self, x: Array) -> Array:
        return self.entries @ x

    def transposed_times(self, y: Array) -> Array:
        return self._transposed @ y

    def map(self, function: Callable[[Array], Array]) -> Self:
        if function not in self._mapped:
            entries = self.entries
            self._mapped[function] = type(self)(
                sparse.csr_array((function(entries.data), entries.indices, entries.indptr), shape=self.shape)
            )
        return self._mapped[function]

    def bordered(self, column: Array, row: Array) -> "SparseBordered":
        return SparseBordered(self, column, row)

    def system(self) -> "_System":
        """This thread's factorisation, whose ordering and pattern every iteration and member reuses."""
        if not hasattr(self._local, "system"):
            self._local.system = _System(self.entries)
        return self._local.system


class SparseBordered(Borders):
    """`Borders` around a sparse matrix. Its solves are always refined."""

    def factor(self, h: Array, w: Array, shift: Array, *, refine: bool) -> Solver:
        return self.core.system().factor(self.column[:, 0], self.row[:, 0], h[:, 0], w[:, 0], float(shift[0]))


class _System:
    """The quasi-definite matrix [-h M'; M w], scaled so that h is 1 and the rows of [M w^1/2] have length 1.

    It has an LDL' factor in any order. The minimum-degree order puts dense rows and columns last, where they cause
    no fill.
    """

    def __init__(self, entries: Any) -> None:
        m, n = entries.shape
        pattern = sparse.csr_array((np.ones(entries.nnz), entries.indices, entries.indptr), shape=(m, n))
        matrix = sparse.vstack([sparse.hstack([pattern, np.ones((m, 1))]), np.ones((1, n + 1))], format="csr")
        matrix.sort_indices()
        self._matrix, self._transposed = matrix, matrix.T  # they share their values
        self._rows = np.repeat(np.arange(m + 1), np.diff(matrix.indptr))
        self._values = np.zeros(matrix.nnz)
        self._values[(matrix.indices < n) & (self._rows < m)] = entries.data
        self._of_column = matrix.indptr[1:-1] - 1

        blocks = [[-sparse.eye_array(n + 1), self._transposed], [None, sparse.eye_array(m + 1)]]
        self._upper = sparse.csc_matrix(sparse.block_array(blocks))
        self._upper.sort_indices()
        self._of_pivots = self._upper.indptr[n + 2 :] - 1
        self._of_matrix = np.arange(matrix.nnz) + self._rows + n + 1
        self._upper.data[self._of_matrix] = 0.0
        self._ldl = qdldl.Solver(self._upper, upper=True)
        turn = np.argsort(self._ldl.factors()[2])
        self._comes_later = turn[matrix.indices] > turn[self._rows + n + 1]

    def factor(self, column: Array, row: Array, h: Array, w: Array, shift: float) -> Solver:
        matrix, n, starts = self._matrix, h.size, self._matrix.indptr[:-1]
        self._values[self._of_column], self._values[-n:] = column, row
        across = h**-0.5
        values = self._values * across[matrix.indices]
        squares = values * values
        down = (np.add.reduceat(squares, starts) + w) ** -0.5
        np.multiply(values, down[self._rows], out=matrix.data)
        w = w * down * down

        # A row that is eliminated before its columns divides them by its tiny pivot, so it needs a larger shift.
        early = np.add.reduceat(squares * self._comes_later, starts) * down * down
        self._upper.data[self._of_matrix] = matrix.data
        self._upper.data[self._of_pivots] = w + shift * (_SHIFT_OF_ALL + _SHIFT_OF_EARLY * early)
        self._ldl.update(self._upper, upper=True)

        def solve(f: Array, g: Array) -> tuple[Array, Array]:
            solution = self._refined(np.concatenate([f[:, 0] * across, g[:, 0] * down]), w)
            return (solution[:n] * across)[:, None], (solution[n:] * down)[:, None]

        return solve

    def _refined(self, right_side: Array, w: Array) -> Array:
        """Iterative refinement against the matrix without its shift, for as long as that gains."""

        def residual_of(solution: Array) -> tuple[Array, float]:
            x, y = solution[: -w.size], solution[-w.size :]
            residual = right_side - np.concatenate([self._transposed @ y - x, self._matrix @ x + w * y])
            return residual, float(np.linalg.norm(residual))

        solution = self._ldl.solve(right_side)
        (residual, error), enough = residual_of(solution), _ACCURATE_ENOUGH * np.linalg.norm(right_side)
        for _ in range(_REFINEMENTS):
            if not error > enough:
                break
            better = solution + self._ldl.solve(residual)
            residual, smaller = residual_of(better)
            if smaller < error:
                solution = better
            if not smaller < 0.5 * error:
                break
            error = smaller
        return solution
