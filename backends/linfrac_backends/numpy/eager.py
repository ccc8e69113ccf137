"""NumPy's own routines, on chunks that fit the cache and run on threads."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache
from math import ceil
from typing import Any, ClassVar

import numpy as np

from linfrac.arrays import Array, to_numpy, tree_map
from linfrac.batch.blas import one_blas_thread
from linfrac.protocols import Abilities, Inverse, Matrix, Workload
from linfrac.transform.bordered import Bordered
from linfrac.verdict.guess import interior_point
from linfrac.vertex.simplex import Finish
from linfrac_backends.generic import GenericBackend
from linfrac_backends.generic.grouped import Grouped
from linfrac_backends.generic.normal_equations import Solver
from linfrac_backends.numpy.cholesky import cholesky
from linfrac_backends.numpy.groups import Groups
from linfrac_backends.numpy.inverse import invert
from linfrac_backends.numpy.matrices import FEWEST_LANES, LANES_BELOW, EinsumLanes, laid_out
from linfrac_backends.numpy.threads import cores, on_threads, stop_if_abandoned
from linfrac_backends.numpy.whole import assembled

# A chunk is as large as the caches allow, so that the cost of each Python call is spread over many members.
_VECTOR_ENTRIES = 2**16  # in one vector of a chunk
_MATRIX_ENTRIES = 2**19  # in its matrices
_THREADED_GROWTH = 2  # threads wait for the GIL between calls, which costs more than the cache does


@dataclass(frozen=True)
class EagerBackend(GenericBackend):
    groups: Groups | None = field(default=None, kw_only=True, compare=False)
    uses_scipy: bool = field(default=True, kw_only=True, compare=False)

    name: ClassVar[str] = "numpy"
    #: A sparse matrix this small is solved as a dense one, which is quicker.
    can: ClassVar[Abilities] = Abilities(sparse_above=4000, on_host=True, rationals=True)
    worth_dropping: ClassVar[float] = 0.9
    spare_entries: ClassVar[int] = 2**14
    uses_blas: ClassVar[bool] = True

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    @property
    def threads(self) -> int:
        return cores() if self.threaded else 1

    def describe(self) -> str:
        return f"NumPy {np.__version__}, dense and sparse, on {cores()} cores"

    def asarray(self, array: Array, dtype: str) -> Array:
        return np.asarray(array if type(array) is np.ndarray else to_numpy(array), dtype=dtype)

    def fitted(self, work: Workload) -> Any:
        groups = Groups.find(work.matrices) if work.members >= FEWEST_LANES else None
        uses_scipy = min(work.sides) >= LANES_BELOW
        return type(self)(watcher=work.watcher, threaded=work.threaded, groups=groups, uses_scipy=uses_scipy)

    def matrix(self, entries: Array, members: int) -> Matrix:
        return laid_out(entries, members)

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        """Each thread gets as many chunks, and there are no more threads than a single core would have chunks."""
        room = _MATRIX_ENTRIES * (2 if shared else 1 if self.groups is None else 8)
        size = max(1, min(_VECTOR_ENTRIES // (rows + columns + 2), room // ((rows + 1) * (columns + 1))))
        threads = min(self.threads, ceil(members / size))
        if threads > 1:
            size *= _THREADED_GROWTH
        return ceil(members / (threads * ceil(members / (threads * size))))

    def each(self, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        _keep_freed_memory()
        if len(chunks) == 1 or self.threads == 1:
            return super().each(function, chunks)

        def in_session(chunk: Any) -> Any:
            with self.session():
                return function(chunk)

        with one_blas_thread(of_scipy=self.uses_scipy) if self.uses_blas else nullcontext():
            return on_threads(in_session, chunks)

    def solve(self, decide: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        vectors, start = tree_map(np.ascontiguousarray, (chunk._replace(A=None), start))
        return decide(self, settings, vectors._replace(A=chunk.A), start)

    def run(self, stage: Callable[..., Any], settings: Any, *arrays: Any) -> Any:
        chunk, *rest = arrays
        if self.is_exact(settings):
            from linfrac_backends.exact import run_exactly

            return run_exactly(stage, self.observe, settings, *arrays)
        if (groups := self.groups_for(stage, chunk.A)) is not None and chunk.side.size > 1:
            owned, linking = (_in_lanes(part, chunk.side.size) for part in groups.split(chunk.A.stacked()))
            chunk = chunk._replace(A=Grouped(chunk.A.shape[0], *groups, owned, EinsumLanes(linking)))
        return stage(self, settings, chunk, *rest)

    def groups_for(self, stage: Callable[..., Any], matrix: Matrix) -> Groups | None:
        """They serve the iteration, unless its matrix has gained a column."""
        serves = stage is interior_point and self.groups and self.groups.owners.places.size == matrix.shape[1]
        return self.groups if serves else None

    @staticmethod
    def is_exact(settings: Any) -> bool:
        return isinstance(settings, Finish) and settings.arithmetic.kind == "rationals"

    def observe(self, snapshot: Callable[[], Any] | None = None) -> Array | bool:
        stop_if_abandoned()
        return super().observe(snapshot)

    def assembled(self, matrix: Any) -> Any:
        return assembled(matrix)

    def cholesky(self, matrix: Bordered, weights: Array, diagonal: Array, shift: Array) -> Solver:
        if isinstance(matrix[0], Grouped):
            return matrix.core.cholesky(cholesky, matrix.column, matrix.row, weights, diagonal, shift)
        return cholesky(matrix, weights, diagonal, shift)

    def invert(self, matrix: Matrix, rows: Array, columns: Array, units: Array, threshold: Array) -> Inverse:
        return invert(matrix, rows, columns, units, threshold)


def _in_lanes(array: np.ndarray, members: int) -> np.ndarray:
    return np.ascontiguousarray(np.broadcast_to(np.moveaxis(array, 0, -1), (*array.shape[1:], members)))


@cache
def _keep_freed_memory() -> None:
    """Spare each step the page faults of its temporary arrays, which take up to a sixth of a batch's time.

    glibc hands freed memory back to the system until it has seen a larger block freed, of up to 32 MB. This one is
    never touched, so it costs nothing.
    """
    np.empty(31 * 2**20, np.uint8)
