"""Which rows are sums or means of others, and how easily that could be chance.

In a table of small whole numbers, many a unit is the sum of two others. So each match comes with a rough chance that a
real unit would match as closely: in each column, the gap (or the last digit) over how far such numbers vary.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

SURE = 1e-3
"""The chance, over all the rows tried, below which a match is no coincidence."""
SUSPECT = 0.05
"""And below which it is worth a notice."""

_ROUNDED = 5e-3  # how far a total may be from its rows, as when it is given to three digits
_SPREAD = 0.3  # how far a number varies, as a share of itself, among units of about one size
_LONGEST_GROUP = 2000
_KEY_COLUMNS = 3
_CHUNK = 100_000


@dataclass(frozen=True)
class Match:
    """Row `row` sums up the rows from `start` to before `stop`."""

    row: int
    start: int
    stop: int
    chance: float

    @property
    def size(self) -> int:
        return self.stop - self.start


def last_digits(values: np.ndarray) -> np.ndarray:
    """The place of each number's last decimal: 1 for 20, 0.1 for 2.5, and about 0 for one that is not rounded."""
    digits = 1e-9 * np.abs(values)
    for places in range(6, -1, -1):
        digits = np.where(np.abs(np.round(values, places) - values) <= 1e-12 * np.abs(values), 10.0**-places, digits)
    return digits


class Figures:
    """The numbers of some rows, with NaN for those that are missing."""

    def __init__(self, values: np.ndarray) -> None:
        self.values, self.count = values, len(values)
        known = np.nan_to_num(values)
        self.digits = last_digits(known)
        self.step = np.quantile(self.digits, 0.25, axis=0, method="lower")
        """The place of each column's last decimal."""
        self.grain = self.step.copy()
        """The same, but 100 for a column of whole hundreds."""
        for power in 10.0 ** np.arange(1, 7):
            self.grain[(known[:1000] % power == 0).all(axis=0)] = power
        self.sums, self.squares, self.gaps = (
            np.vstack([np.zeros(values.shape[1]), np.cumsum(part, axis=0)])
            for part in (known, known**2, np.isnan(values))
        )
        self.freedom = _freedom(known[:1000])

    def chance_of_sum(self, rows: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """For each row and its block, the chance of so good a match, or inf if there is no match."""
        block = (part[stops] - part[starts] for part in (self.sums, self.squares, self.gaps))
        return self._chance_of_total(rows, (stops - starts)[:, None], *block)

    def chance_of_grand_total(self, times: float) -> np.ndarray:
        """The same, for each row and all the others, among which each unit is counted `times` times."""
        known, sizes = np.nan_to_num(self.values), np.full((self.count, 1), self.count - 1)
        sums, squares = (self.sums[-1] - known) / times, (self.squares[-1] - known**2) / times**2
        return self._chance_of_total(np.arange(self.count), sizes, sums, squares, self.gaps[-1])

    def _chance_of_total(
        self, rows: np.ndarray, sizes: np.ndarray, sums: np.ndarray, squares: np.ndarray, gaps: np.ndarray
    ) -> np.ndarray:
        shown = self.values[rows]
        gap = np.abs(shown - sums)
        rounding = np.minimum((1 + np.sqrt(sizes)) * self.step, 0.15 * np.abs(sums))  # of the rows, each on its own
        is_sum = gap <= np.maximum(np.maximum(rounding, self.digits[rows] / 2), _ROUNDED * np.abs(sums))
        # A rate or a price is not added up: its total is left blank, or is some average.
        is_rate = (np.abs(shown * sizes) <= 2 * np.abs(sums)) & (np.abs(sums) <= 2 * np.abs(shown * sizes))
        is_aside = np.isnan(shown) | (is_rate & (sizes > 1)) | ((gaps > 0) & (shown >= sums))
        each = np.fmin(np.maximum(2 * gap, self.grain) / (np.abs(shown) * self.freedom), 1)
        # The twin of a large unit is close to the sum of it and a few tiny ones.
        each[2 * gap >= np.abs(np.abs(sums) - np.sqrt(squares)) - 1e-9 * np.abs(sums)] = 1
        chance = np.where(is_sum, each, np.where(np.isnan(shown), 1, 5)).prod(axis=1)
        chance[is_sum.sum(axis=1) < 2] *= 20  # one column alone shows little
        is_match = (is_sum | is_aside).all(axis=1) & (2 * (is_sum & (sums != 0)).sum(axis=1) >= (sums != 0).sum(axis=1))
        # Few units are as large as many others together, unless one or two of those make up most of the sum.
        weighty = np.fmax(np.fmax.reduce(sums**2 / squares, axis=1), 2)
        return np.where(
            is_match & (sums != 0).any(axis=1),
            chance * (2 / np.minimum(weighty, np.maximum(sizes[:, 0], 2))) ** 2,
            np.inf,
        )

    def _moments(self, starts: Any, stops: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The count, mean and standard deviation of each column of each block."""
        sizes = np.reshape(stops - starts, (-1, 1)) - (self.gaps[stops] - self.gaps[starts])
        means = (self.sums[stops] - self.sums[starts]) / sizes
        return sizes, means, np.sqrt(np.maximum((self.squares[stops] - self.squares[starts]) / sizes - means**2, 0))

    def chance_of_mean(self, rows: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        return self._chance_of(rows, *self._moments(starts, stops)[1:])

    def chance_of_moment(self, rows: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Of each row's best match with the block's sum, mean, standard deviation or variance."""
        size, mean, spread = self._moments(start, stop)
        variance = spread**2 * size / (size - 1)
        best = self._chance_of(rows, np.array([mean, spread, np.sqrt(variance), variance, spread**2]), spread).min(
            axis=0
        )
        return np.minimum(best, self.chance_of_sum(rows, np.full_like(rows, start), np.full_like(rows, stop)))

    def is_rank(self, rows: np.ndarray, start: int, stop: int) -> np.ndarray:
        """Whether each row is the block's least, largest or median. That is no evidence, as a unit's twin may be."""
        ranks = np.nanquantile(self.values[start:stop], [0, 0.5, 1], axis=0)
        return np.isfinite(self._chance_of(rows, ranks[:, None], ranks[0])).any(axis=0)

    def is_statistic(self, row: int, start: int, stop: int) -> bool:
        rows = np.array([row])
        size, _, spread = self._moments(start, stop)
        deviations = np.array([spread, spread * np.sqrt(size / (size - 1))])
        ranks = np.nanquantile(self.values[start:stop], np.linspace(0, 1, 5), axis=0)
        return bool(np.isfinite(self._chance_of(rows, np.vstack([deviations[:, 0], ranks])[:, None], spread)).any())

    def _chance_of(self, rows: np.ndarray, exact: np.ndarray, spread: np.ndarray) -> np.ndarray:
        shown, digits = self.values[rows], self.digits[rows]
        gap = np.abs(shown - exact)
        rounding = np.where(digits < self.step, np.minimum(self.step / 2, 0.05 * np.abs(exact)), 0)  # of the rows
        is_match = gap <= np.maximum(_ROUNDED * np.abs(exact), digits * 0.5000001 + rounding)
        width = np.maximum(2 * gap, np.where(digits < self.step, digits / 4, self.grain))  # few units have more digits
        each = np.where(is_match, np.fmin(width / (spread * self.freedom / _SPREAD), 1), 1)
        is_match = (is_match | np.isnan(shown)).all(axis=-1) & (2 * is_match.sum(axis=-1) >= shown.shape[1])
        return np.where(is_match, each.prod(axis=-1), np.inf)

    def sums_above(self, breaks: np.ndarray) -> list[Match]:
        """Each row that is the sum of the two or more just above it. `breaks` marks where a group may well start."""
        rows = np.arange(self.count)
        starts = [np.zeros_like(rows), np.maximum.accumulate(np.where(np.roll(breaks, 1), rows - 1, 0)).clip(0)]
        # In a column with no negative number, the running sum shows where such a block would have to start.
        keys = [at for at in np.argsort(self.grain / self.sums[-1]) if (np.diff(self.sums[:, at]) >= 0).all()]
        for key in keys[:_KEY_COLUMNS]:
            after = np.searchsorted(self.sums[:, key], self.sums[:-1, key] - np.nan_to_num(self.values[:, key]))
            starts += [np.minimum(after, rows), np.maximum(after - 1, 0)]
        best, origin = np.full(self.count, np.inf), np.zeros_like(rows)
        for start in starts:
            possible = rows[rows - start >= 2]
            for part in np.array_split(possible, len(possible) // _CHUNK + 1):
                chance = self.chance_of_sum(part, start[part], part)
                better = chance < best[part]
                best[part[better]], origin[part[better]] = chance[better], start[part[better]]
        return [Match(row, int(origin[row]), row, float(best[row])) for row in np.flatnonzero(best < 1).tolist()]

    def groups(self, of_means: bool) -> Iterator[Match]:
        """From the top, group after group that ends in its sum or mean. Two rows at most may come between them."""
        chance_of, start, skipped = self.chance_of_mean if of_means else self.chance_of_sum, 0, 0
        while start < self.count - 1 and skipped <= (2 if start > skipped else 0):
            for reach in (50, _LONGEST_GROUP):
                rows = np.arange(start + 1, min(start + reach, self.count))
                chance = chance_of(rows, np.full_like(rows, start), rows)
                if (chance < 1e-3).any():
                    break
            # A group of one shows nothing: its total is its twin.
            chance[0] = 1 if (self.values[start] == self.values[start + 1]).all() else np.inf
            best = int(chance.argmin() if not (chance < 1e-6).any() else (chance < 1e-6).argmax())
            if chance[best] <= 1:
                yield Match(int(rows[best]), start, int(rows[best]), float(chance[best]))
                start, skipped = int(rows[best]) + 1, 0
            else:
                start, skipped = start + 1, skipped + 1


def _freedom(values: np.ndarray) -> np.ndarray:
    """How far each column varies given the earlier ones. One that is a multiple of another adds no evidence."""
    logs = np.log(np.where(values != 0, np.abs(values), np.nan))
    freedom = np.full(values.shape[1], _SPREAD)
    for column in range(1, values.shape[1]):
        for ratios in (logs[:, :column] - logs[:, [column]]).T:
            if (known := ratios[np.isfinite(ratios)]).size > 2:
                freedom[column] = min(freedom[column], 2 * known.std())
    return freedom
