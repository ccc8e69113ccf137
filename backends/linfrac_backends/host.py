"""The `numpy` backend, which chooses a form for each batch: eager, compiled where that repays, or sparse."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from linfrac.arrays import Array, is_sparse
from linfrac.protocols import Workload
from linfrac_backends.numpy import repayment
from linfrac_backends.numpy.compiled import CompiledBackend, why_unavailable
from linfrac_backends.numpy.eager import EagerBackend


@dataclass(frozen=True)
class NumpyBackend(EagerBackend):
    def fitted(self, work: Workload) -> Any:
        if any(map(is_sparse, work.matrices)):
            from linfrac_backends.sparse import SparseBackend

            return SparseBackend.of(work)
        is_compiled = repayment.repays(work) and why_unavailable() is None
        return (CompiledBackend() if is_compiled else EagerBackend()).fitted(work)


def load(arrays: Sequence[Array]) -> NumpyBackend:
    return NumpyBackend()
