"""Dense matrices inside compiled code: small ones across the batch, the rest through LAPACK or cuSOLVER."""

from collections.abc import Callable
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp

from linfrac.arrays import Array
from linfrac.backend import Matrix
from linfrac_backends.dense import Cholesky, NormalEquations, Shared, Stack

_LANES_UP_TO = 16  # a Cholesky factor is unrolled below this size, for at least this many members
_UNSPLIT_WORK = 200_000  # members times size cubed, below which jaxlib keeps a factorisation on one thread


def laid_out(entries: Array, members: int, *, may_unroll: bool) -> Matrix:
    """`entries` has shape (members, rows, columns), or (1, rows, columns) when shared."""
    unroll = may_unroll and min(entries.shape[1:]) < _LANES_UP_TO <= members
    if len(entries) < members:
        return (_UnrolledShared if unroll else _LibraryShared)(entries[0])  # type: ignore[return-value]
    return _Lanes(entries.transpose(1, 2, 0)) if unroll else _LibraryStack(entries)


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


class _LibraryStack(Stack):
    @staticmethod
    def decompose(matrices: Array) -> Cholesky:
        factors = jax.lax.platform_dependent(matrices, cpu=_factor_in_groups, default=_factor)
        return lambda right_side: jax.scipy.linalg.cho_solve((factors, True), right_side.T[:, :, None])[:, :, 0].T


class _LibraryShared(Shared):
    stack = _LibraryStack


class _UnrolledStack(Stack):
    @staticmethod
    def decompose(matrices: Array) -> Cholesky:
        return _invert_across_lanes([matrices[:, i, i:].T for i in range(matrices.shape[1])])


class _UnrolledShared(Shared):
    stack = _UnrolledStack


class _BatchLast(NamedTuple):
    entries: Array


class _Lanes(NormalEquations, _BatchLast):
    """A matrix for each member, of shape (rows, columns, members), so that every inner loop runs along the batch.

    Sums are written as reductions. XLA computes a reduction once, but copies plain arithmetic into all that use it.
    """

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[0], self.entries.shape[1]

    def times(self, x: Array) -> Array:
        return (self.entries * x).sum(axis=1)

    def transposed_times(self, y: Array) -> Array:
        return (self.entries * y[:, None]).sum(axis=0)

    def map(self, function: Callable[[Array], Array]) -> Self:
        return type(self)(function(self.entries))

    def bordered(self, column: Array, row: Array) -> Self:
        return type(self)(jnp.concat([jnp.concat([self.entries, column[:, None]], axis=1), row[None]]))

    def with_last_column(self, column: Array) -> Self:
        return type(self)(jnp.concat([self.entries[:, :-1], column[:, None]], axis=1))

    def cholesky(self, weights: Array, diagonal: Array, shift: Array, *, of_rows: bool) -> Cholesky:
        entries, rows = self.entries if of_rows else self.entries.swapaxes(0, 1), []
        for i, extra in enumerate(diagonal):
            row = (entries[i] * weights * entries[i:]).sum(axis=1)
            rows.append(jnp.where(jnp.arange(len(row))[:, None] == 0, (row + extra) * (1 + shift), row))
        return _invert_across_lanes(rows)


def _invert_across_lanes(rows: list[Array]) -> Cholesky:
    """The solver for L D L', given each row of the matrix from its diagonal on. It keeps the inverse of L."""
    size, (_, members), dtype = len(rows), rows[0].shape, rows[0].dtype
    upper, pivots = jnp.zeros((size, size, members), dtype), jnp.zeros((size, members), dtype)  # D L', and D
    inverse = upper + jnp.eye(size, dtype=dtype)[:, :, None]
    put = jax.lax.dynamic_update_slice
    for i, row in enumerate(rows):
        least = 8 * jnp.finfo(dtype).eps * row[:1]  # a smaller pivot is rounding error
        if i:
            multipliers = (upper[:i, i] / pivots[:i])[:, None]
            row = row - (multipliers * upper[:i, i:]).sum(axis=0)
            inverse = put(inverse, -(multipliers * inverse[:i, :i]).sum(axis=0, keepdims=True), (i, 0, 0))
        upper, pivots = put(upper, row[None], (i, i, 0)), put(pivots, jnp.maximum(abs(row[:1]), least), (i, 0))
    factor = _Lanes(inverse)
    return lambda right_side: factor.transposed_times(factor.times(right_side) / pivots)
