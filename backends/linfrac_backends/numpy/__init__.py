"""NumPy: chunks that fit the cache, run on threads, from which finished members retire."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from math import ceil
from typing import Any, Self

import numpy as np

from linfrac.arrays import Array, to_numpy
from linfrac.backend import Matrix
from linfrac_backends.generic import GenericBackend
from linfrac_backends.numpy.grouped import Grouped
from linfrac_backends.numpy.groups import Groups
from linfrac_backends.numpy.matrices import FEWEST_LANES, LANES_BELOW, BlasStack, Lanes, SharedBlas, Single
from linfrac_backends.numpy.retiring import retiring_loop
from linfrac_backends.numpy.threads import cores, on_threads, stop_if_abandoned

# A chunk is as large as the caches allow, so that the cost of each Python call is spread over many members.
_VECTOR_ENTRIES = 2**16  # in one vector of a chunk
_MATRIX_ENTRIES = 2**19  # in its matrices
_SHARED_MATRIX_ENTRIES = 2**20  # only the Newton matrices are the members' own
_THREADED_GROWTH = 2  # threads wait for the GIL between calls, which costs more than the cache does


@dataclass(frozen=True)
class NumpyBackend(GenericBackend):
    groups: Groups | None = field(default=None, kw_only=True, compare=False)

    name = "numpy"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def describe(self) -> str:
        return f"NumPy {np.__version__}, dense and sparse, on {cores()} cores"

    def asarray(self, array: Array, dtype: str) -> Array:
        return np.asarray(array if type(array) is np.ndarray else to_numpy(array), dtype=dtype)

    def fitted_to(self, blocks: Sequence[Array], members: int) -> Self:
        """For the first pass over a batch with these matrices."""
        groups = Groups.find(blocks) if members >= FEWEST_LANES else None
        return self if groups is None else replace(self, groups=groups)

    def matrix(self, entries: Array, members: int) -> Matrix:
        if members == 1:
            return Single(entries[0])
        if self.groups is not None:
            owned, linking = (_in_lanes(part, members) for part in self.groups.split(entries))
            return Grouped(entries.shape[1], *self.groups, owned, Lanes(linking))  # type: ignore[return-value]
        if entries.shape[0] < members:
            return SharedBlas(np.ascontiguousarray(entries[0]))  # type: ignore[return-value]
        if min(entries.shape[1:]) < LANES_BELOW and members >= FEWEST_LANES:
            return Lanes(entries.transpose(1, 2, 0))
        return BlasStack(entries)

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        """Each thread gets as many chunks, and there are no more threads than a single core would have chunks."""
        matrix, room = (self._stored(rows) + 1) * (columns + 1), _SHARED_MATRIX_ENTRIES if shared else _MATRIX_ENTRIES
        size = max(1, min(_VECTOR_ENTRIES // (rows + columns + 2), room // matrix))
        threads = min(cores(), ceil(members / size))
        if threads > 1:
            size *= _THREADED_GROWTH
        return ceil(members / (threads * ceil(members / (threads * size))))

    def each(self, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        _keep_freed_memory()
        if len(chunks) == 1 or cores() == 1:
            return super().each(function, chunks)

        def in_session(chunk: Any) -> Any:
            with self.session():
                return function(chunk)

        return on_threads(in_session, chunks)

    def loop(self, body: Callable[[Any, Any], Any], fixed: Any, state: Any) -> Any:
        def unless_abandoned(fixed: Any, state: Any) -> Any:
            stop_if_abandoned()
            return body(fixed, state)

        return retiring_loop(unless_abandoned, fixed, state)

    def _stored(self, rows: int) -> int:
        """All the groups together take the room of one row."""
        return rows if self.groups is None else 1 + self.groups.links.places.size


def _in_lanes(array: np.ndarray, members: int) -> np.ndarray:
    return np.ascontiguousarray(np.broadcast_to(np.moveaxis(array, 0, -1), (*array.shape[1:], members)))


@cache
def _keep_freed_memory() -> None:
    """Spare each step the page faults of its temporary arrays, which take up to a sixth of a batch's time.

    glibc hands freed memory back to the system until it has seen a larger block freed, of up to 32 MB. This one is
    never touched, so it costs nothing.
    """
    np.empty(31 * 2**20, np.uint8)


def load(arrays: Sequence[Array]) -> NumpyBackend:
    return NumpyBackend()
