"""Write a result as CSV, xlsx or JSON."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from linfrac.dea.report import columns_of, labels_of, vectors_of
from linfrac.io.atomic import replacing

if TYPE_CHECKING:
    from linfrac.dea.result import Efficiency

_JSON_VERSION = 1
_SHEET_ROWS = 1_048_576
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def save_table(result: "Efficiency", path: str | os.PathLike[str]) -> None:
    write = writer_for(path)
    with replacing(path) as file:
        write(result, file)


def writer_for(path: str | os.PathLike[str]) -> Callable[["Efficiency", BinaryIO], None]:
    writers = {".csv": _write_csv, ".xlsx": _write_xlsx, ".json": _write_json}
    if (suffix := Path(path).suffix.lower()) not in writers:
        raise ValueError(f"{os.fspath(path)}: the name must end in one of {', '.join(writers)}, which sets the format")
    return writers[suffix]


def _write_csv(result: "Efficiency", file: BinaryIO) -> None:
    columns, text = columns_of(result), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(map(_csv_cell, row) for row in zip(*columns.values(), strict=True))
    content = text.getvalue()
    file.write(content.encode("utf-8" if content.isascii() else "utf-8-sig"))  # Excel needs the mark to see UTF-8


def _csv_cell(value: Any) -> Any:
    if isinstance(value, int | float | None):
        return "" if isinstance(value, float) and math.isnan(value) else value
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def _write_xlsx(result: "Efficiency", file: BinaryIO) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if len(result) >= _SHEET_ROWS:
        raise ValueError(f"a worksheet holds {_SHEET_ROWS - 1:,} units, not {len(result):,}; save as CSV")
    book = openpyxl.Workbook(write_only=True)

    def cell(sheet: Any, value: Any, font: Any = None) -> Any:
        if isinstance(value, int | None) or (isinstance(value, float) and math.isfinite(value)):
            return value
        if value == "" or (isinstance(value, float) and math.isnan(value)):
            return None
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", str(value)))
        text.data_type = "s"  # or openpyxl would take "=1+1" for a formula
        if font:
            text.font = font
        return text

    shares = [(name, *pair) for unit, name in enumerate(result.names) for pair in result._peers_at(unit)]
    settings = [(key, json.dumps(value) if isinstance(value, list) else value) for key, value in _model(result).items()]
    columns = columns_of(result)
    tables: dict[str, tuple[list[str], list[Any]]] = {
        "scores": (list(columns), list(zip(*columns.values(), strict=True))),
        "peers": (["unit", "peer", "share"], shares),
        "model": (["setting", "value"], settings),
    }
    for title, (header, rows) in tables.items():
        if len(rows) >= _SHEET_ROWS:  # the peers are on the first sheet too
            continue
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for column, name in enumerate(header):
            texts = [len(row[column]) for row in rows[:200] if isinstance(row[column], str)]
            sheet.column_dimensions[get_column_letter(column + 1)].width = min(max(9, len(name), *texts) + 2, 50)
        sheet.append([cell(sheet, name, Font(bold=True)) for name in header])
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    book.save(file)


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
