"""From the programs' solutions to scores, peers and slacks."""

from typing import NamedTuple

import numpy as np

from linfrac.dea.envelopment import programs
from linfrac.dea.envelopment.frontier import Task, among_themselves, from_outside
from linfrac.dea.envelopment.pricing import NOBODY, TIE, Candidates, Probes, tiles
from linfrac.dea.envelopment.programs import ITSELF, SCORE, Distance, Evaluated, Measure
from linfrac.dea.envelopment.working_sets import Outcome, Start
from linfrac.status import Status

NEAR = 1e-6
"""A unit this near the frontier may have been put on the wrong side of it by rounding."""
_WORTH_A_FRONTIER = 5000  # units; fewer are sooner checked against a whole reference set than its frontier is found
_UNITS_AT_ONCE = 16384
_TIE_BREAK = 1e-3


class Findings(NamedTuple):
    """A row for each unit. Vectors are signed as its column g is."""

    status: np.ndarray
    scores: np.ndarray
    planes: np.ndarray
    peers: np.ndarray
    shares: np.ndarray
    own_share: np.ndarray
    slacks: np.ndarray
    slack_status: np.ndarray
    """OPTIMAL if no optimal mix leaves more slack."""

    def put(self, members: np.ndarray, other: "Findings") -> None:
        for field, values in zip(self, other, strict=True):
            field[members] = values


def score_own_set(task: Task, measure: Measure, units: Evaluated, is_scored: np.ndarray) -> Findings:
    if isinstance(measure, Distance):
        outcome, frontier = among_themselves(task, measure, units, np.flatnonzero(is_scored))
    else:
        outcome, frontier = _slacks_based(task, units, is_scored)
    return _findings(task, measure, units, outcome, frontier, np.arange(len(is_scored)))


def score_against(
    task: Task, measure: Measure, units: Evaluated, reference: np.ndarray, barred: np.ndarray
) -> Findings:
    """Scores against the columns `reference`, of which each unit may not use the one in `barred`."""
    candidates = task.candidates(reference)
    if len(barred) >= _WORTH_A_FRONTIER and (barred == NOBODY).all():
        everyone = Evaluated(reference, np.abs(reference) * (np.arange(reference.shape[1]) < task.technology.measured))
        scored = np.flatnonzero(everyone.direction.any(axis=1))
        _, candidates = among_themselves(task.quiet(), programs.DIRECTIONAL, everyone, scored)
    outcome = from_outside(task, measure, units, candidates, barred)
    findings = _findings(task, measure, units, outcome, candidates, barred)
    if measure is programs.slacks_based:  # where no mix is as good, measure how much better the unit is
        is_outside = outcome.status == Status.INFEASIBLE
        again = np.flatnonzero(is_outside | (np.abs(findings.scores - 1) < NEAR))
        measure, units, barred = programs.super_slacks_based, units.take(again), barred[again]
        outcome = from_outside(task.quiet(), measure, units, candidates, barred)
        found = _findings(task, measure, units, outcome, candidates, barred)
        is_beyond = is_outside[again] | (found.scores > 1)
        findings.put(again[is_beyond], Findings(*(field[is_beyond] for field in found)))
    return findings


def _slacks_based(task: Task, units: Evaluated, is_scored: np.ndarray) -> tuple[Outcome, Candidates]:
    """The radial model finds the frontier, and proves its corners efficient. Only the other units need a program."""
    technology, measured = task.technology, task.technology.measured
    radial, frontier = among_themselves(task, programs.SHRINK, units, np.flatnonzero(is_scored))
    outcome = Outcome.unsolved(len(is_scored), programs.slacks_based(technology, units.take(slice(0))), frontier)
    outcome.planes[:, :-1], outcome.closed[:] = radial.planes, radial.closed
    is_corner = (radial.own[:, ITSELF] == 1) & ~_is_negligible(task, units.g, radial.planes, NEAR)[:, :measured].any(1)
    is_corner &= radial.status == Status.OPTIMAL
    outcome.status[is_corner], outcome.value[is_corner], outcome.own[is_corner, SCORE:] = Status.OPTIMAL, 1.0, 1.0
    # In this measure's dual, no weight is below the price of its slack.
    shortfall = programs.slack_prices(technology, units.g[is_corner]) / radial.planes[is_corner, :measured]
    outcome.planes[is_corner] *= shortfall.max(axis=1, keepdims=True)
    others = np.flatnonzero(is_scored & ~is_corner)
    # Many weights are just that price, so the likely plane lies halfway between the prices and the radial plane.
    worth = np.where(technology.signs > 0, 1.0, radial.own[others, SCORE, None])
    outcome.planes[others, :measured] += worth * programs.slack_prices(technology, units.g[others])
    for wave in (others[part] for part in tiles(len(others), 1, _UNITS_AT_ONCE)):
        start = Start(outcome.planes[wave], radial.peers[wave], wave)
        outcome.put(wave, task.optimise(programs.slacks_based(technology, units.take(wave)), frontier, start))
    return outcome, frontier


def _findings(
    task: Task, measure: Measure, units: Evaluated, outcome: Outcome, candidates: Candidates, barred: np.ndarray
) -> Findings:
    g, measured = units.g, task.technology.measured
    if isinstance(measure, Distance):
        t, scores, origin = np.ones(len(g)), outcome.own[:, SCORE], measure.origin
    else:
        t, scores, origin = outcome.own[:, SCORE], np.abs(outcome.value), 1.0
    status = np.where((outcome.status == Status.OPTIMAL) & (t == 0), Status.UNBOUNDED, outcome.status)
    t = np.where(t > 0, t, 1.0)[:, None]
    own, shares, planes = outcome.own / t, outcome.shares / t, outcome.planes[:, : g.shape[1]].copy()
    scores = np.where(status == Status.OPTIMAL, np.where(np.abs(scores - origin) <= TIE, origin, scores), np.nan)
    slack_status = np.full(len(g), int(Status.OPTIMAL))
    findings = Findings(status, scores, planes, outcome.peers, shares, own[:, ITSELF], own[:, :measured], slack_status)

    doubtful = np.empty(0, int)
    if not task.scores_only:
        doubtful = _may_hide_slack(task, measure, g, outcome._replace(status=status, planes=planes), candidates, barred)
    for wave in (doubtful[part] for part in tiles(len(doubtful), 1, _UNITS_AT_ONCE)):
        mix = np.vecmat(shares[wave], candidates.g[outcome.peers[wave]]) + own[wave, ITSELF, None] * g[wave]
        points, counted = _projection(task, measure, units.take(wave), own[wave], mix)
        second, guess = programs.largest_slacks(task.technology, points), planes[wave].copy()
        # Of the candidates on the plane, those that leave most slack are the likely peers.
        terms = np.vecdot(np.abs(guess), second.row_sizes)[:, None]
        guess[:, :measured] -= _TIE_BREAK * terms * second.cost[:, :measured]
        found = task.optimise(second, candidates, Start(guess, outcome.peers[wave], barred[wave]))
        slack_status[wave], is_solved = found.status, found.status == Status.OPTIMAL
        is_supporting = is_solved & (found.value > -TIE)  # with no slack, the second program's weights are positive
        if isinstance(measure, Distance):  # and optimal too
            planes[wave[is_supporting]] = found.planes[is_supporting]
            outcome.closed[wave[is_supporting]] = found.closed[is_supporting]
        elif measure is programs.slacks_based:  # and an efficient unit's stay optimal if they are added
            is_supporting &= scores[wave] == origin
            planes[wave[is_supporting]] += found.planes[is_supporting]
            outcome.closed[wave[is_supporting]] |= found.closed[is_supporting]
        is_better = is_solved & (found.own[:, ITSELF] == 0)
        wave, found, places = wave[is_better], found.take(is_better), found.peers.shape[1]
        findings.peers[wave], findings.shares[wave], findings.own_share[wave] = NOBODY, 0.0, 0.0
        findings.peers[wave, :places], findings.shares[wave, :places] = found.peers, found.shares
        findings.slacks[wave] = counted[is_better] + found.own[:, :measured]

    if outcome.closed.any():  # a weight on what a unit does without costs it nothing, so it need not be 0
        sizes = task.technology.sizes(g)
        usual = (np.abs(planes) * sizes).mean(axis=1, keepdims=True) / sizes
        planes[:] = candidates.completed(np.where(outcome.closed, np.maximum(planes, usual), planes), outcome.closed)
    if isinstance(measure, Distance):
        worth = np.abs(np.vecdot(planes, units.direction))
        planes /= np.where(worth > 0, worth, 1.0)[:, None]
    return findings


def _is_negligible(task: Task, g: np.ndarray, planes: np.ndarray, share: float) -> np.ndarray:
    terms = np.abs(planes) * task.technology.sizes(g)
    return terms <= share * terms.max(axis=1, keepdims=True)


def _may_hide_slack(
    task: Task, measure: Measure, g: np.ndarray, outcome: Outcome, candidates: Candidates, barred: np.ndarray
) -> np.ndarray:
    """The units that need a second program: those with a weight of 0, and perhaps more than one optimal mix.

    No optimal mix leaves slack in a row that has a weight, and only columns on the plane can be in one.
    """
    is_zero, rays = _is_negligible(task, g, outcome.planes, TIE) & ~outcome.closed, task.technology.rays
    # A weight that is small beside the unit's terms still counts if it is what puts a peer on the plane.
    small = np.flatnonzero((is_zero & (outcome.planes != 0)).any(axis=1))
    of_peers = np.abs(outcome.planes[small] * candidates.by_row[:, outcome.peers[small].T].transpose(1, 2, 0))
    is_zero[small] &= (of_peers <= TIE * of_peers.max(axis=2, keepdims=True)).all(axis=0)
    units = np.flatnonzero((outcome.status == Status.OPTIMAL) & is_zero[:, : task.technology.measured].any(axis=1))
    if not isinstance(measure, Distance):
        return units
    planes, closed = np.where(is_zero[units], 0.0, outcome.planes[units]), outcome.closed[units]
    is_on_plane = (planes @ rays <= TIE * (np.abs(planes) @ np.abs(rays))) & (closed @ np.abs(rays) == 0)
    # On the frontier a trace of slack is reported as none, and an efficient unit's weights must be positive.
    is_on_frontier = np.abs(outcome.own[units, SCORE, None] - measure.origin) <= TIE
    trace = TIE * is_on_frontier * (np.abs(g[units]) @ (rays > 0))
    has_idle_ray = (is_on_plane & (outcome.own[units, : rays.shape[1]] <= trace)).any(axis=1)
    probes = Probes(planes, closed, np.column_stack([outcome.peers[units], barred[units]]))
    return units[has_idle_ray | candidates.any_within(probes, TIE)]


def _projection(
    task: Task, measure: Measure, units: Evaluated, own: np.ndarray, mix: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The point to which the score moves each unit, and the slacks that this move has already taken up.

    It is built from the mix of peers, not from the score, so that rounding cannot put it beyond the frontier.
    """
    rays, measured = task.technology.rays, task.technology.measured
    counted = own[:, :measured] * (units.g[:, :measured] != 0) * (measure is programs.slacks_based)
    added = own[:, : rays.shape[1]].copy()
    added[:, :measured] -= counted
    return np.where((units.g == 0) & (units.direction == 0), 0.0, mix + added @ rays.T), counted
