"""A table's column names, and the ways in which a user may type them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from linfrac.dea.reading.cells import key_of, text_of
from linfrac.dea.reading.layout import Layout
from linfrac.dea.reading.sheets import Sheet, Worksheet, column_letters

_MOST_COMMAS = 5


@dataclass(frozen=True)
class Header:
    """`tiers` are the rows of names, from the top down, and `row` is the last row above the units."""

    sheet: Sheet
    row: int
    tiers: list[list[str]]
    is_in_file: bool = True
    """If not, the columns are called by their numbers."""

    @cached_property
    def stacks(self) -> list[list[str]]:
        """Each column's names from the top down. One that has names below it spans the empty cells to its right."""
        width = max(map(len, self.tiers))
        stacks: list[list[str]] = [[] for _ in range(width)]
        for tier in reversed(self.tiers):
            spanning = ""
            for stack, name in zip(stacks, tier + [""] * width, strict=False):
                spanning = (name or spanning) if stack else ""
                stack[:0] = filter(None, [name or spanning])
        return stacks

    @cached_property
    def names(self) -> list[str]:
        """Each column's shortest name that tells it from the others, if one does."""
        counts = Counter(name for stack in self.stacks for name in set(stack))
        return [next((name for name in stack if counts[name] == 1), " ".join(stack)) for stack in self.stacks]

    @cached_property
    def spellings(self) -> dict[str, dict[int, str]]:
        """The columns that each key may mean, with the name as the file spells it."""
        spellings: dict[str, dict[int, str]] = {}
        for column, stack in enumerate(self.stacks):
            for name in [*stack, " ".join(stack), " ".join(stack[:2]), " ".join(stack[-2:])] if stack else ():
                spellings.setdefault(key_of(name), {})[column] = name
        return spellings

    def has(self, typed: str) -> bool:
        """Whether a column has this name, or else this number."""
        return key_of(typed) in self.spellings or 0 < column_number(typed) <= len(self.stacks)

    def rejoined(self, typed: Sequence[str]) -> list[str]:
        """`typed`, with the pieces put together again of each name that was cut at its commas."""
        names, start = [], 0
        while start < len(typed):
            runs = {", ".join(typed[start:stop]): stop for stop in range(start + _MOST_COMMAS + 1, start, -1)}
            whole = [name for name in runs if key_of(name) in self.spellings]
            # The pieces stand for themselves if every one of them is a column.
            is_cut = whole and not all(key_of(piece) in self.spellings for piece in typed[start : runs[whole[0]]])
            name = whole[0] if is_cut else typed[start]
            names.append(name)
            start = runs[name]
        return names

    def find(self, typed: str) -> tuple[int, str]:
        """A column's position, and its name as the file spells it. Letter case counts only to break a tie."""
        found = self.spellings.get(key_of(typed))
        if not found:
            return (column := column_number(typed) - 1), self.names[column] or typed
        found = {column: name for column, name in found.items() if name == text_of(typed)} or found
        if len(found) > 1:
            first, second, *_ = found
            way = f"--range, such as A:{column_letters(second - 1)}, or give the column's number"
            if self.names[first] != self.names[second] and len(self.tiers) > 1:
                way = f"{self.names[first]!r} or {self.names[second]!r}"
            raise ValueError(
                f"columns {first + 1} and {second + 1} of row {self.row} are both called {typed!r}; choose with {way}"
            )
        return next(iter(found.items()))

    def wanted(self, layout: Layout) -> list[str]:
        return [name for names in layout.wanted for name in self.rejoined(names)]

    def lacks(self, layout: Layout) -> list[str]:
        return [name for name in self.wanted(layout) if not self.has(name)]


def column_number(typed: str) -> int:
    """The number, counting from 1, or 0 if `typed` is none."""
    return int(typed) if typed.isascii() and typed.isdigit() and len(typed) < 6 else 0


def positions_of(typed: Sequence[str], names: Sequence[str]) -> list[int]:
    """Where the columns that a user typed are among `names`."""
    header = Header(Worksheet(None, []), 0, [list(names)])
    typed = header.rejoined(typed)
    if missing := [name for name in typed if key_of(name) not in header.spellings]:
        raise ValueError(f"there is no column {missing[0]!r} among {', '.join(map(repr, names))}")
    return [header.find(name)[0] for name in typed]
