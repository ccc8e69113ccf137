"""The generic backend on one of PyTorch's devices, with its batched Cholesky factor."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import torch

from linfrac.arrays import Array, namespace, to_numpy, tree_map
from linfrac.backend import BackendUnavailableError, host
from linfrac.protocols import Abilities, Matrix, Workload
from linfrac.transform.bordered import Bordered
from linfrac.validation import precision_of
from linfrac_backends.generic import GenericBackend
from linfrac_backends.generic.normal_equations import Solver, newton_matrices
from linfrac_backends.torch.gradients import with_gradient

_BYTES_PER_ENTRY = 8 * 32  # of a member's matrix, with its scaled copies, its factor and the temporaries


@dataclass(frozen=True)
class TorchBackend(GenericBackend):
    name: ClassVar[str] = "torch"
    can: ClassVar[Abilities] = Abilities(survives_fork=False, memory_errors=(torch.OutOfMemoryError,))

    @classmethod
    def beside(cls, arrays: Sequence[Array]) -> "TorchBackend":
        """On the first accelerator that holds one of the tensors; with no tensor, on PyTorch's default device."""
        devices = [array.device for array in arrays if isinstance(array, torch.Tensor)] or [torch.empty(0).device]
        backend = cls.on(next((device for device in devices if device.type != "cpu"), devices[0]))
        if not backend.has_float64 and precision_of([each for each in arrays if torch.is_tensor(each)]) == "float64":
            raise BackendUnavailableError(f"device {backend.device} has no float64; give float32 tensors")
        return backend

    @classmethod
    def on(cls, device: torch.device) -> "TorchBackend":
        return cls(namespace(torch.empty(0, device=device)), device, has_float64=device.type != "mps")

    def __reduce__(self) -> tuple[Any, ...]:
        return TorchBackend.on, (self.device,)

    def describe(self) -> str:
        return f"PyTorch {torch.__version__}, on the tensors' device, or else on {self.device}"

    def differentiated(self, solve: Callable[..., Any], problem: Any, used: Sequence[str]) -> Any:
        with self.session():
            return with_gradient(lambda detached: solve(detached, self), problem, self.asarray)

    @contextmanager
    def session(self) -> Iterator[None]:
        """A caller's autocast would multiply matrices in half precision."""
        kind = self.device.type
        exactly = torch.autocast(kind, enabled=False) if torch.amp.is_autocast_available(kind) else nullcontext()
        with exactly, super().session():
            yield

    def asarray(self, array: Array, dtype: str) -> Array:
        """A tensor's gradient flows through this, as it must when a list of problems is stacked."""
        if isinstance(array, torch.Tensor) and (self.has_float64 or dtype != "float64"):
            return array.to(self.device, getattr(torch, dtype))
        return super().asarray(to_numpy(array), dtype)

    def fitted(self, work: Workload) -> Any:
        if self.device.type == "cpu":
            compiled = host().fitted(work._replace(matrices=tree_map(to_numpy, work.matrices)))
            if compiled.can.compiled:
                return _CompiledForCpu(self.xp, self.device, compiled)
        return super().fitted(work)

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        if self.device.type != "cuda":
            return super().chunk_size(members, rows, columns, shared=shared)
        cached = torch.cuda.memory_reserved(self.device) - torch.cuda.memory_allocated(self.device)
        free = torch.cuda.mem_get_info(self.device)[0] + cached
        return max(1, free // 2 // (_BYTES_PER_ENTRY * (rows + 8) * (columns + 8)))

    def cholesky(self, matrix: Bordered, weights: Array, diagonal: Array, shift: Array) -> Solver:
        if self.device.type not in ("cpu", "cuda"):  # other devices have only some of PyTorch's linear algebra
            return super().cholesky(matrix, weights, diagonal, shift)
        factors, failed_at = torch.linalg.cholesky_ex(newton_matrices(matrix, weights, diagonal, shift))

        def solve(right_side: Array) -> Array:
            halfway = torch.linalg.solve_triangular(factors, right_side.T[:, :, None], upper=False)
            solution = torch.linalg.solve_triangular(factors.mT, halfway, upper=True)
            return torch.where(failed_at == 0, solution[:, :, 0].T, math.nan)

        return solve


@dataclass(frozen=True)
class _CompiledForCpu(TorchBackend):
    """A tensor on the CPU is in NumPy's kind of memory, so the code that is generated for NumPy reads it in place."""

    compiled: Any = field(default=None, compare=False)

    @property
    def can(self) -> Abilities:  # type: ignore[override]
        return replace(TorchBackend.can, compiled=self.compiled.can.compiled)

    def matrix(self, entries: Array, members: int) -> Matrix:
        return self.compiled.matrix(to_numpy(entries), members)

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        return self.compiled.chunk_size(members, rows, columns, shared=shared)

    def each(self, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        return self.compiled.each(function, chunks)

    def solve(self, decide: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        found = self.compiled.solve(decide, settings, *tree_map(to_numpy, (chunk, start)))
        return tree_map(lambda array: torch.from_numpy(np.require(array, requirements="W")), found)
