"""Rows of totals and statistics. They would pass for units, and move the frontier.

Arithmetic decides. A label such as Total only lowers the evidence that is asked for, or raises a doubt.
"""

import math
import warnings
from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from linfrac.dea.reading import words
from linfrac.dea.reading.arithmetic import Figures, Match
from linfrac.dea.reading.body import Body
from linfrac.dea.reading.cells import text_of
from linfrac.dea.reading.furniture import leave_out_headings
from linfrac.dea.reading.sheets import is_filled

_SURE = 1e-3  # the chance, over all the rows tried, below which a match is no coincidence
_SUSPECT = 0.05  # and below which it is worth a notice
_MOST_ROUNDS = 8  # each takes out a level of subtotals
_MOST_STATISTICS = 8
_NEAREST_BREAKS = 60
_STRONG = ("total", "mean")  # the kinds of label that few units bear
_MISNAMED = "is named like a summary, but is not the sum or mean of other rows"


def leave_out_summaries(body: Body) -> None:
    """Leave out what surely sums up other rows, and tell of what may."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of statistics of no numbers, which match nothing
        search = _Search(body)
        for _ in range(_MOST_ROUNDS):
            if not search.advance():
                break
        body.leave_out(search.found, "sums up the other rows and was left out", "sum up other rows and were left out")
        leave_out_headings(body, search.headings())
        search.tell_doubts()


class _View:
    """Some rows from the top down, or from the bottom up, where totals stand above their groups."""

    def __init__(self, body: Body, rows: np.ndarray) -> None:
        self.rows, self.count, self.figures = rows, len(rows), Figures(body.values[rows])
        self.breaks = np.abs(np.diff(np.array(body.numbers)[rows], prepend=-2)) > 1
        """Where a group may start: at the top, or after a gap or a row that was left out."""


class _Search:
    def __init__(self, body: Body) -> None:
        self.body = body
        self.is_open = body.is_unit & ~np.isnan(body.values).all(axis=1)
        self.found: list[int] = []
        self.group_tops: list[int] = []
        self.weak: dict[int, str] = {}
        left = set(range(min(*body.measured, 4))) | {body.label, body.period}
        self.labelling = sorted(at for at in left if at is not None)
        rows = np.flatnonzero(self.is_open & ~body.is_forced).tolist()
        labels = ("|".join(str(body.cells[at][column]) for column in self.labelling) for at in rows)
        self.named = {at: kind for at, label in zip(rows, labels, strict=True) if (kind := _kind_of(label))}
        naming = body.label if body.label is not None else next(iter(self.labelling), None)
        nameless = [at for at in rows if naming is not None and not is_filled(body.cells[at][naming])]
        self.nameless = set(nameless if 2 * len(nameless) < len(rows) else ())

    def advance(self) -> bool:
        """Take out what the first test that finds something finds."""
        if self.is_open.sum() < 3:
            return False
        rows = np.flatnonzero(self.is_open)
        views = [_View(self.body, rows), _View(self.body, rows[::-1])]
        self.weak = {}
        tests = [self._groups, self._sums, self._statistics, self._sums_by_kind]
        searches = [
            self._named,
            *(partial(test, view) for test in tests for view in views),
            partial(self._whole, views[0]),
        ]
        for search in searches:
            if found := [at for at in search() if not self.body.is_forced[at]]:
                self.found += found
                self.is_open[found] = False
                return True
        return False

    def _named(self) -> list[int]:
        """The rows that hold what their labels say, of the other rows or of a run of them."""
        suspects = [at for at in self.named if self.is_open[at]]
        for _ in range(20):
            failed = [at for at, is_right in zip(suspects, self._are_right(suspects), strict=True) if not is_right]
            # A unit may be called Max or All Saints, so suspects are taken back as units, the likeliest first.
            failed.sort(key=lambda at: (self._is_plainly_named(at), self.named[at] in _STRONG, -self._depth(at)))
            if not failed or self._is_plainly_named(failed[0]):
                break
            taken_back = set(failed[: max(1, len(failed) - 10)])
            suspects = [at for at in suspects if at not in taken_back]
        return sorted(set(suspects) - set(failed))

    def _depth(self, at: int) -> float:
        return min(at + 0.5, len(self.is_open) - 1 - at)

    def _are_right(self, suspects: list[int]) -> Iterator[bool]:
        is_plain = self.is_open.copy()
        is_plain[suspects] = False
        plain = np.flatnonzero(is_plain)
        if not suspects or len(plain) < 2:
            yield from [False] * len(suspects)
            return
        figures = Figures(self.body.values[np.concatenate([plain, suspects])])
        numbers = np.array(self.body.numbers)[plain]
        breaks = np.array([0, *np.flatnonzero(np.diff(numbers) > 1) + 1, len(plain)])
        kinds = Counter(self.named.values())
        for row, at in enumerate(suspects, start=len(plain)):
            here, kind = int(np.searchsorted(plain, at)), self.named[at]
            near = int(np.searchsorted(breaks, here))
            if kind == "statistic":
                group = (int(breaks[max(near - 1, 0)]), here)
                blocks = [group, (0, len(plain))] if kinds[kind] > 1 else [(0, len(plain))]
                yield any(stop - start > 1 and figures.is_statistic(row, start, stop) for start, stop in blocks)
                continue
            ends = np.unique([0, *breaks[max(near - _NEAREST_BREAKS, 0) : near + _NEAREST_BREAKS], len(plain)])
            ends = ends[ends != here]
            starts, stops = np.append(np.minimum(ends, here), 0), np.append(np.maximum(ends, here), len(plain))
            rows = np.full_like(starts, row)
            # A run of rows is easily matched by chance, so a lone name that a unit may bear needs a close match.
            is_telling = self._is_plainly_named(at) or (kind != "all" and kinds[kind] > 1)
            limit = np.where(is_telling | (stops - starts == len(plain)), np.inf, _SUSPECT)
            is_sum = figures.chance_of_sum(rows, starts, stops) < limit
            is_twin = (
                (stops == here) & (stops - starts == 1) & (figures.values[starts] == figures.values[row]).all(axis=1)
            )
            self.group_tops += plain[starts[is_sum & (stops == here)]].tolist()
            is_mean = figures.chance_of_mean(rows, starts, stops) < limit
            yield bool((is_sum | is_mean).any() or (kind == "total" and is_twin.any()))

    def _groups(self, view: _View) -> list[int]:
        """Subtotals that vouch for each other, as each one's group starts where the last ended."""
        for of_means in (False, True):
            links = list(view.figures.groups(of_means))
            # A sum can only be met about once on the way down, but a mean at every row.
            chance = math.prod(link.chance * (5 * link.size if of_means else 2) for link in links if link.size > 1)
            is_complete = bool(links) and links[-1].row >= view.count - 3
            if sum(link.size > 1 for link in links) > 1 and chance < (2 * _SURE if is_complete else _SURE**2):
                # The run may have gone on by chance, into units that have no subtotal.
                while links and links[-1].chance > _SURE and links[-1].row < view.count - 1:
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
            chance = match.chance * (0.3 if is_whole else view.breaks.sum() if is_at_break else 10 * view.count)
            is_marked = at in self.nameless or self.named.get(at) == "total"
            # Two units and their merger are three units, unless the table has totals anyway.
            is_sure = chance < _SURE if match.size > 2 else chance < _SURE / 100 and self.found and is_at_break
            if is_sure or (is_marked and (is_at_break or chance < 1)):
                sure.append(match)
            elif chance < _SUSPECT or is_whole:
                first, last = sorted(self.body.numbers[view.rows[row]] for row in (match.start, match.stop - 1))
                self.weak[at] = f"is the sum of rows {first} to {last}"
        return self._taken(view, sure)

    def _taken(self, view: _View, matches: list[Match]) -> list[int]:
        self.group_tops += [int(view.rows[match.start]) for match in matches if view.rows[0] < view.rows[-1]]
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
            if (chance := math.prod(chances)) < _SURE / 10 or (chance < 1 and self.nameless.issuperset(rows)):
                return rows
            if chance < _SUSPECT / 10:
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
        if chance < (1 if all(map(self.named.get, rows)) else _SURE):
            return rows
        if chance < _SUSPECT:
            self.weak |= dict.fromkeys(rows, "is one of a few that together are the sum of the other rows")
        return []

    def _whole(self, view: _View) -> list[int]:
        """A grand total anywhere, as after sorting. Subtotals that are still there count every unit once more."""
        for times in (1, 2, 3)[: view.count // 4]:
            chance = view.figures.chance_of_grand_total(times)
            at = int(view.rows[chance.argmin()])
            if chance.min() * view.count < (1 if self.named.get(at) == "total" else _SURE / times**4):
                return [at]
        return []

    def headings(self) -> list[int]:
        """Lone names just above groups that have subtotals, if the first group has one too."""
        body = self.body
        lone = {at - 1 for at in self.group_tops if at and body.is_unit[at - 1] and len(body.filled(at - 1)) == 1}
        return sorted(lone) if len(lone) > 1 or any(self._is_totalled(at) for at in lone) else []

    def _is_totalled(self, heading: int) -> bool:
        return any(self.body.filled(heading)[0] in self.body.filled(at)[0] for at in self.found)

    def _titles(self, at: int) -> list[str]:
        cells = self.body.cells[at]
        return [self.body.filled(at)[0], "" if self.body.label is None else text_of(cells[self.body.label])]

    def _is_plainly_named(self, at: int) -> bool:
        """Total, or Total (incl. islands), but not Total Fitness."""
        starts = [(pattern.match(title), title) for title in self._titles(at) for pattern in (words.TOTAL, words.MEAN)]
        return any(start and title[start.end() :].lstrip()[:1] in "(:,*[" for start, title in starts)

    def tell_doubts(self) -> None:
        body, rows = self.body, np.flatnonzero(self.is_open)
        values = np.nan_to_num(body.values[rows])
        shares = values / (values.sum(axis=0) - values)
        # Most columns of a total that counts rows which are not listed, or that is out of date.
        is_near = (2 * ((shares > 0.9) & (shares < 1.5)).sum(axis=1) > values.shape[1]) & (len(rows) > 3)
        near = [at for at in rows[is_near].tolist() if not body.is_forced[at]]
        reason = "named like a total and about the sum of the other rows"
        body.leave_out(
            [at for at in near if self.named.get(at) == "total" and (self._is_plainly_named(at) or len(rows) > 6)],
            f"is {reason}, and was left out",
            f"are {reason}, and were left out",
        )
        doubts = {at: "is about the sum of the other rows" for at in near if len(rows) > 6} | self.weak
        for at in filter(body.is_unit.__getitem__, self.named):
            if self._is_plainly_named(at):
                raise ValueError(f"{body.row(at)} {_MISNAMED}; {body.choice(at)}")
            if self.named[at] in _STRONG:
                doubts[at] = _MISNAMED
        for doubt in dict.fromkeys(text.partition(" of rows")[0] for text in doubts.values()):
            alike = sorted(at for at, text in doubts.items() if text.startswith(doubt))
            if alike := [at for at in alike if body.is_unit[at] and not body.is_forced[at]]:
                more = f" (and so for {body.listed(alike[1:])})" if alike[1:] else ""
                told = f"{body.row(alike[0])} {doubts[alike[0]]}, and was scored as a unit{more}"
                body.notes.append(f"{told}; {body.choice(alike[0])}")


def _kind_of(label: str) -> str | None:
    return next((kind for kind, pattern in words.SUMMARIES.items() if pattern.search(label)), None)
