"""Find the header, and with it the sheet or the separator: by the names wanted, or else by where the numbers start."""

import difflib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

from linfrac.dea.reading import words
from linfrac.dea.reading.cells import is_amount, is_date, is_missing, is_text, key_of, text_of, texts_of
from linfrac.dea.reading.header import Header, column_number
from linfrac.dea.reading.layout import Layout
from linfrac.dea.reading.numerals import is_number
from linfrac.dea.reading.sheets import Row, Sheet, is_filled

_SEARCHED_ROWS = 200
_MOST_TIERS = 3


@dataclass
class _Top:
    """The first rows of a sheet that hold something, from the header on if its row is given."""

    sheet: Sheet
    rows: list[Row]
    fault: ValueError | None = None

    @classmethod
    def of(cls, sheet: Sheet, start: int | None) -> "_Top":
        top = cls(sheet, [])
        rows = (row for row in sheet.rows() if row[0] >= (start or 0) and any(map(is_filled, row[1])))
        try:
            for row in islice(rows, _SEARCHED_ROWS):
                top.rows.append(row)
        except ValueError as fault:  # perhaps only because this is the wrong separator
            top.fault = fault
        return top

    def header(self, at: int, size: int = 1) -> Header:
        rows = self.rows[at : at + size]
        return Header(self.sheet, rows[-1][0], [texts_of(cells) for _, cells in rows])

    def is_names(self, at: int) -> bool:
        return at < len(self.rows) and not any(map(is_amount, self.rows[at][1]))

    def is_lone(self, at: int) -> bool:
        return sum(map(is_filled, self.rows[at][1])) == 1

    def headers(self, start: int | None) -> Iterator[tuple[int, Header]]:
        """Each row as a header, and then each run of two or three rows."""
        for size in range(1, _MOST_TIERS + 1):
            for at, (number, _) in enumerate(self.rows):
                if start in (None, number) and (size == 1 or all(map(self.is_names, range(at, at + size)))):
                    yield at, self.header(at, size)


def find_headers(sheets: Sequence[Sheet], layout: Layout, notes: list[str]) -> list[Header]:
    """The header of each worksheet that has the wanted columns, or that of a text under its separator."""
    tops = [_Top.of(sheet, layout.header) for sheet in sheets]
    if layout.header == 0 or all(column_number(name) for names in layout.wanted for name in names):
        searches = (_by_number(top, layout, notes) for top in _tidiest(tops))
    else:
        searches = (_by_name(top, layout) for top in tops)
    found = list(islice(filter(None, searches), 1 if sheets[0].separator else None))
    if found:
        return found
    if all(top.fault for top in tops):
        raise ValueError(tops[0].fault)
    raise ValueError(_not_found(tops, layout))


def guess_headers(sheets: Sequence[Sheet], layout: Layout) -> list[Header]:
    """The same, with no names to look for."""
    tops = _tidiest([_Top.of(sheet, layout.header) for sheet in sheets])
    return [header for top in tops if (header := _guess(top, layout.header))]


def _by_name(top: _Top, layout: Layout) -> Header | None:
    for at, header in top.headers(layout.header):
        if not header.lacks(layout):
            is_group = len(header.tiers) == 1 and top.is_names(at + 1) and _spans(top.header(at, 2), layout)
            return top.header(at, 2) if is_group else header
    return None


def _spans(header: Header, layout: Layout) -> bool:
    """Whether a wanted name is one such as Staff, merged over doctors and nurses in the row below."""
    upper = [*header.tiers[0], *[""] * len(header.stacks)]
    return any(not upper[at] for name in header.wanted(layout) for at in _headed_by(name, header))


def _headed_by(name: str, header: Header) -> list[int]:
    return [at for at, stack in enumerate(header.stacks) if len(stack) > 1 and key_of(stack[0]) == key_of(name)]


def _by_number(top: _Top, layout: Layout, notes: list[str]) -> Header | None:
    """Numbers count the columns, unless the first row has them as its columns' names."""
    header = _guess(top, layout.header)
    if header and not header.is_in_file and layout.header is None:
        first = top.header(next(at for at, (number, _) in enumerate(top.rows) if number > header.row))
        if all(key_of(name) in first.spellings for name in first.wanted(layout)):
            labels = [name for name in first.names if not is_number(name)]
            if header.lacks(layout) or any(map(words.IDENTIFIER.fullmatch, labels[:1])):
                return first
            if any(first.names[column_number(name) - 1] in labels for name in first.wanted(layout)):
                return first
            if labels:
                raise ValueError(
                    f"row {first.row} may be a unit or the columns' names; give --header 0 or --header {first.row}"
                )
            notes.append(f"row {first.row} was read as a unit; if it names the columns, give --header {first.row}")
    if header is None or header.lacks(layout):
        return None
    if not header.is_in_file and top.rows[0][0] <= header.row:
        notes.append(f"what comes before row {header.row + 1} was taken as a title; if it holds units, give --header 0")
    return header


def _tidiest(tops: list[_Top]) -> list[_Top]:
    """Every worksheet, or a text under the separator that best parts its numbers."""

    def tidiness(top: _Top) -> tuple[bool, int, int]:
        cells = [cell for _, row in top.rows if len(row) > 1 for cell in row]
        numbers = sum(map(is_number, cells))
        ragged = len(top.rows) - max(Counter(len(row) for _, row in top.rows).values(), default=0)
        # Spaces also cut up names and numbers, and commas cut up decimals, which leaves pieces that are no numbers.
        pieces = sum(not is_number(cell) and any(mark in cell for mark in ";\t|,") for cell in cells)
        is_cut = 2 * pieces >= len(top.rows) or (top.sheet.separator == " " and 2 * ragged > len(top.rows))
        return numbers > 0 and not is_cut, numbers - ragged, numbers - len(cells)

    if not tops[0].sheet.separator:
        return tops
    scores = [tidiness(top) for top in tops]
    return [tops[scores.index(max(scores))]]


def _guess(top: _Top, start: int | None) -> Header | None:
    """The words just above the first numbers, or else the columns' numbers."""
    if start:
        return top.header(0) if top.rows and top.rows[0][0] == start else None
    counts = Counter(at for _, cells in top.rows for at, cell in enumerate(cells) if cell != "" and is_number(cell))
    most = max(counts.values(), default=0)
    numeric = [at for at, count in counts.items() if 2 * count > most]
    figures = [[cells[at] if at < len(cells) else "" for at in numeric] for _, cells in top.rows]
    sizes = [sum(map(is_number, cells)) * _is_unit(cells) for cells in figures]
    if not any(sizes):
        return None
    first = sizes.index(max(sizes))
    while first and _is_unit(figures[first - 1]) and (sizes[first - 1] or not top.is_lone(first - 1)):
        first -= 1
    width = Counter(len(cells) for _, cells in top.rows[first:]).most_common(1)[0][0]
    is_spaced = top.sheet.separator == " "  # which cuts a title into more or fewer words than there are columns
    above = [
        at
        for at in range(max(first - _MOST_TIERS, 0), first)
        if not top.is_lone(at) and (not is_spaced or len(top.rows[at][1]) == width)
    ]
    if start == 0 or not above:
        numbers = [str(at + 1) for at in range(width if top.sheet.separator else max(width, max(numeric) + 1))]
        return Header(top.sheet, top.rows[0 if start == 0 else first][0] - 1, [numbers], is_in_file=False)
    whole = [at for at in above if len(set(texts_of(figures[at])) - {""}) == len(numeric)]
    return top.header(whole[0]) if whole else top.header(above[0], above[-1] - above[0] + 1)


def _is_unit(figures: list[Any]) -> bool:
    """Whether the cells in the columns of numbers are a unit's, and not names or successive years."""
    if any(map(is_amount, figures)):
        return True
    years = [int(text) for cell in figures if is_date(cell) and (text := text_of(cell)).isdigit()]
    is_series = len(years) > 1 and all(0 <= later - year <= 1 for year, later in pairwise(years))
    is_named = any(is_text(cell) and (len(cell) == 1 or not is_missing(cell)) for cell in texts_of(figures))
    return any(map(is_filled, figures)) and not is_named and not is_series


def _not_found(tops: list[_Top], layout: Layout) -> str:
    typed = [name for names in layout.wanted for name in names]

    def likeness(header: Header) -> tuple[int, int, int]:
        keys = [key_of(name) for name in header.names if is_text(name)]
        near = sum(bool(difflib.get_close_matches(key_of(name), keys)) for name in typed)
        return sum(key_of(name) in keys for name in typed), near, len(keys) * (header.sheet.separator != " ")

    guessed = [header for top in _tidiest(tops) if (header := _guess(top, layout.header))]
    seen = [top.header(at) for top in tops for at, row in enumerate(top.rows) if layout.header in (None, row[0])]
    header = max([header for header in guessed if header.is_in_file] + seen, key=likeness, default=None)
    if guessed and not guessed[0].is_in_file and not (header and any(likeness(header)[:2])):
        return (
            f"no row names the columns {', '.join(map(repr, guessed[0].lacks(layout) or typed))}; the table needs a "
            f"row of column names, or give the columns by their numbers, 1 to {len(guessed[0].names)}"
        )
    if header is None or not header.lacks(layout) or not any(likeness(header)):
        where = f"row {layout.header} does not name" if layout.header else "no row above a table of numbers names"
        return f"{where} the columns {', '.join(map(repr, typed))}"
    missing = header.lacks(layout)[0]
    names = {key_of(name): name for name in header.names if name}
    unused = [key for key in names if key not in map(key_of, typed)]
    near = difflib.get_close_matches(key_of(missing), unused, n=1, cutoff=0.5)
    hint = f" (did you mean {names[near[0]]!r}?)" if near else ""
    listed = ", ".join(repr(name[:40]) for name in islice(names.values(), 30)) + (", ..." if len(names) > 30 else "")
    sheet = "" if header.sheet.name is None else f" of sheet {header.sheet.name!r}"
    return f"there is no column {missing!r}{hint}; row {header.row}{sheet} has {listed}"
