"""Any Array API library, run eagerly. The other backends replace what they can do better."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from linfrac.arrays import Array, Namespace, choose, device_of, is_sparse, namespace, to_numpy, tree_map
from linfrac.backend import BackendUnavailableError, Matrix
from linfrac.job import Job
from linfrac.validation import precision_of
from linfrac_backends.dense import Shared, Stack

_WORTH_DROPPING = 0.5  # dropping copies every array, so it waits until the share still at work is this or less
_NO_FLOAT64 = "the arrays' device has no float64"


@dataclass(frozen=True)
class GenericBackend:
    xp: Namespace = np
    device: Any = field(default=None, hash=False)  # the standard does not promise that a device is hashable
    has_float64: bool = field(default=True, kw_only=True)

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
        if dtype == "float64" and not self.has_float64:  # some libraries would round it without a word
            raise ValueError(f"{_NO_FLOAT64}, but the NumPy arrays beside them are not float32; convert them")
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
        return _until_finished(body, fixed, state, to_numpy(state.active))


def _until_finished(body: Callable[[Any, Any], Any], fixed: Any, state: Any, working: np.ndarray) -> Any:
    """The loop, which goes on without the members that have finished. `working` is `state.active`, on the host."""
    while np.count_nonzero(working) > _WORTH_DROPPING * working.size:
        state = body(fixed, state) if working.all() else choose(state.active, body(fixed, state), state)
        working = to_numpy(state.active)  # the one wait for the device in an iteration
    if not working.any():
        return state

    xp, device = namespace(state.active), device_of(state.active)
    kept = xp.asarray(np.flatnonzero(working).astype(np.int32), device=device)
    rest = _until_finished(body, _select(fixed, kept), _select(state, kept), working[working])
    place_in_rest = xp.asarray(np.maximum(np.cumsum(working) - 1, 0).astype(np.int32), device=device)
    return choose(state.active, tree_map(lambda array: _select(array, place_in_rest), rest), state)


def _select(tree: Any, members: Array) -> Any:
    if hasattr(tree, "dtype"):
        return namespace(members).take(tree, members, axis=tree.ndim - 1)
    if hasattr(tree, "select"):
        return tree.select(members)
    if not isinstance(tree, tuple):
        return tree
    return getattr(tree, "_make", tuple)(_select(branch, members) for branch in tree)


def load(arrays: Sequence[Array]) -> GenericBackend:
    foreign = [array for array in arrays if not isinstance(array, np.ndarray) and not is_sparse(array)]
    if not foreign:
        return GenericBackend()
    try:
        xp, device = namespace(foreign[0]), device_of(foreign[0])
    except TypeError:
        kind = type(foreign[0]).__name__
        raise BackendUnavailableError(f"{kind} does not follow the Array API; convert it to a NumPy array") from None
    has_float64 = "float64" in xp.__array_namespace_info__().dtypes(device=device)
    if not has_float64 and precision_of(foreign) == "float64":
        raise BackendUnavailableError(f"{_NO_FLOAT64}; give float32 arrays to solve there")
    return GenericBackend(xp, device, has_float64=has_float64)
