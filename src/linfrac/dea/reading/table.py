"""From the rows below a header to units."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from linfrac.dea.reading import sheets
from linfrac.dea.reading.decoding import decode
from linfrac.dea.reading.header import Header, find_header, text_of
from linfrac.dea.reading.numerals import Column, is_number
from linfrac.dea.reading.sheets import Row
from linfrac.dea.units import Units

_SUMMARY = re.compile(
    r"((grand|sub)[ -]?)?totals?|sum|summe|summa|gesamt|insgesamt|totaal|totale|total général|итого|合计|合計"
    r"|average|mean|mittelwert|moyenne",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """What to read from a file, and how to settle what the file leaves open."""

    inputs: Sequence[str]
    outputs: Sequence[str]
    id: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


def read_units(path: Path, layout: Layout) -> tuple[Units, list[str]]:
    """The units in a file, and a note on everything that was assumed or left out."""
    try:
        units, notes = _read(path, layout)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return replace(units, source=str(path)), [f"{path}: {note}" for note in notes]


def _read(path: Path, layout: Layout) -> tuple[Units, list[str]]:
    measured = [*layout.inputs, *layout.outputs]
    header, notes = _header(path, layout, measured if layout.id is None else [*measured, layout.id])
    positions = [header.position(name) for name in measured]
    if repeated := [position for position in positions if positions.count(position) > 1]:
        raise ValueError(f"the column {header.names[repeated[0]]!r} is given twice among the inputs and outputs")
    rows = _body(header, notes)
    label = _label_column(rows, positions) if layout.id is None else header.position(layout.id)
    columns = tuple(header.names[position] for position in positions)
    units = Units(
        values=np.empty((len(rows), len(columns))),
        input_names=columns[: len(layout.inputs)],
        output_names=columns[len(layout.inputs) :],
        names=range(1, len(rows) + 1) if label is None else _names(rows, label, notes),
        file_rows=[number for number, _ in rows],
    )
    parsed = [
        Column([cells[position] for _, cells in rows], partial(units.cell, column=column))
        for column, position in enumerate(positions)
    ]
    likely = _likely_mark(parsed, header.sheet.separator)
    for column, cells in enumerate(parsed):
        units.values[:, column] = cells.numbers(layout.decimal, likely)
    return _without_summaries(units, rows, notes), notes


def _header(path: Path, layout: Layout, wanted: list[str]) -> tuple[Header, list[str]]:
    content = sheets.content_of(path)
    if sheets.is_workbook(content):
        return find_header(sheets.worksheets(content, layout.sheet), wanted), []
    if layout.sheet is not None:
        raise ValueError("--sheet is for xlsx workbooks, and this is a text file")
    text, notes = decode(content, layout.encoding, wanted)
    return find_header(sheets.splittings(text), wanted), notes


def _body(header: Header, notes: list[str]) -> list[Row]:
    """The rows of units, all of one width."""
    rows = [row for row in header.sheet.rows() if row[0] > header.row and any(map(_is_filled, row[1]))]
    if not rows:
        raise ValueError(f"there are no units below the column names in row {header.row}")
    end = len(rows)
    while end > 1 and sum(map(_is_filled, rows[end - 1][1])) == 1:
        end -= 1
    # Lone cells are footnotes only below a gap. Otherwise they may be units whose numbers are missing.
    gap = next((index for index in range(end, len(rows)) if rows[index][0] > rows[index - 1][0] + 1), len(rows))
    for number, cells in rows[gap:]:
        notes.append(f"row {number} was left out as a footnote: {text_of(next(filter(_is_filled, cells)))[:40]!r}")
    rows = rows[:gap]
    if header.sheet.separator:
        _check_widths(header, rows)
    width = max(len(header.names), *(len(cells) for _, cells in rows))
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    return rows


def _is_filled(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip(" \t\r\n\xa0\u3000\x00\x1a"))


def _check_widths(header: Header, rows: list[Row]) -> None:
    """A separator too many or too few moves numbers into the wrong columns."""
    named = max(column for column, name in enumerate(header.names) if name) + 1
    usual = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    for number, cells in rows:
        is_long = len(cells) > len(header.names) and (len(cells) != usual or any(map(_is_filled, cells[named:])))
        if is_long or len(cells) < named:
            cause = (
                f"put quotes around any name or number that contains {header.sheet.separator!r}"
                if is_long
                else f"the column {header.names[named - 1]!r} is left with no value"
            )
            raise ValueError(
                f"row {number} has {len(cells)} cells, but the column names in row {header.row} take {named}; {cause}"
            )


def _label_column(rows: list[Row], measured: list[int]) -> int | None:
    """The first column of text that tells most of the units apart."""
    sample = rows[:100]
    for column in range(len(rows[0][1])):
        texts = {cells[column] for _, cells in sample if _is_text(cells[column])}
        if column not in measured and 2 * len(texts) > len(sample):
            return column
    return None


def _is_text(cell: object) -> bool:
    """Not a number, and not a date."""
    return isinstance(cell, str) and any(map(str.isalpha, cell)) and not is_number(cell)


def _names(rows: list[Row], column: int, notes: list[str]) -> list[str]:
    names = [text_of(cells[column]) for _, cells in rows]
    if "" in names:
        notes.append(f"row {rows[names.index('')][0]} has no name; such units are called by their row")
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        notes.append(f"more than one row is called {repeated[0]!r}; each is scored as a unit of its own")
    return [name or f"row {number}" for name, (number, _) in zip(names, rows, strict=True)]


def _likely_mark(columns: list[Column], separator: str | None) -> str | None:
    """The decimal mark for a column whose own cells, such as 1.234, allow either."""
    shown = {mark for column in columns for mark in column.marks()}
    if len(shown) == 1:
        return shown.pop()
    has_commas = any("," in str(cell) for column in columns for cell in column.cells)
    return "." if separator == "," and not has_commas else None


def _without_summaries(units: Units, rows: list[Row], notes: list[str]) -> Units:
    """A row of totals would pass for a very large unit, and move the frontier."""
    labels = [text_of(next(filter(_is_filled, cells))) for _, cells in rows]
    is_summary = np.array(
        [
            any(_SUMMARY.fullmatch(text.rstrip(": ")) for text in (label, str(name)))
            for label, name in zip(labels, units.names, strict=True)
        ]
    )
    others = units.values[~is_summary]
    for unit in np.flatnonzero(is_summary):
        total = others.sum(axis=0)
        if not len(others) or not any(_is_near(units.values[unit], of) for of in (total, total / len(others))):
            raise ValueError(
                f"row {rows[unit][0]} ({labels[unit]!r}) is named like a summary, but is not the sum or mean of the "
                "other rows; delete it, or rename it if it is a unit"
            )
        notes.append(f"row {rows[unit][0]} ({labels[unit]!r}) sums up the other rows and was left out")
    kept = np.flatnonzero(~is_summary).tolist()
    if len(others) > 3 and _is_near(others[-1], others[:-1].sum(axis=0)):
        doubt = f"row {rows[kept[-1]][0]} is the sum of the rows above it"
        if units.names[kept[-1]] == f"row {rows[kept[-1]][0]}" or isinstance(units.names, range):
            raise ValueError(f"{doubt} and has no name; delete it, or name it if it is a unit")
        notes.append(f"{doubt}, and was scored as a unit; delete it if it is a total")
    names = range(1, len(kept) + 1) if isinstance(units.names, range) else [units.names[unit] for unit in kept]
    return replace(units, values=others, names=names, file_rows=[rows[unit][0] for unit in kept])


def _is_near(shown: np.ndarray, exact: np.ndarray) -> bool:
    return np.allclose(shown, exact, rtol=5e-3, atol=0)  # spreadsheets save the rounded figures that they show
