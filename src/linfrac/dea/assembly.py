"""From the findings for distinct units to a result with a row, and where needed a reason, for every unit."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from linfrac.dea.findings import Findings
from linfrac.dea.model import Model
from linfrac.dea.result import Efficiency
from linfrac.dea.units import Units
from linfrac.status import Status

_DUST = 1e-10  # a slack this small beside its own value is rounding


class Distinct(NamedTuple):
    """Identical units are solved once, and stand once among the candidates."""

    values: np.ndarray
    first: np.ndarray
    """The first unit with each row of values."""
    row: np.ndarray
    """Each unit's row of values."""
    counts: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Distinct":
        return cls(*np.unique(values + 0.0, axis=0, return_index=True, return_inverse=True, return_counts=True))

    def twins(self) -> np.ndarray:
        """For each unit, an identical other one if there is any."""
        units = np.arange(len(self.row))
        last = np.zeros_like(self.first)
        np.maximum.at(last, self.row, units)
        return np.where(self.first[self.row] == units, last[self.row], self.first[self.row])


def undefined_scores(units: Units, model: Model) -> np.ndarray:
    """The status of each unit whose own numbers leave it without a score; OPTIMAL for the others."""
    if model.expands_outputs:
        return np.where(units.outputs.any(axis=1), Status.OPTIMAL, Status.UNBOUNDED)
    is_defined = units.inputs.any(axis=1) & ((units.outputs >= 0).all(axis=1) | (model.measure == "radial"))
    return np.where(is_defined, Status.OPTIMAL, Status.ZERO_DENOMINATOR)


def assemble(
    units: Units,
    reference: Units | None,
    model: Model,
    found: Findings,
    rows: np.ndarray,
    distinct: Distinct,
    others: Distinct,
    backend: str,
) -> Efficiency:
    """`found` is about the `rows` of `distinct`, and its peers are rows of `others`."""
    compared, inputs = units if reference is None else reference, len(units.input_names)
    every = Findings(*(np.zeros((len(distinct.values), *field.shape[1:]), field.dtype) for field in found))
    every.put(rows, found)
    found = Findings(*(field[distinct.row] for field in every))

    undefined = undefined_scores(units, model)
    # Only a unit that makes something from nothing can make a program unbounded. Any other such report is rounding.
    free = np.flatnonzero(~compared.inputs.any(axis=1) & (compared.outputs > 0).any(axis=1))
    free = free if model.rts in ("crs", "ndrs") else free[:0]
    for codes in (found.status, found.slack_status):
        codes[(codes == Status.UNBOUNDED) & (free.size == 0)] = Status.INACCURATE
    status = np.where(undefined == Status.OPTIMAL, found.status, undefined)
    is_optimal = status == Status.OPTIMAL
    scores = np.where(is_optimal, found.scores, np.nan)
    scores[status == Status.UNBOUNDED] = np.inf if model.expands_outputs else 0.0

    slacks = np.where(found.slacks > _DUST * np.abs(units.values) * np.minimum(scores, 1)[:, None], found.slacks, 0.0)
    # If the rest of a unit's mix left any slack, it would leave more without the unit. So that rest is rounding.
    is_own_peer = (scores == 1) & (found.own_share > 0.5)
    slacks[is_own_peer], found.shares[is_own_peer], found.own_share[is_own_peer] = 0.0, 0.0, 1.0
    is_on_frontier = (scores == 1) & ~slacks.any(axis=1) & (found.slack_status == Status.OPTIMAL)
    is_beyond = (scores < 1 if model.expands_outputs else scores > 1) | (status == Status.INFEASIBLE)
    if reference is None and not model.super_efficiency:
        found.shares[is_on_frontier], found.own_share[is_on_frontier] = 0.0, 1.0
    itself = distinct.twins() if model.super_efficiency else np.arange(len(units))
    peers = _peer_matrix(
        np.column_stack([others.first[found.peers], itself]),
        np.column_stack([found.shares, found.own_share]) * is_optimal[:, None],
        len(compared),
    )
    targets, weights = peers @ compared.values, found.planes[:, : len(units.columns)] + 0.0
    targets = np.where(np.isclose(targets, units.values, rtol=1e-12, atol=0), units.values, targets)
    intercepts = 0.0 - found.planes[:, len(units.columns) :].sum(axis=1)
    for array in (slacks, targets, weights, intercepts):
        array[~is_optimal] = np.nan

    reasons = [""] * len(units)
    culprit = f"unit {compared.names[free[0]]!r} makes outputs from no inputs" if free.size else ""
    for unit in np.flatnonzero(~is_optimal | (found.slack_status != Status.OPTIMAL) | (scores == 0)).tolist():
        reasons[unit] = _own_fault(units, unit, model) or _reason(
            status[unit], found.slack_status[unit], model, culprit
        )
    return Efficiency(
        names=list(units.names),
        scores=scores,
        status=status,
        reasons=reasons,
        efficient=is_on_frontier | is_beyond,
        peers=peers,
        input_weights=weights[:, :inputs],
        output_weights=weights[:, inputs:],
        intercepts=intercepts,
        input_slacks=slacks[:, :inputs],
        output_slacks=slacks[:, inputs:],
        input_targets=targets[:, :inputs],
        output_targets=targets[:, inputs:],
        backend=backend,
        _units=units,
        _reference=compared,
        _model=model,
    )


def _peer_matrix(peers: np.ndarray, shares: np.ndarray, references: int) -> sparse.csr_array:
    units, places = np.nonzero(shares)
    return sparse.csr_array((shares[units, places], (units, peers[units, places])), shape=(len(peers), references))


def _own_fault(units: Units, unit: int, model: Model) -> str:
    if not model.expands_outputs and not units.inputs[unit].any():
        return "It uses no inputs, so there is nothing to reduce."
    if model.measure == "sbm" and (negative := np.flatnonzero(units.values[unit] < 0)).size:
        name, value = units.columns[negative[0]], units.values[unit, negative[0]]
        return f"Its {name!r} is {value:g}, and the slacks-based measure is not defined for a negative output."
    if model.expands_outputs and not units.outputs[unit].any():
        return "It has no outputs, so they could grow by any factor."
    if model.rts in ("crs", "nirs") and not model.expands_outputs and (units.outputs[unit] <= 0).all():
        return "It has no positive output, so doing nothing would do as well."
    return ""


def _reason(status: int, slack_status: int, model: Model, culprit: str) -> str:
    if status == Status.INFEASIBLE:
        if model.expands_outputs:
            return "No mix of the other units gets by on its inputs, however little it makes."
        return "No mix of the other units makes its outputs, however far its inputs are scaled up."
    if Status.UNBOUNDED in (status, slack_status):
        return f"Its outputs could grow without limit, because {culprit}."
    if status != Status.OPTIMAL:
        return "No score could be verified. Look for values that are extreme beside the rest of their column."
    if slack_status != Status.OPTIMAL:
        return "The score is verified, but larger slacks could not be ruled out."
    if model.expands_outputs:
        return "Within its inputs, no mix of the other units makes any of one of its outputs."
    return "A mix of units makes its outputs with no inputs."
