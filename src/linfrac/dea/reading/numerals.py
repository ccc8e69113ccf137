"""From cells to numbers, with a decimal point or a decimal comma."""

import copy
import math
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np

_PLAIN = str.maketrans(
    {0xFF01 + offset: 0x21 + offset for offset in range(94)}  # full-width forms
    | dict.fromkeys(map(ord, "\xa0\u202f\u2009"), ord(" "))
    | {0x2212: ord("-"), 0x2019: ord("'")}
)
_SYMBOL = re.compile("R?[$]|[\u20ac\xa3\xa5\u20b9\u20a9\u20bd\u20ba]|%$|z\u0142|K\u010d|kr\\.?|Ft|CHF|EUR|USD|GBP")
_USUAL = re.compile(r"\d{1,20}(\.(?!\d{3}$)\d+)?", re.ASCII)  # a short cut, for what allows one reading
_LARGEST = sys.float_info.max
_COMMA_AS = {".": "", ",": "."}
_NAMES = {".": "point", ",": "comma"}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    if decimal == ".":
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakhs and crores
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Labelled(float):
    """A number that stands for a name, as Stata's value labels do. It is an amount only if it is measured."""

    def __new__(cls, value: float, label: str) -> Self:
        number = super().__new__(cls, value)
        number.label = label
        return number

    label: str

    def __str__(self) -> str:
        return self.label


class Column:
    """A column's cells, each read with either decimal mark. A reading that is not a number is NaN."""

    def __init__(self, cells: Sequence[Any], place: Callable[[int], str] = str) -> None:
        self.cells, self.place = cells, place
        read = [_read(cell) for cell in cells]
        self.readings = {".": np.array([cell[0] for cell in read]), ",": np.array([cell[1] for cell in read])}
        self.symbols = [cell[2] for cell in read]

    def part(self, chosen: Sequence[int]) -> "Column":
        """These cells only."""
        part = copy.copy(self)
        part.cells, part.symbols = [self.cells[at] for at in chosen], [self.symbols[at] for at in chosen]
        part.readings = {mark: values[chosen] for mark, values in self.readings.items()}
        part.place = lambda at: self.place(chosen[at])
        return part

    def rough(self) -> np.ndarray:
        """The values under the mark that reads more of the cells, before the other columns have a say."""
        first, second = sorted(self.readings.values(), key=lambda values: np.isnan(values).sum())
        return np.where(np.isnan(first), second, first)

    def marks(self) -> dict[str, int]:
        """Each decimal mark that some cell can only be read with, and the first such cell."""
        valid = {mark: ~np.isnan(values) for mark, values in self.readings.items()}
        only = {".": valid["."] & ~valid[","], ",": valid[","] & ~valid["."]}
        return {mark: int(cells.argmax()) for mark, cells in only.items() if cells.any()}

    def is_numeric(self) -> bool:
        return not np.isnan(self.rough()).any()

    def doubtful_cells(self) -> np.ndarray:
        """The cells that are different numbers under the two marks, if no other cell settles it."""
        differing = np.flatnonzero(np.abs(self.readings["."] - self.readings[","]) > 0)
        return differing[:0] if self.marks() else differing

    def assumption(self, mark: str) -> str:
        cell = self.doubtful_cells()[0]
        return f"{self.quoted(cell)} and was read as {self.readings[mark][cell]:g}; if that is wrong, give --decimal"

    def groups_by_commas(self) -> bool:
        """As in 1,200 beside 950. A format that kept the zeros of 1.200 would write 950.000."""
        grouped = self.readings["."][self.doubtful_cells()]
        return bool((grouped % 10 == 0).any()) and len(grouped) < len(self.cells)

    def numbers(self, decimal: str | None, likely: str | None) -> np.ndarray:
        """The values, or NaN. The decimal mark is `decimal` if given, else what the column shows, else `likely`."""
        marks = self.marks()
        if decimal:
            for cell in np.flatnonzero(np.isnan(self.readings[decimal]) & ~np.isnan(self.rough()))[:1]:
                raise ValueError(f"{self.quoted(cell)}, which is not a number with a decimal {_NAMES[decimal]}")
            return self.readings[decimal]
        if len(marks) == 2:
            first, second = (self.quoted(cell) for cell in marks.values())
            raise ValueError(f"{first}, but {second}; use one decimal mark throughout")
        if mark := next(iter(marks), likely):
            return self.readings[mark]
        point, comma = self.readings["."], self.readings[","]
        for cell in self.doubtful_cells()[:1]:
            raise ValueError(
                f"{self.quoted(cell)}, which is {point[cell]:g} with --decimal point and {comma[cell]:g} with "
                "--decimal comma; give one of the two"
            )
        return point

    def check_symbols(self) -> None:
        marked = {symbol: cell for cell, symbol in reversed(list(enumerate(self.symbols)))}
        if "%" not in marked:
            marked.pop("", None)  # spreadsheets often show the currency on the first row only
        if len(marked) > 1:
            first, second = (self.quoted(cell) for cell in sorted(marked.values())[:2])
            raise ValueError(f"{first}, but {second}; use one unit of measure in a column")

    def quoted(self, cell: Any) -> str:
        return f"{self.place(cell)} is {str(self.cells[cell]).strip()[:40]!r}"


def likely_mark(
    measured: list[Column], unused: Iterable[Column], separator: str | None, notes: list[str]
) -> str | None:
    """The decimal mark for a column whose own cells, such as 1.234, allow either."""
    shown = {mark for column in measured for mark in column.marks()}
    if len(shown) == 1:
        return shown.pop()
    doubtful = [column for column in measured if column.doubtful_cells().size]
    if not doubtful:
        return "."
    with_commas = [column for column in measured if any("," in str(cell) for cell in column.cells)]
    # Other columns may hold codes such as 2.1, so they count only where the separator agrees with them.
    hints = shown | {mark for column in unused if column.is_numeric() for mark in column.marks()}
    if separator == "," and "," not in hints and not with_commas:
        return "."
    if separator == "," and any(map(Column.groups_by_commas, with_commas)):
        hints.add(".")
    if len(hints) != 1 or (separator, mark := hints.pop()) in ((",", ","), (";", ".")):
        return None
    notes.append(doubtful[0].assumption(mark))
    return mark


def is_number(cell: Any) -> bool:
    point, comma, _ = _read(cell)
    return not (math.isnan(point) and math.isnan(comma))


def _read(cell: Any) -> tuple[float, float, str]:
    """The cell's value with a decimal point and with a decimal comma, and its currency or percent sign."""
    if not isinstance(cell, str):
        value = float(cell) if type(cell) in (int, float, Labelled) and abs(cell) <= _LARGEST else math.nan
        return value, value, ""
    if usual := _USUAL.fullmatch(cell):
        return float(cell), math.nan if usual[1] else float(cell), ""
    text = (cell if cell.isascii() else cell.translate(_PLAIN)).strip()
    symbol, factor = "", 1.0
    if found := _SYMBOL.search(text):
        symbol, factor = found[0], 0.01 if found[0] == "%" else 1.0
        before, after = text[: found.start()].strip(), text[found.end() :].strip()
        text = before + after if before in ("", "-", "(") or after in ("", ")") else ""
        text = "0" if text == "-" and symbol != "%" else text  # an accountant's zero
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1].strip()
    return _value(text, ".") * factor, _value(text, ",") * factor, symbol


def _value(text: str, decimal: str) -> float:
    match = _PATTERNS[decimal].fullmatch(text)
    if not match:
        return math.nan
    value = float((text.replace(match["mark"], "") if match["mark"] else text).replace(",", _COMMA_AS[decimal]))
    return value if math.isfinite(value) else math.nan
