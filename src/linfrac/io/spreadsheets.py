"""Tables for a spreadsheet program, as CSV or xlsx. A name stays text, even one that looks like a formula."""

import csv
import io
import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
"""The size of a worksheet, whose first row is the header."""

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Table(NamedTuple):
    """Rows of Python numbers and text. None and NaN are empty cells."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[Any]]) -> "Table":
        return cls(list(columns), list(zip(*columns.values(), strict=True)))


def suffix_of(path: str | os.PathLike[str], known: Collection[str] = (".csv", ".xlsx")) -> str:
    """The end of the name in lower case, which must be one of `known`."""
    if (suffix := Path(path).suffix.lower()) not in known:
        raise ValueError(f"{os.fspath(path)}: the name must end in one of {', '.join(known)}, which sets the format")
    return suffix


def write_csv(table: Table, file: BinaryIO) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_csv_cell, table.header))
    writer.writerows(map(_csv_cell, row) for row in table.rows)
    content = text.getvalue()
    encoding = "utf-8" if content.isascii() else "utf-8-sig"  # Excel needs the mark to see UTF-8
    file.write(content.encode(encoding, "backslashreplace"))


def write_xlsx(tables: Mapping[str, Table], file: BinaryIO) -> None:
    """A worksheet for each table, under its title."""
    import openpyxl
    from openpyxl.writer.excel import ExcelWriter

    for header, rows in tables.values():
        for count, most, things in ((len(rows), SHEET_ROWS - 1, "rows"), (len(header), SHEET_COLUMNS, "columns")):
            if count > most:
                raise ValueError(f"a worksheet holds {most:,} {things}, not {count:,}; save as CSV")
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    try:
        for title, table in tables.items():
            _fill(book.create_sheet(title), table)
        with ZipFile(content, "w", ZIP_DEFLATED) as archive:  # book.save would leave it open after a failure
            ExcelWriter(book, archive).write_data()
    except BaseException:
        _abandon(book)
        raise
    file.write(content.getbuffer())


def _csv_cell(value: Any) -> Any:
    if isinstance(value, int | float | None):
        return "" if isinstance(value, float) and math.isnan(value) else value
    text = str(value)
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def _fill(sheet: Any, table: Table) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: Any, font: Any = None) -> Any:
        if isinstance(value, int | None) or (isinstance(value, float) and math.isfinite(value)):
            return value
        if value == "" or (isinstance(value, float) and math.isnan(value)):
            return None
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", str(value)))
        text.data_type = "s"  # or openpyxl would take "=1+1" for a formula
        if font:
            text.font = font
        return text

    sheet.freeze_panes = "B2"
    for column, name in enumerate(table.header):
        texts = [len(row[column]) for row in table.rows[:200] if isinstance(row[column], str)]
        sheet.column_dimensions[get_column_letter(column + 1)].width = min(max(9, len(name), *texts) + 2, 50)
    bold = Font(bold=True)
    sheet.append([cell(name, bold) for name in table.header])
    for row in table.rows:
        sheet.append([cell(value) for value in row])


def _abandon(book: Any) -> None:
    """Each sheet streams to a temporary file through two generators, which print tracebacks if they are left open."""
    for sheet in book.worksheets:
        with suppress(Exception):
            sheet._rows.close()
        with suppress(Exception):
            sheet._writer.close()
        with suppress(Exception):
            sheet._writer.cleanup()
