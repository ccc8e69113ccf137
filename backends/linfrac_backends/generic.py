"""Any Array API library, run eagerly. The other backends replace what they can do better."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from linfrac.arrays import Array, Namespace, choose, is_sparse, namespace, to_numpy
from linfrac.backend import Matrix
from linfrac.job import Job
from linfrac_backends.dense import Shared, Stack


@dataclass(frozen=True)
class GenericBackend:
    xp: Namespace = np
    device: Any = None

    name = "generic"
    compiles = False
    stack, shared = Stack, Shared
    chunk_entries = 2**22

    def describe(self) -> str:
        return "any Array API library; chosen by the arrays given"

    @contextmanager
    def session(self) -> Iterator[None]:
        with np.errstate(all="ignore"):  # a member that fails is found by its NaN
            yield

    def asarray(self, array: Array, dtype: str) -> Array:
        xp = self.xp
        if namespace(array) is xp:
            return xp.astype(xp.asarray(array, device=self.device), getattr(xp, dtype), copy=False)
        return xp.asarray(np.array(to_numpy(array), dtype=dtype), device=self.device)

    def deliver(self, array: Array) -> Array:
        return array

    def matrix(self, entries: Array, members: int) -> Matrix:
        return self.shared(entries[0, :, :]) if entries.shape[0] < members else self.stack(entries)  # type: ignore[return-value]

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        return max(1, self.chunk_entries // ((rows + 8) * (columns + 8)))

    def each(self, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        return [function(chunk) for chunk in chunks]

    def run(self, stage: Callable[..., Any], job: Job, *arrays: Any) -> Any:
        return stage(job, *arrays)

    def loop(self, body: Callable[[Any, Any], Any], fixed: Any, state: Any) -> Any:
        while bool(self.xp.any(state.active)):  # the one wait for the device in an iteration
            state = choose(state.active, body(fixed, state), state)
        return state


def load(arrays: Sequence[Array]) -> GenericBackend:
    foreign = [array for array in arrays if not isinstance(array, np.ndarray) and not is_sparse(array)]
    return GenericBackend(namespace(foreign[0]), foreign[0].device) if foreign else GenericBackend()
