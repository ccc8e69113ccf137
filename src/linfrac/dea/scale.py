"""`scale_efficiency`: how much of a unit's inefficiency comes from its size."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from linfrac.dea.envelopment.solver import BatchSolver
from linfrac.dea.model import Model, checked_model
from linfrac.dea.output import charts, text
from linfrac.dea.output.study import Study, status_names
from linfrac.dea.scoring import progress_bar, score, warn_of_unverified
from linfrac.dea.units import Units, units_from
from linfrac.status import Status

_SAME = 1e-9  # two scores this near, as a share of either, are equal
_RETURNS = ("increasing", "constant", "decreasing")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScaleEfficiency(Study):
    """A row for each unit, in the order given. A unit with no scale efficiency has NaN, and a reason."""

    _KIND = "scale"
    names: list[Any]
    crs: np.ndarray
    vrs: np.ndarray
    scale: np.ndarray
    """crs / vrs: 1 or less in input orientation, and 1 or more in output orientation."""
    returns: np.ndarray
    """For each unit "increasing" (it is too small), "constant" or "decreasing" (too large); empty where unknown."""
    status: np.ndarray
    reasons: list[str]
    backend: str
    _units: Units
    _model: Model

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A Matplotlib figure of scale efficiency against size. Saved if `path` is given."""
        inputs = self._units.split(self._units.values)[0]
        inputs = inputs[:, inputs.any(axis=0)]
        sizes = (inputs / inputs.mean(axis=0)).sum(axis=1) / max(inputs.shape[1], 1)
        title = f"returns to scale, {self._model.orientation}-oriented"
        return charts.scale(path, title, self.names, np.column_stack([sizes, self.scale]), self.returns)

    def _columns(self) -> dict[str, list[Any]]:
        arrays = {key: getattr(self, key).tolist() for key in ("crs", "vrs", "scale", "returns")}
        return {"unit": self.names, **arrays, "status": status_names(self.status), "reason": self.reasons}

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"rts": None}

    def _report(self, limit: int) -> str:
        def row(unit: int) -> tuple[str, ...]:
            numbers = (text.score_text(column[unit]) for column in (self.crs, self.vrs, self.scale))
            return text.short(self.names[unit]), *numbers, self.returns[unit] or Status(self.status[unit]).name

        order = np.argsort(np.abs(np.log(self.scale)), kind="stable").tolist()
        up, level, down = (np.count_nonzero(self.returns == kind) for kind in _RETURNS)
        summary = [
            f"Model: {str(self._model).replace('constant', 'constant (crs) and variable (vrs)', 1)}.",
            "Scale: crs / vrs; 1 means that a unit loses nothing by its size.",
            f"Returns are increasing (too small) for {up:,} of {len(self):,} units, constant for {level:,} and "
            f"decreasing (too large) for {down:,}.",
            *text.cautions(self._units, len(self)),
            *text.reason_lines(self.names, self.reasons),
        ]
        return text.report(text.table(("unit", "crs", "vrs", "scale", "returns"), "<>>><", order, row, limit), summary)


def scale_efficiency(
    inputs: Any,
    outputs: Any = None,
    orientation: str = "input",
    *,
    fixed: Sequence[str] | None = None,
    weight_bounds: Any = None,
    names: Sequence[Any] | None = None,
    backend: str = "auto",
    fallback: bool = True,
    executor: Any = None,
    progress: bool | None = None,
) -> ScaleEfficiency:
    """Each unit's radial score under constant and variable returns, their ratio, and its returns to scale.

    The returns are those at the unit's projection on the frontier, so they can depend on the orientation. The arguments
    are as for `efficiency`.

    >>> scale_efficiency([1, 2, 6], [1, 4, 6]).returns.tolist()
    ['increasing', 'constant', 'decreasing']
    """
    units = units_from(inputs, outputs, names=names)
    if units.undesirable_names:
        raise ValueError("scale efficiency compares radial scores, so it takes no undesirable outputs")
    model = checked_model(units, orientation=orientation, fixed=fixed, bounds=weight_bounds)
    solver = BatchSolver(backend, fallback, executor, like=inputs)
    with progress_bar(3 * len(units), "scores", progress) as advance:
        runs = [
            score(units, None, replace(model, rts=rts), solver, advance, scores_only=True)
            for rts in ("crs", "vrs", "nirs")
        ]
    crs, vrs, nirs = (run.scores for run in runs)
    worst = np.argmax([run.status for run in runs], axis=0)
    status = np.choose(worst, [run.status for run in runs])
    status[(status == Status.OPTIMAL) & (crs == 0)] = Status.ZERO_DENOMINATOR
    is_known = status == Status.OPTIMAL
    scale = np.divide(crs, vrs, out=np.full(len(units), np.nan), where=is_known)
    scale[np.abs(scale - 1) <= _SAME] = 1.0
    # Under non-increasing returns a small unit scores as under crs, and a large one as under vrs.
    with np.errstate(invalid="ignore"):
        kinds = np.where(scale == 1, 1, np.where(np.abs(nirs - crs) < np.abs(nirs - vrs), 0, 2))
    warn_of_unverified(status)
    return ScaleEfficiency(
        names=runs[0].names,
        crs=crs,
        vrs=vrs,
        scale=scale,
        returns=np.where(is_known, np.array(_RETURNS)[kinds], "").astype(object),
        status=status,
        reasons=["" if is_known[unit] else runs[run].reasons[unit] for unit, run in enumerate(worst.tolist())],
        backend=solver.backend,
        _units=units,
        _model=model,
    )
