"""Dense matrices on NumPy: small ones across the batch, larger ones through BLAS a member at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from linfrac.arrays import Array
from linfrac_backends.dense import Bordered, Cholesky, NormalEquations, Shared, Stack
from linfrac_backends.numpy.cholesky import cholesky_across_lanes, cholesky_of_each, cholesky_of_one

LANES_BELOW = 16  # rows of a Newton matrix; from here on BLAS forms it faster, a member at a time
FEWEST_LANES = 16  # members; with fewer, the Python loops over rows cost more than calling LAPACK for each
_SHARED_LANES_BELOW = 56  # the same for a shared matrix, whose Newton matrices BLAS forms across the batch
_SYMMETRIC_FROM = 40  # rows; below this BLAS's general product is faster, though it does twice the work
_BLOCK_ENTRIES = 2**17  # of the matrices taken at once by work of several passes, so that they stay in the cache


class _Entries(NamedTuple):
    entries: Array


class Lanes(NormalEquations, _Entries):
    """A matrix for each member, of shape (rows, columns, members), so that every inner loop runs along the batch."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[0], self.entries.shape[1]

    @classmethod
    def from_rows(cls, rows: Sequence[Array]) -> Self:
        return cls(rows[0][None] if len(rows) == 1 else np.stack(rows))

    def rows(self) -> list[Array]:
        return list(self.entries)

    def times(self, x: Array) -> Array:
        return np.einsum("ijb,jb->ib", self.entries, x)

    def transposed_times(self, y: Array) -> Array:
        return np.einsum("ijb,ib->jb", self.entries, y)

    def map(self, function: Callable[[Array], Array]) -> Self:
        return type(self)(function(self.entries))

    def bordered(self, column: Array, row: Array) -> Self:
        entries = np.empty((column.shape[0] + 1, *row.shape), row.dtype)
        entries[:-1, :-1], entries[:-1, -1], entries[-1] = self.entries, column, row
        return type(self)(entries)

    def with_last_column(self, column: Array) -> Self:
        entries = self.entries.copy()
        entries[:, -1] = column
        return type(self)(entries)

    def cholesky(self, weights: Array, diagonal: Array, shift: Array, *, of_rows: bool) -> Cholesky:
        entries = self.entries if of_rows else self.entries.transpose(1, 0, 2)
        size = entries.shape[0]
        matrices = np.empty((size, *diagonal.shape), diagonal.dtype)
        for i in range(size):
            np.einsum("jb,kjb->kb", entries[i] * weights, entries[i:], out=matrices[i, i:])
        return cholesky_across_lanes(matrices, diagonal, shift)


class Single(NormalEquations, _Entries):
    """The matrix of a problem that is solved alone, of shape (rows, columns). What counts is the number of calls."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape

    def times(self, x: Array) -> Array:
        return self.entries.dot(x)

    def transposed_times(self, y: Array) -> Array:
        return self.entries.T.dot(y)

    def map(self, function: Callable[[Array], Array]) -> Self:
        return type(self)(function(self.entries))

    def bordered(self, column: Array, row: Array) -> Self:
        return type(self)(np.concatenate([np.concatenate([self.entries, column], axis=1), row.T]))

    def with_last_column(self, column: Array) -> Self:
        return type(self)(np.concatenate([self.entries[:, :-1], column], axis=1))

    def cholesky(self, weights: Array, diagonal: Array, shift: Array, *, of_rows: bool) -> Cholesky:
        weighted = (self.entries if of_rows else self.entries.T) * np.sqrt(weights.T)
        return cholesky_of_one(weighted.dot(weighted.T), diagonal, shift)


class BlasStack(Stack):
    def times(self, x: Array) -> Array:
        return np.ascontiguousarray(np.matvec(self.entries, np.ascontiguousarray(x.T)).T)

    def transposed_times(self, y: Array) -> Array:
        return np.ascontiguousarray(np.vecmat(np.ascontiguousarray(y.T), self.entries).T)

    def map(self, function: Callable[[Array], Array]) -> Self:
        entries = np.empty_like(self.entries)
        for some in _blocks(len(entries), entries[0].size):
            entries[some] = function(self.entries[some])
        return type(self)(entries)

    def bordered(self, column: Array, row: Array) -> Self:
        entries = np.empty((row.shape[1], column.shape[0] + 1, row.shape[0]), row.dtype)
        entries[:, :-1, :-1], entries[:, :-1, -1], entries[:, -1] = self.entries, column.T, row.T
        return type(self)(entries)

    def with_last_column(self, column: Array) -> Self:
        entries = self.entries.copy()
        entries[:, :, -1] = column.T
        return type(self)(entries)

    def cholesky(self, weights: Array, diagonal: Array, shift: Array, *, of_rows: bool) -> Cholesky:
        entries = self.entries if of_rows else self.entries.mT
        return _cholesky_in_blocks(lambda members: entries[members], weights, diagonal, shift)


class SharedBlas(Shared):
    def bordered_cholesky(
        self, column: Array, row: Array, weights: Array, diagonal: Array, shift: Array, *, of_rows: bool
    ) -> Cholesky:
        entries, column, row = self.oriented(column, row, of_rows=of_rows)
        size, members = entries.shape[0], row.shape[1]
        if members < FEWEST_LANES or size >= _SHARED_LANES_BELOW:
            one = BlasStack(entries[None])
            return _cholesky_in_blocks(
                lambda some: one.bordered(column[:, some], row[:, some]).entries, weights, diagonal, shift
            )
        matrices = np.empty((size + 1, size + 1, members), row.dtype)
        weighted = column * weights[-1]
        for i in range(size):
            np.add((entries[i] * entries[i:]) @ weights[:-1], weighted[i] * column[i:], out=matrices[i, i:-1])
        matrices[:, -1] = Bordered(SharedBlas(entries), column, row).times(weights * row)
        return cholesky_across_lanes(matrices, diagonal, shift)


def _cholesky_in_blocks(
    entries_of: Callable[[slice], Array], weights: Array, diagonal: Array, shift: Array
) -> Cholesky:
    """Form M W M' for a few members at a time, and factor them all."""
    (length, members), size = weights.shape, diagonal.shape[0]
    is_symmetric = size >= _SYMMETRIC_FROM
    scales = (np.sqrt(weights.T, order="C") if is_symmetric else np.ascontiguousarray(weights.T))[:, None, :]
    padded = np.empty((members, size + 1, size), weights.dtype)
    padded[:, -1] = 0.0
    for some in _blocks(members, size * length):
        entries = entries_of(some)
        weighted = entries * scales[some]
        np.matmul(weighted, (weighted if is_symmetric else entries).mT, out=padded[some, :-1])
    return cholesky_of_each(padded, diagonal, shift)


def _blocks(members: int, entries_each: int) -> list[slice]:
    size = max(1, _BLOCK_ENTRIES // max(1, entries_each))
    return [slice(start, start + size) for start in range(0, members, size)]
