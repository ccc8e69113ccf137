"""The numbers of an efficiency analysis. `Efficiency` adds the ways to show and save them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from linfrac.dea.mixes import SparseOnReading
from linfrac.dea.model import Model
from linfrac.dea.units import Units


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scores:
    names: list[Any]
    scores: np.ndarray
    status: np.ndarray
    """Values of `linfrac.Status`."""
    reasons: list[str]
    """Why a unit has no score, or an odd one. Otherwise empty."""
    efficient: np.ndarray
    """Whether no mix of units does as well in every column and better in one."""
    peers: SparseOnReading = SparseOnReading()  # noqa: RUF009  (a descriptor)
    """A SciPy sparse array: the share (lambda) of each reference unit in each unit's target."""
    input_weights: np.ndarray
    output_weights: np.ndarray
    intercepts: np.ndarray
    """With weights v and u, u'y + intercept <= v'x for every reference unit. 0 under constant returns."""
    input_slacks: np.ndarray
    output_slacks: np.ndarray
    input_targets: np.ndarray
    output_targets: np.ndarray
    undesirable_weights: np.ndarray | None = None
    undesirable_slacks: np.ndarray | None = None
    undesirable_targets: np.ndarray | None = None
    backend: str
    """The name of the backend that ran."""
    _units: Units
    _reference: Units
    _model: Model

    @cached_property
    def ranks(self) -> np.ndarray:
        """1 for the best score. Equal scores share a rank, and a unit with no score has NaN."""
        badness = self.scores if self._model.lower_is_better else -self.scores
        ahead = np.searchsorted(np.sort(badness), badness * (1 - 1e-9 * np.sign(badness)))
        return np.where(np.isnan(badness), np.nan, ahead + 1.0)

    def peers_of(self, name: Any) -> dict[Any, float]:
        """The shares of the peers of the unit called `name`, by their names, largest first."""
        if (count := self.names.count(name)) != 1:
            raise ValueError(f"{count or 'no'} units are called {name!r}; the first unit is called {self.names[0]!r}")
        shares: dict[Any, float] = {}
        for peer, share in self._peers_at(self.names.index(name)):
            shares[peer] = shares.get(peer, 0.0) + share
        return shares

    def __len__(self) -> int:
        return len(self.scores)

    def _peers_at(self, unit: int) -> list[tuple[Any, float]]:
        peers = vars(self)["peers"]  # in either form
        part = slice(*peers.indptr[unit : unit + 2])
        pairs = zip(peers.indices[part].tolist(), peers.data[part].tolist(), strict=True)
        return [(self._reference.names[peer], share) for peer, share in sorted(pairs, key=lambda pair: -pair[1])]

    def _for_all_columns(self, kind: str) -> np.ndarray:
        """The "targets", "slacks" or "weights" of every side together."""
        parts = [getattr(self, f"{side}_{kind}") for side in ("input", "output", "undesirable")]
        return np.hstack([part for part in parts if part is not None])
