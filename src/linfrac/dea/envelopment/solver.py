"""The one place where programs meet `linfrac.solve`."""

from typing import Any, NamedTuple

import numpy as np

from linfrac import backend as backends
from linfrac.arrays import to_numpy
from linfrac.problem import Problem
from linfrac.result import Result
from linfrac.solver import solve
from linfrac.status import Status

_WORTH_SENDING = 16  # programs; fewer are sooner solved than sent to an executor
_WORTH_COMPILING = 2**23  # entries in the programs of an analysis, on which NumPy takes as long as the compiler
_LEFT_TO_AUTO = 2**18  # entries, by which compile="auto" has loaded any code that it has
_DUST = 1e-13  # beside rows whose terms are about 1


class Batch(NamedTuple):
    """Minimise c'x subject to A x = b and x >= 0, for each entry of the leading axis."""

    c: np.ndarray
    A: np.ndarray
    b: np.ndarray
    free: np.ndarray
    """The variables that may be negative, in every program."""
    is_feasible: np.ndarray
    """Whether that is known, as it is where a unit may be its own peer."""

    def take(self, members: np.ndarray) -> "Batch":
        return Batch(self.c[members], self.A[members], self.b[members], self.free, self.is_feasible[members])


class Solved(NamedTuple):
    """Where a program is INFEASIBLE, y proves that: A'y <= 0 < b'y."""

    status: np.ndarray
    x: np.ndarray
    y: np.ndarray


class BatchSolver:
    """`linfrac.solve` with the caller's choices. The backend is settled once, so a fallback warns once."""

    def __init__(self, backend: str, fallback: bool, executor: Any = None, like: Any = None) -> None:
        self.executor, self._expected, self._solved, self._is_compiled = executor, 0, 0, False
        try:
            self.backend = backends.select(backend, [like] if hasattr(like, "__dlpack__") else []).name
        except backends.BackendUnavailableError as error:
            backends.fall_back(str(error), fallback=fallback)
            self.backend = backends.host().name
        if executor is not None:  # refuses a wrong one, though no batch may be large enough to send
            solve(Problem(np.zeros((0, 1)), [1.0]), self.backend, executor=executor, progress=False)

    def expect(self, entries: int) -> None:
        """Begin an analysis whose programs have about so many entries."""
        self._expected, self._solved = entries, 0

    @property
    def takes_any_shape(self) -> bool:
        """Whether NumPy is seen to do the work, so that a new shape of program costs no compiling."""
        return self._is_numpy and self._solved > 0 and not self._is_compiled

    @property
    def _is_numpy(self) -> bool:
        return self.backend == backends.host().name

    def _compile(self) -> bool | str:
        """`solve` sees a batch at a time, so it would compile midway, when too little is left to repay that."""
        if not self._is_numpy or self._is_compiled:
            return "auto"
        if self._expected >= _WORTH_COMPILING and not self._solved:
            return True
        return "auto" if self._solved < _LEFT_TO_AUTO else False

    def __call__(self, batch: Batch) -> Solved:
        """The multiplier form is a third quicker, having few variables. What it leaves open goes as it is."""
        solved = self._in_multiplier_form(batch)
        if (others := np.flatnonzero(solved.status == Status.INACCURATE)).size:
            for whole, part in zip(solved, self._in_envelopment_form(batch.take(others)), strict=True):
                whole[others] = part
        return solved

    def _in_multiplier_form(self, batch: Batch) -> Solved:
        """Minimise b'w subject to c + A'w >= 0, whose marginals are x, and whose solution is -y.

        A slack's column only bounds its row's w, so w is counted from that bound, and the column is left out.
        """
        (c, A, b, free, is_feasible), rows = batch, batch.b.shape[1]
        is_slack = ((A[:, :, :rows] != 0).any(axis=0) == np.eye(rows)).all(axis=0) & (A[0].diagonal() > 0)
        slacks = int(np.cumprod(is_slack).sum())
        entries, origin = A.diagonal(axis1=1, axis2=2)[:, :slacks], np.zeros_like(b)
        origin[:, :slacks] = -c[:, :slacks] / entries
        G = np.negative(A[:, :, slacks:].mT, order="C")
        h = c[:, slacks:] - np.matvec(G, origin) if origin.any() else c[:, slacks:]
        is_free = free[slacks:]
        constraints = {"A_ub": G, "b_ub": h}
        if is_free.any():
            constraints = {"A_ub": G[:, ~is_free], "b_ub": h[:, ~is_free], "A_eq": G[:, is_free], "b_eq": h[:, is_free]}
        result = self._solve(b, lb=np.where(np.arange(rows) < slacks, 0.0, -np.inf), **constraints)

        x = np.empty_like(c)
        x[:, :slacks] = to_numpy(result.lower.marginals)[:, :slacks] / entries
        x[:, slacks + np.flatnonzero(~is_free)] = 0.0 - to_numpy(result.ineqlin.marginals)
        x[:, free] = 0.0 - to_numpy(result.eqlin.marginals)
        codes, w = to_numpy(result.status), to_numpy(result.x) + origin
        status = np.where(codes == Status.OPTIMAL, Status.OPTIMAL, Status.INACCURATE)
        # A marginal may be rounding in place of 0, which would make a peer. The other form's x has exact zeros.
        members, columns = np.nonzero(x != 0)
        terms = np.abs(x[members, columns]) * (np.abs(A[members, :, columns]) @ np.ones(rows))
        status[members[terms < _DUST]] = Status.INACCURATE
        if codes.any() and result.ray is not None:  # weights that gain without limit prove that no mix will do
            ray = to_numpy(result.ray)
            has_ray = (codes == Status.UNBOUNDED) & np.isfinite(ray).all(axis=1)
            has_ray &= ~is_feasible  # such a program is infeasible only to within rounding
            status[has_ray], x[has_ray], w[has_ray] = Status.INFEASIBLE, 0.0, ray[has_ray]
        return Solved(status, x, -w)

    def _in_envelopment_form(self, batch: Batch) -> Solved:
        result = self._solve(batch.c, A_eq=batch.A, b_eq=batch.b, lb=np.where(batch.free, -np.inf, 0.0))
        status, x, y = (to_numpy(part) for part in (result.status, result.x, result.eqlin.marginals))
        is_infeasible, certificate = status == Status.INFEASIBLE, result.certificate
        if certificate is not None and certificate.infeasible is not None:
            y = np.where(is_infeasible[:, None], -to_numpy(certificate.infeasible.eqlin), y)
        is_claim = (is_infeasible & ~batch.is_feasible) | (status == Status.OPTIMAL) | (status == Status.UNBOUNDED)
        x, y = (np.nan_to_num(part, posinf=0, neginf=0) for part in (x, y))
        return Solved(np.where(is_claim, status, Status.INACCURATE), x, y)

    def _solve(self, cost: np.ndarray, **constraints: Any) -> Result:
        problem = Problem(cost, np.zeros(cost.shape[1]), beta=1.0, **constraints)
        executor = self.executor if len(cost) >= _WORTH_SENDING else None
        # The marginals are a vertex even where weights tie, and weights between ties break fewer candidates and need no
        # pivots. Compiled code would iterate again to find them. In envelopment form, the shares are x itself.
        is_short = self._is_numpy and not self._is_compiled and self._expected < _LEFT_TO_AUTO
        vertex = not ((self.takes_any_shape or is_short) and "A_ub" in constraints)
        options = {"fallback": False, "vertex": vertex, "progress": False, "compile": self._compile()}
        result = solve(problem, self.backend, executor=executor, **options)
        self._solved += cost.size * (problem.b_ub.shape[-1] + problem.b_eq.shape[-1])
        self._is_compiled |= result.compiled
        return result
