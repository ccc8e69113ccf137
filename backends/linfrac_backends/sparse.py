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

import os

P = dict(reg=1e-12, soft=1e-3, corr=2, its=6, tol=1e-10)
P.update(eval(os.environ.get("SP", "{}")))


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
        entries.eliminate_zeros()
        entries.sort_indices()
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
    softness = P["soft"]
    correctors = P["corr"]

    def factor(self, h: Array, w: Array, shift: Array, *, refine: bool) -> Solver:
        return self.core.system().factor(self.column[:, 0], self.row[:, 0], h[:, 0], w[:, 0], float(shift[0]))


class _System:
    """[-h M'; M w], scaled so that h is 1 and the rows of [M w^1/2] have length 1."""

    def __init__(self, entries: Any) -> None:
        m, n = entries.shape
        pattern = sparse.csr_array((np.ones(entries.nnz), entries.indices, entries.indptr), shape=(m, n))
        self._matrix = sparse.vstack([sparse.hstack([pattern, np.ones((m, 1))]), np.ones((1, n + 1))], format="csr")
        self._matrix.sort_indices()
        self._transposed = self._matrix.T
        self._rows = np.repeat(np.arange(m + 1), np.diff(self._matrix.indptr))
        self._values = np.zeros(self._matrix.nnz)
        self._of_column = self._matrix.indptr[1:-1] - 1
        self._values[(self._matrix.indices < n) & (self._rows < m)] = entries.data
        self._upper = sparse.csc_matrix(
            sparse.block_array([[-sparse.eye_array(n + 1), self._transposed], [None, sparse.eye_array(m + 1)]])
        )
        self._upper.sort_indices()
        self._of_pivots = self._upper.indptr[n + 2 :] - 1
        self._of_matrix = np.arange(self._matrix.nnz) + self._rows + n + 1
        self._upper.data[self._of_matrix] = 0.0
        self._ldl = qdldl.Solver(self._upper, upper=True)

    def factor(self, column: Array, row: Array, h: Array, w: Array, shift: float) -> Solver:
        matrix, n = self._matrix, h.size
        self._values[self._of_column], self._values[-n:] = column, row
        across = h**-0.5
        values = self._values * across[matrix.indices]
        down = (np.add.reduceat(values * values, matrix.indptr[:-1]) + w) ** -0.5
        np.multiply(values, down[self._rows], out=matrix.data)
        w = w * down * down
        self._upper.data[self._of_matrix] = matrix.data
        self._upper.data[self._of_pivots] = w + shift * P["reg"] / 1.8e-15
        self._ldl.update(self._upper, upper=True)
        transposed, ldl = self._transposed, self._ldl

        def times(v):
            return np.concatenate([transposed @ v[n:] - v[:n], matrix @ v[:n] + w * v[n:]])

        def solve(f: Array, g: Array) -> tuple[Array, Array]:
            b = np.concatenate([f[:, 0] * across, g[:, 0] * down])
            v = ldl.solve(b)
            r = b - times(v)
            size = np.linalg.norm(r)
            goal = P["tol"] * np.linalg.norm(b)
            for _ in range(P["its"]):
                if size <= goal:
                    break
                v2 = v + ldl.solve(r)
                r2 = b - times(v2)
                s2 = np.linalg.norm(r2)
                if s2 < size:
                    v, r = v2, r2
                if not s2 < 0.5 * size:
                    break
                size = s2
            return (v[:n] * across)[:, None], (v[n:] * down)[:, None]

        return solve
