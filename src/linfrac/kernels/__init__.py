"""Kernel functions psi, which give the interior-point method its direction."""

from linfrac.kernels.base import Kernel, Log
from linfrac.validation import one_of

__all__ = ["Kernel", "available", "get"]

_KERNELS = {"log": Log}


def available() -> list[str]:
    """The names that `kernel=` takes."""
    return list(_KERNELS)


def get(kernel: str | Kernel) -> Kernel:
    """The kernel of that name, or the kernel itself."""
    return kernel if isinstance(kernel, Kernel) else _KERNELS[one_of("kernel", kernel, _KERNELS)]()
