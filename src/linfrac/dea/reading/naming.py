"""What the units are called. A column of IDs never gives way to row numbers without a notice."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import combinations

import numpy as np

from linfrac.dea.reading import words
from linfrac.dea.reading.body import SAMPLE, Body
from linfrac.dea.reading.cells import code_of, is_date, is_text, text_of
from linfrac.dea.reading.numerals import Column

_DIGITS = re.compile(r"\d+", re.ASCII)
_MOST_COLUMNS = 12


class Naming:
    """The columns that are not measured, over the rows that are units."""

    def __init__(self, body: Body) -> None:
        self.body, self.units = body, body.units()
        self.texts = cache(self._texts)
        sample = [body.cells[at] for at in self.units[:SAMPLE]]
        self.samples = {at: [code_of(cells[at]) for cells in sample] for at in body.unused()}
        self.samples = {at: texts for at, texts in self.samples.items() if any(texts)}

    def names_and_periods(self) -> tuple[Sequence[str] | range, list[str] | None]:
        body = self.body
        periods = None if body.period is None else self._periods(body.period)
        label = self._label(periods) if body.id is None else body.id
        if label is None:
            if periods:
                raise ValueError("no column names the units, so they cannot be followed over the periods; give --id")
            return self._numbered(), None
        names = self.texts(label)
        if periods:
            return self._checked(self._filled_down(label, periods) or names, periods), periods
        if len(set(names)) < len(names) and (qualified := self._qualified(label)):
            return qualified, None
        return self._checked(names, None), None

    def _texts(self, column: int) -> list[str]:
        cells = [self.body.cells[at][column] for at in self.units]
        is_whole = all(code_of(cell).isdigit() for cell in cells if cell != "")  # but 1.0 beside 1.1 stays as it is
        return list(map(code_of if is_whole else text_of, cells))

    def _title(self, column: int) -> str:
        name = self.body.names[column]
        return repr(name) if name else str(column + 1)

    def _periods(self, column: int) -> list[str]:
        periods = self.texts(column)
        if "" in periods:
            filled, given = _down(periods), [period for period in periods if period]
            # A merged cell names its period once, at the top of its rows.
            if not periods[0] or len(set(given)) < len(given) or 2 * len(given) > len(periods):
                raise ValueError(
                    f"{self.body.row(self.units[periods.index('')])} has no period in {self._title(column)}"
                )
            self.body.notes.append(f"empty cells in the column {self._title(column)} were read as the cell above")
            return filled
        return periods

    def _label(self, periods: list[str] | None) -> int | None:
        """The best column of names: text that tells most units apart, a panel's units, or IDs that are numbers."""
        body = self.body
        worded = [at for at, texts in self.samples.items() if 2 * sum(map(is_text, texts)) > sum(map(bool, texts))]
        headed = [
            at for at in self.samples if words.IDENTIFIER.fullmatch(body.names[at]) and (body.names[at] or not at)
        ]
        coded = [at for at in self.samples if at < min(body.measured) and self._is_code(at)]
        times = [] if periods else [at for at in self.samples if self._is_period(at)]
        candidates = [at for at in dict.fromkeys(worded + headed + coded) if at not in times][:_MOST_COLUMNS]
        for at in candidates:
            if at in worded and 2 * self._distinct(at, periods) > len(self.units):
                return at
        for at in candidates:
            for others in [periods] if periods else [self.texts(time) for time in times]:
                if self._is_repeated(at) and _are_distinct(_down(self.texts(at)), _down(others)):
                    return at
        ids = [
            at
            for at in candidates + [at for at in times if at <= min(body.measured) or not at]
            if self._distinct(at, periods) == sum(map(bool, self.texts(at))) >= 0.8 * len(self.units)
        ]
        if ids:
            return self._best_id(ids, headed)
        for at in candidates:
            is_varied = at in worded and (periods or self._distinct(at, None) ** 2 >= len(self.units) > 1)
            if is_varied or self._companions(at) or (at in headed and "" not in self.samples[at]):
                return at
        return None

    def _best_id(self, ids: list[int], headed: list[int]) -> int | None:
        """The first, unless it only counts the rows and a later one holds the units' own IDs."""
        at, notes = ids[0], self.body.notes
        own = [other for other in ids if not self._is_count(other) and (other in headed or not self._is_amount(other))]
        if self._is_count(at) and own:
            if own[0] in headed or not self.body.names[at]:
                at = own[0]
            else:
                title = self._title(own[0])
                notes.append(f"the units are numbered in order; if {title} names them, give --id {title}")
        if at not in headed:
            if self._is_count(at) and self.texts(at)[0] == "1":
                return None
            notes.append(f"the units are named by the column {self._title(at)}; --id chooses another")
        return at

    def _is_count(self, column: int) -> bool:
        texts = self.texts(column)
        return any(texts == list(map(str, range(start, start + len(texts)))) for start in (0, 1))

    def _distinct(self, column: int, periods: list[str] | None) -> int:
        keys = zip(self.texts(column), periods or [""] * len(self.units), strict=True)
        return len({key for key in keys if key[0]})

    def _is_repeated(self, column: int) -> bool:
        return len(set(_down(self.texts(column)))) < len(self.units)

    def _is_period(self, column: int) -> bool:
        texts = list(filter(None, self.samples[column]))
        return all(map(is_date, texts)) or bool(words.PERIOD.fullmatch(self.body.names[column].split(" ")[-1]))

    def _is_code(self, column: int) -> bool:
        """Whole numbers that run on, or have one length, or have nothing to do with the units' size."""
        given = list(filter(None, self.samples[column]))
        texts = [text for text in given if _DIGITS.fullmatch(text) and len(text) < 30]
        if len(texts) + sum(map(is_text, given)) < len(given) or 2 * len(texts) < len(given):
            return False
        numbers = list(map(int, texts))
        is_dense = max(numbers) - min(numbers) < 2 * len(self.units)
        is_even = len(set(map(len, texts))) == 1
        return is_dense or (is_even and self.body.header.is_in_file) or not self._is_amount(column)

    def _is_amount(self, column: int) -> bool:
        """Whether a column rises and falls with a measured one. In a file with no header, any is taken for one."""
        values = np.column_stack([Column(self.samples[column]).rough(), self.body.values[self.units[:SAMPLE]]])
        if not self.body.header.is_in_file or len(values) < 8:
            return not self.body.header.is_in_file
        ranks = values.argsort(axis=0).argsort(axis=0)
        return bool(np.atleast_2d(np.corrcoef(ranks.T))[0, 1:].max() > 0.7)

    def _numbered(self) -> range:
        """The numbers from 1, and a notice if some column may hold the units' own."""
        for at, sample in self.samples.items():
            is_first = at == self.body.label or (at == 0 and not self._is_amount(at))
            if is_first or (_are_distinct(sample) and all(map(_DIGITS.fullmatch, sample)) and not self._is_amount(at)):
                if self.texts(at) != [str(number + 1) for number in range(len(self.units))]:
                    title = self._title(at)
                    self.body.notes.append(f"the units are numbered in order; if {title} names them, give --id {title}")
                break
        return range(1, len(self.units) + 1)

    def _companions(self, label: int) -> tuple[int, ...]:
        """The columns that tell apart the rows of one name: a period, a text, a code, or a year and a quarter."""
        others = [at for at in self.samples if at != label and self.samples[at][0]]
        times = [at for at in others if self._is_period(at)]
        before = [at for at in others if at < min(self.body.measured)]
        rest = [at for at in before if self._is_code(at) or is_text(self.samples[at][0])]
        for columns in [*((at,) for at in (times + rest)[:_MOST_COLUMNS]), *combinations(times[:3], 2)]:
            names = _down(self.texts(label)) if columns[0] in times else self.texts(label)
            if "" not in names and _are_distinct(names, *(_down(self.texts(at)) for at in columns)):
                return columns
        return ()

    def _filled_down(self, label: int, periods: list[str]) -> list[str] | None:
        """A panel's names, if each is written once, at the top of its rows."""
        names = self.texts(label)
        given = list(filter(None, names))
        if "" in names and names[0] and _are_distinct(given) and _are_distinct(_down(names), periods):
            self.body.notes.append(f"empty cells in the column {self._title(label)} were read as the cell above")
            return _down(names)
        return None

    def _qualified(self, label: int) -> list[str] | None:
        if not (others := self._companions(label)):
            return None
        seconds = list(map(" ".join, zip(*(_down(self.texts(at)) for at in others), strict=True)))
        titles = " and ".join(map(self._title, others))
        names, is_panel = self.texts(label), self._is_period(others[0])
        if "" in names and not (names := self._filled_down(label, seconds) or []):
            return None
        if not is_panel and 2 * len(set(names)) > len(names):  # a few namesakes
            return None
        note = f"names repeat in the column {self._title(label)}, so units are named by it and by {titles}"
        if is_panel and len(others) == 1:
            note += f". Each row is scored against every period's; to follow change, give --period {titles}"
        self.body.notes.append(note)
        return [f"{name} {second}" for name, second in zip(names, seconds, strict=True)]

    def _checked(self, names: list[str], periods: list[str] | None) -> list[str]:
        body, numbers = self.body, [self.body.numbers[at] for at in self.units]
        if "" in names:
            body.notes.append(f"row {numbers[names.index('')]} has no name; such units are called by their row")
        counts = Counter(zip(names, periods or [""] * len(names), strict=True))
        for name, period in [key for key, count in counts.items() if key[0] and count > 1][:1]:
            within = f" in the period {period}" if period else "; each is scored as a unit of its own"
            body.notes.append(f"more than one row is called {name!r}{within}")
        return [name or f"row {number}" for name, number in zip(names, numbers, strict=True)]


def _down(texts: list[str]) -> list[str]:
    """Each empty text replaced by the one above it."""
    filled, last = [], ""
    for text in texts:
        filled.append(last := text or last)
    return filled


def _are_distinct(*columns: list[str]) -> bool:
    return len(set(zip(*columns, strict=True))) == len(columns[0])
