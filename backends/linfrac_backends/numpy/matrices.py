"""Dense layouts on NumPy: small matrices across the batch, larger ones through BLAS a member at a time."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from linfrac.arrays import Array
from linfrac_backends.generic.matrices import Lanes, Shared, Stack

LANES_BELOW = 16  # rows of a Newton matrix; from here on BLAS forms it faster, a member at a time
FEWEST_LANES = 16  # members; with fewer, the Python loops over rows cost more than calling LAPACK for each
ENTRIES_A_CALL = 2**14  # that take as long to multiply as a call takes to make
_BLOCK_ENTRIES = 2**17  # of the matrices taken at once by work of several passes, so that they stay in the cache


def suits_lanes(side: int, members: int) -> bool:
    return side < LANES_BELOW and members >= FEWEST_LANES


def laid_out(entries: Array, members: int) -> Any:
    """`entries` has shape (members, rows, columns), or (1, rows, columns) when shared."""
    if len(entries) == 1:
        return SharedBlas(np.ascontiguousarray(entries[0]))
    if suits_lanes(min(entries.shape[1:]), members):
        return EinsumLanes(np.ascontiguousarray(entries.transpose(1, 2, 0)))
    return BlasStack(entries)


class EinsumLanes(Lanes):
    @classmethod
    def from_rows(cls, rows: Sequence[Array], like: Array) -> Self:
        return cls(np.stack(rows) if rows else like[None][:0])

    def rows(self) -> list[Array]:
        return list(self.entries)

    def times(self, x: Array) -> Array:
        return self.entries[:, :, 0].dot(x) if x.shape[1] == 1 else np.einsum("ijb,jb->ib", self.entries, x)

    @property
    def T(self) -> Self:
        return type(self)(self.entries.swapaxes(0, 1))

    def stacked(self) -> Array:
        return self.entries.transpose(2, 0, 1)


class SharedBlas(Shared):
    """Also the matrix of a problem that is solved alone, where what counts is the number of calls."""

    def times(self, x: Array) -> Array:
        return self.entries.dot(x)


class BlasStack(Stack):
    def times(self, x: Array) -> Array:
        entries, x = self.entries, np.ascontiguousarray(x.T)
        is_transposed = entries.strides[1] < entries.strides[2]
        return np.ascontiguousarray((np.vecmat(x, entries.mT) if is_transposed else np.matvec(entries, x)).T)

    def map(self, function: Callable[[Array], Array]) -> Self:
        entries = np.empty_like(self.entries)
        for some in blocks(len(entries), entries[0].size):
            entries[some] = function(self.entries[some])
        return type(self)(entries)


def blocks(count: int, entries_each: int, entries: int = _BLOCK_ENTRIES) -> list[slice]:
    size = max(1, entries // max(1, entries_each))
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
