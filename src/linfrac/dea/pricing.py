"""Check planes against candidate peers, with matrix products."""

from collections.abc import Iterator

import numpy as np

from linfrac.dea.optimality import TINY

NOBODY = -1
"""An empty place in a list of candidates."""
_TILE = 2**16  # entries of a product that stay in the cache


class Candidates:
    """The reference units that may be peers. `g` has a row for every reference unit, and `members` picks from it."""

    def __init__(self, g: np.ndarray, members: np.ndarray) -> None:
        self.g = g
        self.members = members[g[members].any(axis=1)]
        self._columns = np.ascontiguousarray(g[self.members].T)
        self._sizes = np.abs(self._columns)
        self._places = np.full(len(g) + 1, NOBODY)
        self._places[self.members] = np.arange(len(self.members))
        self.is_never_negative = (g >= 0).all(axis=0)

    def __len__(self) -> int:
        return len(self.members)

    def lowest(self, planes: np.ndarray, closed: np.ndarray, skipped: np.ndarray) -> np.ndarray:
        """Each plane's least margin over the candidates not in its row of `skipped`."""
        lowest = np.full(len(planes), np.inf)
        for part, margins in self._margins(planes, closed, skipped):
            lowest[part] = margins.min(axis=1)
        return lowest

    def tightest(
        self, planes: np.ndarray, closed: np.ndarray, skipped: np.ndarray, count: int, below: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `count` candidates of least margin under each plane, and their margins.

        A plane with no margin under its entry of `below` gets only the least margin, which is far quicker.
        """
        found, least = np.full((len(planes), count), NOBODY), np.full((len(planes), count), np.inf)
        count = min(count, len(self))
        for part, margins in self._margins(planes, closed, skipped):
            rows = np.arange(len(margins))
            if below is not None:
                least[part, 0] = margins.min(axis=1)
                rows = rows[least[part, 0] < below[part]]
                margins = margins[rows]
            places = np.argpartition(margins, count - 1, axis=1)[:, :count]
            found[part][rows, :count] = self.members[places]
            least[part][rows, :count] = np.take_along_axis(margins, places, axis=1)
        return np.where(least < np.inf, found, NOBODY), least

    def completed(self, planes: np.ndarray, closed: np.ndarray) -> np.ndarray:
        """Planes that hold for every candidate: a closed row's weight, which costs nothing, rises until they do."""
        planes = planes.copy()
        rows = len(self._columns)
        for row in np.flatnonzero(closed.any(axis=0)):
            users = self._columns[:, self._columns[row] > 0]
            members = np.flatnonzero(closed[:, row])
            for part in tiles(len(members), users.shape[1]):
                shortfall = -(planes[members[part], :rows] @ users) / users[row]
                planes[members[part], row] += shortfall.max(axis=1, initial=0.0) * (1 + 1e-12)
        return planes

    def _margins(
        self, planes: np.ndarray, closed: np.ndarray, skipped: np.ndarray
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """w'g / |w|'|g|, from -1 to 1 in any units of measure. A candidate with a negative one beats the plane.

        A row is closed if the unit uses none of that input. Candidates that use some can never be its peers.
        """
        planes = planes[:, : len(self._columns)]
        places = self._places[skipped]
        for part in tiles(len(planes) if len(self) else 0, len(self)):
            margins, sizes = planes[part] @ self._columns, np.abs(planes[part]) @ self._sizes
            sizes += TINY
            margins /= sizes
            if closed[part].any():
                margins[closed[part].astype(float) @ self._sizes > 0] = np.inf
            rows, slots = np.nonzero(places[part] != NOBODY)
            margins[rows, places[part][rows, slots]] = np.inf
            yield part, margins


def nearest_planes(planes: np.ndarray, g: np.ndarray, moved: slice) -> np.ndarray:
    """For each unit, the plane that it reaches first when the rows `moved` improve in proportion."""
    nearest = np.empty(len(g), dtype=int)
    planes = planes[:, : g.shape[1]]
    weights, sizes = np.ascontiguousarray(planes.T), np.ascontiguousarray(np.abs(planes[:, moved]).T)
    for part in tiles(len(g), len(planes)):
        gaps, rates = g[part] @ weights, np.abs(g[part, moved]) @ sizes
        with np.errstate(over="ignore"):
            gaps /= rates + TINY
        nearest[part] = gaps.argmin(axis=1)
    return planes[nearest]


def tiles(rows: int, columns: int, entries: int = _TILE) -> Iterator[slice]:
    """Slices of rows that hold about `entries` entries each."""
    step = max(entries // max(columns, 1), 4)
    return (slice(start, start + step) for start in range(0, rows, step))
