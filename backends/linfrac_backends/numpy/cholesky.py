"""Cholesky factors of many matrices, none of which can raise for the others."""

import numpy as np

from linfrac.arrays import Array
from linfrac_backends.dense import Cholesky
from linfrac_backends.numpy.lapack import integer, routine, wrappers

_WORTH_THE_GIL = 40  # a smaller matrix is factored in less time than another thread takes to hand the GIL back


def cholesky_across_lanes(matrices: Array, diagonal: Array, shift: Array) -> Cholesky:
    """For the upper triangles of shape (size, size, members), which are overwritten. It is the form U'DU."""
    size = matrices.shape[0]
    pivots = np.einsum("iib->ib", matrices)
    pivots += diagonal
    least = shift * pivots
    pivots += least
    for i in range(size):
        if i:
            matrices[i, i:] -= np.einsum("kb,kjb->jb", matrices[:i, i] * pivots[:i], matrices[:i, i:])
        np.maximum(np.abs(pivots[i]), least[i], out=pivots[i])  # a pivot below the shift is rounding error
        matrices[i, i + 1 :] /= pivots[i]

    def solve(right_side: Array) -> Array:
        x = right_side.copy()
        for i in range(1, size):
            x[i] -= np.einsum("kb,kb->b", matrices[:i, i], x[:i])
        x /= pivots
        for i in range(size - 2, -1, -1):
            x[i] -= np.einsum("kb,kb->b", matrices[i, i + 1 :], x[i + 1 :])
        return x

    return solve


def cholesky_of_one(matrix: Array, diagonal: Array, shift: Array) -> Cholesky:
    """For a symmetric matrix, which is overwritten."""
    potrf, potrs = wrappers(("potrf", "potrs"), matrix.dtype)
    pivots = matrix.reshape(-1, 1)[:: len(matrix) + 1]
    pivots += diagonal
    pivots *= 1.0 + shift[0]
    factor, failed = potrf(matrix.T, 1, 0, 1)  # lower, not cleaned, in place
    if failed:
        factor.fill(np.nan)
    return lambda right_side: potrs(factor, right_side, 1)[0]


def cholesky_of_each(padded: Array, diagonal: Array, shift: Array) -> Cholesky:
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
