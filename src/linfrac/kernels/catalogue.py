"""Kernels by name."""

from linfrac.kernels.base import Kernel
from linfrac.kernels.forms import FORMS
from linfrac.validation import one_of


def available() -> list[str]:
    """The names that `kernel=` takes."""
    return list(FORMS)


def get(kernel: str | Kernel, **parameters: float) -> Kernel:
    """The kernel of that name, with any of its parameters set; or the kernel itself.

    >>> get("power", q=3)
    Power(q=3.0)
    """
    if isinstance(kernel, type) and issubclass(kernel, Kernel):
        raise ValueError(f"kernel must be an instance, not a class: write {kernel.__name__}()")
    if isinstance(kernel, Kernel):
        if parameters:
            raise ValueError(f"parameters go with a kernel's name, not with {kernel!r}")
        return kernel
    form = FORMS[one_of("kernel", kernel, FORMS)]
    if unknown := [name for name in parameters if name not in form.ranges]:
        known = " and ".join(form.ranges) or "none"
        raise ValueError(f"the {kernel} kernel has no parameter {unknown[0]!r}; it takes {known}")
    return form(**parameters)
