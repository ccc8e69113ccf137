"""Cholesky factors of many matrices, none of which can raise for the others."""

from typing import Any

import numpy as np

from linfrac.arrays import Array
from linfrac.transform.bordered import Bordered
from linfrac_backends.generic.normal_equations import Solver
from linfrac_backends.numpy.lapack import integer, routine, wrappers
from linfrac_backends.numpy.matrices import FEWEST_LANES, EinsumLanes, SharedBlas, blocks

_WORTH_THE_GIL = 40  # a smaller matrix is factored in less time than another thread takes to hand the GIL back
_SHARED_LANES_BELOW = 56  # rows of a shared matrix, below which BLAS forms its Newton matrices across the batch
_SYMMETRIC_FROM = 40  # rows; below this BLAS's general product is faster, though it does twice the work


def cholesky(matrix: Any, weights: Array, diagonal: Array, shift: Array) -> Solver:
    """A `Cholesky`, in the way that suits the matrix's layout."""
    core, column, row = matrix
    size, members = core.shape[0], row.shape[1]
    if members == 1:
        weighted = np.concatenate([np.concatenate([core.stacked()[0], column], axis=1), row.T]) * np.sqrt(weights.T)
        return cholesky_of_one(weighted.dot(weighted.T), diagonal, shift)
    is_shared = isinstance(core, SharedBlas) and members >= FEWEST_LANES and size < _SHARED_LANES_BELOW
    if not is_shared and not isinstance(core, EinsumLanes):
        return cholesky_of_each(_products_in_blocks(matrix, weights), diagonal, shift)
    matrices, entries, weighted = np.empty((size + 1, *diagonal.shape), row.dtype), core.entries, column * weights[-1]
    for i in range(size):
        if is_shared:
            products = (entries[i] * entries[i:]) @ weights[:-1]
        else:
            products = np.einsum("jb,kjb->kb", entries[i] * weights[:-1], entries[i:])
        np.add(products, weighted[i] * column[i:], out=matrices[i, i:-1])
    matrices[:, -1] = matrix.times(weights * row)
    return cholesky_across_lanes(matrices, diagonal, shift)


def _products_in_blocks(matrix: Bordered, weights: Array) -> Array:
    """M W M' above a row of zeros, formed for a few members at a time."""
    (core, column, row), (size, length), members = matrix, matrix.shape, weights.shape[1]
    entries, scales = np.broadcast_to(core.stacked(), (members, *core.shape)), np.sqrt(weights.T, order="C")  # type: ignore[attr-defined]
    padded = np.empty((members, size + 1, size), weights.dtype)
    padded[:, -1] = 0.0
    for some in blocks(members, size * length):
        weighted = np.empty((len(scales[some]), size, length), weights.dtype)
        np.multiply(entries[some], scales[some, None, :-1], out=weighted[:, :-1, :-1])
        weighted[:, :-1, -1], weighted[:, -1] = column.T[some] * scales[some, -1:], row.T[some] * scales[some]
        np.matmul(weighted, (weighted if size >= _SYMMETRIC_FROM else weighted.copy()).mT, out=padded[some, :-1])
    return padded


def cholesky_across_lanes(matrices: Array, diagonal: Array, shift: Array) -> Solver:
    """For the upper triangles of shape (size, size, members), which are overwritten. It is the form U'DU."""
    size = matrices.shape[0]
    pivots = np.einsum("iib->ib", matrices)
    pivots += diagonal
    pivots *= 1.0 + shift
    for i in range(size):
        if i:
            matrices[i, i:] -= np.einsum("kb,kjb->jb", matrices[:i, i] * pivots[:i], matrices[:i, i:])
        matrices[i, i + 1 :] /= pivots[i]
    pivots[:, ~(pivots > 0).all(axis=0)] = np.nan

    def solve(right_side: Array) -> Array:
        x = right_side.copy()
        for i in range(1, size):
            x[i] -= np.einsum("kb,kb->b", matrices[:i, i], x[:i])
        x /= pivots
        for i in range(size - 2, -1, -1):
            x[i] -= np.einsum("kb,kb->b", matrices[i, i + 1 :], x[i + 1 :])
        return x

    return solve


def cholesky_of_one(matrix: Array, diagonal: Array, shift: Array) -> Solver:
    """For a symmetric matrix, which is overwritten."""
    potrf, potrs = wrappers(("potrf", "potrs"), matrix.dtype)
    pivots = matrix.reshape(-1, 1)[:: len(matrix) + 1]
    pivots += diagonal
    pivots *= 1.0 + shift[0]
    factor, failed = potrf(matrix.T, 1, 0, 1)  # lower, not cleaned, in place
    return lambda right_side: np.full_like(right_side, np.nan) if failed else potrs(factor, right_side, 1)[0]


def cholesky_of_each(padded: Array, diagonal: Array, shift: Array) -> Solver:
    """For symmetric matrices, each above a row of zeros, of shape (members, size + 1, size). They are overwritten.

    With zeros below the diagonals, that array is LAPACK's band storage of all the factors along one diagonal, so a
    solve is one call for the whole chunk.
    """
    members, _, size = padded.shape
    pivots = np.einsum("bii->bi", padded[:, :-1])
    pivots += diagonal.T
    pivots *= 1.0 + shift[:, None]
    padded *= np.triu(np.ones((size + 1, size), padded.dtype))
    potrf = routine("potrf", padded.dtype, 5, releases_gil=size >= _WORTH_THE_GIL)
    first, stride, order, failed = padded.ctypes.data, padded[0].nbytes, integer(size), integer(0)
    for member in range(members):
        potrf(b"L", order, first + member * stride, order, failed)
        if failed[0]:
            padded[member] = np.nan

    def solve(right_side: Array) -> Array:
        x = _solve_in_band(padded, right_side)
        if members > 1 and not np.isfinite(x).all():  # 0 times NaN is NaN, so one member has spoilt the others
            x = np.concatenate([_solve_in_band(padded[i : i + 1], right_side[:, i : i + 1]) for i in range(members)])
        return np.ascontiguousarray(x.T)

    return solve


def _solve_in_band(factors: Array, right_side: Array) -> Array:
    x, size = right_side.T.astype(factors.dtype, order="C"), factors.shape[2]
    order, band = integer(x.size), (factors.ctypes.data, integer(size + 1))
    routine("pbtrs", x.dtype, 9)(b"L", order, integer(size - 1), integer(1), *band, x.ctypes.data, order, integer(0))
    return x
