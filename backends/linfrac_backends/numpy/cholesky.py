"""Cholesky factors of many matrices, none of which can raise for the others."""

import numpy as np

from linfrac.arrays import Array
from linfrac_backends.dense import Cholesky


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


def cholesky_of_each(matrices: Array, diagonal: Array, shift: Array) -> Cholesky:
    """For symmetric matrices of shape (members, size, size), which are overwritten."""
    from scipy.linalg import get_lapack_funcs

    potrf, potrs = get_lapack_funcs(("potrf", "potrs"), (matrices,))
    pivots = np.einsum("bii->bi", matrices)
    pivots += diagonal.T
    pivots *= 1.0 + shift[:, None]
    factors = list(matrices.mT)
    for factor in factors:
        if potrf(factor, 1, 0, 1)[1]:
            factor[...] = np.nan

    def solve(right_side: Array) -> Array:
        x = right_side.T.copy()
        for factor, each in zip(factors, x, strict=True):
            potrs(factor, each, 1, 1)
        return np.ascontiguousarray(x.T)

    return solve
