"""Units from spreadsheets and data files, as people save them."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from linfrac.dea.reading.result import Columns, Table
from linfrac.dea.reading.table import Layout, read_table

__all__ = ["Columns", "Table", "read"]

_Names = str | int | Sequence[str | int]


def read(
    path: str | os.PathLike[str],
    inputs: _Names,
    outputs: _Names,
    *,
    undesirable: _Names = (),
    id: str | None = None,
    period: str | None = None,
    period_sheets: bool | Sequence[str] = False,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The units in a file, ready for `efficiency(*table)`. What was assumed or left out comes as warnings."""
    layout = Layout(
        _listed(inputs), _listed(outputs), id, sheet, encoding, decimal, _listed(undesirable), period, period_sheets
    )
    table = read_table(Path(path), layout)
    for note in table.notes:
        warnings.warn(note, stacklevel=2)
    return table


def _listed(names: _Names) -> list[str]:
    return [str(names)] if isinstance(names, str | int) else [str(name) for name in names]
