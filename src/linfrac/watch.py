"""Watching a solve as it runs: the iteration log, the history and the time limit."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from linfrac.arrays import Array, dot, namespace, to_numpy, tree_map
from linfrac.ipm.point import Point, infeasibility, mean_product, residuals_at, tau_of
from linfrac.job import Job
from linfrac.transform.charnes_cooper import Program, recover

if TYPE_CHECKING:
    from linfrac.ipm.method import Request

_QUESTIONS = ("", "ratio", "positive?", "negative?", "feasible?")


class Snapshot(NamedTuple):
    """One iteration of a chunk."""

    active: Array
    member: Array
    question: Array
    fun: Array
    x: Array
    gap: Array
    mu: Array
    phi: Array
    step: Array
    primal_residual: Array
    dual_residual: Array


@dataclass(frozen=True)
class History:
    """The Newton steps taken on the ratio itself, one entry each, as NumPy arrays."""

    fun: np.ndarray
    x: np.ndarray
    gap: np.ndarray
    """The sum of the complementary products, Y's."""
    mu: np.ndarray
    phi: np.ndarray
    """The kernel's proximity Phi(v) to the centre at `mu`."""
    step: np.ndarray
    primal_residual: np.ndarray
    dual_residual: np.ndarray


def report(
    job: Job, program: Program, request: "Request", active: Array, point: Point, length: Array, mu: Array | None = None
) -> Array:
    """Show the point to the job's watcher, if it has one. Returns whether time is up, for each member."""
    xp = namespace(length)
    if job.watch is None:
        return xp.zeros_like(active)
    tau = tau_of(program, point)
    x = recover(program, point.y, tau)
    mu = mean_product(program, point) if mu is None else mu
    v = xp.sqrt(point.s * point.z / mu)
    v = v if program.has_pair is None else xp.where(program.has_pair, v, 1.0)
    fun = dot(program.objective, x) / program.matrix.times(x)[-1, :]
    primal, dual = infeasibility(program, residuals_at(program, point))
    gap, phi = dot(point.s, point.z) / (tau * tau), xp.sum(job.kernel.psi(v), axis=0)
    progress = fun, x[:-1, :], gap, mu, phi, length, primal / tau, dual / tau
    return xp.zeros_like(active) | job.watch(Snapshot(active, request.member, request.question, *progress))


class Watcher:
    """The host's side of `report`, for one problem or batch."""

    def __init__(self, deadline: float | None, sense: str, members: int, *, verbose: bool, record: bool) -> None:
        self.deadline, self.verbose, self.record = deadline, verbose, record
        self._sense, self._members, self._lines = sense, members, 0
        self._steps: dict[int, list[tuple[np.ndarray, ...]]] = {}

    def __call__(self, snapshot: Snapshot) -> bool:
        if self.verbose or self.record:
            seen = tree_map(to_numpy, snapshot)
            # A compiled chunk is padded with copies of a member, which count once.
            members, first = np.unique(seen.member[seen.active], return_index=True)
            seen = tree_map(lambda values: values[..., np.flatnonzero(seen.active)[first]], seen)
            seen = seen._replace(fun=-seen.fun) if self._sense == "max" else seen
            if self.verbose and members.size:
                self._print(seen)
            for place in np.flatnonzero(seen.question == 1) if self.record else ():
                self._steps.setdefault(int(members[place]), []).append(tuple(part[..., place] for part in seen[3:]))
        return self.is_late()

    def is_late(self) -> bool:
        return self.deadline is not None and time.time() >= self.deadline

    def histories(self, shape: tuple[int, ...], variables: int) -> Any:
        """One `History`, or an object array of them for a batch."""
        each = np.empty(self._members, dtype=object)
        each[:] = [self._history(member, variables) for member in range(self._members)]
        return each.reshape(shape)[()]

    def _history(self, member: int, variables: int) -> History:
        steps = self._steps.get(member)
        if not steps:
            return History(np.zeros(0), np.zeros((0, variables)), *np.zeros((6, 0)))
        return History(*map(np.array, zip(*steps, strict=True)))

    def _print(self, seen: Snapshot) -> None:
        alone = self._members == 1
        if not self._lines:
            subject = f"{'question':<10}{'ratio':>16}" if alone else f"{'members':>26}"
            print(f"{'step':>5}  {subject}{'gap':>10}{'primal':>10}{'dual':>10}{'length':>8}")
        self._lines += 1
        ratio = f"{seen.fun[0]:.8e}" if seen.question[0] == 1 else ""
        subject = f"{_QUESTIONS[seen.question[0]]:<10}{ratio:>16}" if alone else f"{seen.member.size:>26}"
        errors = "".join(f"{part.max():>10.1e}" for part in (seen.gap, seen.primal_residual, seen.dual_residual))
        print(f"{self._lines:>5}  {subject}{errors}{seen.step.min():>8.3f}", flush=True)
