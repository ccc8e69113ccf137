"""Cholesky factors of many matrices, none of which can raise for the others."""

from functools import cache
from typing import Any

import numpy as np

from linfrac.arrays import Array
from linfrac.transform.bordered import Bordered
from linfrac_backends.generic.normal_equations import Solver
from linfrac_backends.numpy.lapack import WORTH_THE_GIL, integer, routine, wrappers
from linfrac_backends.numpy.matrices import ENTRIES_A_CALL, FEWEST_LANES, LANES_BELOW, blocks
from linfrac_backends.numpy.whole import WholeLanes, WholeStack, assembled

_SHARED_LANES_BELOW = 56  # rows of a shared matrix, below which BLAS forms its Newton matrices across the batch
_MOST_INVERTED = 2**16  # entries of the Newton matrices, up to which a substitution's calls cost more than inverses
_SYMMETRIC_FROM = 40  # rows; below this BLAS's general product is faster, though it does twice the work


def cholesky(matrix: Any, weights: Array, diagonal: Array, shift: Array) -> Solver:
    """A `Cholesky`, in the way that suits the matrix's layout."""
    matrix, (size, members) = assembled(matrix), diagonal.shape
    if members == 1:
        weighted = matrix.stacked()[0] * np.sqrt(weights.T)
        matrices = weighted.dot(weighted.T)
        if size <= LANES_BELOW:
            return cholesky_of_few(matrices[None], diagonal, shift)
        return cholesky_of_one(matrices, diagonal, shift)
    if isinstance(matrix, WholeLanes):
        return cholesky_across_lanes(_products_in_lanes(matrix.entries, weights), diagonal, shift)
    if isinstance(matrix, Bordered) and members >= FEWEST_LANES and size <= _SHARED_LANES_BELOW:
        return cholesky_across_lanes(_products_of_shared(matrix, weights), diagonal, shift)
    padded = _products_in_blocks(matrix, weights)
    if size <= LANES_BELOW:
        return cholesky_of_few(padded[:, :-1], diagonal, shift)
    return cholesky_of_each(padded, diagonal, shift)


def _products_in_lanes(entries: Array, weights: Array) -> Array:
    """The upper triangle of M W M'. Where calls cost more than the lower one would, it takes several rows at once."""
    size = len(entries)
    matrices = np.empty((size, size, weights.shape[1]), weights.dtype)
    for some in blocks(size, weights.size, ENTRIES_A_CALL):
        np.einsum("ijb,kjb->ikb", entries[some] * weights, entries[some.start :], out=matrices[some, some.start :])
    return matrices


def _products_of_shared(matrix: Any, weights: Array) -> Array:
    """Likewise, by BLAS, from the products of every two rows."""
    ((entries,), column, row), size = matrix, matrix.shape[0]
    matrices, weighted = np.empty((size, size, weights.shape[1]), row.dtype), column * weights[-1]
    for some in blocks(size - 1, column.size, ENTRIES_A_CALL):
        products = (entries[some, None] * entries[some.start :]) @ weights[:-1]
        np.add(products, weighted[some, None] * column[some.start :], out=matrices[some, some.start : -1])
    matrices[:, -1] = matrix.times(weights * row)
    return matrices


def _products_in_blocks(matrix: Any, weights: Array) -> Array:
    """M W M' above a row of zeros, formed for a few members at a time."""
    (size, length), members, is_symmetric = matrix.shape, weights.shape[1], matrix.shape[0] >= _SYMMETRIC_FROM
    scales = np.ascontiguousarray((np.sqrt(weights) if is_symmetric else weights).T)[:, None]
    padded = np.empty((members, size + 1, size), weights.dtype)
    padded[:, -1] = 0.0
    for some in blocks(members, size * length):
        if isinstance(matrix, WholeStack):
            entries = matrix.entries[some]
        else:  # its core is shared
            entries = WholeStack.of(matrix.core.stacked(), matrix.column[:, some], matrix.row[:, some]).entries
        weighted = entries * scales[some]
        np.matmul(weighted, (weighted if is_symmetric else entries).mT, out=padded[some, :-1])
    return padded


def cholesky_across_lanes(matrices: Array, diagonal: Array, shift: Array) -> Solver:
    """For the upper triangles of shape (size, size, members), which are overwritten. It is the form U'DU.

    For few members the elimination runs on over an identity, which it turns into (U'D)^-1. A solve is then two calls.
    """
    size, members = diagonal.shape
    if inverts := size * size * members <= _MOST_INVERTED:
        matrices = np.concatenate([matrices, _identity(size, matrices.dtype).repeat(members, axis=2)], axis=1)
    pivots = np.einsum("iib->ib", matrices[:, :size])
    pivots += diagonal
    pivots *= 1.0 + shift
    for i, row in enumerate(matrices):
        end = size + i + 1
        if i:
            row[i:end] -= np.einsum("kb,kjb->jb", matrices[:i, i] * pivots[:i], matrices[:i, i:end])
        row[i + 1 : end] /= row[i]
    pivots = np.where(pivots.min(axis=0) > 0, pivots, np.nan)
    if inverts:
        inverse = matrices[:, size:]
        return lambda right: np.einsum("kib,kb->ib", inverse, np.einsum("kib,ib->kb", inverse, right) * pivots)

    def solve(right_side: Array) -> Array:
        x = right_side.copy()
        for i in range(1, size):
            x[i] -= np.einsum("kb,kb->b", matrices[:i, i], x[:i])
        x /= pivots
        for i in range(size - 2, -1, -1):
            x[i] -= np.einsum("kb,kb->b", matrices[i, i + 1 :], x[i + 1 :])
        return x

    return solve


@cache
def _identity(size: int, dtype: np.dtype) -> Array:
    return np.eye(size, dtype=dtype)[:, :, None]


def cholesky_of_few(matrices: Array, diagonal: Array, shift: Array) -> Solver:
    """For a few small symmetric matrices, of shape (members, size, size). SciPy would take longer to load."""
    pivots = np.einsum("bii->ib", matrices)
    pivots += diagonal
    pivots *= 1.0 + shift
    try:
        inverse = np.linalg.inv(np.linalg.cholesky(matrices, upper=True))
    except np.linalg.LinAlgError:  # for all, if one fails
        return cholesky_across_lanes(matrices.transpose(1, 2, 0), 0.0 * pivots, 0.0 * shift)
    if len(inverse) == 1:
        return lambda right_side: inverse[0].dot(right_side.T.dot(inverse[0]).T)
    return lambda right_side: np.ascontiguousarray(np.matvec(inverse, np.vecmat(right_side.T, inverse)).T)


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
    potrf = routine("potrf", padded.dtype, 5, releases_gil=size >= WORTH_THE_GIL)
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
