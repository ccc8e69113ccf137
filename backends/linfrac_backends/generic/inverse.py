"""The inverse of a basis of a dense matrix. Slacks take no room in it, so its side is at most the shorter of A's."""

from collections.abc import Callable
from typing import Any, NamedTuple

from linfrac.arrays import Array, device_of, namespace
from linfrac_backends.generic.matrices import Stack

#: From square matrices (members, size, size), masks of their rows and columns (members, size), and thresholds, to the
#: inverses of as large a part as is nonsingular, with 0 elsewhere, and the masks of that part.
Inverter = Callable[[Array, Array, Array, Array], tuple[Array, Array, Array]]


class DenseInverse(NamedTuple):
    """An `Inverse`, held as a matrix of the shape of A', whose entries outside those rows and columns mean nothing."""

    rows: Array
    columns: Array
    matrix: Any

    @property
    def T(self) -> "DenseInverse":
        return DenseInverse(self.columns, self.rows, self.matrix.T)

    def times(self, by_row: Array) -> Array:
        where = namespace(by_row).where
        return where(self.columns, self.matrix.times(where(self.rows, by_row, 0.0)), 0.0)


def invert(
    inverter: Inverter, layout: Any, matrix: Any, rows: Array, columns: Array, units: Array, threshold: Array
) -> DenseInverse:
    """`layout` makes a `Matrix` of entries of shape (members, rows, columns)."""
    xp, size, entries = namespace(units), min(matrix.shape), matrix.stacked()
    if not size:
        nothing = xp.broadcast_to(entries, (units.shape[1], *matrix.shape))
        return DenseInverse(rows, xp.zeros_like(columns), Stack(nothing.mT))
    (down, has_row, row_slots), (across, has_column, column_slots) = _packed(rows.T, size), _packed(columns.T, size)
    scales = 1.0 / xp.take_along_axis(units.T, down, axis=1)
    square = _part(entries, down, across) * scales[:, :, None]
    square = xp.where(has_row[:, :, None] & has_column[:, None, :], square, 0.0)
    inverse, has_row, has_column = inverter(square, has_row, has_column, threshold)

    rows, columns = _kept(rows.T, has_row, down, row_slots), _kept(columns.T, has_column, across, column_slots)
    inverse = xp.where(has_column[:, :, None] & has_row[:, None, :], inverse * scales[:, None, :], 0.0)
    return DenseInverse(rows.T, columns.T, layout(_part(inverse, column_slots, row_slots)))


def by_exchanges(
    square: Array, rows: Array, columns: Array, threshold: Array, repeat: Any = None
) -> tuple[Array, Array, Array]:
    """An `Inverter`: Jordan's exchange steps, with partial pivoting. A column with no pivot is passed over.

    `repeat(count, step, state)` may stand in for Python's loop. The batch axis is last within it.
    """
    xp, size = namespace(square), square.shape[1]
    tableau = xp.reshape(xp.reshape(xp.permute_dims(square, (1, 2, 0)), (-1,)), (size, size, -1))
    slots = xp.arange(size, device=device_of(square))[:, None]
    least = threshold * xp.max(abs(tableau), axis=0)

    def exchange(k: Any, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        tableau, free, partners = state
        column, is_column = tableau[:, k, :], slots == k
        sizes = xp.where(free, abs(column), 0.0)
        best = xp.argmax(sizes, axis=0)
        is_found = xp.max(sizes, axis=0) > least[k, :]
        is_row = (slots == best) & is_found
        row = xp.take_along_axis(tableau, xp.broadcast_to(best, (1, *column.shape)), axis=0)[0, :, :]
        row = xp.where(is_column, -1.0, row) / xp.where(is_found, row[k, :], 1.0)
        rest = xp.where(is_row[:, None, :] | is_column[None, :, :], 0.0, tableau)
        tableau = rest - xp.where(is_row, 1.0, xp.where(is_found, column, 0.0))[:, None, :] * row
        return tableau, free & ~is_row, xp.where(is_column & is_found, best, partners)

    state = tableau, rows.T, xp.full(rows.T.shape, -1, dtype=slots.dtype, device=device_of(square))
    if repeat is None:
        for k in range(size):
            state = exchange(k, state)
    tableau, free, partners = state if repeat is None else repeat(size, exchange, state)

    # Row partners[k] of the tableau now gives the unknown k, and its column k takes that row's right-hand side.
    takers = xp.argmax(xp.astype(partners[None, :, :] == slots[:, :, None], xp.int8), axis=1)
    inverse = _part(xp.permute_dims(tableau, (2, 0, 1)), xp.where(partners < 0, 0, partners).T, takers.T)
    return inverse, rows & ~free.T, (partners >= 0).T


def _packed(mask: Array, size: int) -> tuple[Array, Array, Array]:
    """The first `size` places where `mask` holds, which of those slots are filled, and each place's slot."""
    xp = namespace(mask)
    order = xp.argsort(xp.astype(~mask, xp.int8), axis=1, stable=True)[:, :size]
    slots = xp.cumulative_sum(xp.astype(mask, order.dtype), axis=1) - 1
    return order, xp.take_along_axis(mask, order, axis=1), xp.where((slots < 0) | (slots >= size), 0, slots)


def _kept(mask: Array, is_filled: Array, order: Array, slots: Array) -> Array:
    xp = namespace(mask)
    places = xp.arange(mask.shape[1], device=device_of(mask))
    return mask & xp.take_along_axis(is_filled, slots, axis=1) & (places <= xp.max(order, axis=1)[:, None])


def _part(entries: Array, down: Array, across: Array) -> Array:
    """Each member's entries in its own rows and columns."""
    xp, (members, rows, columns) = namespace(entries), entries.shape
    firsts = xp.arange(members, dtype=down.dtype, device=device_of(down))[:, None] * rows
    places = ((firsts + down) * columns)[:, :, None] + across[:, None, :]
    return xp.reshape(xp.take(xp.reshape(entries, (-1,)), xp.reshape(places, (-1,))), places.shape)
