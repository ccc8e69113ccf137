"""Check planes against candidate peers, with one matrix product.

A candidate's *margin* under the plane w is w'g / |w|'|g|, which runs from -1 to 1 in any units of measure.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

NOBODY = -1
"""An empty place in a list of candidates."""
TIE = 1e-9
"""A margin below this may be 0."""
TINY = 1e-300
_NEVER = 1e300
_ALIKE = 1e-2  # the share by which the entries of near copies may differ
_TILE = 2**16  # entries of a product that stay in the cache


class Probes(NamedTuple):
    """Planes, and for each the candidates that do not count."""

    planes: np.ndarray
    closed: np.ndarray
    """The rows of inputs that the unit does without. Candidates that use them can never be its peers."""
    skipped: np.ndarray
    samples: np.ndarray | None = None
    """The sample that each plane is for, if the candidates are of several."""


class Candidates:
    """The reference units that may be peers.

    `g` has a row for every reference unit, and `members` picks from it: one list, or a list for each sample.
    """

    def __init__(self, g: np.ndarray, members: np.ndarray, typical: np.ndarray) -> None:
        self.g, members = g, np.atleast_2d(members)
        self.members = members[:, g[members[0]].any(axis=1)]
        self.by_row = np.zeros((g.shape[1], len(g) + 1))
        """g transposed, with a last column of zeros for NOBODY."""
        self.by_row[:, :-1] = g.T
        self.is_never_negative = self.by_row.min(axis=1) >= 0
        self._places = np.full(len(g) + 1, NOBODY)
        self._places[self.members] = np.arange(len(self))
        # With the positive and negative parts of g apart, w'g - m |w|'|g| is one product. Most rows have only one.
        columns = self.by_row.take(self.members, axis=1)
        columns /= (np.abs(columns) / typical[:, None, None]).max(axis=0)
        self._in_runs, self._run_starts = _near_copies(columns[:, 0])
        parts = np.maximum(np.vstack([columns, -columns]), 0.0)
        used = np.flatnonzero(parts.any(axis=(1, 2)))
        self._parts = np.ascontiguousarray(parts[used].swapaxes(0, 1))
        self._rows, self._signs = used % g.shape[1], np.where(used < g.shape[1], 1, -1)

    def __len__(self) -> int:
        return self.members.shape[1]

    def any_within(self, probes: Probes, margin: np.ndarray | float) -> np.ndarray:
        """For each plane, whether some candidate has that margin or less."""
        return self._least(probes, margin) <= 0

    def any_beyond(self, probes: Probes, allowed: np.ndarray) -> np.ndarray:
        """For each plane, whether some candidate's margin is farther below 0 than is allowed."""
        return self._least(probes, -allowed) < 0

    def tightest(self, probes: Probes, count: int) -> np.ndarray:
        """The `count` candidates of least margin under each plane, in order.

        Of near copies only the tightest counts, since they would crowd the rest out and make a program degenerate.
        """
        digits = 2 ** len(self).bit_length() - 1
        found, count = np.full((len(probes.planes), count), NOBODY), min(count, len(self))
        for part, excess in self._excess(probes, 0.0):
            samples = 0 if probes.samples is None else probes.samples[part, None]
            # With its place in its last bits, each number can be sorted itself: thrice as fast as argpartition.
            bits = excess.view(np.int64)
            bits &= ~digits
            bits |= np.arange(len(self))
            if count <= len(self._run_starts) < 0.9 * len(self):  # a few copies do not repay this
                excess = np.minimum.reduceat(excess.take(self._in_runs, axis=1), self._run_starts, axis=1)
            excess.partition(count - 1, axis=1)
            least = np.sort(excess[:, :count], axis=1)
            members = self.members.take(samples * len(self) + (least.view(np.int64) & digits))
            found[part, :count] = np.where(least < _NEVER / 2, members, NOBODY)
        return found

    def margins(self, planes: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """The margins of a few candidates for each plane."""
        g, planes = self.g.take(sets, axis=0), planes[:, : self.g.shape[1]]
        return np.where(sets == NOBODY, np.inf, np.matvec(g, planes) / (np.matvec(np.abs(g), np.abs(planes)) + TINY))

    def completed(self, planes: np.ndarray, closed: np.ndarray) -> np.ndarray:
        """Planes that hold for every candidate: a closed row's weight, which costs nothing, rises until they do."""
        planes, columns = planes.copy(), self.g[self.members[0]].T
        for row in np.flatnonzero(closed.any(axis=0)):
            users, members = columns[:, columns[row] > 0], np.flatnonzero(closed[:, row])
            for part in tiles(len(members), users.shape[1]):
                shortfall = -(planes[members[part]] @ users) / users[row]
                planes[members[part], row] += shortfall.max(axis=1, initial=0.0) * (1 + 1e-12)
        return planes

    def _least(self, probes: Probes, margin: np.ndarray | float) -> np.ndarray:
        least = np.full(len(probes.planes), np.inf)
        for part, excess in self._excess(probes, margin):
            least[part] = excess.min(axis=1)
        return least

    def _excess(self, probes: Probes, margin: np.ndarray | float) -> Iterator[tuple[slice, np.ndarray]]:
        """For some planes at a time, a number for each candidate that is negative if it has less than the margin."""
        weights, closed = probes.planes[:, self._rows], probes.closed[:, self._rows]
        weights = weights * self._signs - np.reshape(margin, (-1, 1)) * np.abs(weights)
        places = self._places[probes.skipped]
        for part in tiles(len(weights) if len(self) else 0, len(self)):
            samples = None if probes.samples is None else probes.samples[part]
            excess = self._product(weights[part], samples)
            if closed[part].any():
                excess[self._product(closed[part].astype(float), samples) > 0] = _NEVER
            cells = places[part] + np.arange(0, excess.size, len(self))[:, None]
            np.put(excess, cells[places[part] != NOBODY], _NEVER)
            yield part, excess

    def _product(self, weights: np.ndarray, samples: np.ndarray | None) -> np.ndarray:
        if samples is None:
            return weights @ self._parts[0]
        product, changes = np.empty((len(weights), len(self))), np.flatnonzero(np.diff(samples)) + 1
        for start, stop in itertools.pairwise([0, *changes.tolist(), len(samples)]):
            np.matmul(weights[start:stop], self._parts[samples[start]], out=product[start:stop])
        return product


def _near_copies(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order that puts them in runs, and where each run begins. A wrong grouping only costs rounds."""
    cells = np.rint(np.log(np.abs(columns) + TINY) / _ALIKE).astype(np.int64)
    keys = np.random.default_rng(0).integers(2**40, size=len(cells)) @ cells
    order = np.argsort(keys)
    return order, np.unique(keys[order], return_index=True)[1]


def tiles(rows: int, columns: int, entries: int = _TILE) -> Iterator[slice]:
    """Slices of rows that hold about `entries` entries each."""
    step = max(entries // max(columns, 1), 4)
    return (slice(start, start + step) for start in range(0, rows, step))
