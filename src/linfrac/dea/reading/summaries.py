"""Rows of totals and statistics. They would pass for units, and move the frontier.

Arithmetic decides. A label such as Total only lowers the evidence that is asked for, or raises a doubt.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from linfrac.dea.reading.arithmetic import SURE, SUSPECT, Figures, Match
from linfrac.dea.reading.body import Body
from linfrac.dea.reading.cells import is_date
from linfrac.dea.reading.furniture import leave_out_headings
from linfrac.dea.reading.labels import Labels
from linfrac.dea.reading.margins import leave_out_memos

_MOST_ROUNDS = 8  # each takes out a level of subtotals
_MOST_STATISTICS = 8
_MOST_PERIODS = 500
_MISNAMED = "is named like a summary, but is not the sum or mean of other rows"


def leave_out_summaries(body: Body) -> None:
    """Leave out what surely sums up other rows, with the remarks below it, and tell of what may."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of statistics of no numbers, which match nothing
        # The file's totals count the units that the user skips, but not the other rows that are skipped.
        found = _Search(body, body.is_unit | body.is_skipped, []).found if body.is_skipped.any() else []
        search = _Search(body, body.is_unit, found)
        body.leave_out(search.found, "sums up the other rows and was left out", "sum up other rows and were left out")
        leave_out_headings(body, search.headings())
        below = leave_out_memos(body, search.found)
        search.tell_doubts()
        body.doubt(below, "stands below a summary of all the rows above it")


class _View:
    """Some rows from the top down, or from the bottom up, where totals stand above their groups."""

    def __init__(self, body: Body, rows: np.ndarray) -> None:
        self.rows, self.count, self.figures = rows, len(rows), Figures(body.values[rows])
        self.breaks = np.abs(np.diff(np.array(body.numbers)[rows], prepend=-(10**9))) > body.spacing
        """Where a group may start: at the top, or after a gap or a row that was left out."""


class _Search:
    def __init__(self, body: Body, is_counted: np.ndarray, found: list[int]) -> None:
        self.body, self.found = body, found
        self.is_open = is_counted & ~np.isnan(body.values).all(axis=1)
        self.is_open[found] = False
        self.weak: dict[int, str] = {}
        """Rows whose match could be chance, with what to say of them."""
        self.labels = Labels(body, self.is_open)
        for _ in range(_MOST_ROUNDS):
            if not self.advance():
                break

    def advance(self) -> bool:
        """Take out what the first test that finds something finds."""
        if self.is_open.sum() < 3:
            return False
        rows = np.flatnonzero(self.is_open)
        views = [_View(self.body, rows), _View(self.body, rows[::-1])]
        self.weak = {}
        tests = [self._groups, self._sums, self._statistics, self._sums_by_kind]
        searches: list[Callable[[], Iterable[int]]] = [
            partial(self.labels.confirmed, self.is_open),
            *(partial(test, view) for test in tests for view in views),
            partial(self._whole, views[0]),
            self._by_period,
        ]
        for search in searches:
            if found := [at for at in search() if not self.body.is_forced[at]]:
                self.found += found
                self.is_open[found] = False
                return True
        return False

    def _groups(self, view: _View) -> list[int]:
        """Subtotals that vouch for each other, as each one's group starts where the last ended."""
        for of_means in (False, True):
            links = list(view.figures.groups(of_means))
            # A sum can only be met about once on the way down, but a mean at every row.
            chance = math.prod(link.chance * (5 * link.size if of_means else 2) for link in links if link.size > 1)
            is_complete = bool(links) and links[-1].row >= view.count - 3
            if sum(link.size > 1 for link in links) > 1 and chance < (2 * SURE if is_complete else SURE**2):
                # The run may have gone on by chance, into units that have no subtotal.
                while links and links[-1].chance > SURE and links[-1].row < view.count - 1:
                    if is_complete and links[-1].size > 1:
                        break
                    links.pop()
                return self._taken(view, links)
        return []

    def _sums(self, view: _View) -> list[int]:
        """Sums of the rows just above, each on its own evidence."""
        sure = []
        for match in view.figures.sums_above(view.breaks):
            at, is_at_break = int(view.rows[match.row]), view.breaks[match.start]
            is_whole = match.size == view.count - 1
            tries = view.breaks.sum() if is_at_break else view.count * max(10, match.size**2)  # any start will do
            if is_whole:  # where a total is expected, and a unit so large is not
                tries = 0.05 if match.size > 3 else 0.3
            chance = match.chance * tries
            is_marked = at in self.labels.nameless or (at in self.labels.kinds and self.labels.is_never_a_unit(at))
            # Two units and their merger are three units, unless the table has totals anyway.
            is_sure = chance < SURE if match.size > 2 else chance < SURE / 100 and self.found and is_at_break
            if is_sure or (is_marked and (is_at_break or chance < 1)):
                sure.append(match)
            elif chance < SUSPECT or is_whole:
                first, last = sorted(self.body.numbers[view.rows[row]] for row in (match.start, match.stop - 1))
                self.weak[at] = f"is the sum of rows {first} to {last}"
        return self._taken(view, sure)

    def _taken(self, view: _View, matches: list[Match]) -> list[int]:
        self.labels.group_tops += [int(view.rows[match.start]) for match in matches if view.rows[0] < view.rows[-1]]
        return [int(view.rows[match.row]) for match in matches]

    def _statistics(self, view: _View) -> list[int]:
        """Closing rows that are each the sum, the mean or another statistic of all the rows before them."""
        for stop in range(max(view.count - _MOST_STATISTICS, 3), view.count):
            closing = np.arange(stop, view.count)
            chances = view.figures.chance_of_moment(closing, 0, stop)
            if not (chances < 1).any():
                continue
            chances = np.where(view.figures.is_rank(closing, 0, stop), np.minimum(chances, 1), chances)
            rows = view.rows[stop:].tolist()
            if (chance := math.prod(chances)) < SURE / 10 or (chance < 1 and self.labels.nameless.issuperset(rows)):
                return rows
            if chance < SUSPECT / 10:
                self.weak.setdefault(rows[0], "is the mean, or another statistic, of the other rows")
        return []

    def _sums_by_kind(self, view: _View) -> list[int]:
        """Closing rows that together are the sum of all the rows before them: a total for each region or year."""
        figures = view.figures
        stops = np.arange(view.count - view.count // 3, view.count - 1)
        closing = figures.sums[-1] - figures.sums[stops]
        is_near = (np.abs(closing - figures.sums[stops]) <= 0.03 * np.abs(closing)).mean(axis=1) >= 0.5
        chances = {}
        for stop in stops[is_near][-20:].tolist():
            merged = Figures(np.vstack([figures.values[:stop], figures.values[stop:].sum(axis=0)]))
            chances[stop] = merged.chance_of_sum(np.array([stop]), np.array([0]), np.array([stop]))[0]
        if not chances:
            return []
        # A tiny unit just before them changes the sum too little to show, so the fewest rows that fit are taken.
        stop = max(stop for stop, chance in chances.items() if chance <= 2 * min(chances.values()))
        rows = view.rows[stop:].tolist()
        chance = chances[stop] * len(rows) ** 2 * len(stops)
        if chance < (1 if all(map(self.labels.kinds.get, rows)) else SURE):
            return rows
        if chance < SUSPECT:
            self.weak |= dict.fromkeys(rows, "is one of a few that together are the sum of the other rows")
        return []

    def _whole(self, view: _View) -> list[int]:
        """A grand total anywhere, as after sorting. Subtotals that are still there count every unit once more."""
        # A total that took in the subtotals by mistake is twice the sum, once they are gone.
        for times in [*(1, 2, 3)[: view.count // 4], *[0.5] * bool(self.found)]:
            chance = view.figures.chance_of_grand_total(times)
            at = int(view.rows[chance.argmin()])
            if chance.min() * view.count < (1 if self.labels.kinds.get(at) == "total" else SURE / max(times, 1) ** 4):
                return [at]
        return []

    def _by_period(self) -> list[int]:
        """In a panel, the rows of one name that are each the sum of their period's other rows."""
        body, rows = self.body, np.flatnonzero(self.is_open).tolist()
        dated = (column for column in self.labels.columns if all(is_date(body.cells[at][column]) for at in rows[:20]))
        column = next(dated, None) if body.period is None else body.period
        if column is None:
            return []
        periods = defaultdict(list)
        matches: defaultdict[Any, dict[int, float]] = defaultdict(dict)
        for at in rows:
            periods[body.cells[at][column]].append(at)
        for members in [members for members in periods.values() if len(members) > 3][:_MOST_PERIODS]:
            chance = Figures(body.values[members]).chance_of_grand_total(1)
            at = members[chance.argmin()]
            matches[self.labels.titles(at)[1]][at] = chance.min() * len(members)
        is_sure = [math.prod(found.values()) * len(periods) < SURE for found in matches.values()]
        return [at for found in compress(matches.values(), is_sure) for at in found]

    def headings(self) -> list[int]:
        """Lone names just above groups that have subtotals, if the first group has one too."""
        body = self.body
        lone = {
            at - 1 for at in self.labels.group_tops if at and body.is_unit[at - 1] and len(body.filled(at - 1)) == 1
        }
        return sorted(lone) if len(lone) > 1 or any(self._is_totalled(at) for at in lone) else []

    def _is_totalled(self, heading: int) -> bool:
        return any(self.body.filled(heading)[0] in self.body.filled(at)[0] for at in self.found)

    def tell_doubts(self) -> None:
        body, rows = self.body, np.flatnonzero(self.is_open & self.body.is_unit)
        values = np.nan_to_num(body.values[rows])
        shares = values / (values.sum(axis=0) - values)
        # Most columns of a total that counts rows which are not listed, or that is out of date.
        is_near = (2 * ((shares > 0.9) & (shares < 1.5)).sum(axis=1) > values.shape[1]) & (len(rows) > 3)
        near = [at for at in rows[is_near].tolist() if not body.is_forced[at]]
        reason = "named like a total and about the sum of the other rows"
        body.leave_out(
            [at for at in near if self.labels.kinds.get(at) == "total" and (len(rows) > 6 or at in rows[[0, -1]])],
            f"is {reason}, and was left out",
            f"are {reason}, and were left out",
        )
        doubts = {at: "is about the sum of the other rows" for at in near if len(rows) > 6} | self.weak
        for at in filter(body.is_unit.__getitem__, self.labels.kinds):
            if self.labels.is_never_a_unit(at):
                raise ValueError(f"{body.row(at)} {_MISNAMED}; {body.choice(at)}")
            if self.labels.is_seldom_a_unit(at):
                doubts[at] = _MISNAMED
        for doubt in dict.fromkeys(text.partition(" of rows")[0] for text in doubts.values()):
            alike = sorted(at for at, text in doubts.items() if text.startswith(doubt))
            if alike := [at for at in alike if body.is_unit[at] and not body.is_forced[at]]:
                body.doubt(alike, doubts[alike[0]])
