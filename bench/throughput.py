"""One workload at one size: every solver in turn, on fresh data in each round, with its answers checked."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from statistics import median

import numpy as np
from devices import forget_compiled_code, time_solve
from workloads import WORKLOADS, Batch, agrees, is_proved

_ENTRIES = 2.5e6  # in the matrices of a batch


@dataclass
class Score:
    """One solver on one case."""

    rounds: list[float] = field(default_factory=list)  # seconds a problem
    checked: int = 0
    failed: int = 0  # unsolved, or not right to the tolerance
    compile_seconds: float = 0.0
    transfers: list[float] = field(default_factory=list)  # seconds a problem
    on_gpu: bool = False

    @property
    def seconds(self) -> float:
        return median(self.rounds)

    @property
    def is_reliable(self) -> bool:
        """A solver that fails more than 1% of the members is no rival, however fast."""
        return self.failed <= 0.01 * self.checked

    def add(self, seconds: float, right: np.ndarray) -> None:
        self.rounds.append(seconds / right.size)
        self.checked += right.size
        self.failed += int(np.count_nonzero(~right))


@dataclass
class Case:
    workload: str
    rows: int
    columns: int
    count: int
    backends: dict[str, Score] = field(default_factory=dict)
    peers: dict[str, Score] = field(default_factory=dict)

    @property
    def size(self) -> str:
        return f"{self.rows}x{self.columns}"

    def fastest(self, names: Iterable[str]) -> float:
        """Seconds a problem of the fastest reliable one of these peers."""
        scores = [self.peers[name] for name in names if name in self.peers]
        return min((score.seconds for score in scores if score.is_reliable), default=math.nan)


@dataclass(frozen=True)
class Race:
    backends: list[str]
    peers: list[str]
    time_peer: Callable[[str, Batch], tuple[float, np.ndarray]]
    clock: Callable[[], float]
    cores: int
    rounds: int
    peer_seconds: float  # in a round; a peer solves as much of the batch as fits
    rng: np.random.Generator

    def run(self, case: Case) -> Case:
        def fresh() -> Batch:
            return WORKLOADS[case.workload](self.rng, case.count, case.rows, case.columns)

        case.backends = {name: Score() for name in self.backends}
        case.peers = {name: Score() for name in self.peers}
        rehearsal = fresh()
        for name in self.backends:
            forget_compiled_code(name)
        first_calls = {name: time_solve(name, rehearsal, self.clock).solve for name in self.backends}
        samples = {name: self._sample_size(name, rehearsal) for name in self.peers}
        for _ in range(self.rounds):
            batch = fresh()
            proved = np.full(case.count, np.nan)
            for name, score in case.backends.items():
                timing = time_solve(name, batch, self.clock)
                right = is_proved(batch, timing.answers)
                proved[right] = timing.answers.fun[right]
                score.add(timing.solve, right)
                score.transfers.append(timing.transfers / case.count)
                score.on_gpu = timing.on_gpu
            for name, score in case.peers.items():
                seconds, values = self.time_peer(name, batch.part(0, samples[name]))
                reference = proved[: values.size]
                score.add(seconds, agrees(values, np.where(np.isnan(reference), values, reference)))
        for name, score in case.backends.items():
            score.compile_seconds = max(0.0, first_calls[name] - score.seconds * case.count)
        return case

    def _sample_size(self, peer: str, batch: Batch) -> int:
        """Trial runs, which also take the peer's imports. Each core gets enough members for a warm start to tell."""
        size = min(batch.count, 2 * self.cores)
        self.time_peer(peer, batch.part(0, size))
        while size < batch.count and (seconds := self.time_peer(peer, batch.part(0, size))[0]) < self.peer_seconds / 4:
            size = min(batch.count, 4 * size)
        if size == batch.count:
            return size
        return min(batch.count, max(8 * self.cores, round(size * self.peer_seconds / seconds)))


def default_count(rows: int, columns: int) -> int:
    return 2 ** max(4, round(math.log2(_ENTRIES / ((rows + 1) * (columns + 1)))))


def break_even(compile_seconds: float, ours: float, theirs: float) -> float:
    """The count of problems at which compiling and solving takes as long as the rival does; inf if it never does."""
    return math.ceil(compile_seconds / (theirs - ours)) if theirs > ours else math.inf
