"""From a file to a table: find the header, leave out what is not a unit, read the numbers, name the units."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from linfrac.dea.reading.body import SAMPLE, Body
from linfrac.dea.reading.files import sheets_of
from linfrac.dea.reading.finding import find_headers
from linfrac.dea.reading.furniture import leave_out_furniture
from linfrac.dea.reading.header import Header
from linfrac.dea.reading.layout import Layout
from linfrac.dea.reading.margins import tell_of_margins
from linfrac.dea.reading.naming import Naming
from linfrac.dea.reading.numerals import Column, likely_mark
from linfrac.dea.reading.result import Columns, Table
from linfrac.dea.reading.sheets import is_filled
from linfrac.dea.reading.summaries import leave_out_summaries


@dataclass(frozen=True)
class _Part:
    """The units of one sheet."""

    values: np.ndarray
    sides: list[tuple[str, ...]]
    positions: list[int]
    names: Sequence[Any]
    periods: list[str] | None
    rows: list[int]


@contextmanager
def told_of(place: object, notes: list[str]) -> Iterator[None]:
    """Start the error, or each note that is added, with `place`."""
    count = len(notes)
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
    notes[count:] = [f"{place}: {note}" for note in notes[count:]]


def read_table(path: Path, layout: Layout) -> Table:
    """The table in a file, or in its sheets for each period."""
    notes: list[str] = []
    with told_of(path, notes):
        sheets = sheets_of(path, layout, notes)
        headers = find_headers(sheets, layout, notes)
        titles = [header.sheet.name for header in headers]
        if layout.period_sheets:
            for sheet in [sheet for sheet in sheets if sheet.name not in titles]:
                if layout.period_sheets is not True:
                    with told_of(f"sheet {sheet.name!r}", notes):
                        find_headers([sheet], layout, notes)
                notes.append(f"the sheet {sheet.name!r} lacks these columns, and is not a period")
            part = _joined(headers, layout, notes)
        elif len(headers) > 1:
            raise ValueError(
                f"the sheets {', '.join(map(repr, titles))} all have these columns; choose one with --sheet, or give "
                "--period-sheets if each is a period"
            )
        else:
            part = _part(headers[0], layout, notes)
    labels = part.names if part.periods is None else [f"{a} {b}" for a, b in zip(part.names, part.periods, strict=True)]
    index = np.array(labels, object)
    blocks = np.split(part.values, np.cumsum([len(side) for side in part.sides[:2]]), axis=1)
    inputs, outputs, undesirable = (Columns(*side, index) for side in zip(blocks, part.sides, strict=True))
    return Table(
        (inputs, outputs),
        undesirable=undesirable if layout.undesirable else None,
        names=part.names,
        periods=None if part.periods is None else _typed(part.periods),
        source=str(path),
        rows=part.rows,
        notes=notes,
        _positions=part.positions,
    )


def _joined(headers: list[Header], layout: Layout, notes: list[str]) -> _Part:
    parts = []
    for header in headers:
        with told_of(f"sheet {header.sheet.name!r}", notes):
            parts.append(_part(header, layout, notes))
    if unnamed := [
        header.sheet.name for header, part in zip(headers, parts, strict=True) if isinstance(part.names, range)
    ]:
        if len(unnamed) < len(parts) or len({len(part.rows) for part in parts}) > 1:
            raise ValueError(f"no column of the sheet {unnamed[0]!r} names the units, to match them by; give --id")
        notes.append("the units are matched between the sheets by their order; if a column names them, give --id")
    return _Part(
        np.vstack([part.values for part in parts]),
        parts[0].sides,
        parts[0].positions,
        [name for part in parts for name in part.names],
        [str(header.sheet.name).strip() for header, part in zip(headers, parts, strict=True) for _ in part.rows],
        [row for part in parts for row in part.rows],
    )


def _typed(periods: list[str]) -> list[Any]:
    """Whole numbers if all are, so that 10 comes after 9. Others stay text, since 2020.1 and 2020.10 may differ."""
    is_whole = all(period.isascii() and period.isdigit() and len(period) < 19 for period in set(periods))
    return list(map(int, periods)) if is_whole else periods


def _part(header: Header, layout: Layout, notes: list[str]) -> _Part:
    body = Body(header, layout, notes)
    repeats = leave_out_furniture(body)
    body.check_widths()
    _read_numbers(body, layout.decimal)
    leave_out_summaries(body)
    _check_complete(body, layout.drop_incomplete)
    tell_of_margins(body, repeats)
    units = body.units()
    for column in body.columns:
        column.part(units).check_symbols()
    names, periods = Naming(body).names_and_periods()
    if repeats and 2 * len(set(zip(names, periods or names, strict=True))) <= len(units):
        top, last = max(header.row - len(header.tiers) + 1, 1), max((at for at in units if at < repeats[0]), default=0)
        raise ValueError(
            f"row {body.numbers[repeats[0]]} starts another table of the same units; choose one with --range, such as "
            f"{top}:{body.numbers[last]}"
        )
    return _Part(body.values[units], body.sides, body.measured, names, periods, [body.numbers[at] for at in units])


def _read_numbers(body: Body, decimal: str | None) -> None:
    units = body.units()
    columns = [column.part(units) for column in body.columns]
    unused = (Column([body.cells[at][position] for at in units[:SAMPLE]]) for position in body.unused())
    likely = decimal or likely_mark(columns, unused, body.header.sheet.separator, body.notes)
    body.values[units] = np.column_stack([column.numbers(decimal, likely) for column in columns])


def _check_complete(body: Body, drop: bool) -> None:
    """A missing number is never taken as 0, and its unit is left out only when the user says so."""
    is_bad = np.isnan(body.values) & body.is_unit[:, None]
    if drop:
        rows = np.flatnonzero(is_bad.any(axis=1)).tolist()
        body.leave_out(rows, "lacks a number and was left out", "lack a number and were left out")
        is_bad &= body.is_unit[:, None]
    for at, position in np.argwhere(is_bad)[:1].tolist():
        column, count = body.columns[position], int(is_bad[:, position].sum())
        if is_filled(column.cells[at]):
            fault = f"{column.quoted(at)}, which is not a number"
        else:
            formula = ", or a formula saved without its value" if body.header.sheet.name else ""
            fault = f"{column.place(at)} is empty{formula}"
        more = f" ({count - 1} more in this column)" if count > 1 else ""
        way = "correct it, or give --drop-incomplete to leave out such units"
        if body.is_forced[at]:
            way = "correct it, or take it out of --keep-rows"
        elif at and body.numbers[at] > body.numbers[at - 1] + body.spacing and is_bad[at].all():
            way += f", or --range 1:{body.numbers[at - 1]} if the table ends above it"
        raise ValueError(f"{fault}{more}; {way}")
    if not body.is_unit.any():
        raise ValueError(f"no row below row {body.header.row} is left as a unit with a number in each of the columns")
