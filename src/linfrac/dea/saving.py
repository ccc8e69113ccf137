"""Write a result as CSV, xlsx or JSON."""

import json
import math
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, BinaryIO

from linfrac.dea.report import columns_of, labels_of, vectors_of
from linfrac.io import spreadsheets
from linfrac.io.atomic import replacing
from linfrac.io.spreadsheets import Table

if TYPE_CHECKING:
    from linfrac.dea.result import Efficiency

_JSON_VERSION = 1


def save_table(result: "Efficiency", path: str | os.PathLike[str]) -> None:
    write = writer_for(path)
    with replacing(path) as file:
        write(result, file)


def writer_for(path: str | os.PathLike[str]) -> Callable[["Efficiency", BinaryIO], None]:
    writers = {".csv": _write_csv, ".xlsx": _write_xlsx, ".json": _write_json}
    return writers[spreadsheets.suffix_of(path, writers)]


def _write_csv(result: "Efficiency", file: BinaryIO) -> None:
    spreadsheets.write_csv(Table.of(columns_of(result)), file)


def _write_xlsx(result: "Efficiency", file: BinaryIO) -> None:
    shares = [(name, *pair) for unit, name in enumerate(result.names) for pair in result._peers_at(unit)]
    settings = [(key, json.dumps(value) if isinstance(value, list) else value) for key, value in _model(result).items()]
    tables = {
        "scores": Table.of(columns_of(result)),
        "peers": Table(["unit", "peer", "share"], shares),
        "model": Table(["setting", "value"], settings),
    }
    if len(shares) >= spreadsheets.SHEET_ROWS:  # the peers are on the first sheet too
        del tables["peers"]
    spreadsheets.write_xlsx(tables, file)


def _write_json(result: "Efficiency", file: BinaryIO) -> None:
    columns, labels = columns_of(result), labels_of(result)
    vectors = {f"{kind}s": array.tolist() for kind, array in vectors_of(result).items()}

    def record(unit: int) -> dict[str, Any]:
        keys = ("unit", "score", "rank", "efficient", "status", "reason", "intercept")
        peers = [{"unit": _plain(name), "share": share} for name, share in result._peers_at(unit)]
        parts = {kind: dict(zip(labels, map(_plain, rows[unit]), strict=True)) for kind, rows in vectors.items()}
        return {key: _plain(columns[key][unit]) for key in keys} | {"peers": peers} | parts

    units = ",\n".join(json.dumps(record(unit), ensure_ascii=False) for unit in range(len(result)))
    settings = json.dumps(_model(result), ensure_ascii=False)
    file.write(f'{{"version": {_JSON_VERSION},\n"settings": {settings},\n"units": [\n{units}\n]}}\n'.encode())


def _plain(value: Any) -> Any:
    """`value` as strict JSON has it, with null for what is not finite."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | None) else str(value)


def _model(result: "Efficiency") -> dict[str, Any]:
    model, units = result._model, result._units
    return {
        "model": model.measure,
        "rts": model.rts,
        "orientation": model.orientation if model.measure == "radial" else None,
        "super_efficiency": model.super_efficiency,
        "inputs": list(units.input_names),
        "outputs": list(units.output_names),
        "weight_bounds": [
            {
                "numerator": units.columns[bound.numerator],
                "denominator": units.columns[bound.denominator],
                "low": bound.low,
                "high": _plain(bound.high),
            }
            for bound in model.bounds
        ],
        "separate_reference": result._reference is not units,
    }
