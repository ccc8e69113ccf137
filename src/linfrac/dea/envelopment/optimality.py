"""The check of solutions to  min c'x, A x = b, x >= 0.  It is the same in any units of measure."""

from typing import NamedTuple

import numpy as np

TINY = 1e-300
_TOLERANCE = 1e-10  # in any equation or reduced cost, relative to the sum of its own terms
_VALUE_TOLERANCE = 1e-7
_ROUNDING = 1e-15


class Batch(NamedTuple):
    """Linear programs of one shape, one along the leading axis."""

    A: np.ndarray
    b: np.ndarray
    c: np.ndarray

    def take(self, members: np.ndarray) -> "Batch":
        return Batch(self.A[members], self.b[members], self.c[members])

    def activity(self, x: np.ndarray) -> np.ndarray:
        """The sum of the sizes of each row's terms."""
        return np.matvec(np.abs(self.A), np.abs(x)) + np.abs(self.b)

    def reduced_costs(self, y: np.ndarray) -> np.ndarray:
        return self.c - np.vecmat(y, self.A)

    def margins(self, y: np.ndarray) -> np.ndarray:
        """The reduced costs, each relative to the sum of the sizes of its terms."""
        return self.reduced_costs(y) / (np.abs(self.c) + np.vecmat(np.abs(y), np.abs(self.A)) + TINY)


def allowed_error(y: np.ndarray, activity: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The tolerance, tightened where large multipliers would turn it into a visible error in `value`."""
    sensitivity = np.vecdot(np.abs(y), activity) + 1e-100
    return np.clip(_VALUE_TOLERANCE * value / sensitivity, _ROUNDING, _TOLERANCE)


def is_optimal(batch: Batch, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether x and y are feasible and complementary, and the error that was allowed."""
    activity, margins = batch.activity(x), batch.margins(y)
    allowed = allowed_error(y, activity, 1 + np.abs(np.vecdot(batch.c, x)))[:, None]
    primal = np.abs(batch.b - np.matvec(batch.A, x)) <= allowed * activity
    dual = (x >= 0) & (np.where(x > 0, np.abs(margins), -margins) <= allowed)
    return primal.all(axis=1) & dual.all(axis=1), allowed[:, 0]
