"""From the findings for distinct units to a result with a row, and where needed a reason, for every unit."""

from typing import Any, NamedTuple

import numpy as np

from linfrac.dea.envelopment.findings import Findings
from linfrac.dea.mixes import Mixes
from linfrac.dea.model import Model
from linfrac.dea.result import Efficiency
from linfrac.dea.units import Units
from linfrac.status import Status

_ROUNDING = 1e-10  # a slack this small beside its own value is rounding


class Distinct(NamedTuple):
    """Identical units are solved once, and stand once among the candidates."""

    first: np.ndarray
    """The first unit with each row of values."""
    row: np.ndarray
    """Each unit's row of values."""
    counts: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Distinct":
        order = np.lexsort(values.T[::-1])  # several times as fast as np.unique on rows
        is_first = np.append(True, (values[order[1:]] != values[order[:-1]]).any(axis=1))
        row = np.empty_like(order)
        row[order] = np.cumsum(is_first) - 1
        return cls(order[is_first], row, np.bincount(row))

    def twins(self) -> np.ndarray:
        """For each unit, an identical other one if there is any."""
        units = np.arange(len(self.row))
        last = np.zeros_like(self.first)
        np.maximum.at(last, self.row, units)
        return np.where(self.first[self.row] == units, last[self.row], self.first[self.row])


def undefined_scores(units: Units, model: Model) -> np.ndarray:
    """The status of each unit whose own numbers leave it without a score; OPTIMAL for the others."""
    is_defined = model.directions(units).any(axis=1)
    if model.measure == "sbm":
        is_defined &= (units.values >= 0).all(axis=1)
    return np.where(is_defined, Status.OPTIMAL, Status.UNBOUNDED if model.lower_is_better else Status.ZERO_DENOMINATOR)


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
    compared, on_frontier = units if reference is None else reference, model.frontier_score
    every = Findings(*(np.zeros((len(distinct.first), *field.shape[1:]), field.dtype) for field in found))
    every.put(rows, found)
    found = Findings(*(field[distinct.row] for field in every))

    undefined = undefined_scores(units, model)
    # Only a unit that makes something from nothing can make a program unbounded. Any other such report is rounding.
    used, made = compared.values[:, ~units.is_output], compared.values[:, units.is_output]
    free = np.flatnonzero(~used.any(axis=1) & (made > 0).any(axis=1))
    free = free if model.rts in ("crs", "ndrs") else free[:0]
    for codes in (found.status, found.slack_status):
        codes[(codes == Status.UNBOUNDED) & (free.size == 0)] = Status.INACCURATE
    status = np.where(undefined == Status.OPTIMAL, found.status, undefined)
    is_optimal = status == Status.OPTIMAL
    scores = np.where(is_optimal, found.scores, np.nan)
    scores[status == Status.UNBOUNDED] = np.inf if model.lower_is_better else 0.0

    shrunk = np.where(model.moved(units) & ~np.bool_(model.lower_is_better), np.minimum(scores, 1)[:, None], 1.0)
    slacks = np.where(found.slacks > _ROUNDING * np.abs(units.values) * shrunk, found.slacks, 0.0)
    # If the rest of a unit's mix left any slack, it would leave more without the unit. So that rest is rounding.
    is_own_peer = (scores == on_frontier) & (found.own_share > 0.5)
    slacks[is_own_peer], found.shares[is_own_peer], found.own_share[is_own_peer] = 0.0, 0.0, 1.0
    is_on_frontier = (scores == on_frontier) & ~slacks.any(axis=1) & (found.slack_status == Status.OPTIMAL)
    is_beyond = (scores < on_frontier if model.lower_is_better else scores > on_frontier) | (
        status == Status.INFEASIBLE
    )
    if reference is None and not model.super_efficiency:
        found.shares[is_on_frontier], found.own_share[is_on_frontier] = 0.0, 1.0
    itself = distinct.twins() if model.super_efficiency else np.arange(len(units))
    shares = np.column_stack([found.shares, found.own_share]) * is_optimal[:, None]
    peers = np.where(shares != 0, np.column_stack([others.first[found.peers], itself]), 0)
    targets = sum(share[:, None] * compared.values[peer] for peer, share in zip(peers.T, shares.T, strict=True))
    weights = found.planes[:, : len(units.columns)] + 0.0
    targets = np.where(np.isclose(targets, units.values, rtol=1e-12, atol=0), units.values, targets)
    intercepts = 0.0 - found.planes[:, len(units.columns) :].sum(axis=1)
    for array in (slacks, targets, weights, intercepts):
        array[~is_optimal] = np.nan

    reasons = [""] * len(units)
    culprit = f"unit {compared.names[free[0]]!r} makes outputs from no inputs" if free.size else ""
    is_odd = ~is_optimal | (found.slack_status != Status.OPTIMAL) | ((scores == 0) & (not model.is_directional))
    for unit in np.flatnonzero(is_odd).tolist():
        own_fault = _own_fault(units, unit, model, is_undefined=undefined[unit] != Status.OPTIMAL)
        reasons[unit] = own_fault or _reason(status[unit], found.slack_status[unit], model, culprit)
    vectors: dict[str, Any] = {
        f"{side}_{kind}": part
        for kind, table in {"weights": weights, "slacks": slacks, "targets": targets}.items()
        for side, part in zip(("input", "output", "undesirable"), units.split(table), strict=True)
        if part.size
    }
    return Efficiency(
        names=list(units.names),
        scores=scores,
        status=status,
        reasons=reasons,
        efficient=is_on_frontier | is_beyond,
        peers=Mixes.of(peers, shares, len(compared)),
        intercepts=intercepts,
        **vectors,
        backend=backend,
        _units=units,
        _reference=compared,
        _model=model,
    )


def _own_fault(units: Units, unit: int, model: Model, is_undefined: bool) -> str:
    values, free = units.values[unit], " that the score may move" if model.fixed else ""
    if model.is_directional:
        return "Its direction is 0 in every column, so it could take any number of steps." if is_undefined else ""
    if model.lower_is_better:
        return f"It has no outputs{free}, so they could grow by any factor." if is_undefined else ""
    if not values[model.moved(units)].any():
        return f"It uses no inputs{free}, so there is nothing to reduce."
    if is_undefined:
        name, value = units.columns[np.argmax(values < 0)], values[np.argmax(values < 0)]
        return f"Its {name!r} is {value:g}, and the slacks-based measure is not defined for a negative output."
    if model.rts in ("crs", "nirs") and (values[units.is_output] <= 0).all():
        return "It has no positive output, so doing nothing would do as well."
    return ""


def _reason(status: int, slack_status: int, model: Model, culprit: str) -> str:
    if status == Status.INFEASIBLE:
        if model.is_directional:
            return "No mix of the other units is as good, however far it moves against its direction."
        if model.fixed:
            return "No mix of the other units matches it in the columns that the score does not move."
        if model.lower_is_better:
            return "No mix of the other units gets by on its inputs, however little it makes."
        return "No mix of the other units makes its outputs, however far its inputs are scaled up."
    if Status.UNBOUNDED in (status, slack_status):
        return f"Its outputs could grow without limit, because {culprit}."
    if status != Status.OPTIMAL:
        return "No score could be verified. Look for values that are extreme beside the rest of their column."
    if slack_status != Status.OPTIMAL:
        return "The score is verified, but larger slacks could not be ruled out."
    if model.lower_is_better:
        return "Within its inputs, no mix of the other units makes any of one of its outputs."
    return f"A mix of units makes its outputs with no inputs{' but the fixed ones' if model.fixed else ''}."
