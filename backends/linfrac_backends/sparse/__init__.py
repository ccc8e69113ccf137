"""SciPy sparse matrices, a member at a time on each core."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from linfrac.arrays import Array
from linfrac.protocols import Abilities, Factor, Inverse, Workload
from linfrac.records import COUNTS, Solution
from linfrac.status import Status
from linfrac.transform.bordered import Bordered
from linfrac_backends.numpy.eager import EagerBackend
from linfrac_backends.sparse.locate import Locator
from linfrac_backends.sparse.lu import Inverter
from linfrac_backends.sparse.matrix import SparseMatrix


@dataclass(frozen=True)
class SparseBackend(EagerBackend):
    entries: Any = field(default=None, kw_only=True, compare=False)
    local: Any = field(default_factory=threading.local, kw_only=True, compare=False)
    in_users_columns: Any = field(default=None, kw_only=True, compare=False)  # for the points of a presolved model
    is_second_try: bool = field(default=False, kw_only=True)

    can: ClassVar[Abilities] = replace(EagerBackend.can, plain_floats=False, rationals=False)

    @classmethod
    def of(cls, work: Workload) -> "SparseBackend":
        return cls(entries=SparseMatrix.of_blocks(*work.matrices), watcher=work.watcher, threaded=work.threaded)

    def matrix(self, entries: None, members: int) -> SparseMatrix:
        return self.entries

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        return 1

    def solve(self, decide: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        """Exact arithmetic is too slow to settle what the finish leaves in doubt, so other bases are tried.

        First the vertex that a tie was reached from, and then one from a longer iteration, with no presolve.
        """
        outcome = super().solve(decide, settings, chunk, start)
        if not (isinstance(outcome[0], Solution) and settings.has_default_method):
            return outcome
        for is_second_try in (False, True) if self.local.locator.gave_tie else (True,):
            spent = outcome[0]
            if spent.status[0] != Status.INACCURATE or spent.nit[0] >= chunk.steps[0]:
                break
            again = chunk._replace(steps=chunk.steps - spent.nit, vertex=np.ones(1, bool))
            engine = replace(self, is_second_try=is_second_try)
            found, evidence = EagerBackend.solve(engine, decide, settings, again, None)
            outcome = found._replace(**{key: getattr(spent, key) + getattr(found, key) for key in COUNTS}), evidence
        return outcome

    def locate(self, iterate: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        if not hasattr(self.local, "locator"):
            self.local.locator = Locator(EagerBackend(watcher=self.watcher).observe)
        return self.local.locator.locate(self, settings, chunk, start)

    def observe(self, snapshot: Callable[[], Any] | None = None) -> Array | bool:
        return super().observe(None if snapshot is None else partial(self._restored, snapshot))

    def factor(self, matrix: Bordered, h: Array, w: Array, shift: Array, *, refine: bool) -> Factor:
        """Its solves are always refined."""
        core: Any = matrix.core
        return core.normal_equations.factor(matrix.column[:, 0], matrix.row[:, 0], h[:, 0], w[:, 0], float(shift[0]))

    def invert(self, matrix: Any, rows: Array, columns: Array, units: Array, threshold: Array) -> Inverse:
        if not hasattr(self.local, "inverter"):
            self.local.inverter = Inverter(matrix)
        return self.local.inverter.invert(rows, columns, units)

    def _restored(self, snapshot: Callable[[], Any]) -> Any:
        seen = snapshot()
        return seen if self.in_users_columns is None else seen._replace(x=self.in_users_columns(seen.x[:, 0])[:, None])
