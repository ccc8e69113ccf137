"""From interior points of  min c'x, A x = b, x >= 0  to solutions with exact zeros, and the check of those.

The method ends near the middle of the optimal face, where each column has either x or its reduced cost clearly
positive. Projecting x and y onto the equations of that split gives a solution exact to rounding (Ye, 1992).
"""

from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-10
"""The largest error allowed in any equation or reduced cost, relative to the sum of its own terms."""
_VALUE_TOLERANCE = 1e-7
_ROUNDING = 1e-14
_TINY = 1e-300
_RANK_TOLERANCE = 1e-13
_SUPPORT_CHANGES = (0, -1, 1, -2, 2, -3, 3)


class Batch(NamedTuple):
    """Linear programs of one shape, one along the leading axis."""

    A: np.ndarray
    b: np.ndarray
    c: np.ndarray

    def take(self, members: np.ndarray) -> "Batch":
        return Batch(self.A[members], self.b[members], self.c[members])

    def activity(self, x: np.ndarray) -> np.ndarray:
        """The sum of the sizes of each row's terms."""
        return np.matvec(np.abs(self.A), x) + np.abs(self.b)

    def reduced_costs(self, y: np.ndarray) -> np.ndarray:
        """c - A'y, relative to the sum of the sizes of its terms."""
        return (self.c - np.vecmat(y, self.A)) / (np.abs(self.c) + np.vecmat(np.abs(y), np.abs(self.A)) + _TINY)


class Polished(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    is_optimal: np.ndarray
    """Where false, x and y are the interior point."""
    is_basis: np.ndarray
    """Whether the columns with x > 0 are independent and as many as the rows."""


def polish(batch: Batch, x: np.ndarray, y: np.ndarray, z: np.ndarray, unit: np.ndarray) -> Polished:
    """Verified solutions, from interior points with reduced costs z. A value of 1 to the user is `unit` here."""
    polished = Polished(x.copy(), y.copy(), np.zeros(len(x), bool), np.zeros(len(x), bool))
    order = np.argsort(np.maximum(z, _TINY) / np.maximum(x, 1e-100), axis=1)
    counts = np.count_nonzero(x > z, axis=1)
    left = np.arange(len(x))
    for change in _SUPPORT_CHANGES:  # a column whose x and z are both small may have been put on the wrong side
        part = batch.take(left) if change else batch
        support = _Support(part, x[left], order[left], np.clip(counts[left] + change, 0, x.shape[1]))
        exact_x, exact_y = support.primal(), support.dual(y[left])
        passed = is_optimal(part, exact_x, exact_y, unit[left])
        done, left = left[passed], left[~passed]
        polished.x[done], polished.y[done] = exact_x[passed], exact_y[passed]
        polished.is_optimal[done], polished.is_basis[done] = True, support.is_basis[passed]
        if not left.size:
            break
    return polished


def is_optimal(batch: Batch, x: np.ndarray, y: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Whether x >= 0 and y are feasible and complementary. No choice of units for a row or column changes this."""
    primal = np.abs(batch.b - np.matvec(batch.A, x)) / (batch.activity(x) + _TINY)
    reduced = batch.reduced_costs(y)
    dual = np.where(x > 0, np.abs(reduced), -reduced)
    return np.maximum(primal.max(axis=1), dual.max(axis=1)) <= allowed_error(batch, x, y, unit)


def allowed_error(batch: Batch, x: np.ndarray, y: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """TOLERANCE, or less where large multipliers would turn it into a visible error in the value."""
    sensitivity = np.vecdot(np.abs(y), batch.activity(x)) + _TINY
    return np.minimum(
        TOLERANCE, _VALUE_TOLERANCE * (unit + np.abs(np.vecdot(batch.c, x))) / np.maximum(sensitivity, 1e-100)
    )


def to_vertex(batch: Batch, x: np.ndarray) -> np.ndarray:
    """A solution as good as x that uses only independent columns, so no more of them than there are rows."""
    support = _Support.of(batch, x)
    width = support.A.shape[2]
    padding = np.eye(width) * (support.x == 0)[:, None, :]  # keeps unused places out of the null space
    _, singular, directions = np.linalg.svd(np.concatenate([support.A, padding], axis=1), full_matrices=False)
    directions = directions * (singular < 10 * _RANK_TOLERANCE)[:, :, None]
    values, members = support.x.copy(), np.arange(len(x))
    for step in range(width - 1, -1, -1):
        direction = np.where(np.abs(directions[:, step]) > 1e-11, directions[:, step], 0.0)
        if not direction.any():
            break
        rates = direction / np.where(values > 0, values, 1e-100)
        leaving = np.abs(rates).argmax(axis=1)  # the nearest boundary, whichever way it lies
        pivot = direction[members, leaving]
        direction /= np.where(pivot != 0, pivot, 1.0)[:, None]
        values = values - values[members, leaving][:, None] * direction
        values[values < 1e-12 * support.x] = 0.0
        directions = directions - directions[members, :, leaving][:, :, None] * direction[:, None, :]
        directions /= np.maximum(np.abs(directions).max(axis=2, keepdims=True), 1e-3)
    return _Support.of(batch, support.spread(values)).primal()


class _Support:
    """The first `counts` columns of `order`. Rows are scaled by their terms at x, columns by their largest entry."""

    def __init__(self, batch: Batch, x: np.ndarray, order: np.ndarray, counts: np.ndarray) -> None:
        rows = batch.b.shape[1]
        self.total = x.shape[1]
        self.columns = order[:, : max(counts.max(), rows)]
        self.used = np.arange(self.columns.shape[1]) < counts[:, None]
        A = np.take_along_axis(batch.A, self.columns[:, None, :], axis=2) * self.used[:, None, :]
        values = np.take_along_axis(x, self.columns, axis=1) * self.used
        self.row_sizes = _positive(np.matvec(np.abs(A), values) + np.abs(batch.b))
        A /= self.row_sizes[:, :, None]
        self.column_sizes = _positive(np.abs(A).max(axis=1))
        self.A = A / self.column_sizes[:, None, :]
        self.b, self.x = batch.b / self.row_sizes, values * self.column_sizes
        self.c = np.take_along_axis(batch.c, self.columns, axis=1) * self.used / self.column_sizes

        self.is_basis = counts == rows
        self.is_basis[self.is_basis] = np.abs(np.linalg.det(self.A[self.is_basis, :, :rows])) > _TINY
        self.inverse = np.zeros_like(self.A.mT)
        self.inverse[self.is_basis, :rows] = np.linalg.inv(self.A[self.is_basis, :, :rows])
        self.is_basis &= np.abs(self.inverse).max(axis=(1, 2)) < 1e10
        self.inverse[~self.is_basis] = np.linalg.pinv(self.A[~self.is_basis], rtol=_RANK_TOLERANCE)

    @classmethod
    def of(cls, batch: Batch, x: np.ndarray) -> "_Support":
        return cls(batch, x, np.argsort(x <= 0, axis=1, kind="stable"), np.count_nonzero(x > 0, axis=1))

    def primal(self) -> np.ndarray:
        """The nearest x with A x = b that is 0 off the support."""
        x = self.x
        for _ in range(3):
            x = x + np.matvec(self.inverse, self.b - np.matvec(self.A, x))
        return self.spread(np.where(self.used & (x > 100 * _ROUNDING), x, 0.0))

    def dual(self, y: np.ndarray) -> np.ndarray:
        """The nearest y with A'y = c on the support."""
        start = y = y * self.row_sizes
        for _ in range(3):
            y = y + np.vecmat(self.c - np.vecmat(y, self.A), self.inverse)
        noise = _ROUNDING * np.maximum(np.abs(y), np.abs(start)).max(axis=1, keepdims=True)
        return np.where(np.abs(y) > noise, y, 0.0) / self.row_sizes

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values on the support as a whole x."""
        x = np.zeros((len(values), self.total))
        np.put_along_axis(x, self.columns, values / self.column_sizes, axis=1)
        return x


def _positive(sizes: np.ndarray) -> np.ndarray:
    return np.where(sizes > 0, sizes, 1.0)
