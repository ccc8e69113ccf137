"""A matrix and its borders in one array, so that a product is one call."""

from typing import Any, Self

import numpy as np

from linfrac.arrays import Array
from linfrac.transform.bordered import Bordered
from linfrac_backends.generic.matrices import Dense, Stack
from linfrac_backends.numpy.matrices import BlasStack, EinsumLanes


class Whole:
    """What lets a `Dense` layout stand in for a `Bordered`, or for a `WithRow`."""

    @classmethod
    def of(cls: Any, core: Array, column: Array | None, *rows: Array) -> Any:
        """`core` has shape (members or 1, rows, columns)."""
        _, m, n = core.shape
        entries = (whole := cls.empty(m + len(rows), len(rows[0]), rows[0])).stacked()
        entries[:, :m, :n] = core
        if column is not None:
            entries[:, :m, n] = column.T
        for place, row in enumerate(rows, m):
            entries[:, place] = row.T
        return whole

    @property
    def row(self: Any) -> Array:
        return self.stacked()[:, -1].T

    def transposed_times(self: Any, y: Array) -> Array:
        return self.T.times(y)

    def with_last_column(self: Any, column: Array) -> Any:
        changed = type(self)(self.entries.copy())
        changed.stacked()[:, :, -1] = column.T
        return changed


class WholeLanes(Whole, EinsumLanes):
    @classmethod
    def empty(cls, rows: int, columns: int, like: Array) -> Self:
        return cls(np.empty((rows, columns, like.shape[1]), like.dtype))

    @property
    def core(self) -> Self:
        """That of a `WithRow`."""
        return type(self)(self.entries[:-1])


class WholeStack(Whole, BlasStack):
    @classmethod
    def empty(cls, rows: int, columns: int, like: Array) -> Self:
        return cls(np.empty((like.shape[1], rows, columns), like.dtype))


def assembled(matrix: Any) -> Any:
    """A `Bordered`, or a `WithRow` of a `WithRow`, as a `Whole` where that repays. A shared matrix stays shared."""
    if isinstance(matrix, Whole):
        return matrix
    core, *borders = matrix if isinstance(matrix, Bordered) else (matrix.core.core, None, matrix.core.row, matrix.row)
    if isinstance(core, EinsumLanes) or (isinstance(core, Dense) and matrix.row.shape[1] == 1):
        return WholeLanes.of(core.stacked(), *borders)
    if isinstance(core, Stack) and isinstance(matrix, Bordered):
        return WholeStack.of(core.stacked(), *borders)
    return matrix
