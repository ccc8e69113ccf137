"""Any Array API library, run eagerly. The other backends replace what they can do better."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from linfrac.arrays import Array, Namespace, device_of, is_sparse, namespace, to_numpy
from linfrac.backend import BackendUnavailableError
from linfrac.protocols import Abilities, Factor, Inverse, Matrix, Workload
from linfrac.transform.bordered import Bordered
from linfrac.validation import precision_of
from linfrac_backends.generic import inverse
from linfrac_backends.generic.matrices import Shared, Stack
from linfrac_backends.generic.normal_equations import NormalEquations, Solver, cholesky_by_elimination
from linfrac_backends.generic.retiring import branch, retiring_loop

_NO_FLOAT64 = "the arrays' device has no float64"


@dataclass(frozen=True)
class GenericBackend:
    """A `Backend` that is its own `Engine`."""

    xp: Namespace = np
    device: Any = field(default=None, hash=False)  # the standard does not promise that a device is hashable
    has_float64: bool = field(default=True, kw_only=True)
    watcher: Any = field(default=None, kw_only=True, compare=False)
    threaded: bool = field(default=True, kw_only=True, compare=False)

    name: ClassVar[str] = "generic"
    can: ClassVar[Abilities] = Abilities()
    chunk_entries: ClassVar[int] = 2**22
    worth_dropping: ClassVar[float] = 0.5
    spare_entries: ClassVar[int] = 0

    def describe(self) -> str:
        return "any Array API library; chosen by the arrays given"

    def differentiated(self, solve: Callable[..., Any], problem: Any, used: Sequence[str]) -> Any:
        return solve(problem, self)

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

    def fitted(self, work: Workload) -> Any:
        return replace(self, watcher=work.watcher, threaded=work.threaded)

    def successor(self, share: float) -> Any:
        return None

    def matrix(self, entries: Array, members: int) -> Matrix:
        return Shared(entries[0, :, :]) if entries.shape[0] < members else Stack(entries)

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        return max(1, self.chunk_entries // ((rows + 8) * (columns + 8)))

    def each(self, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        return [function(chunk) for chunk in chunks]

    def solve(self, decide: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        return decide(self, settings, chunk, start)

    def run(self, stage: Callable[..., Any], settings: Any, *arrays: Any) -> Any:
        return stage(self, settings, *arrays)

    def loop(self, body: Callable[[Any, Any], Any], fixed: Any, state: Any) -> Any:
        return retiring_loop(body, fixed, state, self.worth_dropping, self.spare_entries)

    def when(self, mask: Array, function: Callable[[Any], Any], fixed: Any, otherwise: Any) -> Any:
        return branch(mask, function, fixed, otherwise)

    def observe(self, snapshot: Callable[[], Any] | None = None) -> Array | bool:
        watcher = self.watcher
        return watcher is not None and watcher(snapshot() if snapshot and watcher.wants_steps else None)

    def locate(self, iterate: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        return iterate(self, settings, chunk) if start is None else start

    def assembled(self, matrix: Any) -> Any:
        return matrix

    def factor(self, matrix: Bordered, h: Array, w: Array, shift: Array, *, refine: bool) -> Factor:
        return NormalEquations.of(self.cholesky, matrix, h, w, shift, refine=refine)

    def cholesky(self, matrix: Bordered, weights: Array, diagonal: Array, shift: Array) -> Solver:
        return cholesky_by_elimination(matrix, weights, diagonal, shift)

    def invert(self, matrix: Matrix, rows: Array, columns: Array, units: Array, threshold: Array) -> Inverse:
        return inverse.invert(inverse.by_exchanges, Stack, matrix, rows, columns, units, threshold)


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
