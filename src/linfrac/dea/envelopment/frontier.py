"""Which units to solve when, and against which candidates.

Units are solved in waves. The planes of one wave tell the next where its peers probably are, and a unit that a mix
of others beats is never needed as a candidate.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from linfrac.dea.envelopment.pricing import NOBODY, Candidates, Probes, nearest_planes
from linfrac.dea.envelopment.programs import ITSELF, SCORE, Distance, Evaluated, Measure, Programs, without_itself
from linfrac.dea.envelopment.solver import BatchSolver
from linfrac.dea.envelopment.technology import Technology
from linfrac.dea.envelopment.working_sets import Outcome, Search, Start
from linfrac.status import Status

_FIRST_WAVE = 256
_LARGEST_WAVE = 16384
_KNOWN_PLANES = 3000
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Task:
    """What all the programs of one analysis share."""

    technology: Technology
    solver: BatchSolver
    width: int
    """Of the working sets. It is the same throughout, since each shape of program is compiled on its own."""
    advance: Callable[[int], object] = lambda count: None
    """Told how many more units are done."""
    scores_only: bool = False
    """Whether any optimal peers and weights will do."""

    def candidates(self, g: np.ndarray, members: np.ndarray | None = None) -> Candidates:
        return Candidates(g, np.arange(len(g)) if members is None else members, self.technology.typical)

    def optimise(
        self, programs: Programs, candidates: Candidates, start: Start, lift: np.ndarray | None = None
    ) -> Outcome:
        """The optimum of each program over all the candidates."""
        return Search(programs, candidates, start, self.solver, lift).run(self.width)

    def quiet(self) -> "Task":
        """For work that does not count as progress."""
        return replace(self, advance=lambda count: None)


def among_themselves(task: Task, measure: Distance, units: Evaluated, scored: np.ndarray) -> tuple[Outcome, Candidates]:
    """The optimum of each of the units `scored` against all the units, and the candidates that span the frontier."""
    g, everyone, lift = units.g, task.candidates(units.g), task.technology.positive_plane(units.g)
    outcome = Outcome.unsolved(len(g), measure(task.technology, units.take(slice(0))), everyone)

    def solve(wave: np.ndarray, candidates: Candidates, planes: np.ndarray) -> None:
        start = Start(planes, outcome.peers[wave], wave)
        outcome.put(wave, _with_itself(task, measure, units.take(wave), candidates, start, lift))

    # The first wave meets every unit, so its peers are true members of the frontier.
    scouts = next(_waves(_shuffled(scored), _FIRST_WAVE), scored)
    solve(scouts, everyone, _guess(task, units.take(scouts), outcome)[0])
    task.advance(len(scouts))
    is_candidate = np.ones(len(g), bool)
    is_candidate[scouts] = ~_is_beaten(outcome.take(scouts))
    later = np.setdiff1d(scored, scouts)
    is_candidate[later] = False
    is_candidate[outcome.peers[outcome.peers != NOBODY]] = True
    if not later.size:
        return outcome, task.candidates(g, np.flatnonzero(is_candidate))

    # Later waves meet the frontier found so far, and a unit that it does not beat joins it. The likeliest go first.
    later = later[np.argsort(_guess(task, units.take(later), outcome)[1], kind="stable")]
    for wave in _waves(later, 4 * _FIRST_WAVE):
        solve(wave, task.candidates(g, np.flatnonzero(is_candidate)), _guess(task, units.take(wave), outcome)[0])
        is_candidate[wave] |= ~_is_beaten(outcome.take(wave))
        task.advance(len(wave))

    # The candidates now span all the units, so a plane that holds for them holds for all.
    frontier = task.candidates(g, np.flatnonzero(is_candidate))
    probes = Probes(outcome.planes[later], outcome.closed[later], np.column_stack([outcome.peers[later], later]))
    is_broken = frontier.any_within(probes, -outcome.allowed[later])
    for wave in _waves(later[is_broken | (outcome.status[later] == Status.INACCURATE)], _LARGEST_WAVE):
        solve(wave, frontier, outcome.planes[wave])
    return outcome, frontier


def from_outside(task: Task, measure: Measure, units: Evaluated, candidates: Candidates, barred: np.ndarray) -> Outcome:
    """The optimum of each unit when it may not be its own peer. That can be INFEASIBLE."""
    outcome = Outcome.unsolved(len(barred), measure(task.technology, units.take(slice(0))), candidates)
    for wave in _waves(_shuffled(np.arange(len(barred))), _FIRST_WAVE):
        programs = without_itself(measure(task.technology, units.take(wave)))
        start = Start(_guess(task, units.take(wave), outcome)[0], outcome.peers[wave], barred[wave])
        outcome.put(wave, task.optimise(programs, candidates, start))
        task.advance(len(wave))
    return outcome


def within_samples(
    task: Task, measure: Distance, samples: Evaluated, scored: np.ndarray, planes: np.ndarray
) -> np.ndarray:
    """The score of the units `scored` in each sample, against the units of that sample; NaN where there is none.

    The samples are the leading axis. `planes` are likely ones for those units, in any sample.
    """
    count, size, rows = samples.g.shape
    everyone, places = (
        Evaluated(*(part.reshape(-1, rows) for part in samples)),
        np.arange(count * size).reshape(count, size),
    )
    units, lift = places[:, scored].ravel(), task.technology.positive_plane(everyone.g)
    start = Start(np.tile(planes, (count, 1)), np.empty((len(units), 0), int), units, units // size)
    found = _with_itself(task, measure, everyone.take(units), task.candidates(everyone.g, places), start, lift)
    return np.where(found.status == Status.OPTIMAL, found.own[:, SCORE], np.nan).reshape(count, -1)


def _with_itself(
    task: Task, measure: Distance, units: Evaluated, candidates: Candidates, start: Start, lift: np.ndarray | None
) -> Outcome:
    """The optimum of each unit when it may be its own peer.

    At a corner of the frontier that program is degenerate, and its dual vertices are poor guides to the candidates
    that matter. So the unit's own share gets a price, which changes nothing for a unit that a mix of others matches.
    For any other, the plane then leaves the unit outside, and adding a multiple of a positive plane gives one through
    the unit that touches no other. That proves it efficient.
    """
    programs = measure(task.technology, units)
    if lift is not None:  # a higher price costs Newton steps, but with more columns, corners lie farther out
        programs.cost[:, ITSELF] = max(1, task.technology.measured / 4)
    found = task.optimise(programs, candidates, start, lift)
    standing = -measure.sign * measure.origin
    is_corner = (found.status == Status.OPTIMAL) & ((found.value > standing + _ROUNDING) | (found.own[:, ITSELF] > 0))
    found.value[is_corner], found.peers[is_corner], found.shares[is_corner] = standing, NOBODY, 0.0
    found.own[is_corner] = 0.0
    found.own[is_corner, SCORE], found.own[is_corner, ITSELF] = measure.origin, 1.0
    return found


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


def _guess(task: Task, units: Evaluated, known: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's likely plane, and its distance from it."""
    planes, technology = known.planes[known.status == Status.OPTIMAL], task.technology
    if len(planes):
        return nearest_planes(planes[:: -(-len(planes) // _KNOWN_PLANES)], units.g, units.direction)
    # Weights that make all of a unit's inputs count alike, and all its outputs.
    planes, signs = np.zeros((len(units.g), planes.shape[1])), technology.signs
    alike = (signs[:, None] == signs).sum(axis=1)
    planes[:, : len(signs)] = 1 / (technology.sizes(units.g)[:, : len(signs)] * alike)
    return planes, np.zeros(len(units.g))
