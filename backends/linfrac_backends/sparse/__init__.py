"""SciPy sparse matrices, which are iterated on a member at a time on each core."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from math import ceil
from typing import Any, ClassVar

import numpy as np

from linfrac.arrays import Array, tree_map
from linfrac.batch.outcomes import Outcome, replaced
from linfrac.protocols import Abilities, Factor, Inverse, Workload
from linfrac.records import Chunk, Solution
from linfrac.status import Status
from linfrac.transform.bordered import Bordered
from linfrac_backends.generic.retiring import select
from linfrac_backends.numpy.eager import EagerBackend
from linfrac_backends.sparse.locate import Locator
from linfrac_backends.sparse.lu import Inverter
from linfrac_backends.sparse.matrix import SparseMatrix

_VECTOR_ENTRIES, _MOST_TOGETHER = 2**17, 32
_AT_LAST = replace(EagerBackend.can, quick_arithmetic="quick pairs")
_AT_FIRST = replace(_AT_LAST, rationals=False)


@dataclass(frozen=True)
class SparseBackend(EagerBackend):
    entries: Any = field(default=None, kw_only=True, compare=False)
    local: Any = field(default_factory=threading.local, kw_only=True, compare=False)
    in_users_columns: Any = field(default=None, kw_only=True, compare=False)  # for the points of a presolved model
    is_second_try: bool = field(default=False, kw_only=True)
    is_warm: bool = field(default=False, kw_only=True)

    spare_entries: ClassVar[int] = 0  # each member has a factor of its own

    @property
    def can(self) -> Abilities:  # type: ignore[override]
        return _AT_LAST if self.is_second_try else _AT_FIRST

    @classmethod
    def of(cls, work: Workload) -> "SparseBackend":
        entries = SparseMatrix.of_blocks(*work.matrices)
        return cls(entries=entries, watcher=work.watcher, threaded=work.threaded, is_warm=work.is_warm)

    def matrix(self, entries: None, members: int) -> SparseMatrix:
        return self.entries

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        """A member that takes no steps spends most of its time in the finish, whose calls several can share."""
        most = min(_MOST_TOGETHER, _VECTOR_ENTRIES // (rows + columns), ceil(members / self.threads))
        return max(most, 1) if self.is_warm else 1

    def solve(self, decide: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        outcome = super().solve(decide, settings, chunk, start)
        if not (isinstance(outcome[0], Solution) and settings.has_default_method):
            return outcome
        for place in np.argwhere((outcome[0].status == Status.INACCURATE) & (outcome[0].nit < chunk.steps)):
            again = self._tried_again(decide, settings, *select((chunk, outcome[0]), place))
            outcome = _transposed(replaced(_transposed(outcome), place, _transposed(again)))
        return outcome

    def _tried_again(self, decide: Callable[..., Any], settings: Any, chunk: Chunk, spent: Solution) -> Outcome:
        """Exact arithmetic is slow, so other bases are tried before it, for what the finish leaves in doubt.

        First the vertex that a tie was reached from, and then one from a longer iteration, with no presolve.
        """
        for is_second_try in (False, True) if chunk.member[0] in self.local.locator.ties else (True,):
            again = chunk._replace(steps=chunk.steps - spent.nit, vertex=np.ones(1, bool))
            engine = replace(self, is_second_try=is_second_try)
            found, evidence = EagerBackend.solve(engine, decide, settings, again, None)
            spent = found.after(spent)
            if spent.status[0] != Status.INACCURATE or spent.nit[0] >= chunk.steps[0]:
                break
        return spent, evidence

    def locate(self, iterate: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        if not hasattr(self.local, "locator"):
            self.local.locator = Locator(EagerBackend(watcher=self.watcher).observe)
        return self.local.locator.locate(self, settings, chunk, start)

    def observe(self, snapshot: Callable[[], Any] | None = None) -> Array | bool:
        return super().observe(None if snapshot is None else partial(self._restored, snapshot))

    def factor(self, matrix: Bordered, h: Array, w: Array, shift: Array, *, refine: bool) -> Factor:
        """Its solves are always refined."""
        core: Any = matrix.core
        vectors = matrix.column[:, 0], matrix.row[:, 0], h[:, 0], w[:, 0]
        return core.normal_equations.factor(*vectors, float(shift[0]), self.observe)

    def invert(self, matrix: Any, rows: Array, columns: Array, units: Array, threshold: Array) -> Inverse:
        if not hasattr(self.local, "inverter"):
            self.local.inverter = Inverter(matrix)
        return self.local.inverter.invert(rows, columns, units)

    def _restored(self, snapshot: Callable[[], Any]) -> Any:
        seen = snapshot()
        return seen if self.in_users_columns is None else seen._replace(x=self.in_users_columns(seen.x[:, 0])[:, None])


def _transposed(outcome: Outcome) -> Outcome:
    return tree_map(np.transpose, outcome)
