"""From a file to grids of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
_SEPARATORS = (",", ";", "\t", "|", " ")

Row = tuple[int, list[Any]]
"""A row's number, as a spreadsheet or an editor shows it, and its cells."""


@dataclass(frozen=True)
class Worksheet:
    name: str
    cells: list[list[Any]]
    separator = None

    def rows(self) -> Iterator[Row]:
        return enumerate(self.cells, start=1)


@dataclass(frozen=True)
class Delimited:
    """One way to split a text into cells."""

    text: str
    separator: str
    name = None

    def rows(self) -> Iterator[Row]:
        lines = io.StringIO(self.text, newline=None)
        stripped = (line.strip() for line in lines) if self.separator == " " else lines
        reader = csv.reader(stripped, delimiter=self.separator, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                # A quote left open swallows the rows below it, and their units would vanish.
                if reader.line_num > number and any(_holds_rows(cell, self.separator, len(cells)) for cell in cells):
                    raise csv.Error
                yield number, cells
                number = reader.line_num + 1
        except csv.Error:
            raise ValueError(f"row {number} opens a quotation mark that is not closed on that row") from None


Sheet = Worksheet | Delimited


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    return "\n" in cell and cell.count(separator) >= max(width - 1, 1)


def content_of(path: Path) -> bytes:
    """The bytes of a file that can be a table."""
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(
            f"the file is over the limit of {MAX_FILE_BYTES // 10**6} MB; remove the columns that are not needed, "
            "or pass arrays to linfrac.dea.efficiency"
        )
    if not content.strip():
        raise ValueError("the file is empty")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old .xls workbook, or one with a password; save it as plain xlsx or CSV")
    if content.startswith((b"\x1f\x8b", b"%PDF")) or re.match(rb"\s*<(\?xml|!doctype|html|table)", content, re.I):
        raise ValueError("this is a compressed, PDF, HTML or XML file; save the table as xlsx or CSV")
    return content


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def splittings(text: str) -> list[Sheet]:
    """The text under each separator that it may use."""
    declared = re.match(r'"?sep=(.)"?\s', text, flags=re.IGNORECASE)
    return [Delimited(text, separator) for separator in ([declared[1]] if declared else _SEPARATORS)]


def worksheets(content: bytes, only: str | None) -> list[Sheet]:
    """The sheets of an xlsx workbook, or the one called `only`. Formulas give the values last saved with them."""
    import openpyxl

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
                book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
                titles = [sheet.title for sheet in book.worksheets]
                chosen = [title for title in titles if only is None or title.casefold() == only.casefold()]
                sheets: list[Sheet] = [Worksheet(title, _cells(book[title])) for title in chosen]
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise ValueError(f"this is damaged or not an xlsx workbook ({error}); save it as xlsx or CSV") from None
    if unpacked > MAX_UNPACKED_BYTES:
        raise ValueError(f"the workbook unpacks to over the limit of {MAX_UNPACKED_BYTES // 10**6} MB; save it as CSV")
    if not sheets:
        raise ValueError(f"there is no sheet {only!r}; the sheets are {', '.join(map(repr, titles))}")
    return sheets


def _cells(sheet: Any) -> list[list[Any]]:
    sheet.reset_dimensions()  # some programs record too small a range, which would cut the table short
    return [["" if cell is None else cell for cell in row] for row in sheet.iter_rows(values_only=True)]
