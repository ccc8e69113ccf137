"""What an efficiency analysis returns."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from linfrac.dea.output import frontier_plot, ranking
from linfrac.dea.output.study import Study, status_names
from linfrac.dea.scores import Scores
from linfrac.io.spreadsheets import Table

_VECTORS = ("target", "slack", "weight")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Efficiency(Scores, Study):
    """A row for each unit, in the order given, as NumPy arrays and lists. A unit with no score has NaN."""

    _KIND = "efficiency"

    def to_frame(self) -> Any:
        """Everything as a pandas DataFrame, indexed by the units' names."""
        return super().to_frame().astype({"rank": "Int64"})

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A Matplotlib figure of the scores, and of the frontier where it can be drawn. Saved if `path` is given."""
        return frontier_plot.plot(self, path)

    def _report(self, limit: int) -> str:
        return ranking.ranked_table(self, limit)

    def _columns(self) -> dict[str, list[Any]]:
        columns = self._plain_columns()
        columns["peers"] = [
            "; ".join(f"{name} ({share:.10g})" for name, share in self._peers_at(unit)) for unit in range(len(self))
        ]
        for kind in _VECTORS:
            table = self._for_all_columns(f"{kind}s").T.tolist()
            columns |= {f"{kind}_{name}": values for name, values in zip(self._labels(), table, strict=True)}
        return columns | {"intercept": self.intercepts.tolist()}

    def _plain_columns(self) -> dict[str, list[Any]]:
        return {
            "unit": self.names,
            "score": self.scores.tolist(),
            "rank": [None if math.isnan(rank) else int(rank) for rank in self.ranks.tolist()],
            "efficient": self.efficient.tolist(),
            "status": status_names(self.status),
            "reason": self.reasons,
        }

    def _labels(self) -> list[str]:
        """The names of the columns, told apart if an input and an output share one."""
        units = self._units
        if len(set(units.columns)) == len(units.columns):
            return list(units.columns)
        sides = zip(("input", "output", "undesirable"), units.sides, strict=True)
        return [f"{side}_{name}" for side, names in sides for name in names]

    def _more_tables(self) -> dict[str, Table]:
        shares = [(name, *pair) for unit, name in enumerate(self.names) for pair in self._peers_at(unit)]
        return {"peers": Table(["unit", "peer", "share"], shares)}

    def _json_lists(self) -> dict[str, Iterable[dict[str, Any]]]:
        return {"units": self._records()}

    def _records(self) -> Iterator[dict[str, Any]]:
        columns, labels = self._plain_columns() | {"intercept": self.intercepts.tolist()}, self._labels()
        vectors = {f"{kind}s": self._for_all_columns(f"{kind}s").tolist() for kind in _VECTORS}
        for unit in range(len(self)):
            peers = [{"unit": name, "share": share} for name, share in self._peers_at(unit)]
            parts = {kind: dict(zip(labels, rows[unit], strict=True)) for kind, rows in vectors.items()}
            yield {key: column[unit] for key, column in columns.items()} | {"peers": peers} | parts

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"separate_reference": self._reference is not self._units}
