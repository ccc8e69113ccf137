"""Solve each unit's program on a few candidates at a time, until no other candidate would improve it."""

import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from linfrac.dea.crossover import Vertices, cross_over
from linfrac.dea.optimality import Batch
from linfrac.dea.pricing import NOBODY, Candidates, Probes, tiles
from linfrac.dea.programs import Programs
from linfrac.status import Status

Solver: TypeAlias = Callable[[Batch], tuple[np.ndarray, np.ndarray]]
"""Finds x and y near the optimum of each program."""

TIE = 1e-9
"""A margin below this may be 0."""
_ROUNDS_AT_A_WIDTH = 8
_ATTEMPTS = 4
_WORTH_THE_SOLVER = 64  # programs; fewer are sooner finished by pivots
_LARGEST_RESCALING = 1e6
_BATCH_ENTRIES = 2**22


class Outcome(NamedTuple):
    """Where some units' programs stand. The numbers are a solution only if the status is OPTIMAL."""

    status: np.ndarray
    value: np.ndarray
    own: np.ndarray
    peers: np.ndarray
    shares: np.ndarray
    planes: np.ndarray
    closed: np.ndarray
    allowed: np.ndarray
    """How far below 0 a candidate's margin may be."""
    has_ties: np.ndarray
    """Whether another column of the working set would do as well."""

    def probes(self, units: np.ndarray, *skipped: np.ndarray) -> Probes:
        return Probes(self.planes[units], self.closed[units], np.column_stack(skipped))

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
        has_ties=np.zeros(count, bool),
    )


class Start(NamedTuple):
    """For each unit: a guess at its plane, candidates to start with, and the one that it must not be given."""

    planes: np.ndarray
    peers: np.ndarray
    barred: np.ndarray
    own: np.ndarray | None = None
    """The rest of a solution against fewer candidates, if there is one to go on from."""


def optimise(programs: Programs, candidates: Candidates, start: Start, solver: Solver) -> Outcome:
    """The optimum of each program over all the candidates."""
    return _Search(programs, candidates, start, solver).run()


class _Scaled(NamedTuple):
    """Programs on working sets, with what their rows and columns were divided by."""

    batch: Batch
    rows: np.ndarray
    columns: np.ndarray


class _Search:
    def __init__(self, programs: Programs, candidates: Candidates, start: Start, solver: Solver) -> None:
        self.programs, self.candidates, self.solver = programs, candidates, solver
        count, rows, self.own = programs.own.shape
        self.outcome = outcome = unsolved(count, programs, candidates)
        cannot_fall = (programs.rhs == 0) & (programs.own >= 0).all(axis=2)
        outcome.closed[:] = cannot_fall[:, : candidates.g.shape[1]] & candidates.is_never_negative
        self.is_new = start.own is None
        outcome.planes[:] = start.planes
        if start.own is not None:
            outcome.own[:], outcome.peers[:] = start.own, start.peers
        self.barred = start.barred
        self.row_sizes = programs.row_sizes.copy()
        self.failures = np.zeros(count, dtype=int)
        width = 2 * rows + 8
        nearest = candidates.tightest(outcome.probes(np.arange(count), start.peers, start.barred), width)
        self.sets = self._best(start.planes, start.peers, start.peers != NOBODY, nearest, width)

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
            self.is_new = False
        return self.outcome

    def _round(self, units: np.ndarray, sets: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
        """Solve, check and record. Returns the units that need another round, and their sets."""
        outcome, scaled = self.outcome, self._scaled(units, sets)
        found = cross_over(scaled.batch, *self._approximate(units, sets, scaled))
        self._record(units, sets, scaled, found)
        probes = outcome.probes(units, sets, self.barred[units])
        entering = self.candidates.tightest(probes, width // 2, below=-found.allowed)
        is_settled, has_failed = (entering == NOBODY).all(axis=1), found.status == Status.INACCURATE
        is_done = (is_settled & ~has_failed) | (found.status == Status.UNBOUNDED)
        outcome.status[units[is_done]] = found.status[is_done]

        # Measuring each row by its terms puts the next attempt's accuracy where it is needed.
        activity = scaled.batch.take(has_failed).activity(found.x[has_failed])
        self.row_sizes[units[has_failed]] *= np.clip(activity / 2, 1 / _LARGEST_RESCALING, _LARGEST_RESCALING)
        self.failures[units] += has_failed
        left = ~is_done & (self.failures[units] < _ATTEMPTS)
        is_basic = _is_among(self.own + np.arange(sets.shape[1]), found.basis[left])
        return units[left], self._best(probes.planes[left], sets[left], is_basic, entering[left], width)

    def _best(self, planes: np.ndarray, old: np.ndarray, stays: np.ndarray, new: np.ndarray, width: int) -> np.ndarray:
        """The next working sets: the old candidates that must stay, then those of least margin."""
        sets = np.hstack([old, new])
        margins = self.candidates.margins(planes, sets)
        margins[:, : old.shape[1]][stays] = -np.inf
        return np.take_along_axis(sets, np.argsort(margins, axis=1)[:, :width], axis=1)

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
        c[:, : self.own] = self.programs.cost[units]
        c = np.where(is_blank, 1.0, c / columns)  # a price on an empty column keeps it at 0
        return _Scaled(Batch(A, self.programs.rhs[units] / rows, c), rows, columns)

    def _approximate(self, units: np.ndarray, sets: np.ndarray, scaled: _Scaled) -> tuple[np.ndarray, np.ndarray]:
        """The solver's x and y, or the last round's where a few pivots will do. At a degenerate vertex they do not."""
        if self.is_new:
            return self.solver(scaled.batch)
        is_peer = _is_among(sets, self.outcome.peers[units]) & (sets != NOBODY)
        x = np.hstack([self.outcome.own[units] > 0, is_peer]).astype(float)
        y = -self.outcome.planes[units] * scaled.rows
        degenerate = np.flatnonzero(2 * x.sum(axis=1) <= y.shape[1])
        if len(degenerate) >= _WORTH_THE_SOLVER:
            x[degenerate], y[degenerate] = self.solver(scaled.batch.take(degenerate))
        return x, y

    def _record(self, units: np.ndarray, sets: np.ndarray, scaled: _Scaled, found: Vertices) -> None:
        outcome, x, members = self.outcome, found.x / scaled.columns, np.arange(len(units))[:, None]
        is_candidate = found.basis >= self.own
        shares = np.where(is_candidate, x[members, found.basis], 0.0)
        outcome.value[units] = np.vecdot(self.programs.cost[units], x[:, : self.own])
        outcome.own[units], outcome.shares[units] = x[:, : self.own], shares
        outcome.peers[units] = np.where(shares > 0, sets[members, (found.basis - self.own) * is_candidate], NOBODY)
        outcome.planes[units], outcome.allowed[units] = -found.y / scaled.rows, found.allowed
        is_tight = scaled.batch.margins(found.y) <= TIE
        outcome.has_ties[units] = is_tight.sum(axis=1) > (is_tight[members, found.basis] & (found.basis >= 0)).sum(
            axis=1
        )


def _is_among(items: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return (items[..., None] == rows[:, None, :]).any(axis=2)
