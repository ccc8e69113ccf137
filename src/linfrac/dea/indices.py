"""What `malmquist` returns."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from linfrac import validation
from linfrac.dea.model import Model
from linfrac.dea.output import charts, text
from linfrac.dea.output.study import Study, frame_of, status_names
from linfrac.dea.units import Units
from linfrac.io.spreadsheets import Table
from linfrac.status import Status

INDICES = ("malmquist", "efficiency_change", "technical_change", "pure_efficiency_change", "scale_change")
_HEADINGS = ("pairs", "malmquist", "efficiency", "technical", "pure", "scale")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Malmquist(Study):
    """A row for each two adjacent periods and each unit that is in either. A row with no index has NaN, and a reason.

    malmquist = efficiency_change * technical_change, and efficiency_change = pure_efficiency_change * scale_change.
    """

    _KIND = "malmquist"
    names: list[Any]
    from_period: list[Any]
    to_period: list[Any]
    malmquist: np.ndarray
    efficiency_change: np.ndarray
    technical_change: np.ndarray
    pure_efficiency_change: np.ndarray
    scale_change: np.ndarray
    status: np.ndarray
    """Values of `linfrac.Status`, or `dea.MISSING` where the unit lacks one of the periods."""
    reasons: list[str]
    periods: list[Any]
    """From first to last."""
    backend: str
    _units: Units
    _model: Model
    _counts: np.ndarray
    """The number of units in each period."""

    @property
    def means(self) -> dict[str, float]:
        """The geometric mean of each index, over all the rows that have one."""
        means = self._means([None] * len(self), [None])
        return {key: means[key][0] for key in INDICES}

    def to_frame(self, by: str | None = None) -> Any:
        """Every row as a pandas DataFrame; or with by="period" or by="unit", the geometric means of each."""
        if by is None:
            return frame_of(self._columns())
        return frame_of(
            self._by_unit() if validation.one_of("by", by, ("period", "unit")) == "unit" else self._by_period()
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A Matplotlib figure of the mean change since the first period. Saved if `path` is given."""
        means, labels = self._by_period(), ("productivity", "efficiency (catching up)", "technical (the frontier)")
        lines = {label: np.array(means[key]) for label, key in zip(labels, INDICES, strict=False)}
        return charts.change(path, f"{self._title()} over time", self.periods, lines)

    def _title(self) -> str:
        return "Malmquist-Luenberger index" if self._model.is_directional else "Malmquist index"

    def _columns(self) -> dict[str, list[Any]]:
        labels = {"unit": self.names, "from_period": self.from_period, "to_period": self.to_period}
        indices = {key: getattr(self, key).tolist() for key in INDICES}
        return labels | indices | {"status": status_names(self.status), "reason": self.reasons}

    def _more_tables(self) -> dict[str, Table]:
        return {"by_period": Table.of(self._by_period()), "by_unit": Table.of(self._by_unit())}

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"periods": self.periods}

    def _by_period(self) -> dict[str, list[Any]]:
        labels = {"from_period": self.periods[:-1], "to_period": self.periods[1:]}
        return labels | self._means(self.to_period, self.periods[1:])

    def _by_unit(self) -> dict[str, list[Any]]:
        units = list(dict.fromkeys(self.names))
        return {"unit": units} | self._means(self.names, units)

    def _means(self, labels: Sequence[Any], groups: Sequence[Any]) -> dict[str, list[Any]]:
        """For each group, the number of its rows that have an index, and their geometric means."""
        places, has_index = {group: place for place, group in enumerate(groups)}, self.status == Status.OPTIMAL
        rows = np.array([places[label] for label in labels])[has_index]
        counts = np.bincount(rows, minlength=len(groups))
        sums = {key: np.bincount(rows, np.log(getattr(self, key)[has_index]), len(groups)) for key in INDICES}
        divisors = np.where(counts > 0, counts, np.nan)
        return {"pairs": counts.tolist()} | {key: np.exp(total / divisors).tolist() for key, total in sums.items()}

    def _report(self, limit: int) -> str:
        by_period, by_unit, overall = self._by_period(), self._by_unit(), self._means([None] * len(self), [None])
        spans = [
            f"{text.short(first)} to {text.short(last)}"
            for first, last in zip(self.periods, self.periods[1:], strict=False)
        ]
        with_all = {key: by_period[key] + overall[key] for key in overall}
        best_first = np.argsort(-np.array(by_unit["malmquist"]), kind="stable").tolist()
        lines = [
            *_table("period", [*spans, "all"], with_all, range(len(spans) + 1), limit),
            "",
            *_table("unit", list(map(text.short, by_unit["unit"])), by_unit, best_first, limit),
        ]
        fewest = int(self._counts.argmin())
        summary = [
            f"Model: {self._title()}, {self._model}.",
            *text.disposability(self._units),
            "Each figure is a geometric mean, and above 1 is growth. malmquist = efficiency (catching up) x technical "
            "(the frontier's shift); efficiency = pure x scale.",
            self._finding(overall["pairs"][0]),
            *text.cautions(self._units, self._counts[fewest], f" in {self.periods[fewest]}"),
            *text.reason_lines(*self._distinct_reasons()),
        ]
        return text.report(lines, summary)

    def _distinct_reasons(self) -> tuple[list[Any], list[str]]:
        """A unit that skips a period has the same reason in two rows."""
        pairs = list(dict.fromkeys(zip(self.names, self.reasons, strict=True)))
        return [name for name, _ in pairs], [reason for _, reason in pairs]

    def _finding(self, pairs: int) -> str:
        if not pairs:
            return "No pair has an index."
        total, efficiency, technical = (f"{self.means[key] - 1:+.1%}" for key in INDICES[:3])
        return (
            f"Productivity changed by {total} a period: efficiency by {efficiency} and the frontier by {technical}. "
            f"{pairs:,} of {len(self):,} pairs have an index."
        )


def _table(title: str, labels: list[str], means: dict[str, list[Any]], order: Sequence[int], limit: int) -> list[str]:
    def row(at: int) -> tuple[str, ...]:
        numbers = ("-" if math.isnan(means[key][at]) else f"{means[key][at]:.4f}" for key in INDICES)
        return labels[at], f"{means['pairs'][at]:,}", *numbers

    return text.table((title, *_HEADINGS), "<>>>>>>", order, row, limit)
