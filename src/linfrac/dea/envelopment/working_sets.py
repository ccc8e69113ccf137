"""Column generation: solve each unit's program on a few candidates, until no other candidate would improve it."""

from typing import NamedTuple

import numpy as np

from linfrac.dea.envelopment.pricing import NOBODY, TINY, Candidates, Probes, tiles
from linfrac.dea.envelopment.programs import ITSELF, SCORE, Programs
from linfrac.dea.envelopment.solver import Batch, BatchSolver
from linfrac.status import Status

_WHOLE_WIDTHS = (16, 32, 48, 64, 80, 100, 125, 150)
_WHOLE_TABLE = _WHOLE_WIDTHS[-1]
_ROUNDS_AT_A_WIDTH = 8
_ROUNDS = 200
_ATTEMPTS = 4
_BATCH_ENTRIES = 2**21
_MARGIN_TOLERANCE = 1e-10
_VALUE_TOLERANCE = 1e-8
_ROUNDING = 1e-15
_SPARE_ENTRIES = 2**15  # in a batch; on NumPy, so many cost about as much as the call itself
_WIDEST = 8  # times the usual width

UNFINISHED = Status.ITERATION_LIMIT
"""Optimal on its working set, but some other candidate would improve it."""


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

    @classmethod
    def unsolved(cls, count: int, like: Programs, candidates: Candidates) -> "Outcome":
        rows, own = like.own.shape[1:]
        return cls(
            status=np.full(count, int(Status.INACCURATE)),
            value=np.full(count, np.nan),
            own=np.zeros((count, own)),
            peers=np.full((count, rows), NOBODY),
            shares=np.zeros((count, rows)),
            planes=np.zeros((count, rows)),
            closed=np.zeros((count, candidates.g.shape[1]), bool),
            allowed=np.zeros(count),
        )

    def take(self, members: np.ndarray) -> "Outcome":
        return Outcome(*(field[members] for field in self))

    def put(self, members: np.ndarray, other: "Outcome") -> None:
        for field, values in zip(self, other, strict=True):
            field[members] = values


class Start(NamedTuple):
    """For each unit: a guess at its plane, candidates to start with, and the one that it must not be given."""

    planes: np.ndarray
    peers: np.ndarray
    barred: np.ndarray
    samples: np.ndarray | None = None
    """The sample that each unit is compared with, if the candidates are of several."""


def width_for(rows: int, units: int, candidates: int, *, is_tilted: bool = False) -> int:
    """How many candidates to give each program. A small table is sooner solved whole than in several rounds.

    A tilted plane is so good a guess that few will do.
    """
    narrow = rows + 8 if is_tilted else 2 * rows + 8
    if units * candidates > _WHOLE_TABLE**2 or not narrow < candidates <= _WHOLE_TABLE:
        return narrow
    return next(width for width in _WHOLE_WIDTHS if width >= candidates)


class Search:
    """A plane that leaves its own unit outside gains the multiple of `lift` that makes it pass through the unit."""

    def __init__(
        self, programs: Programs, candidates: Candidates, start: Start, solver: BatchSolver, lift: np.ndarray | None
    ) -> None:
        self.programs, self.candidates, self.start, self.solver, self.lift = programs, candidates, start, solver, lift
        count, self.rows, self.own = programs.own.shape
        self.outcome = Outcome.unsolved(count, programs, candidates)
        self.outcome.closed[:] = _closed_rows(programs, candidates)
        self.failures = np.zeros(count, int)
        self.scales = np.ldexp(1.0, -np.frexp(programs.row_sizes)[1])  # powers of 2, so that exact ties stay exact

    def run(self, narrowest: int, unfinished: int = 0) -> Outcome:
        """It stops once no more than `unfinished` programs need another round."""
        start, pending = self.start, np.arange(len(self.scales))
        width = self._widened(narrowest, len(pending))
        sets = self.candidates.tightest(self._probes(pending, start.planes, start.peers), width)
        peers = np.sort(start.peers, axis=1)  # they take the last places
        np.copyto(sets[:, width - peers.shape[1] :], peers, where=peers != NOBODY)
        for number in range(1, _ROUNDS + 1 if pending.size else 0):
            parts = tiles(len(pending), self.rows * (self.own + width), _BATCH_ENTRIES)
            rounds = [self._round(pending[part], sets[part]) for part in parts]
            pending, planes, stays, sets = (np.concatenate(arrays) for arrays in zip(*rounds, strict=True))
            if len(pending) <= unfinished:
                break
            # Sets that drop candidates can cycle. Doubling them now and then ends that, with few shapes to compile.
            width *= 2 if number % _ROUNDS_AT_A_WIDTH == 0 and width < len(self.candidates) else 1
            width = max(width, self._widened(narrowest, len(pending)))
            sets = self._best(pending, planes, sets, stays, width)
        else:
            self.outcome.status[pending] = Status.INACCURATE
        return self.outcome

    def _widened(self, width: int, programs: int) -> int:
        """Wider sets spare rounds. They cost little in a short batch, unless each shape must be compiled."""
        if not self.solver.takes_any_shape:
            return width
        room = min(_SPARE_ENTRIES / (self.rows * max(programs, 1)), _WIDEST * width, len(self.candidates))
        return max(width, int(room))

    def _round(self, units: np.ndarray, sets: np.ndarray) -> tuple[np.ndarray, ...]:
        """Solve, check and record. Returns the units that need another round, their planes, their peers and sets."""
        programs = self.programs.take(units)
        status, x, y = self.solver(self._batch(programs, self.scales[units], sets))
        own, shares, planes = x[:, : self.own], x[:, self.own :], -y * self.scales[units]
        value = np.vecdot(programs.cost, own)
        allowed, lifted = allowed_margin(programs, status, own, planes, value), self._lifted(units, planes)
        is_broken = self.candidates.any_beyond(self._probes(units, lifted, sets), allowed)
        has_failed = status == Status.INACCURATE  # other candidates, or another order, may do better
        self.failures[units] += has_failed
        left = (is_broken | has_failed) & (self.failures[units] < _ATTEMPTS) & (status != Status.UNBOUNDED)

        places = np.arange(len(units))[:, None], np.argsort(-shares, axis=1)[:, : self.rows]
        peers, closed = np.where(shares[places] > 0, sets[places], NOBODY), self.outcome.closed[units]
        status = np.where(left, np.where(status == Status.OPTIMAL, UNFINISHED, Status.INACCURATE), status)
        self.outcome.put(units, Outcome(status, value, own, peers, shares[places], lifted, closed, allowed))
        return units[left], planes[left], shares[left] > 0, sets[left]

    def _batch(self, programs: Programs, scales: np.ndarray, sets: np.ndarray) -> Batch:
        A = np.empty((len(sets), self.rows, self.own + sets.shape[1]))
        A[:, :, : self.own], A[:, len(self.candidates.by_row) :, self.own :] = programs.own, 0.0
        for row, entries in enumerate(self.candidates.by_row):
            A[:, row, self.own :] = entries.take(sets)
        A *= scales[:, :, None]
        free = (np.arange(A.shape[2]) == self.own + SCORE) & programs.is_signed
        has_itself = np.count_nonzero(programs.own[:, :, ITSELF], axis=1) > 0
        return Batch(np.hstack([programs.cost, sets == NOBODY]), A, programs.rhs * scales, free, has_itself)

    def _lifted(self, units: np.ndarray, planes: np.ndarray) -> np.ndarray:
        if self.lift is None:
            return planes
        g = self.programs.own[units, :, ITSELF]
        return planes + (np.maximum(-np.vecdot(planes, g), 0.0) / (g @ self.lift + TINY))[:, None] * self.lift

    def _probes(self, units: np.ndarray, planes: np.ndarray, sets: np.ndarray) -> Probes:
        samples = None if self.start.samples is None else self.start.samples[units]
        return Probes(planes, self.outcome.closed[units], np.column_stack([sets, self.start.barred[units]]), samples)

    def _best(
        self, units: np.ndarray, planes: np.ndarray, old: np.ndarray, stays: np.ndarray, width: int
    ) -> np.ndarray:
        """The next working sets: the old candidates that must stay, then those of least margin."""
        probes = self._probes(units, self.outcome.planes[units], old)
        new = self.candidates.tightest(probes, max(width // 2, width - old.shape[1]))
        sets = np.hstack([old, new])
        margins = self.candidates.margins(planes, sets)
        margins[:, : old.shape[1]][stays] = -np.inf
        return np.take_along_axis(sets, np.argsort(margins, axis=1)[:, :width], axis=1)


def allowed_margin(
    programs: Programs, status: np.ndarray, own: np.ndarray, planes: np.ndarray, value: np.ndarray
) -> np.ndarray:
    """The tolerance on margins, tightened where large weights would turn it into a visible error in the value."""
    sensitivity = np.vecdot(np.abs(planes), np.abs(programs.rhs) + np.matvec(np.abs(programs.own), np.abs(own)))
    size = np.where(status == Status.INFEASIBLE, 1e4 * np.abs(np.vecdot(planes, programs.rhs)), 1 + np.abs(value))
    return np.clip(_VALUE_TOLERANCE * size / (sensitivity + 1e-100), _ROUNDING, _MARGIN_TOLERANCE)


def _closed_rows(programs: Programs, candidates: Candidates) -> np.ndarray:
    """The rows in which nothing can offset a candidate's positive entry."""
    closed = (programs.rhs == 0) & (programs.own >= 0).all(axis=2)
    if programs.is_signed:
        closed &= programs.own[:, :, SCORE] == 0
    return closed[:, : candidates.g.shape[1]] & candidates.is_never_negative
