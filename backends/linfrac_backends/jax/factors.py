"""Factors inside compiled code: small ones across the batch, the rest through LAPACK or cuSOLVER."""

import jax
import jax.numpy as jnp

from linfrac.arrays import Array
from linfrac.protocols import Matrix
from linfrac.transform.bordered import Bordered
from linfrac_backends.generic.matrices import Lanes, Shared, Stack
from linfrac_backends.generic.normal_equations import Solver, newton_matrices

_LANES_UP_TO = 16  # a Cholesky factor is unrolled below this size, for at least this many members
_FEW_ENTRIES = 1024  # their products are reductions, which XLA fuses, and so compiles sooner
_UNSPLIT_WORK = 200_000  # members times size cubed, below which jaxlib keeps a factorisation on one thread


def is_unrolled(rows: int, columns: int, members: int) -> bool:
    return min(rows, columns) < _LANES_UP_TO <= members


def laid_out(entries: Array, members: int, *, unrolled: bool) -> Matrix:
    """`entries` has shape (members, rows, columns), or (1, rows, columns) when shared."""
    if len(entries) < members:
        return Shared(entries[0])
    return Lanes(entries.transpose(1, 2, 0)) if unrolled or entries.size <= _FEW_ENTRIES else Stack(entries)


def library_cholesky(matrix: Bordered, weights: Array, diagonal: Array, shift: Array) -> Solver:
    """A `Cholesky`. JAX itself gives NaN for a member that fails."""
    matrices = newton_matrices(matrix, weights, diagonal, shift)
    factors = jax.lax.platform_dependent(matrices, cpu=_factor_in_groups, default=_factor)
    return lambda right_side: jax.scipy.linalg.cho_solve((factors, True), right_side.T[:, :, None])[:, :, 0].T


def _factor(matrices: Array) -> Array:
    return jax.lax.linalg.cholesky(matrices, symmetrize_input=False)


def _factor_in_groups(matrices: Array) -> Array:
    """jaxlib splits a larger group over XLA's threads and blocks one of them, so solves side by side would deadlock."""
    members, size, _ = matrices.shape
    most = max(1, min(members, (_UNSPLIT_WORK - 1) // size**3))
    if most == members:
        return _factor(matrices)
    group = next(length for length in range(most, 0, -1) if members % length == 0)
    return jax.lax.map(_factor, matrices.reshape(-1, group, size, size)).reshape(matrices.shape)


def unrolled_cholesky(matrix: Bordered, weights: Array, diagonal: Array, shift: Array) -> Solver:
    """A `Cholesky`. Sums are reductions, which XLA computes once, where it copies plain arithmetic into each use."""
    core, column, row = matrix
    if not isinstance(core, Lanes):
        matrices = newton_matrices(matrix, weights, diagonal, shift)
        return _invert_across_lanes([matrices[:, i, i:].T for i in range(matrices.shape[1])])
    entries, rows = jnp.concat([jnp.concat([core.entries, column[:, None]], axis=1), row[None]]), []
    for i, extra in enumerate(diagonal):
        row = (entries[i] * weights * entries[i:]).sum(axis=1)
        rows.append(jnp.where(jnp.arange(len(row))[:, None] == 0, (row + extra) * (1 + shift), row))
    return _invert_across_lanes(rows)


def _invert_across_lanes(rows: list[Array]) -> Solver:
    """The solver for L D L', given each row of the matrix from its diagonal on. It keeps the inverse of L."""
    size, (_, members), dtype = len(rows), rows[0].shape, rows[0].dtype
    upper, pivots = jnp.zeros((size, size, members), dtype), jnp.zeros((size, members), dtype)  # D L', and D
    inverse = upper + jnp.eye(size, dtype=dtype)[:, :, None]
    put = jax.lax.dynamic_update_slice
    for i, row in enumerate(rows):
        if i:
            multipliers = (upper[:i, i] / pivots[:i])[:, None]
            row = row - (multipliers * upper[:i, i:]).sum(axis=0)
            inverse = put(inverse, -(multipliers * inverse[:i, :i]).sum(axis=0, keepdims=True), (i, 0, 0))
        upper, pivots = put(upper, row[None], (i, i, 0)), put(pivots, jnp.where(row[:1] > 0, row[:1], jnp.nan), (i, 0))
    factor = Lanes(inverse)
    return lambda right_side: factor.T.times(factor.times(right_side) / pivots)
