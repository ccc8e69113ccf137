"""One member's constraints, and a basis of them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from linfrac.arrays import Array
from linfrac.records import Guess, Place

BASIC, LOWER, UPPER, BETWEEN, SUSPECT, *_ = map(int, Place)
_ROUNDING = 1e-11


class Polyhedron(NamedTuple):
    """A x <= b in the first rows and A x = b in the others, with lb <= x <= ub."""

    A: Any  # in compressed rows
    b: Array
    lb: Array
    ub: Array
    inequalities: int

    @property
    def has_impossible_limit(self) -> bool:
        return not (
            np.all((self.lb <= self.ub) & (self.lb < np.inf) & (self.ub > -np.inf)) and np.all(self.b > -np.inf)
        )

    def slack_basis(self) -> "Basis":
        m, n = self.A.shape
        return Basis(np.full(n, LOWER), np.full(m, BASIC), np.zeros(n), np.zeros(m))

    def basis_at(self, x: Array) -> "Basis":
        """Whatever is off its bounds is called basic, which leaves the finish to choose among them."""
        near, slack = _ROUNDING * abs(x), self.b - self.A @ x
        columns = np.where(x - self.lb <= near, LOWER, np.where(self.ub - x <= near, UPPER, BASIC))
        has_room = (slack > abs(self.A) @ near) & (np.arange(slack.size) < self.inequalities)
        return Basis(columns, np.where(has_room, BASIC, LOWER), x, np.zeros_like(slack))

    def has_limits_of(self, other: "Polyhedron") -> bool:
        return all(np.array_equal(mine, theirs) for mine, theirs in zip(self[1:4], other[1:4], strict=True))


class Basis(NamedTuple):
    """The `Place` of each column and of each row's slack, with a point and the multipliers that go with them.

    The reduced costs are cost + A'multipliers. In a proof of infeasibility the cost is 0, and one place is SUSPECT.
    """

    columns: Array
    rows: Array
    x: Array
    multipliers: Array

    @classmethod
    def of(cls, guess: Guess, member: int) -> "Basis":
        columns, rows = (places[:, member].astype(int) for places in (guess.column_places, guess.row_places))
        return cls(columns, rows, guess.x[:, member], guess.multipliers[:, member])

    @classmethod
    def side_by_side(cls, bases: Iterable["Basis"]) -> "Basis":
        """With a last axis for the members."""
        return cls(*(np.column_stack(parts) for parts in zip(*bases, strict=True)))

    @property
    def is_conflict(self) -> bool:
        return bool((self.columns == SUSPECT).any() or (self.rows == SUSPECT).any())
