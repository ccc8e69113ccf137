"""From the programs' solutions to scores, peers and slacks."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linfrac.dea import programs
from linfrac.dea.frontier import Task, among_themselves, from_outside
from linfrac.dea.pricing import NOBODY, Candidates, tiles
from linfrac.dea.programs import ITSELF, SCORE, Measure
from linfrac.dea.working_sets import TIE, Outcome, Start, optimise
from linfrac.status import Status

_WORTH_A_FRONTIER = 5000  # units; fewer are sooner checked against a whole reference set than its frontier is found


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

    @property
    def is_near_one(self) -> np.ndarray:
        """The units that rounding may have put on the wrong side of the frontier."""
        return np.abs(self.scores - 1) < 1e-6

    def put(self, members: np.ndarray, other: "Findings") -> None:
        for field, values in zip(self, other, strict=True):
            field[members] = values


def score_own_set(task: Task, measure: Measure, g: np.ndarray, is_scored: np.ndarray) -> Findings:
    outcome, frontier = among_themselves(task, measure, g, np.flatnonzero(is_scored))
    return _findings(task, measure, g, outcome, frontier, np.arange(len(g)), with_itself=True)


def score_against(task: Task, measure: Measure, g: np.ndarray, reference: np.ndarray, barred: np.ndarray) -> Findings:
    """Scores against the units `reference`, of which each unit may not use the one in `barred`."""
    candidates = task.candidates(reference)
    if len(g) >= _WORTH_A_FRONTIER and (barred == NOBODY).all():
        has_score = reference[:, task.moved].any(axis=1)
        radial = programs.expand_outputs if measure is programs.expand_outputs else programs.shrink_inputs
        _, candidates = among_themselves(_quiet(task), radial, reference, np.flatnonzero(has_score))
    outcome = from_outside(task, measure, g, candidates, barred)
    findings = _findings(task, measure, g, outcome, candidates, barred, with_itself=False)
    if measure is programs.slacks_based:  # where no mix is as good, measure how much better the unit is
        is_outside = outcome.status == Status.INFEASIBLE
        units = np.flatnonzero(is_outside | findings.is_near_one)
        measure, g, barred = programs.super_slacks_based, g[units], barred[units]
        outcome = from_outside(_quiet(task), measure, g, candidates, barred)
        found = _findings(task, measure, g, outcome, candidates, barred, with_itself=False)
        is_beyond = is_outside[units] | (found.scores > 1)
        findings.put(units[is_beyond], Findings(*(field[is_beyond] for field in found)))
    return findings


def _quiet(task: Task) -> Task:
    return replace(task, advance=lambda count: None)


def _findings(
    task: Task,
    measure: Measure,
    g: np.ndarray,
    outcome: Outcome,
    candidates: Candidates,
    barred: np.ndarray,
    with_itself: bool,
) -> Findings:
    measured = task.technology.measured
    is_radial = measure in (programs.shrink_inputs, programs.expand_outputs)
    t = np.ones(len(g)) if is_radial else outcome.own[:, SCORE]
    status = np.where((outcome.status == Status.OPTIMAL) & (t == 0), Status.UNBOUNDED, outcome.status)
    t = np.where(t > 0, t, 1.0)[:, None]
    own, shares, planes = outcome.own / t, outcome.shares / t, outcome.planes[:, : g.shape[1]].copy()
    scores = np.where(status == Status.OPTIMAL, np.abs(outcome.value), np.nan)
    scores[np.abs(scores - 1) <= TIE] = 1.0
    slack_status = np.full(len(g), int(Status.OPTIMAL))
    findings = Findings(status, scores, planes, outcome.peers, shares, own[:, ITSELF], own[:, :measured], slack_status)

    # No optimal mix leaves slack in a row that has a weight. Other rows need a second stage, which finds either the
    # largest slacks or, if there are none, weights that are all positive.
    terms = np.abs(planes) * task.technology.sizes(g)
    is_free = (terms <= TIE * terms.max(axis=1, keepdims=True))[:, :measured]
    doubtful = np.flatnonzero((status == Status.OPTIMAL) & is_free.any(axis=1))
    probes = outcome.probes(doubtful, outcome.peers[doubtful], barred[doubtful])
    has_other_mixes = outcome.has_ties[doubtful] | candidates.any_within(probes, TIE)
    has_slack = (findings.slacks > TIE * np.abs(g[:, :measured])).any(axis=1)
    doubtful = doubtful[has_other_mixes | (is_radial & ~has_slack[doubtful])]
    for part in tiles(len(doubtful), 1, 16384):
        units = doubtful[part]
        mix = np.vecmat(shares[units], candidates.g[outcome.peers[units]]) + own[units, ITSELF, None] * g[units]
        point, counted = _projection(task, measure, g[units], own[units], mix)
        second = programs.largest_slacks(task.technology, g[units], point)
        start = Start(planes[units], outcome.peers[units], barred[units])
        found = optimise(second if with_itself else programs.without_itself(second), candidates, start, task.solver)
        slack_status[units] = found.status
        is_better = found.status == Status.OPTIMAL
        units, found, places = units[is_better], found.take(is_better), found.peers.shape[1]
        findings.peers[units], findings.shares[units] = NOBODY, 0.0
        findings.peers[units, :places], findings.shares[units, :places] = found.peers, found.shares
        findings.own_share[units] = found.own[:, ITSELF]
        findings.slacks[units] = counted[is_better] + found.own[:, :measured]
        is_supporting = is_radial & (found.value > -TIE)
        planes[units[is_supporting]] = found.planes[is_supporting]
        outcome.closed[units[is_supporting]] = found.closed[is_supporting]

    planes[:] = candidates.completed(planes, outcome.closed)
    if is_radial:
        worth = np.abs(np.vecdot(planes[:, task.moved], g[:, task.moved]))
        planes /= np.where(worth > 0, worth, 1.0)[:, None]
    return findings


def _projection(
    task: Task, measure: Measure, g: np.ndarray, own: np.ndarray, mix: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The point to which the score moves each unit, and the slacks that this move has already taken up.

    It is built from the mix of peers, not from the score, so that rounding cannot put it beyond the frontier.
    """
    directions, measured = task.technology.directions, task.technology.measured
    counted = own[:, :measured] * (g[:, :measured] != 0) * (measure is programs.slacks_based)
    added = own[:, : directions.shape[1]].copy()
    added[:, :measured] -= counted
    return np.where(g == 0, 0.0, mix + added @ directions.T), counted
