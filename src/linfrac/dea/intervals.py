"""What `bootstrap` returns."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from linfrac.dea.model import Model
from linfrac.dea.output import charts, text
from linfrac.dea.output.ranking import meaning_of_score
from linfrac.dea.output.study import Study, status_names
from linfrac.dea.units import Units
from linfrac.status import Status

_IN_A_TAIL = 5  # draws; with fewer beyond an end of the interval, that end is mostly chance


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bootstrap(Study):
    """A row for each unit, in the order given. A unit with no interval has NaN, and a reason."""

    _KIND = "bootstrap"
    names: list[Any]
    scores: np.ndarray
    """As `efficiency` gives them."""
    corrected: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    standard_errors: np.ndarray
    """The standard deviation of each unit's scores over the draws."""
    status: np.ndarray
    reasons: list[str]
    bandwidth: float
    draws: int
    level: float
    seed: int
    backend: str
    _units: Units
    _model: Model

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A Matplotlib figure of the intervals. Saved if `path` is given."""
        order = [unit for unit in self._best_first() if self.status[unit] == Status.OPTIMAL]
        names = [self.names[unit] for unit in order]
        return charts.intervals(path, str(self._model), names, self._estimates()[:, order], self.level)

    def _estimates(self) -> np.ndarray:
        return np.array([self.scores, self.corrected, self.lower, self.upper])

    def _best_first(self) -> list[int]:
        return np.argsort(self.corrected if self._model.lower_is_better else -self.corrected, kind="stable").tolist()

    def _columns(self) -> dict[str, list[Any]]:
        estimates = dict(zip(("score", "corrected", "lower", "upper"), self._estimates().tolist(), strict=True))
        rest = {"standard_error": self.standard_errors.tolist(), "status": status_names(self.status)}
        return {"unit": self.names, **estimates, **rest, "reason": self.reasons}

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {key: getattr(self, key) for key in ("draws", "level", "seed", "bandwidth")}

    def _report(self, limit: int) -> str:
        estimates = self._estimates()

        def row(unit: int) -> tuple[str, ...]:
            return text.short(self.names[unit]), *map(text.score_text, estimates[:, unit])

        summary = [
            f"Model: {self._model}.",
            f"Score: {meaning_of_score(self._model)}.",
            f"Bootstrap: {self.draws:,} draws, seed {self.seed}, bandwidth {self.bandwidth:.4g}. Corrected scores "
            f"allow for the best units that a sample misses; lower to upper is a {100 * self.level:g}% interval. "
            "That level is nominal: the more columns and the fewer units, the more often the truth is worse still.",
            *text.cautions(self._units, len(self)),
        ]
        if self.draws < (wanted := math.ceil(2 * _IN_A_TAIL / (1 - self.level) - 1e-6)):
            summary.append(f"Caution: the intervals' ends are rough with fewer than {wanted:,} draws.")
        lines = text.table(("unit", "score", "corrected", "lower", "upper"), "<>>>>", self._best_first(), row, limit)
        return text.report(lines, [*summary, *text.reason_lines(self.names, self.reasons)])
