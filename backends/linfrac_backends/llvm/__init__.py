"""The NumPy backend, with the first pass over each member compiled for this processor.

The pass is the shared `glance`, run once on symbols (`symbols`, `matrix`) and turned into machine code (`lowering`,
`code`, `compiler`) that takes one member in each SIMD lane. Whatever it leaves open goes on in NumPy.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import import_module
from math import ceil, prod
from typing import Any, NamedTuple

import numpy as np
from linfrac.job import Chunk, Job
from linfrac.verdict.stages import glance

from linfrac.arrays import Array
from linfrac.backend import BackendUnavailableError
from linfrac.kernels.forms import Log
from linfrac_backends.numpy import NumpyBackend
from linfrac_backends.numpy.grouped import Grouped
from linfrac_backends.numpy.threads import cores

_OLDEST_LLVMLITE = (0, 45)
_MOST_ENTRIES = 100_000  # of a matrix; beyond this a pack outgrows the caches, and little is gained over BLAS
_CHUNK_ENTRIES = 2**19
_compiling = threading.Lock()


class _Given(NamedTuple):
    """A chunk's matrices as the user gave them, until `run` knows which form it needs."""

    entries: np.ndarray
    members: int


@dataclass(frozen=True)
class LlvmBackend(NumpyBackend):
    name = "llvm"
    compiles = True

    def describe(self) -> str:
        from linfrac_backends.llvm.compiler import lanes

        return f"compiled for this processor, {lanes('float64')} members at a time on each of {cores()} cores"

    def matrix(self, entries: Array, members: int) -> Any:
        return _Given(entries, members)

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        """Whole packs, in chunks of which each core gets as many."""
        from linfrac_backends.llvm.compiler import lanes

        if self._stored(rows) * columns > _MOST_ENTRIES:
            return super().chunk_size(members, rows, columns, shared=shared)
        chunks = ceil(members * (self._stored(rows) + 4) * (columns + 4) / _CHUNK_ENTRIES)
        chunks, pack = chunks if chunks == 1 else cores() * ceil(chunks / cores()), lanes("float64")
        return min(members, pack * ceil(members / (chunks * pack)))

    def run(self, stage: Callable[..., Any], job: Job, *arrays: Any) -> Any:
        chunk, *rest = arrays
        if not isinstance(chunk.A, _Given):  # sparse
            return stage(job, *arrays)
        entries, members = chunk.A
        _, rows, columns = entries.shape
        if (
            stage is not glance
            or job.watch is not None
            or type(job.kernel) is not Log
            or self._stored(rows) * columns > _MOST_ENTRIES
        ):
            return stage(job, chunk._replace(A=super().matrix(entries, members)), *rest)
        parts = [entries]
        if self.groups is not None:
            parts = [*self.groups.split(entries), *(each.places.astype(np.int32)[None] for each in self.groups)]
        inputs = *chunk[1:], *(_as_vectors(part, members) for part in parts)
        with _compiling:
            compiled = _compiled_glance(job, tuple((array.shape[:-1], array.dtype) for array in inputs))
        return compiled(*inputs)


def _as_vectors(array: np.ndarray, members: int) -> np.ndarray:
    length = prod(array.shape[1:])
    return np.broadcast_to(array.reshape(len(array), length), (members, length)).T


@lru_cache(maxsize=128)
def _compiled_glance(job: Job, signature: tuple[tuple[tuple[int, ...], np.dtype], ...]) -> Callable[..., Any]:
    from linfrac_backends.llvm.compiler import Compiled, Tracer
    from linfrac_backends.llvm.matrix import SymbolicMatrix, SymbolicPlaces

    def on_symbols(*symbols: Any) -> Any:
        vectors = len(Chunk._fields) - 1
        chunk, parts = Chunk(None, *symbols[:vectors]), symbols[vectors:]  # type: ignore[arg-type]
        rows, columns = chunk.b.shape[0], chunk.lb.shape[0]
        matrix: Any = SymbolicMatrix(parts[0], (rows, columns))
        if len(parts) > 1:
            owned, linking, owners, links = parts
            places = SymbolicPlaces(owners, rows), SymbolicPlaces(links, rows)
            matrix = Grouped(rows, *places, owned, SymbolicMatrix(linking, (links.shape[0], columns)))
        return glance(replace(job, backend=Tracer()), chunk._replace(A=matrix))  # type: ignore[arg-type]

    return Compiled(on_symbols, [np.empty((*shape, 0), dtype) for shape, dtype in signature])


def load(arrays: Sequence[Array]) -> LlvmBackend:
    cure = "install linfrac's llvm extra"
    try:
        version = import_module("llvmlite").__version__
        import_module("llvmlite.binding")
    except ImportError:
        raise BackendUnavailableError(f"llvmlite is not installed; {cure}") from None
    except OSError as error:
        raise BackendUnavailableError(f"llvmlite cannot load its library ({error}); {cure} again") from None
    if tuple(map(int, version.split(".")[:2])) < _OLDEST_LLVMLITE:
        raise BackendUnavailableError(f"llvmlite {version} is too old; {cure}")
    return LlvmBackend()
