"""CuPy: the generic backend on one CUDA device, with cuSOLVER's batched Cholesky factor and cuBLAS's products."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np

from linfrac.arrays import Array, Namespace, is_cupy, namespace, to_numpy
from linfrac.backend import BackendUnavailableError
from linfrac.protocols import Abilities, Matrix
from linfrac.transform.bordered import Bordered
from linfrac_backends.generic import GenericBackend
from linfrac_backends.generic.normal_equations import Solver, newton_matrices

_OLDEST_RELEASE = 14  # the first with a batched cho_solve
_INSTALL = "install linfrac's cupy extra, or the CuPy wheel for your CUDA version"
_BYTES_PER_ENTRY = 8 * 32  # of a member's matrix, with its scaled copies, its factor and the temporaries
_CURES = {  # by cudaError_t
    35: "the NVIDIA driver is missing or too old ({}); install a current one, on a machine with an NVIDIA GPU",
    100: "there is no CUDA device ({}); use a machine with an NVIDIA GPU, and check CUDA_VISIBLE_DEVICES",
}
_OTHER_CURE = "CUDA does not start ({}); check the driver and the device with nvidia-smi"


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
class CupyBackend(GenericBackend):
    """`device` is the device's number."""

    name: ClassVar[str] = "cupy"
    can: ClassVar[Abilities] = Abilities(survives_fork=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _on_device, (self.device,)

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

        free = cupy.cuda.Device(self.device).mem_info[0] + cupy.get_default_memory_pool().free_bytes()
        return max(1, free // 2 // (_BYTES_PER_ENTRY * (rows + 8) * (columns + 8)))


def load(arrays: Sequence[Array]) -> CupyBackend:
    """On the device of the first CuPy array, or else the current one."""
    cupy = _imported()
    try:
        cupy.cuda.runtime.getDeviceCount()  # making a Device proves nothing: that succeeds with no driver
        own = next((array.device for array in arrays if is_cupy(array)), None)
        device = (cupy.cuda.Device() if own is None else own).id
    except cupy.cuda.runtime.CUDARuntimeError as error:
        raise BackendUnavailableError(_CURES.get(error.status, _OTHER_CURE).format(_brief(error))) from None
    return _on_device(device)


def _imported() -> Namespace:
    try:
        import cupy
    except Exception as error:  # a broken installation may raise anything
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise BackendUnavailableError(f"CuPy is not installed; {_INSTALL}") from None
        cause = _brief(error.__cause__ or error)
        raise BackendUnavailableError(f"CuPy does not load ({cause}); remove it, then {_INSTALL}") from None
    if int(cupy.__version__.partition(".")[0]) < _OLDEST_RELEASE:
        raise BackendUnavailableError(f"CuPy {cupy.__version__} is older than {_OLDEST_RELEASE}; {_INSTALL}")
    return cupy


@cache
def _on_device(device: int) -> CupyBackend:
    """The backend, after a trial: CuPy looks for its compiler, cuBLAS and cuSOLVER only when they are first used."""
    import cupy

    try:
        with cupy.cuda.Device(device):
            ones = cupy.ones((2, 1, 1))
            decompose(ones)(ones[:, 0, :].T).get()
    except MemoryError as error:
        raise BackendUnavailableError(f"device {device} is out of memory ({_brief(error)}); free some") from None
    except Exception as error:  # the compiler's errors have no narrower base
        raise BackendUnavailableError(
            f"CuPy cannot compute on device {device} ({_brief(error)}); check that NVRTC, cuBLAS and cuSOLVER are "
            "installed, as by the ctk extra of CuPy's wheel"
        ) from None
    return CupyBackend(namespace(ones), device)


def _brief(error: BaseException) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__
