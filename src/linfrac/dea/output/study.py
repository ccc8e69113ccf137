"""What every result offers: a table as a DataFrame, a CSV, xlsx or JSON file, a picture, and a report to print."""

import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, BinaryIO, ClassVar

import numpy as np

from linfrac.dea.model import Model
from linfrac.dea.units import Units
from linfrac.io import spreadsheets
from linfrac.io.atomic import replacing
from linfrac.io.spreadsheets import Table
from linfrac.status import Status

FORMATS = (".csv", ".xlsx", ".json")
MISSING = -1
"""In place of a status, where there was no data to make a program of."""
_JSON_VERSION = 1


class Study(ABC):
    _KIND: ClassVar[str]
    status: np.ndarray
    _units: Units
    _model: Model

    def to_frame(self) -> Any:
        """Everything as a pandas DataFrame, indexed by the units' names."""
        return frame_of(self._columns(), index="unit")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to a .csv, .xlsx or .json file."""
        suffix = spreadsheets.suffix_of(path, FORMATS)
        with replacing(path) as file:
            if suffix == ".csv":
                spreadsheets.write_csv(Table.of(self._columns()), file)
            elif suffix == ".xlsx":
                self._write_xlsx(file)
            else:
                self._write_json(file)

    @abstractmethod
    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """A Matplotlib figure, which is saved if `path` is given."""

    def __len__(self) -> int:
        return len(self.status)

    def __repr__(self) -> str:
        return self._report(limit=40)

    @abstractmethod
    def _report(self, limit: int) -> str:
        """Tables of at most `limit` rows, and what they mean."""

    @abstractmethod
    def _columns(self) -> dict[str, list[Any]]:
        """The table that is saved, by column."""

    def _more_tables(self) -> dict[str, Table]:
        """A workbook's further sheets."""
        return {}

    def _json_lists(self) -> dict[str, Iterable[dict[str, Any]]]:
        tables = {"units": Table.of(self._columns())} | self._more_tables()
        return {key: [dict(zip(header, row, strict=True)) for row in rows] for key, (header, rows) in tables.items()}

    def _settings(self) -> dict[str, Any]:
        model, units = self._model, self._units
        direction: Any = "own" if model.is_directional else None
        if model.direction is not None:
            is_shared = len(model.direction) == 1
            direction = dict(zip(units.columns, model.direction[0].tolist(), strict=True)) if is_shared else "by unit"
        bounds = [
            {
                "numerator": units.columns[bound.numerator],
                "denominator": units.columns[bound.denominator],
                "low": bound.low,
                "high": bound.high,
            }
            for bound in model.bounds
        ]
        return {
            "model": model.measure,
            "rts": model.rts,
            "orientation": None if model.measure == "sbm" or model.orientation == "both" else model.orientation,
            "super_efficiency": model.super_efficiency,
            "inputs": list(units.input_names),
            "outputs": list(units.output_names),
            "weight_bounds": bounds,
            "separate_reference": False,
            "study": self._KIND,
            "undesirable": list(units.undesirable_names),
            "fixed": list(model.fixed),
            "direction": direction,
        }

    def _write_xlsx(self, file: BinaryIO) -> None:
        settings = _plain(self._settings()).items()
        rows = [(key, json.dumps(value) if isinstance(value, list | dict) else value) for key, value in settings]
        more = {
            title: table for title, table in self._more_tables().items() if len(table.rows) < spreadsheets.SHEET_ROWS
        }
        tables = {"scores": Table.of(self._columns()), **more, "model": Table(["setting", "value"], rows)}
        spreadsheets.write_xlsx(tables, file)

    def _write_json(self, file: BinaryIO) -> None:
        parts = [f'"version": {_JSON_VERSION}', f'"settings": {_dumped(self._settings())}']
        for key, records in self._json_lists().items():
            lines = ",\n".join(map(_dumped, records))
            parts.append(f'"{key}": [\n{lines}\n]')
        file.write(("{" + ",\n".join(parts) + "}\n").encode())


def frame_of(columns: dict[str, list[Any]], index: str | None = None) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install pandas") from None
    labels = None if index is None else pandas.Index(columns.pop(index), name=index, tupleize_cols=False)
    return pandas.DataFrame(columns, index=labels)


def status_names(status: np.ndarray) -> list[str]:
    return ["MISSING" if code == MISSING else Status(code).name for code in status.tolist()]


def _dumped(value: Any) -> str:
    return json.dumps(_plain(value), ensure_ascii=False)


def _plain(value: Any) -> Any:
    """`value` as strict JSON has it, with null for what is not finite."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    return value if isinstance(value, int | None) else str(value)
