"""The Newton system of a sparse matrix, factored whole, as LDL' in one ordering."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from linfrac.arrays import Array

_SHIFT_OF_ALL = 4.0
_SHIFT_OF_EARLY = 60.0
_NEW_DIRECTIONS = 6
_MOST_DIRECTIONS = 24
_ACCURATE_ENOUGH = 1e-10


class _Factor(NamedTuple):
    solve: Callable[[Array, Array], tuple[Array, Array]]


class QuasiDefinite:
    """The quasi-definite matrix [-h M'; M w], scaled so that h is 1 and the rows of [M w^1/2] have length 1.

    It has an LDL' factor in any order. The minimum-degree order puts dense rows and columns last, where they cause
    no fill.
    """

    def __init__(self, entries: Any) -> None:
        m, n = entries.shape
        pattern = sparse.csr_array((np.ones(entries.nnz), entries.indices, entries.indptr), shape=(m, n))
        matrix = sparse.vstack([sparse.hstack([pattern, np.ones((m, 1))]), np.ones((1, n + 1))], format="csr")
        matrix.sort_indices()
        self._columns, self._starts = matrix.indices.astype(np.intp), matrix.indptr[:-1]
        self._rows = np.repeat(np.arange(m + 1), np.diff(matrix.indptr))
        self._values = np.zeros(matrix.nnz)
        self._values[(matrix.indices < n) & (self._rows < m)] = entries.data
        self._of_column = matrix.indptr[1:-1] - 1

        blocks = [[-sparse.eye_array(n + 1), matrix.T], [None, sparse.eye_array(m + 1)]]
        self._upper = sparse.csc_matrix(sparse.block_array(blocks))
        self._upper.sort_indices()
        self._of_pivots = self._upper.indptr[n + 2 :] - 1
        self._of_matrix = np.arange(matrix.nnz) + self._rows + n + 1
        self._whole, self._of_whole = _mirrored(self._upper)
        self._upper.data[self._of_matrix] = 0.0
        self._ldl = qdldl.Solver(self._upper, upper=True)
        turn = np.argsort(self._ldl.factors()[2])
        self._comes_later = turn[matrix.indices] > turn[self._rows + n + 1]

    def factor(self, column: Array, row: Array, h: Array, w: Array, shift: float) -> Any:
        n, starts, upper, whole = h.size, self._starts, self._upper, self._whole
        self._values[self._of_column], self._values[-n:] = column, row
        across = h**-0.5
        values = self._values * across[self._columns]
        squares = values * values
        down = (np.add.reduceat(squares, starts) + w) ** -0.5
        upper.data[self._of_matrix], upper.data[self._of_pivots] = values * down[self._rows], w * down * down
        whole.data = upper.data[self._of_whole]

        # A row that is eliminated before its columns divides them by its tiny pivot, so it needs a larger shift.
        early = np.add.reduceat(squares * self._comes_later, starts) * down * down
        upper.data[self._of_pivots] += shift * (_SHIFT_OF_ALL + _SHIFT_OF_EARLY * early)
        self._ldl.update(upper, upper=True)
        refined = _Refinement(whole.__matmul__, self._ldl.solve, n + w.size)

        def solve(f: Array, g: Array) -> tuple[Array, Array]:
            solution = refined.solve(np.concatenate([f[:, 0] * across, g[:, 0] * down]))
            return (solution[:n] * across)[:, None], (solution[n:] * down)[:, None]

        return _Factor(solve)


def _mirrored(upper: Any) -> tuple[Any, Array]:
    """The symmetric matrix with that upper triangle, and the place of each of its entries in the triangle's."""
    places = sparse.csc_array((np.arange(1.0, upper.nnz + 1), upper.indices, upper.indptr), shape=upper.shape)
    whole = sparse.csr_array(places + sparse.triu(places, 1).T)
    return whole, whole.data.astype(np.intp) - 1


class _Refinement:
    """Generalised conjugate residuals against the matrix without its shift, preconditioned by the factor.

    Rounding and the shift hide a few directions from the factor, which plain refinement would never recover. They are
    the same for every right-hand side, so those that one solve has found are kept for the next.
    """

    def __init__(self, times: Callable[[Array], Array], approximate: Callable[[Array], Array], size: int) -> None:
        self._times, self._approximate = times, approximate
        self._directions, self._images = np.empty((2, _MOST_DIRECTIONS, size))  # the images are orthonormal
        self._count = 0

    def solve(self, right_side: Array) -> Array:
        solution = self._approximate(right_side)
        residual, enough = right_side - self._times(solution), _ACCURATE_ENOUGH**2 * (right_side @ right_side)
        used, most = 0, min(self._count + _NEW_DIRECTIONS, _MOST_DIRECTIONS)
        while used < most and residual @ residual > enough:
            if used == self._count and not self._extend(residual):
                break
            unused, used = slice(used, self._count), self._count
            shares = self._images[unused] @ residual
            solution += shares @ self._directions[unused]
            residual -= shares @ self._images[unused]
        return solution

    def _extend(self, residual: Array) -> bool:
        direction = self._approximate(residual)
        image = self._times(direction)
        if self._count:
            overlaps = self._images[: self._count] @ image
            image -= overlaps @ self._images[: self._count]
            direction -= overlaps @ self._directions[: self._count]
        if not (length := (image @ image) ** 0.5) > 0:
            return False
        np.multiply(direction, 1 / length, out=self._directions[self._count])
        np.multiply(image, 1 / length, out=self._images[self._count])
        self._count += 1
        return True
