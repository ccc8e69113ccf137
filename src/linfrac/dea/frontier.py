"""Which units to solve when, and against which candidates.

Units are solved in waves. The planes of one wave tell the next where its peers probably are, and a unit that a mix
of others beats is never needed as a candidate.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from linfrac.dea.pricing import NOBODY, Candidates, nearest_planes
from linfrac.dea.programs import ITSELF, Measure, Technology, without_itself
from linfrac.dea.working_sets import TIE, Outcome, Solver, Start, optimise, unsolved
from linfrac.status import Status

_FIRST_WAVE = 256
_LARGEST_WAVE = 16384
_KNOWN_PLANES = 1500


@dataclass(frozen=True)
class Task:
    """What all the programs of one analysis share."""

    technology: Technology
    moved: slice
    """The rows that the score improves."""
    solver: Solver
    advance: Callable[[int], object]
    """Told how many more units are done."""


def among_themselves(task: Task, measure: Measure, g: np.ndarray, scored: np.ndarray) -> tuple[Outcome, Candidates]:
    """The optimum of each of the units `scored` against all of `g`, and the candidates that span the frontier."""
    everyone = Candidates(g, np.arange(len(g)))
    outcome = unsolved(len(g), measure(task.technology, g[:0]), everyone)

    def solve(units: np.ndarray, candidates: Candidates, planes: np.ndarray, own: np.ndarray | None = None) -> None:
        start = Start(planes, outcome.peers[units], units, own)
        outcome.put(units, optimise(measure(task.technology, g[units]), candidates, start, task.solver))

    # The first wave meets every unit, so its peers are true members of the frontier.
    scouts, *later = _waves(scored)
    solve(scouts, everyone, _first_guess(task, g[scouts]))
    task.advance(len(scouts))
    is_candidate = np.ones(len(g), bool)
    is_candidate[scored] = False
    is_candidate[scouts] = ~_is_beaten(outcome.take(scouts))
    is_candidate[outcome.peers[outcome.peers != NOBODY]] = True

    # Later waves meet the frontier found so far. A unit that it does not beat joins it.
    for units in later:
        solve(units, Candidates(g, np.flatnonzero(is_candidate)), _guess(task, g[units], outcome))
        is_candidate[units] |= ~_is_beaten(outcome.take(units))
        task.advance(len(units))

    # The candidates now span all the units, so a plane that holds for them holds for all.
    frontier = Candidates(g, np.flatnonzero(is_candidate))
    if later:
        units = np.concatenate(later)
        met = np.column_stack([outcome.peers[units], units])
        lowest = frontier.lowest(outcome.planes[units], outcome.closed[units], met)
        outcome.is_unique[units] &= lowest > TIE
        again = units[(lowest < -outcome.allowed[units]) | (outcome.status[units] == Status.INACCURATE)]
        for start in range(0, len(again), _LARGEST_WAVE):
            units = again[start : start + _LARGEST_WAVE]
            solve(units, frontier, outcome.planes[units], outcome.own[units])
    return outcome, frontier


def from_outside(task: Task, measure: Measure, g: np.ndarray, candidates: Candidates, barred: np.ndarray) -> Outcome:
    """The optimum of each unit when it may not be its own peer. That can be INFEASIBLE."""
    outcome = unsolved(len(g), measure(task.technology, g[:0]), candidates)
    for units in _waves(np.arange(len(g))):
        start = Start(_guess(task, g[units], outcome), outcome.peers[units], barred[units])
        outcome.put(units, optimise(without_itself(measure(task.technology, g[units])), candidates, start, task.solver))
        task.advance(len(units))
    return outcome


def _waves(units: np.ndarray) -> Iterator[np.ndarray]:
    """Ever larger samples. They are shuffled because files are often sorted, and in the same way on every run."""
    units, size = np.random.default_rng(0).permutation(units), _FIRST_WAVE
    while len(units) > 2 * size:
        yield units[:size]
        units, size = units[size:], min(4 * size, _LARGEST_WAVE)
    yield units


def _is_beaten(outcome: Outcome) -> np.ndarray:
    return (outcome.status == Status.OPTIMAL) & (outcome.own[:, ITSELF] == 0)


def _first_guess(task: Task, g: np.ndarray) -> np.ndarray:
    """Weights that make all of a unit's inputs count alike, and all its outputs."""
    technology = task.technology
    parts = np.repeat([1 / technology.inputs, 1 / technology.outputs, 0.0], [technology.inputs, technology.outputs, 1])
    return parts[: g.shape[1]] / technology.sizes(g)


def _guess(task: Task, g: np.ndarray, known: Outcome) -> np.ndarray:
    planes = known.planes[known.status == Status.OPTIMAL]
    if not len(planes):
        return _first_guess(task, g)
    return nearest_planes(planes[:: -(-len(planes) // _KNOWN_PLANES)], g, task.moved)
