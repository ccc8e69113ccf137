"""The NumPy backend, compiling at its first solve unless `compile=False`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from linfrac.arrays import Array
from linfrac.backend import BackendUnavailableError
from linfrac.protocols import Abilities, Workload
from linfrac_backends.host import NumpyBackend
from linfrac_backends.numpy.compiled import why_unavailable
from linfrac_backends.numpy.threads import cores


@dataclass(frozen=True)
class LlvmBackend(NumpyBackend):
    name: ClassVar[str] = "llvm"
    can: ClassVar[Abilities] = replace(NumpyBackend.can, fixed_sizes=True)

    def describe(self) -> str:
        from linfrac_backends.compiler.cpu import lanes

        return f"compiled for this processor, {lanes('float64')} members at a time on each of {cores()} cores"

    def fitted(self, work: Workload) -> Any:
        return super().fitted(work._replace(compile=work.compile is not False))


def load(arrays: Sequence[Array]) -> LlvmBackend:
    if reason := why_unavailable():
        raise BackendUnavailableError(reason)
    return LlvmBackend()
