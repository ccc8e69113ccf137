"""The rows below a header, and a record of which have been left out and why."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from linfrac.dea.reading.cells import is_text, key_of, text_of
from linfrac.dea.reading.header import Header
from linfrac.dea.reading.layout import Layout, row_span
from linfrac.dea.reading.numerals import Column, is_number
from linfrac.dea.reading.sheets import MAX_CELLS, is_filled

SAMPLE = 100
"""Rows that show what a column holds."""
_LISTED = 8


class Body:
    """Rows are known by their position here. `numbers` gives their numbers in the file, for messages."""

    def __init__(self, header: Header, layout: Layout, notes: list[str]) -> None:
        self.header, self.notes, self._doubted = header, notes, set[int]()
        *sides, label, period = ([header.find(name) for name in header.rejoined(names)] for names in layout.wanted)
        self.sides = [tuple(name for _, name in side) for side in sides]
        self.measured = [position for side in sides for position, _ in side]
        self.measured_names = [name for side in self.sides for name in side]
        self.id, self.period = (found[0][0] if found else None for found in (label, period))
        if repeated := [at for at, position in enumerate(self.measured) if self.measured.count(position) > 1]:
            raise ValueError(
                f"the column {self.measured_names[repeated[0]]!r} is given twice among the inputs and outputs"
            )
        self._read_rows(max(*self.measured, self.id or 0, self.period or 0))
        self.spacing = int(np.quantile(np.diff(self.numbers, prepend=header.row), 0.25, method="lower"))
        """From one row's number to the next: 2 if an empty line follows each. Only more than that is a gap."""
        self.is_skipped = self._chosen(layout.skip_rows, "--skip-rows")
        self.is_unit = ~self.is_skipped
        self.is_forced = self._chosen(layout.keep_rows, "--keep-rows")
        for at in np.flatnonzero(self.is_forced & ~self.is_unit)[:1]:
            raise ValueError(f"{self.row(at)} is in both --skip-rows and --keep-rows")
        self.columns = [
            Column([cells[position] for cells in self.cells], partial(self._place, name=name))
            for position, name in zip(self.measured, self.measured_names, strict=True)
        ]
        self.values = np.column_stack([column.rough() for column in self.columns])
        self.label = self._text_column() if self.id is None else self.id

    def _read_rows(self, last_wanted: int) -> None:
        """A column with no name ends the table, so remarks beside it make no rows."""
        names = [*self.header.names, "", "", ""]
        edge = names.index("", last_wanted) + 1
        width = next(at for at in range(last_wanted, len(names)) if not any(names[at : at + 3])) + 2
        named = max(column for column, name in enumerate(names) if name or column == last_wanted) + 1
        self.names = names[:width]
        self.numbers: list[int] = []
        self.cells: list[list[Any]] = []
        self.lengths: list[int] = []
        self.overflows: list[bool] = []
        for number, cells in self.header.sheet.rows():
            if number > self.header.row and any(map(is_filled, cells[:edge])):
                self.numbers.append(number)
                self.lengths.append(len(cells))
                self.overflows.append(self.header.sheet.separator is not None and any(map(is_filled, cells[named:])))
                self.cells.append(cells[:width] + [""] * (width - len(cells)))
                if len(self.cells) * (width - 2) > MAX_CELLS:
                    raise ValueError(f"by row {number} the table is over the limit of {MAX_CELLS:,} cells")
        if not self.cells:
            raise ValueError(f"there are no units below the column names in row {self.header.row}")

    def _chosen(self, items: Sequence[str], flag: str) -> np.ndarray:
        """Which rows a flag means. It gives them by number, or by the text of a cell."""
        chosen, numbers = np.zeros(len(self.cells), bool), np.array(self.numbers)
        for item in items:
            if (span := row_span(item)) is not None:
                found = (numbers >= span.start) & (numbers < span.stop)
            else:
                found = np.array([key_of(item) in map(key_of, filter(None, cells)) for cells in self.cells])
            if not found.any():
                self.notes.append(f"{flag} has {item!r}, which is no row of the table")
            chosen |= found
        return chosen

    def _text_column(self) -> int | None:
        """Where the units' names seem to be, before it is known which rows are units."""
        sample = [self.cells[at] for at in np.flatnonzero(~np.isnan(self.values).all(axis=1))[:SAMPLE]]
        texts = {at: [cells[at] for cells in sample if is_text(cells[at])] for at in self.unused()}
        mostly = [at for at, column in texts.items() if 2 * len(column) >= len(sample) > 0]
        return next((at for at in mostly if 2 * len(set(texts[at])) > len(sample)), mostly[0] if mostly else None)

    def unused(self) -> list[int]:
        return [at for at in range(len(self.names)) if at not in self.measured and at != self.period]

    def units(self) -> list[int]:
        return np.flatnonzero(self.is_unit).tolist()

    def filled(self, at: int) -> list[str]:
        return [text_of(cell) for cell in self.cells[at] if is_filled(cell)]

    def row(self, at: int) -> str:
        """A row, as the user knows it."""
        return f"row {self._numbered(at)}"

    def _numbered(self, at: int) -> str:
        label = "" if self.label is None else text_of(self.cells[at][self.label])
        return f"{self.numbers[at]} ({(label or next(iter(self.filled(at)), ''))[:40]!r})"

    def _place(self, at: int, name: str) -> str:
        unit = "" if self.label is None else text_of(self.cells[at][self.label])[:40]
        return f"row {self.numbers[at]}{f' (unit {unit!r})' if unit else ''}, column {name!r}"

    def listed(self, rows: Sequence[int]) -> str:
        if len(rows) == 1:
            return self.row(rows[0])
        more = f" and {len(rows) - _LISTED:,} more" if len(rows) > _LISTED else ""
        return f"rows {', '.join(map(self._numbered, rows[:_LISTED]))}{more}"

    def leave_out(self, rows: Iterable[int], one: str, several: str) -> None:
        """Take rows out, with one notice that gives the reason as it reads for `one` row or for `several`."""
        left = sorted({at for at in rows if self.is_unit[at] and not self.is_forced[at]})
        if left:
            self.is_unit[left] = False
            is_scorable = [not np.isnan(self.values[at]).any() for at in left]
            way = ""
            if any(is_scorable):
                way = f"; if {'it' if len(left) == 1 else 'one'} is a unit, give --keep-rows"
                way += f" {self.numbers[left[is_scorable.index(True)]]}"
            self.notes.append(f"{self.listed(left)} {one if len(left) == 1 else several}{way}")

    def doubt(self, rows: Iterable[int], reason: str) -> None:
        """Tell of rows that stay units, though they may be none. Each row is told of once."""
        if told := sorted(at for at in rows if self.is_unit[at] and not self.is_forced[at] and at not in self._doubted):
            self._doubted.update(told)
            more = f" (and so for {self.listed(told[1:])})" if told[1:] else ""
            self.notes.append(f"{self.row(told[0])} {reason}, and was scored as a unit{more}; {self.choice(told[0])}")

    def choice(self, at: int) -> str:
        return f"give --skip-rows {self.numbers[at]} to leave it out, or --keep-rows {self.numbers[at]} if it is a unit"

    def check_widths(self) -> None:
        """A separator too many or too few moves numbers into the wrong columns."""
        header, units = self.header, self.units()
        if not header.sheet.separator or not units:
            return
        named = max(column for column, name in enumerate(header.names) if name) + 1
        usual = Counter(self.lengths[at] for at in units).most_common(1)[0][0]
        for at in units:
            length = self.lengths[at]
            if length > len(header.names) and (length != usual or self.overflows[at]):
                cause = f"put quotes around any name or number that contains {header.sheet.separator!r}"
                cause = f"give every column a name, or {cause}" if length == usual else cause
            elif length < named and len(self.filled(at)) > 1 and not self._lacks_only_remarks(at, units):
                cause = f"the column {header.names[named - 1][:40]!r} is left with no value"
            else:
                continue
            others = f"the column names in row {header.row}" if header.is_in_file else "most rows"
            raise ValueError(f"row {self.numbers[at]} has {length} cells, but {others} take {named}; {cause}")

    def _lacks_only_remarks(self, short: int, units: list[int]) -> bool:
        """Whether a short row ends in a number, just where other rows go on with nothing but text."""
        length = self.lengths[short]
        beyond = [cell for at in islice(units, SAMPLE) for cell in self.cells[at][length:]]
        is_beside = length > len(self.names)
        return is_beside or (
            is_number(self.cells[short][length - 1]) and any(map(is_text, beyond)) and not any(map(is_number, beyond))
        )
