"""Grids of cells, which is what every kind of file becomes."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

MAX_CELLS = 50_000_000
"""Of a table, or of a sheet whose file can say in a few bytes that a cell repeats. No CSV of 100 MB has more."""
_SEPARATORS = (",", ";", "\t", "|", " ")
_CORNER = r"\$?([A-Z]{1,3})?\$?([1-9]\d{0,8})?"
_END = 10**9

Row = tuple[int, list[Any]]
"""A row's number, as a spreadsheet or an editor shows it, and its cells. An empty cell is ""."""


@dataclass(frozen=True)
class Worksheet:
    """Only the filled cells are kept, by row and column, so that one far out costs no memory."""

    name: str | None
    cells: list[tuple[int, dict[int, Any]]]
    separator = None

    def rows(self) -> Iterator[Row]:
        for number, filled in self.cells:
            cells: list[Any] = [""] * (max(filled) + 1)
            for column, cell in filled.items():
                cells[column] = cell
            yield number, cells


@dataclass(frozen=True)
class Delimited:
    """One way to split a text into cells. A space stands for any run of spaces and tabs."""

    text: str
    separator: str
    name = None

    def rows(self) -> Iterator[Row]:
        lines = io.StringIO(self.text, newline=None)
        stripped = (line.strip().replace("\t", " ") for line in lines) if self.separator == " " else lines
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


@dataclass(frozen=True)
class Window:
    """A range of a sheet. Cells beside it are emptied, not removed, so that columns keep their numbers."""

    sheet: "Sheet"
    numbers: range
    columns: range

    @property
    def name(self) -> str | None:
        return self.sheet.name

    @property
    def separator(self) -> str | None:
        return self.sheet.separator

    def rows(self) -> Iterator[Row]:
        left, right = self.columns.start, self.columns.stop
        for number, cells in self.sheet.rows():
            if number in self.numbers:
                yield number, [""] * min(left, len(cells)) + cells[left:right] + [""] * (len(cells) - right)
            if number >= self.numbers[-1]:
                return


Sheet = Worksheet | Delimited | Window


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    return "\n" in cell and cell.count(separator) >= max(width - 1, 1)


def is_filled(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip(" \t\r\n\xa0\u3000\x00\x1a"))


def splittings(text: str) -> list[Sheet]:
    """The text under each separator that it may use."""
    declared = re.match(r'"?sep=([^"\r\n])"?\s', text, flags=re.IGNORECASE)
    return [Delimited(text, separator) for separator in ([declared[1]] if declared else _SEPARATORS)]


def parse_range(text: str) -> tuple[str | None, range, range]:
    """The sheet, rows and columns of a range such as A3:E20, B:D, 3:20 or 'Year 1'!A3:E20."""
    sheet, _, corners = text.rpartition("!")
    found = re.fullmatch(f"{_CORNER}:{_CORNER}", corners.strip().upper(), re.ASCII)
    if found and any(found.groups()):
        left, top, right, bottom = found.groups()
        rows = range(int(top or 1), int(bottom or _END) + 1)
        columns = range(_column_number(left or "A") - 1, _column_number(right) if right else _END)
        if rows and columns:
            return sheet.strip("'") or None, rows, columns
    raise ValueError(f"--range must go from top left to bottom right, as A3:E20, B:D and 3:20 do, not {text!r}")


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def column_letters(column: int) -> str:
    """A, B, ..., Z, AA, ... for 0, 1, ..."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
