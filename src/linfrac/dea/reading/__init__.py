"""Units from spreadsheets and data files, as people save them."""

import numbers
import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from linfrac.dea.reading.layout import Layout
from linfrac.dea.reading.result import Columns, Table
from linfrac.dea.reading.table import read_table

__all__ = ["Columns", "Table", "read"]

_DECIMAL_MARKS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}
_Names = str | int | Iterable[str | int]


def read(
    path: str | os.PathLike[str],
    inputs: _Names,
    outputs: _Names,
    *,
    undesirable: _Names | None = None,
    id: str | int | None = None,
    period: str | int | None = None,
    period_sheets: bool | Sequence[str | int] = False,
    sheet: str | None = None,
    range: str | None = None,
    header: int | None = None,
    skip_rows: _Names | None = None,
    keep_rows: _Names | None = None,
    drop_incomplete: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The units in a CSV, xlsx, xls, ods, Stata or DEAP file, as the pair (inputs, outputs) for `efficiency(*table)`.

    Whatever was assumed or left out comes as a warning. Messages spell arguments as flags: --skip-rows is `skip_rows`.

    Args:
        inputs, outputs, undesirable: columns, by name or by number from 1: a list, or a text with commas between them.
        id: the column of the units' names; by default the first that holds text or IDs.
        period: the column of periods, in a table with a row for each unit and period.
        period_sheets: the sheets that are each a period, or True for all that have the columns.
        sheet: the worksheet, if several have the columns.
        range: the cells to read, column names included, such as "A3:E20", "B:D" or "3:20".
        header: the row of the column names, or 0 if there is none.
        skip_rows, keep_rows: rows that are not units, and rows that are whatever they look like. Give their numbers
            in the file, spans such as "14-20", or their names.
        drop_incomplete: leave out the units that lack a number, instead of raising an error.
        decimal: the decimal mark, "point" or "comma".
        encoding: the code page of a text, such as "cp1250".
    """
    if decimal not in _DECIMAL_MARKS:
        raise ValueError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    if header is not None and (isinstance(header, bool) or not isinstance(header, numbers.Integral) or header < 0):
        raise ValueError(f"--header must be the number of a row, or 0 if there are no column names, not {header!r}")
    if period_sheets and (period is not None or sheet is not None):
        raise ValueError("--period-sheets takes the periods from the sheets; leave out --period and --sheet")
    layout = Layout(
        inputs=_listed(inputs),
        outputs=_listed(outputs),
        undesirable=_listed(undesirable),
        id=None if id is None else str(id),
        period=None if period is None else str(period),
        period_sheets=period_sheets if isinstance(period_sheets, bool) else _listed(period_sheets),
        sheet=None if sheet is None else str(sheet),
        range=range,
        header=header,
        skip_rows=_listed(skip_rows),
        keep_rows=_listed(keep_rows),
        drop_incomplete=drop_incomplete,
        decimal=_DECIMAL_MARKS[decimal],
        encoding=encoding,
    )
    if not (layout.inputs and layout.outputs):
        raise ValueError("inputs and outputs must each name at least one column")
    table = read_table(Path(path), layout)
    for note in table.notes:
        warnings.warn(note, stacklevel=2)
    return table


def _listed(names: _Names | None) -> list[str]:
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return [] if names is None else [str(name) for name in (names if isinstance(names, Iterable) else [names])]
