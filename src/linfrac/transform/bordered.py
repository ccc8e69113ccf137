"""The matrix after Charnes-Cooper. The user's entries stay where they are, so a shared matrix stays shared."""

from collections.abc import Callable
from typing import NamedTuple

from linfrac.arrays import Array, append, dot
from linfrac.protocols import Matrix


class Bordered(NamedTuple):
    """A matrix with one more column, and then one more row."""

    core: Matrix
    column: Array
    row: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.column.shape[0] + 1, self.row.shape[0]

    @property
    def T(self) -> "Bordered":
        return Bordered(self.core.T, self.row[:-1, :], append(self.column, self.row[-1, :]))

    def times(self, x: Array) -> Array:
        return append(self.core.times(x[:-1, :]) + self.column * x[-1, :], dot(self.row, x))

    def transposed_times(self, y: Array) -> Array:
        return append(self.core.T.times(y[:-1, :]), dot(self.column, y[:-1, :])) + self.row * y[-1, :]

    def map(self, function: Callable[[Array], Array]) -> "Bordered":
        return Bordered(self.core.map(function), function(self.column), function(self.row))

    def with_last_column(self, column: Array) -> "Bordered":
        return Bordered(self.core, column[:-1, :], append(self.row[:-1, :], column[-1, :]))
