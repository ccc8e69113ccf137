"""Solve each unit's program on a few candidates at a time, until no other candidate would improve it."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from linfrac.arrays import to_numpy
from linfrac.dea.polishing import Batch, Polished, allowed_error, is_optimal, polish, to_vertex
from linfrac.dea.pricing import NOBODY, Candidates, tiles
from linfrac.dea.programs import Programs
from linfrac.problem import Problem
from linfrac.result import Result
from linfrac.status import Status

Solver: TypeAlias = Callable[..., Result]

TIE = 1e-9
"""A relative reduced cost below this may be 0."""
_ROUNDS_AT_A_WIDTH = 5
_TOLERANCES = (None, 1e-10, 1e-11, 1e-12, 1e-12)  # for the solver, after each failure to verify
_LARGEST_RESCALING = 1e6
_BATCH_ENTRIES = 2**22


class Outcome(NamedTuple):
    """The solutions of some units' programs. Numbers mean nothing unless the status is OPTIMAL."""

    status: np.ndarray
    value: np.ndarray
    own: np.ndarray
    peers: np.ndarray
    shares: np.ndarray
    planes: np.ndarray
    closed: np.ndarray
    allowed: np.ndarray
    """How far below 0 a candidate's margin may be."""
    is_unique: np.ndarray

    def take(self, members: np.ndarray) -> "Outcome":
        return Outcome(*(field[members] for field in self))

    def put(self, members: np.ndarray, other: "Outcome") -> None:
        for field, values in zip(self, other, strict=True):
            field[members] = values


def unsolved(count: int, like: Programs, candidates: Candidates) -> Outcome:
    rows, own = like.own.shape[1:]
    return Outcome(
        status=np.full(count, int(Status.INACCURATE)),
        value=np.full(count, np.nan),
        own=np.zeros((count, own)),
        peers=np.full((count, rows), NOBODY),
        shares=np.zeros((count, rows)),
        planes=np.zeros((count, rows)),
        closed=np.zeros((count, candidates.g.shape[1]), bool),
        allowed=np.zeros(count),
        is_unique=np.zeros(count, bool),
    )


class Start(NamedTuple):
    """For each unit: a guess at its plane, candidates to start with, and the one that it must not be given."""

    planes: np.ndarray
    peers: np.ndarray
    barred: np.ndarray


def optimise(programs: Programs, candidates: Candidates, start: Start, solver: Solver) -> Outcome:
    """The optimum of each program over all the candidates."""
    return _Search(programs, candidates, start, solver).run()


@dataclass(frozen=True)
class _Scaled:
    """Programs on working sets, as the solver gets them, with what rows, columns and costs were divided by."""

    batch: Batch
    rows: np.ndarray
    columns: np.ndarray
    cost: np.ndarray


class _Search:
    def __init__(self, programs: Programs, candidates: Candidates, start: Start, solver: Solver) -> None:
        self.programs, self.candidates, self.solver = programs, candidates, solver
        count, rows, self.own = programs.own.shape
        self.outcome = unsolved(count, programs, candidates)
        cannot_fall = (programs.rhs == 0) & (programs.own >= 0).all(axis=2)
        self.outcome.closed[:] = cannot_fall[:, : candidates.g.shape[1]] & candidates.is_never_negative
        self.barred = start.barred[:, None]
        self.row_sizes, self.cost_sizes = programs.row_sizes.copy(), np.ones(count)
        self.failures = np.zeros(count, dtype=int)
        width = max(2 * rows + 2, 12)
        skipped = np.hstack([start.peers, self.barred])
        nearest, margins = candidates.tightest(start.planes, self.outcome.closed, skipped, width)
        given = np.where(start.peers == NOBODY, np.inf, -np.inf)
        self.sets = _best(np.hstack([start.peers, nearest]), np.hstack([given, margins]), width)

    def run(self) -> Outcome:
        pending = np.arange(len(self.failures))
        for number in itertools.count(1):
            if not pending.size:
                break
            width = self.sets.shape[1]
            # Sets that drop candidates can cycle. Doubling them now and then ends that, with few shapes to compile.
            following = 2 * width if number % _ROUNDS_AT_A_WIDTH == 0 and width < len(self.candidates) else width
            parts = tiles(len(pending), self.row_sizes.shape[1] * (self.own + width), _BATCH_ENTRIES)
            rounds = [self._round(pending[part], self.sets[part], following) for part in parts]
            pending, self.sets = (np.concatenate(arrays) for arrays in zip(*rounds, strict=True))
            self.failures[pending] += width >= len(self.candidates) and number > 4 * _ROUNDS_AT_A_WIDTH
        return self.outcome

    def _round(self, units: np.ndarray, sets: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
        """Solve, check and record. Returns the units that need another round, and their sets."""
        scaled = self._scaled(units, sets)
        status, x, y, z = self._solve(scaled.batch, _TOLERANCES[self.failures[units].min()])
        self.outcome.status[units[status == Status.UNBOUNDED]] = Status.UNBOUNDED
        has_point = np.isfinite(np.hstack([x, y, z])).all(axis=1) & (status != Status.UNBOUNDED)
        if not has_point.all():
            units, sets, x, y, z = (array[has_point] for array in (units, sets, x, y, z))
            if not units.size:
                return units, np.empty((0, width), dtype=int)
            scaled = self._scaled(units, sets)
        batch = scaled.batch
        solution = polish(batch, np.maximum(x, 0.0), y, z, 1 / scaled.cost)

        planes = -solution.y * scaled.cost[:, None] / scaled.rows
        allowed = allowed_error(batch, solution.x, solution.y, 1 / scaled.cost)
        skipped = np.hstack([sets, self.barred[units]])
        entering, margins = self.candidates.tightest(planes, self.outcome.closed[units], skipped, width // 2)
        lowest = margins.min(axis=1)
        reduced = batch.reduced_costs(solution.y)
        is_used = np.where(solution.is_optimal[:, None], solution.x > 0, x > z)
        is_unique = solution.is_basis & (lowest > TIE) & (is_used | (reduced > TIE)).all(axis=1)
        self.outcome.planes[units], self.outcome.allowed[units] = planes, allowed
        self.outcome.is_unique[units] = is_unique
        is_done = self._record(units, sets, scaled, solution, solution.is_optimal & (lowest >= -allowed))

        is_stuck = ~is_done & (lowest >= np.where(solution.is_optimal, -allowed, -1e-6))
        self.failures[units] += is_stuck
        self._rescale(units, scaled, solution.x, ~solution.is_optimal)
        goes_on = ~is_done & (self.failures[units] < len(_TOLERANCES))
        merit = np.where(is_used[:, self.own :], -np.inf, reduced[:, self.own :])
        merit[sets == NOBODY] = np.inf
        return units[goes_on], _best(np.hstack([sets, entering]), np.hstack([merit, margins]), width)[goes_on]

    def _scaled(self, units: np.ndarray, sets: np.ndarray) -> _Scaled:
        rows, g = self.row_sizes[units], self.candidates.g
        A = np.zeros((*rows.shape, self.own + sets.shape[1]))
        A[:, :, : self.own] = self.programs.own[units]
        A[:, : g.shape[1], self.own :] = (g[sets] * (sets != NOBODY)[:, :, None]).mT
        A /= rows[:, :, None]
        columns = np.abs(A).max(axis=1)
        is_blank = columns == 0
        columns[is_blank] = 1.0
        A /= columns[:, None, :]
        c = np.zeros_like(columns)
        c[:, : self.own] = self.programs.cost[units] / self.cost_sizes[units, None]
        c = np.where(is_blank, 1.0, c / columns)  # a price on an empty column keeps it at 0
        return _Scaled(Batch(A, self.programs.rhs[units] / rows, c), rows, columns, self.cost_sizes[units])

    def _solve(self, batch: Batch, tol: float | None) -> tuple[np.ndarray, ...]:
        problem = Problem(batch.c, np.zeros(batch.c.shape[1]), beta=1.0, A_eq=batch.A, b_eq=batch.b)
        result = self.solver(problem, tol=tol)
        return tuple(map(to_numpy, (result.status, result.x, result.eqlin.marginals, result.lower.marginals)))

    def _record(
        self, units: np.ndarray, sets: np.ndarray, scaled: _Scaled, solution: Polished, is_done: np.ndarray
    ) -> np.ndarray:
        """Keep the finished units' solutions, at a vertex. Returns `is_done`, less any that failed to reach one."""
        x, is_done = solution.x.copy(), is_done.copy()
        inside = np.flatnonzero(is_done & ~solution.is_basis & (np.count_nonzero(x, axis=1) > 1))
        if inside.size:
            part = scaled.batch.take(inside)
            vertex = to_vertex(part, x[inside])
            moved = is_optimal(part, vertex, solution.y[inside], 1 / scaled.cost[inside])
            x[inside[moved]] = vertex[moved]
        places = self.outcome.peers.shape[1]
        is_done &= np.count_nonzero(x[:, self.own :], axis=1) <= places
        done, x = units[is_done], (x / scaled.columns)[is_done]
        order = np.argsort(-x[:, self.own :], axis=1)[:, :places]
        shares = np.take_along_axis(x[:, self.own :], order, axis=1)
        self.outcome.status[done] = Status.OPTIMAL
        self.outcome.value[done] = np.vecdot(self.programs.cost[done], x[:, : self.own])
        self.outcome.own[done], self.outcome.shares[done] = x[:, : self.own], shares
        self.outcome.peers[done] = np.where(shares > 0, np.take_along_axis(sets[is_done], order, axis=1), NOBODY)
        return is_done

    def _rescale(self, units: np.ndarray, scaled: _Scaled, x: np.ndarray, where: np.ndarray) -> None:
        """Measure each row and the cost by their terms at x, to put the solver's accuracy where it is needed."""
        batch, limits = scaled.batch.take(where), (1 / _LARGEST_RESCALING, _LARGEST_RESCALING)
        self.row_sizes[units[where]] *= np.clip(batch.activity(x[where]) / 2, *limits)
        self.cost_sizes[units[where]] *= np.clip(np.vecdot(np.abs(batch.c), x[where]), *limits)


def _best(members: np.ndarray, merit: np.ndarray, count: int) -> np.ndarray:
    return np.take_along_axis(members, np.argsort(merit, axis=1)[:, :count], axis=1)
