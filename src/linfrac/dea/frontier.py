"""Which units to solve when, and against which candidates.

Units are solved in waves. The planes of one wave tell the next where its peers probably are, and a unit that a mix
of others beats is never needed as a candidate.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from linfrac.dea.pricing import NOBODY, Candidates, nearest_planes
from linfrac.dea.programs import ITSELF, Measure, Technology, without_itself
from linfrac.dea.working_sets import Outcome, Solver, Start, optimise, unsolved
from linfrac.status import Status

_FIRST_WAVE = 256
_LARGEST_WAVE = 16384
_KNOWN_PLANES = 3000


@dataclass(frozen=True)
class Task:
    """What all the programs of one analysis share."""

    technology: Technology
    moved: slice
    """The rows that the score improves."""
    solver: Solver
    advance: Callable[[int], object]
    """Told how many more units are done."""

    def candidates(self, g: np.ndarray, members: np.ndarray | None = None) -> Candidates:
        return Candidates(g, np.arange(len(g)) if members is None else members, self.technology.typical)


def among_themselves(task: Task, measure: Measure, g: np.ndarray, scored: np.ndarray) -> tuple[Outcome, Candidates]:
    """The optimum of each of the units `scored` against all of `g`, and the candidates that span the frontier."""
    everyone = task.candidates(g)
    outcome = unsolved(len(g), measure(task.technology, g[:0]), everyone)

    def solve(units: np.ndarray, candidates: Candidates, planes: np.ndarray, own: np.ndarray | None = None) -> None:
        start = Start(planes, outcome.peers[units], units, own)
        outcome.put(units, optimise(measure(task.technology, g[units]), candidates, start, task.solver))

    # The first wave meets every unit, so its peers are true members of the frontier.
    scouts = next(_waves(_shuffled(scored), _FIRST_WAVE), scored)
    solve(scouts, everyone, _guess(task, g[scouts], outcome)[0])
    task.advance(len(scouts))
    is_candidate = np.ones(len(g), bool)
    is_candidate[scored] = False
    is_candidate[scouts] = ~_is_beaten(outcome.take(scouts))
    is_candidate[outcome.peers[outcome.peers != NOBODY]] = True

    # Later waves meet the frontier found so far, and a unit that it does not beat joins it. The likeliest go first.
    later = np.setdiff1d(scored, scouts)
    later = later[np.argsort(_guess(task, g[later], outcome)[1], kind="stable")]
    for units in _waves(later, 4 * _FIRST_WAVE):
        solve(units, task.candidates(g, np.flatnonzero(is_candidate)), _guess(task, g[units], outcome)[0])
        is_candidate[units] |= ~_is_beaten(outcome.take(units))
        task.advance(len(units))

    # The candidates now span all the units, so a plane that holds for them holds for all.
    frontier = task.candidates(g, np.flatnonzero(is_candidate))
    is_broken = frontier.any_within(outcome.probes(later, outcome.peers[later], later), -outcome.allowed[later])
    for units in _waves(later[is_broken | (outcome.status[later] == Status.INACCURATE)], _LARGEST_WAVE):
        solve(units, frontier, outcome.planes[units], outcome.own[units])
    return outcome, frontier


def from_outside(task: Task, measure: Measure, g: np.ndarray, candidates: Candidates, barred: np.ndarray) -> Outcome:
    """The optimum of each unit when it may not be its own peer. That can be INFEASIBLE."""
    outcome = unsolved(len(g), measure(task.technology, g[:0]), candidates)
    for units in _waves(_shuffled(np.arange(len(g))), _FIRST_WAVE):
        start = Start(_guess(task, g[units], outcome)[0], outcome.peers[units], barred[units])
        outcome.put(units, optimise(without_itself(measure(task.technology, g[units])), candidates, start, task.solver))
        task.advance(len(units))
    return outcome


def _shuffled(units: np.ndarray) -> np.ndarray:
    """Because files are often sorted. The order is the same on every run."""
    return np.random.default_rng(0).permutation(units)


def _waves(units: np.ndarray, size: int) -> Iterator[np.ndarray]:
    while len(units):
        size = size if len(units) > 2 * size else len(units)
        yield units[:size]
        units, size = units[size:], min(4 * size, _LARGEST_WAVE)


def _is_beaten(outcome: Outcome) -> np.ndarray:
    return (outcome.status == Status.OPTIMAL) & (outcome.own[:, ITSELF] == 0)


def _guess(task: Task, g: np.ndarray, known: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's likely plane, and its distance from it."""
    planes = known.planes[known.status == Status.OPTIMAL]
    if len(planes):
        return nearest_planes(planes[:: -(-len(planes) // _KNOWN_PLANES)], g, task.moved)
    # Weights that make all of a unit's inputs count alike, and all its outputs.
    planes, inputs, measured = np.zeros((len(g), planes.shape[1])), task.technology.inputs, task.technology.measured
    planes[:, :measured] = 1 / task.technology.sizes(g)[:, :measured]
    planes[:, :inputs] *= task.technology.outputs / inputs
    return planes, np.zeros(len(g))
