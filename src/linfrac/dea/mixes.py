"""Each unit's peers and their shares. SciPy takes longer to load than a small table does to score, so it waits."""

from typing import Any, NamedTuple

import numpy as np


class Mixes(NamedTuple):
    """A sparse matrix by rows, under SciPy's names."""

    data: np.ndarray
    indices: np.ndarray
    indptr: np.ndarray
    shape: tuple[int, int]

    @classmethod
    def of(cls, peers: np.ndarray, shares: np.ndarray, references: int) -> "Mixes":
        """From a row of places for each unit, in which a peer may stand twice, and an empty place has no share."""
        units, places = np.nonzero(shares)
        cells, repeats = np.unique(units * references + peers[units, places], return_inverse=True)
        starts = np.searchsorted(cells, np.arange(len(peers) + 1) * references)
        return cls(np.bincount(repeats, shares[units, places]), cells % references, starts, (len(peers), references))


class SparseOnReading:
    """A dataclass's field that is given `Mixes`, and read as a SciPy array."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self._name] = value

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            raise AttributeError(self._name)  # which tells the dataclass that there is no default
        if isinstance(value := vars(instance)[self._name], Mixes):
            from scipy import sparse

            vars(instance)[self._name] = value = sparse.csr_array(value[:3], shape=value.shape, dtype=float)
        return value
