"""Find rows that have no column in common, in any member of a batch. `grouped` makes use of them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from linfrac.arrays import Array
from linfrac_backends.numpy.matrices import LANES_BELOW

_FEWEST_ROWS = 8
_ROWS_A_LINK = 5  # with more links than this allows, the dense matrices are as fast


class Places:
    """A list of rows, in which a row may come more than once."""

    def __init__(self, places: np.ndarray, rows: int, dtype: np.dtype) -> None:
        from scipy import sparse

        self.places, count = places, places.size
        self._summing = sparse.csr_array((np.ones(count, dtype), (places, np.arange(count))), shape=(rows, count))

    def take(self, by_row: Array) -> Array:
        return by_row.take(self.places, axis=0)

    def add_up(self, by_place: Array) -> Array:
        return self._summing @ by_place


class Groups(NamedTuple):
    owners: Places  # each column's group; any group, for a column that is in none
    links: Places  # the rows that are not groups

    @classmethod
    def find(cls, blocks: Sequence[np.ndarray]) -> Self | None:
        """The groups, if they are worth using. `blocks` are of shape (members or 1, rows, columns)."""
        if _choose(np.concatenate([block[0] != 0 for block in blocks])) is None:  # spares reading the other members
            return None
        pattern = np.concatenate([block.any(axis=0) for block in blocks])
        if (is_group := _choose(pattern)) is None:
            return None
        owners, links = np.flatnonzero(is_group)[pattern[is_group].argmax(axis=0)], np.flatnonzero(~is_group)
        return cls(*(Places(places, is_group.size, blocks[0].dtype) for places in (owners, links)))

    def split(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each column's entry in its group, and the linking rows. The batch axis stays first."""
        return entries[:, self.owners.places, np.arange(entries.shape[2])], entries[:, self.links.places]


def _choose(pattern: np.ndarray) -> np.ndarray | None:
    """Which rows are groups: greedily, the shortest first. None if that leaves too many links."""
    rows, columns = pattern.shape
    if not _FEWEST_ROWS <= rows <= columns:
        return None
    is_group, is_taken = np.zeros(rows, bool), np.zeros(columns, bool)
    spare_links = min(LANES_BELOW - 1, rows // _ROWS_A_LINK)
    for row in np.argsort(pattern.sum(axis=1), kind="stable"):
        if not (is_taken & pattern[row]).any():
            is_group[row], is_taken = True, is_taken | pattern[row]
        elif (spare_links := spare_links - 1) < 0:
            return None
    return is_group
