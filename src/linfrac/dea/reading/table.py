"""From the rows below a header to units."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from linfrac.dea.reading import sheets
from linfrac.dea.reading.decoding import decode
from linfrac.dea.reading.header import Header, find_header, text_of
from linfrac.dea.reading.numerals import Column, is_number
from linfrac.dea.reading.result import Columns, Table
from linfrac.dea.reading.sheets import Row
from linfrac.dea.reading.summaries import without_summaries
from linfrac.dea.units import Units

_SAMPLE = 100  # rows that show what a column holds
_IDENTIFIER = re.compile(r"|#|dmus?|units?|firms?|names?|no\.?|nr\.?|number|(.*[ _.-])?(id|code)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """What to read from a file, and how to settle what the file leaves open."""

    inputs: Sequence[str]
    outputs: Sequence[str]
    id: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    undesirable: Sequence[str] = ()
    period: str | None = None
    period_sheets: bool | Sequence[str] = False


def read_table(path: Path, layout: Layout) -> Table:
    """The table in a file, or in its sheets for each period."""
    plain = replace(layout, outputs=[*layout.outputs, *layout.undesirable])
    periods: list[Any] | None = None
    if layout.period_sheets:
        every = [str(sheet.name) for sheet in sheets.worksheets(sheets.content_of(path), None)]
        titles = every if layout.period_sheets is True else list(layout.period_sheets)
        parts = [read_units(path, replace(plain, sheet=title)) for title in titles]
        periods = [title for title, (units, _) in zip(titles, parts, strict=True) for _ in units.names]
    else:
        parts = [read_units(path, plain)]
    rows = [row for units, _ in parts for row in units.file_rows or ()]
    if layout.period:
        header, _ = _header(path, layout, [*plain.inputs, *plain.outputs, layout.period])
        cells = dict(header.sheet.rows())
        periods = [text_of(cells[row][header.position(layout.period)]) for row in rows]
    names = [name for units, _ in parts for name in units.names] if periods else parts[0][0].names
    index = np.array([f"{a} {b}" for a, b in zip(names, periods, strict=True)] if periods else names, object)
    if periods and all(period.isdecimal() for period in periods):
        periods = list(map(int, periods))
    values, columns = np.vstack([units.values for units, _ in parts]), parts[0][0].columns
    a, b = len(layout.inputs), len(layout.inputs) + len(layout.outputs)
    sides = [Columns(values[:, side], columns[side], index) for side in (slice(a), slice(a, b), slice(b, None))]
    notes = [note for _, more in parts for note in more]
    bad = sides[2] if layout.undesirable else None
    return Table(sides[:2], undesirable=bad, names=names, periods=periods, source=str(path), rows=rows, notes=notes)


def read_units(path: Path, layout: Layout) -> tuple[Units, list[str]]:
    """The units in a file, and a note on everything that was assumed or left out."""
    try:
        units, notes = _read(path, layout)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return replace(units, source=str(path)), [f"{path}: {note}" for note in notes]


def _read(path: Path, layout: Layout) -> tuple[Units, list[str]]:
    measured = [*layout.inputs, *layout.outputs]
    header, notes = _header(path, layout, [*measured, *filter(None, [layout.id, layout.period])])
    positions = [header.position(name) for name in measured]
    if repeated := [position for position in positions if positions.count(position) > 1]:
        raise ValueError(f"the column {header.names[repeated[0]]!r} is given twice among the inputs and outputs")
    label = None if layout.id is None else header.position(layout.id)
    timed = [header.position(layout.period)] if layout.period else []
    rows = _body(header, max(*positions, label or 0), notes)
    first = [row for row in rows if all(row[1][at] == rows[0][1][at] for at in timed)]
    label = _label_column(header, first, [*positions, *timed]) if label is None else label
    columns = tuple(header.names[position] for position in positions)
    numbers = [number for number, _ in rows]
    units = Units(
        values=np.empty((len(rows), len(columns))),
        input_names=columns[: len(layout.inputs)],
        output_names=columns[len(layout.inputs) :],
        names=range(1, len(rows) + 1) if label is None else _names(rows, label, [] if timed else notes),
        file_rows=numbers,
    )
    blank = "empty" if header.sheet.separator else "empty, or a formula saved without its value"
    parsed = [
        Column([cells[position] for _, cells in rows], partial(units.cell, column=column), blank)
        for column, position in enumerate(positions)
    ]
    unused = sorted(set(range(len(header.names))) - {label, *positions})
    others = (Column([cells[position] for _, cells in rows[:_SAMPLE]]) for position in unused)
    likely = layout.decimal or _likely_mark(parsed, others, header.sheet.separator, notes)
    for column, cells in enumerate(parsed):
        units.values[:, column] = cells.numbers(layout.decimal, likely)
    first_cells = [text_of(next(filter(_is_filled, cells))) for _, cells in rows]
    return without_summaries(units, first_cells, numbers, notes), notes


def _header(path: Path, layout: Layout, wanted: list[str]) -> tuple[Header, list[str]]:
    content = sheets.content_of(path)
    if sheets.is_workbook(content):
        return find_header(sheets.worksheets(content, layout.sheet), wanted), []
    if layout.sheet is not None:
        raise ValueError("--sheet is for xlsx workbooks, and this is a text file")
    text, notes = decode(content, layout.encoding, wanted)
    return find_header(sheets.splittings(text), wanted), notes


def _body(header: Header, last_wanted: int, notes: list[str]) -> list[Row]:
    """The rows of units, all of one width. A column with no name ends the table, so remarks beside it make no rows."""
    edge = [*header.names, ""].index("", last_wanted) + 1
    rows = [row for row in header.sheet.rows() if row[0] > header.row and any(map(_is_filled, row[1][:edge]))]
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
        if len(cells) > len(header.names) and (len(cells) != usual or any(map(_is_filled, cells[named:]))):
            cause = f"put quotes around any name or number that contains {header.sheet.separator!r}"
            cause = f"give every column a name, or {cause}" if len(cells) == usual else cause
        elif len(cells) < named and not _lacks_only_remarks(cells, rows[:_SAMPLE]):
            cause = f"the column {header.names[named - 1]!r} is left with no value"
        else:
            continue
        raise ValueError(
            f"row {number} has {len(cells)} cells, but the column names in row {header.row} take {named}; {cause}"
        )


def _lacks_only_remarks(cells: list[str], rows: list[Row]) -> bool:
    """Whether a short row ends in a number, just where other rows go on with nothing but text."""
    beyond = [cell for _, other in rows for cell in other[len(cells) :]]
    return is_number(cells[-1]) and any(map(_is_text, beyond)) and not any(map(is_number, beyond))


def _label_column(header: Header, rows: list[Row], measured: list[int]) -> int | None:
    """The first column of text that tells most of the units apart, or else a first column of identifying numbers."""
    sample = rows[:_SAMPLE]
    for column in range(len(rows[0][1])):
        texts = {cells[column] for _, cells in sample if _is_text(cells[column])}
        if column not in measured and 2 * len(texts) > len(sample):
            return column
    is_identifying = _IDENTIFIER.fullmatch(header.names[0]) and all(_is_filled(cells[0]) for _, cells in sample)
    return 0 if is_identifying and 0 not in measured else None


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


def _likely_mark(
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
