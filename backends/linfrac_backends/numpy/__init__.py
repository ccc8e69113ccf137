"""NumPy: chunks that fit the cache, run on threads, from which finished members retire."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from linfrac.arrays import Array, to_numpy
from linfrac.backend import Matrix
from linfrac_backends.generic import GenericBackend
from linfrac_backends.numpy.matrices import LANES_UP_TO, BlasStack, Lanes, SharedBlas
from linfrac_backends.numpy.retiring import retiring_loop


@dataclass(frozen=True)
class NumpyBackend(GenericBackend):
    name = "numpy"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def describe(self) -> str:
        return f"NumPy {np.__version__}, dense and sparse, on {cores()} cores"

    def asarray(self, array: Array, dtype: str) -> Array:
        return np.asarray(to_numpy(array), dtype=dtype)

    def matrix(self, entries: Array, members: int) -> Matrix:
        if entries.shape[0] < members:
            return SharedBlas(np.ascontiguousarray(entries[0]))  # type: ignore[return-value]
        if min(entries.shape[1:]) < LANES_UP_TO and members >= 16:
            return Lanes(entries.transpose(1, 2, 0))
        return BlasStack(entries)

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        size = max(1, min(CH[0] // (rows + columns + 2), CH[1] // ((rows + 1) * (columns + 1))))
        chunks = -(-members // size)
        return -(-members // (chunks if chunks == 1 else -(-chunks // cores()) * cores()))

    def each(self, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        if len(chunks) == 1 or cores() == 1:
            return super().each(function, chunks)
        from concurrent.futures import ThreadPoolExecutor

        def in_session(chunk: Any) -> Any:
            with self.session():
                return function(chunk)

        with _blas().limit(limits=1, user_api="blas"), ThreadPoolExecutor(cores()) as pool:
            return list(pool.map(in_session, chunks))

    def loop(self, body: Callable[[Any, Any], Any], fixed: Any, state: Any) -> Any:
        return retiring_loop(body, fixed, state)


CH = [32768, 2**19]


def cores() -> int:
    """The cores that this process may use, or LINFRAC_THREADS."""
    if (asked := os.environ.get("LINFRAC_THREADS")) is not None:
        if not asked.isdecimal() or int(asked) < 1:
            raise ValueError(f"LINFRAC_THREADS must be a whole number above 0, not {asked!r}")
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def load(arrays: Sequence[Array]) -> NumpyBackend:
    return NumpyBackend()
