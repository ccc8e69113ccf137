"""Improve a guess at each unit's plane, so that the candidates nearest to it are likely to be the unit's peers.

The plane is lifted clear of the candidates, and tilted towards the unit by a few steps of Dikin's affine scaling. All
units share the candidates, so a step is three matrix products, in single precision. Nothing here is trusted: a poor
plane only costs rounds.
"""

import numpy as np

from linfrac.dea.envelopment.pricing import TINY, Candidates, tiles
from linfrac.dea.envelopment.programs import Evaluated
from linfrac.dea.envelopment.technology import Technology

ROUGH, CLOSE = 14, 4
"""The steps for a guess from nothing, and for one from planes nearby."""
_STEP = 0.7  # of the way to the nearest candidate
_CLEARANCE = 2e-3  # beside the unit's terms, times the square of the steps
_MOST_CANDIDATES, _MOST_PRODUCTS = 2**13, 2**23
_TILE = 2**18
_LEAST_LIFT = 1e-6  # the margin of a candidate that single precision can still be lifted clear of


def tilted(
    technology: Technology,
    units: Evaluated,
    candidates: Candidates,
    planes: np.ndarray,
    barred: np.ndarray,
    lift: np.ndarray,
    steps: int,
) -> np.ndarray:
    """`lift` is a positive plane. A guess that needs more `steps` is lifted farther."""
    typical, members, pairs = technology.typical, candidates.members[0], np.triu_indices(len(lift))
    members = members[:: -(-len(members) // min(_MOST_CANDIDATES, _MOST_PRODUCTS // len(pairs[0]) + 1)) or 1]
    places = np.full(len(candidates.g) + 1, -1)  # the last is for NOBODY
    places[members] = np.arange(len(members))
    with np.errstate(all="ignore"):
        columns = _of_size_one(np.vstack([candidates.g[members], technology.rays.T]) / typical).astype(np.float32)
        cone = _Cone(columns, len(members), _of_size_one(lift * typical), pairs)
        if cone.of_lift.min(initial=1.0) < _LEAST_LIFT:
            return planes
        w, g, d = (_of_size_one(each) for each in (planes * typical, units.g / typical, units.direction / typical))
        for part in tiles(len(w), len(columns), _TILE):
            w[part] = cone.descend(w[part], g[part], d[part], places[barred[part]], steps)
        return np.where(np.isfinite(w).all(axis=1, keepdims=True), w / typical, planes)


class _Cone:
    """The planes that hold for some columns: those of `count` candidates, and then the rays."""

    def __init__(self, columns: np.ndarray, count: int, lift: np.ndarray, pairs: tuple[np.ndarray, ...]) -> None:
        self.by_row, self.count, self.lift = np.ascontiguousarray(columns.T), count, lift
        self.of_lift = self._margins(lift)[:count]
        self.products = columns[:, pairs[0]] * columns[:, pairs[1]]
        self.in_matrix = np.empty((len(lift), len(lift)), int)
        self.in_matrix[pairs] = self.in_matrix[pairs[::-1]] = np.arange(len(pairs[0]))

    def descend(self, w: np.ndarray, g: np.ndarray, d: np.ndarray, barred: np.ndarray, steps: int) -> np.ndarray:
        """Lower w'g, with w'd as it is."""
        own, axes = (np.flatnonzero(barred >= 0), barred[barred >= 0]), np.arange(len(self.lift))
        w = w / np.vecdot(np.abs(w), np.abs(g))[:, None]
        shortfall = -(w.astype(np.float32) @ (self.by_row[:, : self.count] / self.of_lift)).min(axis=1, initial=0.0)
        w += (shortfall + _CLEARANCE * min(steps, 10) ** 2 / (g @ self.lift))[:, None] * self.lift
        margins, sides = self._margins(w), np.stack([g, d], axis=2)
        margins[own] = np.inf
        np.maximum(margins[:, self.count :], 1e-3, out=margins[:, self.count :])  # the lift may touch a ray
        for _ in range(steps):
            nearness = np.reciprocal(margins)
            # Dikin's weights are squares. With fourth powers, a crowd of far candidates does not hold the step back.
            weights = np.square(nearness)
            H = (np.square(weights, out=weights) @ self.products).astype(float)[:, self.in_matrix]
            H[:, axes, axes] = H[:, axes, axes] * (1 + 1e-6) + 1e-30
            try:
                of_g, of_d = np.linalg.solve(H, sides).transpose(2, 0, 1)
            except np.linalg.LinAlgError:
                break
            change = _of_size_one(of_d * (np.vecdot(of_g, d) / np.vecdot(of_d, d))[:, None] - of_g)
            rates = self._margins(change)
            nearness *= rates
            length = _STEP / np.maximum(-nearness.min(axis=1), 0.25 / np.abs(w).max(axis=1))
            w += length[:, None] * change
            rates *= length[:, None].astype(np.float32)
            margins += rates
        return w

    def _margins(self, w: np.ndarray) -> np.ndarray:
        return w.astype(np.float32) @ self.by_row


def _of_size_one(rows: np.ndarray) -> np.ndarray:
    return rows / (np.abs(rows).max(axis=-1, keepdims=True) + TINY)
