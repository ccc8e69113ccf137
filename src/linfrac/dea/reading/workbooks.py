"""The sheets of xlsx, xls and ods workbooks. A formula gives the value last saved with it.

One library, calamine, reads all three, but it allocates the rectangle up to the farthest cell: one stray cell then
takes gigabytes, or has the workbook refused.
"""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from linfrac.dea.reading.sheets import MAX_CELLS, Worksheet

MAX_UNPACKED_BYTES = 500_000_000
_MAX_COLUMNS = 18_278  # ZZZ
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("office", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"

_Rows = Iterable[tuple[int, dict[int, Any]]]
_Book = dict[str, Callable[[], _Rows]]
"""By title, how to read each sheet."""


class _RefusalError(ValueError):
    """One of our own errors, which needs no explaining as a library's does."""


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def worksheets(content: bytes, titles: Sequence[str]) -> list[Worksheet]:
    """The sheets with these titles, or all if none is given."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            book = _zipped(content) if content.startswith(_ZIP) else _xls(content)
            chosen = dict.fromkeys([_spelling(title, book) for title in titles] or book)
            sheets = [Worksheet(title, [row for row in book[title]() if row[1]]) for title in chosen]
    except (_RefusalError, ImportError):
        raise
    except Exception as error:  # the libraries let through whatever their zip, XML and record readers raise
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise ValueError(f"this is damaged or not a workbook ({cause}); save it again as xlsx or CSV") from None
    if not any(sheet.cells for sheet in sheets):
        raise ValueError(f"the sheet {titles[0]!r} is empty" if titles else "the workbook is empty")
    return sheets


def _spelling(wanted: str, book: _Book) -> str:
    for title in book:
        if title.strip().casefold() == wanted.strip().casefold():
            return wanted if wanted in book else title
    raise _RefusalError(f"there is no sheet {wanted!r}; the sheets are {', '.join(map(repr, book))}")


def _zipped(content: bytes) -> _Book:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise _RefusalError(
            f"the workbook unpacks to over the limit of {MAX_UNPACKED_BYTES // 10**6} MB; save it as CSV"
        )
    if "xl/workbook.bin" in archive.namelist():
        raise _RefusalError("this is a binary .xlsb workbook; save it as xlsx or CSV")
    return _ods(archive) if "content.xml" in archive.namelist() else _xlsx(content)


def _xlsx(content: bytes) -> _Book:
    import openpyxl
    from openpyxl.worksheet._reader import WorkSheetParser

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def rows(sheet: Any) -> _Rows:
        # `iter_rows` pads each row out to its last formatted cell, and trusts a recorded size that may be too small.
        formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
        parser = WorkSheetParser(sheet._get_source(), sheet._shared_strings, True, book.epoch, **formats)
        for number, cells in parser.parse():
            yield number, {cell["column"] - 1: cell["value"] for cell in cells if cell["value"] not in (None, "")}

    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def _xls(content: bytes) -> _Book:
    import xlrd

    locked = _RefusalError("the workbook has a password; save it without one")
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise locked
    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    except xlrd.XLRDError as error:
        raise locked if "encrypted" in str(error) else error from None

    def value(cell: Any) -> Any:
        """xlrd gives dates, truth values and errors as numbers, and they must not pass for amounts."""
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode) if 0 <= cell.value < 2e6 else "#VALUE!"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(title: str) -> _Rows:
        for number, cells in enumerate(book.sheet_by_name(title).get_rows(), start=1):
            yield number, {column: value(cell) for column, cell in enumerate(cells) if cell.value != ""}

    return {title: partial(rows, title) for title in book.sheet_names()}


def _ods(archive: zipfile.ZipFile) -> _Book:
    from defusedxml.ElementTree import iterparse

    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise _RefusalError("the workbook has a password; save it without one")
    book: _Book = {}
    runs: list[tuple[range, dict[int, Any]]] = []
    number, count = 1, 0
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == _TABLE + "table-row":
            cells, repeats = dict(_ods_cells(element)), _repeats(element, "rows")
            count += repeats * len(cells)
            if count > MAX_CELLS or (cells and number + repeats > 2**24 + 1):  # the most rows that Calc has
                raise _RefusalError(f"row {number} repeats to over the limit of {MAX_CELLS:,} cells or 2^24 rows")
            if cells:
                runs.append((range(number, number + repeats), cells))
            number += repeats
            element.clear()
        elif element.tag == _TABLE + "table":
            book[element.get(_TABLE + "name", "")] = partial(_expanded, runs)
            runs, number = [], 1
    return book


def _expanded(runs: list[tuple[range, dict[int, Any]]]) -> _Rows:
    return ((number, cells) for numbers, cells in runs for number in numbers)


def _repeats(element: Any, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}-repeated", 1)), 1)


def _ods_cells(row: Any) -> Iterator[tuple[int, Any]]:
    start = 0
    for cell in row:
        stop = start + _repeats(cell, "columns")
        # A merged cell covers others, which keep whatever they held before.
        if cell.tag == _TABLE + "table-cell" and (value := _ods_value(cell)) != "":
            yield from ((column, value) for column in range(start, min(stop, _MAX_COLUMNS)))
        start = stop


def _ods_value(cell: Any) -> Any:
    kind = cell.get(_CALC_TYPE) or cell.get(_OFFICE + "value-type")
    shown = "\n".join(map(_ods_text, cell.findall(_TEXT + "p")))
    is_error = cell.get(_TABLE + "formula") and shown.startswith(("#", "Err:")) and shown.strip("#")
    if kind in ("float", "percentage", "currency") and not is_error:
        return float(cell.get(_OFFICE + "value"))
    if kind == "boolean":
        return cell.get(_OFFICE + "boolean-value") == "true"
    if kind in ("date", "time"):
        return cell.get(f"{_OFFICE}{kind}-value", "").removesuffix("T00:00:00")
    return shown or cell.get(_OFFICE + "string-value", "")


def _ods_text(element: Any) -> str:
    if element.tag in (_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"):
        return " "
    return (element.text or "") + "".join(_ods_text(child) + (child.tail or "") for child in element)
