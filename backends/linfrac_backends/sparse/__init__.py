"""SciPy sparse matrices, a member at a time on each core."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from linfrac.arrays import Array
from linfrac.ipm.mehrotra import Mehrotra
from linfrac.ipm.newton import Regularisation
from linfrac.protocols import Abilities, Factor, Inverse, Workload
from linfrac.transform.bordered import Bordered
from linfrac_backends.numpy.eager import EagerBackend
from linfrac_backends.sparse import lu
from linfrac_backends.sparse.ldl import QuasiDefinite
from linfrac_backends.sparse.matrix import SparseMatrix

#: Sparse problems come large and degenerate, and their factorisation is dear, so they want few steps and safe ones.
_METHOD = Mehrotra(
    start_size=10.0,
    start_mu=100.0,
    clearance=(1e-4, 0.1),
    correctors=2,
    regularisation=Regularisation(variables=1.0, equalities=1e-3, least=100.0),
    identified=0.0,
    diverged=1e8,
    shortest_step=1e-6,
    most_steps=100,
)


@dataclass(frozen=True)
class SparseBackend(EagerBackend):
    entries: Any = field(default=None, kw_only=True, compare=False)
    local: Any = field(default_factory=threading.local, kw_only=True, compare=False)

    can: ClassVar[Abilities] = replace(EagerBackend.can, rationals=False)

    @classmethod
    def of(cls, work: Workload) -> "SparseBackend":
        return cls(entries=SparseMatrix.of_blocks(*work.matrices), watcher=work.watcher, threaded=work.threaded)

    def matrix(self, entries: None, members: int) -> SparseMatrix:
        return self.entries

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        return 1

    def locate(self, iterate: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        settings = replace(settings, method=_METHOD) if settings.has_default_method else settings
        return super().locate(iterate, settings, chunk, start)

    def factor(self, matrix: Bordered, h: Array, w: Array, shift: Array, *, refine: bool) -> Factor:
        """Its solves are always refined. Each thread orders the matrix once, for every iteration and member."""
        if not hasattr(self.local, "system"):
            self.local.system = QuasiDefinite(self.entries.entries)
        return self.local.system.factor(matrix.column[:, 0], matrix.row[:, 0], h[:, 0], w[:, 0], float(shift[0]))

    def invert(self, matrix: Any, rows: Array, columns: Array, units: Array, threshold: Array) -> Inverse:
        return lu.invert(matrix.entries, rows, columns, units, threshold)
