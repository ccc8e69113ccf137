"""`malmquist`: the change in each unit's productivity from one period to the next."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from linfrac.dea.envelopment.solver import BatchSolver
from linfrac.dea.indices import INDICES, Malmquist
from linfrac.dea.model import Model, checked_model
from linfrac.dea.output.study import MISSING
from linfrac.dea.panel import ABSENT, Panel, panel_of
from linfrac.dea.reading import Table
from linfrac.dea.scoring import progress_bar, score, warn_of_unverified
from linfrac.dea.units import Units, units_from
from linfrac.status import Status

_CANCELLED = 1e-9  # beta is not known more closely, so a 1 + beta below this cannot be told from 0


def malmquist(
    inputs: Any,
    outputs: Any = None,
    units: Any = None,
    periods: Any = None,
    orientation: str | None = None,
    *,
    order: Sequence[Any] | None = None,
    model: str | None = None,
    direction: Any = None,
    undesirable: Any = None,
    fixed: Sequence[str] | None = None,
    weight_bounds: Any = None,
    backend: str = "auto",
    fallback: bool = True,
    executor: Any = None,
    progress: bool | None = None,
) -> Malmquist:
    """Malmquist indices between adjacent periods, split as by Färe, Grosskopf, Norris and Zhang. Above 1 is growth.

    Args:
        inputs, outputs: a row for each unit and period, in any order. Units may enter, leave or skip a period.
        units, periods: whose each row is, and when. A table from `read` brings its own.
        orientation: "input" (the default) or "output".
        order: the periods from first to last, if they are not numbers, dates, or names that hold such.
        model, direction, undesirable: undesirable outputs, or model="directional", give the Malmquist-Luenberger index.
            Its direction is the unit's own outputs, desirable and not, with the inputs held.

    The other arguments are as for `efficiency`.

    >>> malmquist([2, 4, 1, 4], [2, 2, 2, 3], units=["a", "b", "a", "b"], periods=[2020, 2020, 2021, 2021]).malmquist
    array([2. , 1.5])
    """
    data = units_from(inputs, outputs, undesirable)
    if isinstance(inputs, Table):
        units, periods = inputs.names if units is None else units, inputs.periods if periods is None else periods
    panel = panel_of(data, units, periods, order)
    chosen = _checked_model(data, model, orientation, direction, fixed=fixed, bounds=weight_bounds)
    solver = BatchSolver(backend, fallback, executor, like=inputs)
    is_present = panel.rows != ABSENT
    is_paired = is_present[:-1] & is_present[1:]
    with progress_bar(2 * int(is_present.sum() + is_paired.sum()), "scores", progress) as advance:
        scorer = _Scorer(data, panel, chosen, solver, advance)
        own = [[scorer.own(period, rts) for rts in ("crs", "vrs")] for period in range(len(panel.periods))]
        crossed = [scorer.neighbours(period) for period in range(len(panel.periods))]

    pairs = []
    for first in range(len(panel.periods) - 1):
        (before, pure_before), (after, pure_after) = own[first : first + 2]
        parts = before, after, crossed[first][1], crossed[first + 1][0], pure_before, pure_after
        pairs.append(_pair(panel, first, parts))
    start, unit, status, indices, reasons = (np.concatenate(column) for column in zip(*pairs, strict=True))
    warn_of_unverified(status, "indices")
    return Malmquist(
        names=[panel.names[place] for place in unit],
        from_period=[panel.periods[place] for place in start],
        to_period=[panel.periods[place + 1] for place in start],
        **dict(zip(INDICES, indices.T.copy(), strict=True)),
        status=status,
        reasons=reasons.tolist(),
        periods=panel.periods,
        backend=solver.backend,
        _units=data,
        _model=chosen,
        _counts=is_present.sum(axis=1),
    )


def _checked_model(data: Units, measure: Any, orientation: Any, direction: Any, **choices: Any) -> Model:
    if measure is None:
        measure = "directional" if data.undesirable_names or direction is not None else "radial"
    if measure == "sbm":
        raise ValueError("a Malmquist index needs the model 'radial' or 'directional', not 'sbm'")
    if measure == "directional" and orientation == "input":
        raise ValueError(
            "the Malmquist-Luenberger index holds the inputs and moves the outputs; leave out the orientation"
        )
    if measure == "directional" and orientation is None and direction is None:
        orientation = "output"
    return checked_model(data, measure=measure, orientation=orientation, direction=direction, **choices)


class _Efficiencies(NamedTuple):
    """One period's units against one period's frontier, by the panel's units. Higher is better, and 1 is on it."""

    values: np.ndarray
    status: np.ndarray
    reasons: np.ndarray


class _Scorer(NamedTuple):
    data: Units
    panel: Panel
    model: Model
    solver: BatchSolver
    advance: Callable[[int], object]

    def own(self, period: int, rts: str) -> _Efficiencies:
        return self._against(period, {period: self.panel.rows[period] != ABSENT}, rts)[period]

    def neighbours(self, period: int) -> tuple[_Efficiencies, _Efficiencies]:
        """The units of the period before, and of the period after, against this one's frontier."""
        is_present, adjacent = self.panel.rows != ABSENT, (period - 1, period + 1)
        wanted = {other: is_present[other] & is_present[period] for other in adjacent if 0 <= other < len(is_present)}
        found = self._against(period, wanted, "crs")
        return found.get(period - 1, self._missing()), found.get(period + 1, self._missing())

    def _missing(self) -> _Efficiencies:
        count = len(self.panel.names)
        return _Efficiencies(np.full(count, np.nan), np.full(count, MISSING), np.full(count, "", object))

    def _against(self, frontier: int, wanted: dict[int, np.ndarray], rts: str) -> dict[int, _Efficiencies]:
        """For each period in `wanted`, the units that it marks. They are solved together."""
        table, model, labels = self.panel.rows, replace(self.model, rts=rts), self.panel.periods
        rows = np.concatenate([table[period, marked] for period, marked in wanted.items()])
        if not rows.size:
            return {}
        if model.direction is not None and len(model.direction) > 1:
            model = replace(model, direction=model.direction[rows])
        members = np.flatnonzero(table[frontier] != ABSENT)
        reference = replace(self.data.take(table[frontier, members]), names=[self.panel.names[at] for at in members])
        units, others = (reference, None) if frontier in wanted else (self.data.take(rows), reference)
        result = score(units, others, model, self.solver, self.advance, scores_only=True)

        factors = 1 + result.scores if model.is_directional else result.scores
        is_positive = factors > (_CANCELLED if model.is_directional else 0)
        status = np.where((result.status == Status.OPTIMAL) & ~is_positive, Status.ZERO_DENOMINATOR, result.status)
        values = np.where(status == Status.OPTIMAL, factors, np.nan) ** (-1 if model.lower_is_better else 1)
        found, start = {}, 0
        for period, marked in wanted.items():
            places, found[period] = np.flatnonzero(marked), self._missing()
            part, start = np.arange(start, start + len(places)), start + len(places)
            found[period].values[places], found[period].status[places] = values[part], status[part]
            against = "" if period == frontier else f", against the frontier of {labels[frontier]}"
            for at in np.flatnonzero(status[part] != Status.OPTIMAL):
                cause = result.reasons[part[at]] or "It is so far ahead that 1 + beta is not positive."
                found[period].reasons[places[at]] = f"In {labels[period]}{against}: {cause}"
        return found


def _pair(panel: Panel, first: int, parts: tuple[_Efficiencies, ...]) -> tuple[np.ndarray, ...]:
    """The rows for a period and the next: the period, unit, status, indices and reason of each unit in either."""
    before, after, after_on_old, before_on_new, pure_before, pure_after = (part.values for part in parts)
    efficiency, pure = after / before, pure_after / pure_before
    technical = np.sqrt(after_on_old / after * before / before_on_new)
    indices = np.column_stack([efficiency * technical, efficiency, technical, pure, efficiency / pure])
    indices[np.abs(indices - 1) < 1e-12] = 1.0

    worst = np.argmax([part.status for part in parts], axis=0), np.arange(len(before))
    status, reasons = (
        np.array([part.status for part in parts])[worst],
        np.array([part.reasons for part in parts])[worst],
    )
    is_absent = panel.rows[first : first + 2] == ABSENT
    for period, absent in zip(panel.periods[first:], is_absent, strict=False):
        status[absent], reasons[absent] = MISSING, f"It has no row for {period}."
    indices[status != Status.OPTIMAL] = np.nan
    units = np.flatnonzero(~is_absent.all(axis=0))
    return np.full(len(units), first), units, status[units], indices[units], reasons[units]
