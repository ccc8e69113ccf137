"""The generic backend on one CUDA device, with cuSOLVER's batched Cholesky factor and cuBLAS's products."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from linfrac.arrays import Array, to_numpy
from linfrac.protocols import Abilities, Matrix
from linfrac.transform.bordered import Bordered
from linfrac_backends.generic import GenericBackend
from linfrac_backends.generic.normal_equations import Solver, newton_matrices


def decompose(matrices: Array) -> Solver:
    """For positive definite matrices of shape (members, size, size)."""
    import cupy
    from cupyx.linalg import cho_solve

    # The batched routines are meant for many small matrices, so a lone one goes to the plain routines.
    members = 0 if matrices.shape[0] == 1 else slice(None)
    factors = cupy.linalg.cholesky(matrices[members])
    is_sound = _are_factors(cupy.reshape(factors, matrices.shape), matrices)

    def solve(right_side: Array) -> Array:
        solution = cho_solve((factors, True), right_side.T[members], check_finite=False)  # the check would wait
        return cupy.where(is_sound, cupy.reshape(solution, right_side.shape[::-1]).T, math.nan)

    return solve


def _are_factors(factors: Array, matrices: Array) -> Array:
    """Whether each L has a positive diagonal and L L' v = S v, for a v that weighs all columns alike.

    Where cuSOLVER fails it may leave finite numbers, and CuPy hands over its report only by waiting for the device.
    """
    import cupy

    scale = cupy.sqrt(cupy.diagonal(matrices, axis1=1, axis2=2))[:, None, :]
    probe = 1.0 / scale
    error = cupy.abs((factors @ (probe @ factors).mT).mT - probe @ matrices)
    allowed = matrices.shape[1] * math.sqrt(np.finfo(matrices.dtype).eps) * scale  # rounding gives about size^2 eps
    return cupy.all((error <= allowed)[:, 0, :] & (cupy.diagonal(factors, axis1=1, axis2=2) > 0), axis=1)


@dataclass(frozen=True)
class EagerBackend(GenericBackend):
    """`device` is the device's number."""

    name: ClassVar[str] = "cupy"
    can: ClassVar[Abilities] = Abilities(survives_fork=False, memory_errors=(MemoryError,))
    bytes_per_entry: ClassVar[int] = 256  # of a member's matrix, with its scaled copies, its factor and the temporaries

    def describe(self) -> str:
        import cupy

        model = cupy.cuda.runtime.getDeviceProperties(self.device)["name"].decode()
        return f"CuPy {cupy.__version__} on device {self.device}, {model}"

    @contextmanager
    def session(self) -> Iterator[None]:
        import cupy
        import cupyx

        # With the caller's linalg="raise", each factorisation would wait, and one member's failure would end all.
        with cupy.cuda.Device(self.device), cupyx.errstate(linalg="ignore"), super().session():
            yield

    def asarray(self, array: Array, dtype: str) -> Array:
        import cupy

        with cupy.cuda.Device(self.device):
            return cupy.asarray(array if isinstance(array, cupy.ndarray) else to_numpy(array), dtype=dtype)

    def matrix(self, entries: Array, members: int) -> Matrix:
        import cupy

        return super().matrix(cupy.ascontiguousarray(entries), members)  # or else every product would copy them

    def cholesky(self, matrix: Bordered, weights: Array, diagonal: Array, shift: Array) -> Solver:
        return decompose(newton_matrices(matrix, weights, diagonal, shift))

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        """As many as fill half of the free memory, since a small chunk leaves the device waiting for Python."""
        import cupy

        pool = cupy.get_default_memory_pool()
        free = cupy.cuda.Device(self.device).mem_info[0] + pool.free_bytes()
        if limit := pool.get_limit():  # of which the driver knows nothing
            free = min(free, limit - pool.used_bytes())
        return max(1, free // 2 // (self.bytes_per_entry * (rows + 8) * (columns + 8)))
