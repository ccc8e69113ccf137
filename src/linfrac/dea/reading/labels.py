"""Rows that are labelled as summaries, and whether they hold what their labels say."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from linfrac.dea.reading import words
from linfrac.dea.reading.arithmetic import SUSPECT, Figures
from linfrac.dea.reading.body import Body
from linfrac.dea.reading.cells import text_of
from linfrac.dea.reading.sheets import is_filled

_STRONG = ("total", "mean")  # the kinds of label that few units bear
_MOST_WEAK = 200  # rows with another kind; if there are more, the word is part of the units' names
_NEAREST_BREAKS = 60
_LABELLING_COLUMNS = 4


class Labels:
    """`kinds` has each row whose label is in `words.SUMMARIES`, and `nameless` the few rows that have no name."""

    def __init__(self, body: Body, is_open: np.ndarray) -> None:
        self.body = body
        left = {*range(min(*body.measured, _LABELLING_COLUMNS)), body.label, body.period}
        self.columns = sorted(at for at in left if at is not None)
        rows = np.flatnonzero(is_open & ~body.is_forced).tolist()
        labels = ("|".join(str(body.cells[at][column]) for column in self.columns) for at in rows)
        kinds = {at: kind for at, label in zip(rows, labels, strict=True) if (kind := _kind_of(label))}
        self.counts = Counter(kinds.values())
        self.kinds = {at: kind for at, kind in kinds.items() if kind in _STRONG or self.counts[kind] <= _MOST_WEAK}
        naming = body.label if body.label is not None else next(iter(self.columns), None)
        nameless = [at for at in rows if naming is not None and not is_filled(body.cells[at][naming])]
        self.nameless = set(nameless if 2 * len(nameless) < len(rows) else ())
        self.group_tops: list[int] = []
        """The first row of each group whose subtotal was confirmed."""

    def titles(self, at: int) -> tuple[str, str]:
        """A row's first cell, and its unit's name."""
        body = self.body
        return body.filled(at)[0], "" if body.label is None else text_of(body.cells[at][body.label])

    def is_never_a_unit(self, at: int) -> bool:
        return any(map(words.NEVER_A_UNIT.fullmatch, self.titles(at)))

    def is_seldom_a_unit(self, at: int) -> bool:
        return any(_kind_of(title) in _STRONG for title in self.titles(at))

    def confirmed(self, is_open: np.ndarray) -> list[int]:
        """The open rows that hold what their labels say, of the other rows or of a run of them."""

        def unlikeness(at: int) -> tuple[bool, bool, float]:
            return self.is_never_a_unit(at), self.kinds[at] in _STRONG, -min(at + 0.5, len(is_open) - 1 - at)

        suspects = [at for at in self.kinds if is_open[at]]
        for _ in range(20):
            verdicts = zip(suspects, self._are_right(suspects, is_open), strict=True)
            failed = sorted((at for at, is_right in verdicts if not is_right), key=unlikeness)
            if not failed or self.is_never_a_unit(failed[0]):
                break
            # A unit may be called Max or All Saints, so suspects are taken back as units, the likeliest first.
            taken_back = set(failed[: max(1, len(failed) - 10)])
            suspects = [at for at in suspects if at not in taken_back]
        return sorted(set(suspects) - set(failed))

    def _are_right(self, suspects: list[int], is_open: np.ndarray) -> Iterator[bool]:
        plain = np.setdiff1d(np.flatnonzero(is_open), suspects) if suspects else np.array([], int)
        if len(plain) < 2:
            yield from [False] * len(suspects)
            return
        figures = Figures(self.body.values[np.concatenate([plain, suspects])])
        numbers = np.array(self.body.numbers)[plain]
        breaks = np.array([0, *np.flatnonzero(np.diff(numbers) > self.body.spacing) + 1, len(plain)])
        standing = Counter(self.kinds[at] for at in suspects)
        for row, at in enumerate(suspects, start=len(plain)):
            here, kind = int(np.searchsorted(plain, at)), self.kinds[at]
            near = int(np.searchsorted(breaks, here))
            # Several rows with one kind of label vouch for each other, unless most have turned out to be units.
            is_backed = kind != "all" and 2 * standing[kind] > max(self.counts[kind], 2)
            if kind == "count":
                yield bool((figures.values[row] == len(plain)).all())
            elif kind == "statistic":
                blocks = [(int(breaks[max(near - 1, 0)]), here)] * is_backed + [(0, len(plain))]
                yield any(stop - start > 1 and figures.is_statistic(row, start, stop) for start, stop in blocks)
            else:
                ends = np.unique([0, *breaks[max(near - _NEAREST_BREAKS, 0) : near + _NEAREST_BREAKS], len(plain)])
                ends = ends[ends != here]
                starts, stops = np.append(np.minimum(ends, here), 0), np.append(np.maximum(ends, here), len(plain))
                # A run of rows is easily matched by chance, so a name that a unit may bear needs a close match.
                is_trusted = is_backed or self.is_never_a_unit(at)
                limit = np.where(is_trusted | (stops - starts == len(plain)), np.inf, SUSPECT / self.counts[kind] ** 2)
                rows = np.full_like(starts, row)
                is_sum = figures.chance_of_sum(rows, starts, stops) < limit
                self.group_tops += plain[starts[is_sum & (stops == here)]].tolist()
                yield bool(is_sum.any() or (figures.chance_of_mean(rows, starts, stops) < limit).any())


def _kind_of(label: str) -> str | None:
    return next((kind for kind, pattern in words.SUMMARIES.items() if pattern.search(label)), None)
