"""One workload at one size: linfrac beside the fastest peer, with every answer checked."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from devices import time_solve
from threadpoolctl import threadpool_limits
from workloads import WORKLOADS, Answers, Batch, agrees, is_proved

import linfrac

PLAIN = "plain call"
_ENTRIES = 4.2e6  # in the matrices of a batch
_SAMPLE_SECONDS = 0.04  # the least that a peer is screened for
_CONTENDING = 1.25  # a peer this close to the fastest on a sample solves the whole batch too


@dataclass
class Score:
    """One solver on one case."""

    seconds: float = math.inf  # for a problem, in the best round
    checked: int = 0
    failed: int = 0  # unsolved, or not right to the tolerance
    in_full: bool = True  # or only on a sample
    transfers: float = 0.0  # seconds for a problem
    on_gpu: bool = False

    @property
    def is_reliable(self) -> bool:
        """A solver that fails more than 1% of the members is no rival, however fast."""
        return self.failed <= 0.01 * self.checked

    def add(self, seconds: float, right: np.ndarray) -> None:
        self.seconds = min(self.seconds, seconds / right.size)
        self.checked += right.size
        self.failed += int(np.count_nonzero(~right))


@dataclass
class Case:
    workload: str
    rows: int
    columns: int
    count: int
    ours: dict[str, Score] = field(default_factory=dict)
    peers: dict[str, Score] = field(default_factory=dict)

    @property
    def size(self) -> str:
        return f"{self.rows}x{self.columns}"

    @property
    def rival(self) -> str | None:
        """The fastest reliable peer that solved the whole batch."""
        able = [name for name, score in self.peers.items() if score.in_full and score.is_reliable]
        return min(able, key=lambda name: self.peers[name].seconds, default=None)

    def multiple(self, name: str = PLAIN) -> float:
        return self.peers[self.rival].seconds / self.ours[name].seconds if self.rival else math.nan

    def batch(self, seed: int) -> Batch:
        return WORKLOADS[self.workload](np.random.default_rng(seed), self.count, self.rows, self.columns)


@dataclass(frozen=True)
class Race:
    backends: list[str]  # besides the plain call
    peers: list[str]
    time_peer: Callable[[str, Batch], tuple[float, np.ndarray]]
    clock: Callable[[], float]
    cores: int
    rounds: int
    seed: int

    def run(self, case: Case) -> Case:
        """The solvers take turns, so that a change in the machine's speed touches all of them."""
        batch, case.ours = case.batch(self.seed), {name: Score() for name in (PLAIN, *self.backends)}
        for name in case.ours:  # a rehearsal, which compiles
            self._time_ours(name, batch, Score())
        for turn in range(self.rounds):
            values = [self._time_ours(name, batch, score) for name, score in case.ours.items()]
            if turn == 0:
                case.peers = {name: self._screened(name, batch, values[0]) for name in self.peers}
                self._time_contenders(case, batch, values[0])
            elif rival := case.rival:
                self._time_peer(rival, batch, values[0], case.peers[rival])
        return case

    def _time_ours(self, name: str, batch: Batch, score: Score) -> np.ndarray:
        """The values that are proved, and NaN for the others."""
        if name == PLAIN:
            seconds, answers = plain_call(batch, self.clock)
        else:
            seconds, transfers, score.on_gpu, answers, *_ = time_solve(name, batch, self.clock)
            score.transfers = transfers / batch.count
        score.add(seconds, right := is_proved(batch, answers))
        return np.where(right, np.where(answers.success, answers.fun, np.inf), np.nan)

    def _time_peer(self, peer: str, batch: Batch, proved: np.ndarray, score: Score) -> Score:
        seconds, values = self.time_peer(peer, batch)
        proved = proved[: batch.count]
        score.add(seconds, agrees(values, np.where(np.isnan(proved), values, proved)))
        return score

    def _screened(self, peer: str, batch: Batch, proved: np.ndarray) -> Score:
        """Samples grow until they take long enough to time. The first also takes the peer's imports."""
        self.time_peer(peer, batch.part(0, size := 2 * self.cores))
        while True:
            score = self._time_peer(peer, batch.part(0, size), proved, Score(in_full=False))
            if size >= batch.count or score.seconds * size >= _SAMPLE_SECONDS:
                return score
            size = max(2 * size, math.ceil(1.25 * _SAMPLE_SECONDS / max(score.seconds, 1e-6)))

    def _time_contenders(self, case: Case, batch: Batch, proved: np.ndarray) -> None:
        best = math.inf
        for name, sample in sorted(case.peers.items(), key=lambda item: item[1].seconds):
            if sample.is_reliable and sample.seconds <= _CONTENDING * best:
                case.peers[name] = score = self._time_peer(name, batch, proved, Score())
                best = min(best, score.seconds) if score.is_reliable else best


def plain_call(batch: Batch, clock: Callable[[], float], **options: object) -> tuple[float, Answers]:
    """From arrays in to results out."""
    keywords = batch.keywords()
    start = clock()
    result = linfrac.solve(linfrac.Problem(**keywords), progress=False, **options)
    return clock() - start, Answers.of(result, batch)


def default_count(rows: int, columns: int) -> int:
    return 2 ** max(4, round(math.log2(_ENTRIES / ((rows + 1) * (columns + 1)))))


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def kept_to(cores: int) -> Iterator[None]:
    """Threads and processes that start meanwhile, XLA's and the peers', inherit the limit."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_setaffinity") else None
    if allowed:
        os.sched_setaffinity(0, sorted(allowed)[-cores:])
    os.environ["LINFRAC_THREADS"] = str(cores)
    try:
        with threadpool_limits(cores):
            yield
    finally:
        del os.environ["LINFRAC_THREADS"]
        if allowed:
            os.sched_setaffinity(0, allowed)
