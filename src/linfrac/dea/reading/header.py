"""Find the row of column names, and with it the sheet or the separator."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from linfrac.dea.reading.sheets import Sheet

_SEARCHED_ROWS = 200
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: int
    names: list[str]

    def position(self, wanted: str) -> int:
        """The column called `wanted`, in the same letter case if that makes a difference."""
        exact = [column for column, name in enumerate(self.names) if name == text_of(wanted)]
        found = exact or [column for column, name in enumerate(self.names) if _key(name) == _key(wanted)]
        if len(found) > 1:
            raise ValueError(
                f"columns {found[0] + 1} and {found[1] + 1} of row {self.row} are both called {wanted!r}; rename one"
            )
        return found[0]


def text_of(cell: Any) -> str:
    """A cell as a name: on one line, without stray spaces or invisible characters."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", str(cell)).split()))


def positions_of(typed: Sequence[str], names: Sequence[str]) -> list[int]:
    """Where the columns that a user typed are among `names`."""
    keys = [_key(name) for name in names]
    if missing := [name for name in typed if _key(name) not in keys]:
        raise ValueError(f"there is no column {missing[0]!r} among {', '.join(map(repr, names))}")
    return [names.index(name) if name in names else keys.index(_key(name)) for name in typed]


def find_header(sheets: Sequence[Sheet], wanted: Sequence[str]) -> Header:
    """The first row that names every wanted column."""
    keys = {_key(name) for name in wanted}
    seen: list[Header] = []
    found: list[Header] = []
    faults: list[ValueError] = []
    for sheet in sheets:
        try:
            for number, cells in islice(sheet.rows(), _SEARCHED_ROWS):
                seen.append(Header(sheet, number, [text_of(cell) for cell in cells]))
                if keys <= set(map(_key, seen[-1].names)):
                    found.append(seen[-1])
                    break
        except ValueError as fault:  # perhaps only because this is the wrong separator
            faults.append(fault)
    if len(found) > 1 and found[0].sheet.name is not None:
        titles = ", ".join(repr(header.sheet.name) for header in found)
        raise ValueError(f"the sheets {titles} all have these columns; choose one with --sheet")
    if found:
        return found[0]
    raise faults[0] if len(faults) == len(sheets) else ValueError(_not_found(seen, wanted))


def _key(name: str) -> str:
    return unicodedata.normalize("NFKC", text_of(name)).casefold()


def _not_found(rows: list[Header], wanted: Sequence[str]) -> str:
    def likeness(header: Header) -> tuple[int, int, int]:
        keys = [_key(name) for name in header.names if any(map(str.isalpha, name))]
        near = sum(bool(difflib.get_close_matches(_key(name), keys)) for name in wanted)
        return sum(_key(name) in keys for name in wanted), near, len(keys) * (header.sheet.separator != " ")

    header = max(rows, key=likeness, default=None)
    if header is None or not any(likeness(header)):
        return f"no row names the columns {', '.join(map(repr, wanted))}; the table needs a row of column names"
    names = {_key(name): name for name in header.names if name}
    missing = next(name for name in wanted if _key(name) not in names)
    unused = [key for key in names if key not in map(_key, wanted)]
    near = difflib.get_close_matches(_key(missing), unused, n=1, cutoff=0.5)
    hint = f" (did you mean {names[near[0]]!r}?)" if near else ""
    listed = ", ".join(repr(name[:40]) for name in islice(names.values(), 30)) + (", ..." if len(names) > 30 else "")
    sheet = "" if header.sheet.name is None else f" of sheet {header.sheet.name!r}"
    return f"there is no column {missing!r}{hint}; row {header.row}{sheet} has {listed}"
