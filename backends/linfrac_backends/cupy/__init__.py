"""CuPy: small members in one generated kernel where that repays (`fused`), and the rest by its own routines (`eager`).

CuPy itself is imported within functions, since it may be missing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from linfrac.arrays import Array, Namespace, is_cupy, namespace
from linfrac.backend import BackendUnavailableError
from linfrac.protocols import Workload
from linfrac_backends.cupy import fused
from linfrac_backends.cupy.eager import EagerBackend, decompose
from linfrac_backends.cupy.trial import brief

_OLDEST_RELEASE = 14  # the first with a batched cho_solve
_INSTALL = "install linfrac's cupy extra, or the CuPy wheel for your CUDA version"
_CURES = {  # by cudaError_t
    35: "the NVIDIA driver is missing or too old ({}); install a current one, on a machine with an NVIDIA GPU",
    100: "there is no CUDA device ({}); use a machine with an NVIDIA GPU, and check CUDA_VISIBLE_DEVICES",
}
_OTHER_CURE = "CUDA does not start ({}); check the driver and the device with nvidia-smi"


@dataclass(frozen=True)
class CupyBackend(EagerBackend):
    def __reduce__(self) -> tuple[Any, ...]:
        return _on_device, (self.device,)

    def fitted(self, work: Workload) -> Any:
        form = fused.FusedBackend if fused.suits(work, self.device) else EagerBackend
        return form(self.xp, self.device).fitted(work)


def load(arrays: Sequence[Array]) -> CupyBackend:
    """On the device of the first CuPy array, or else the current one."""
    cupy = _imported()
    try:
        cupy.cuda.runtime.getDeviceCount()  # making a Device proves nothing: that succeeds with no driver
        own = next((array.device for array in arrays if is_cupy(array)), None)
        device = (cupy.cuda.Device() if own is None else own).id
    except cupy.cuda.runtime.CUDARuntimeError as error:
        raise BackendUnavailableError(_CURES.get(error.status, _OTHER_CURE).format(brief(error))) from None
    return _on_device(device)


def _imported() -> Namespace:
    try:
        import cupy
    except Exception as error:  # a broken installation may raise anything
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise BackendUnavailableError(f"CuPy is not installed; {_INSTALL}") from None
        cause = brief(error.__cause__ or error)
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
        raise BackendUnavailableError(f"device {device} is out of memory ({brief(error)}); free some") from None
    except Exception as error:  # the compiler's errors have no narrower base
        raise BackendUnavailableError(
            f"CuPy cannot compute on device {device} ({brief(error)}); check that NVRTC, cuBLAS and cuSOLVER are "
            "installed, as by the ctk extra of CuPy's wheel"
        ) from None
    return CupyBackend(namespace(ones), device)
