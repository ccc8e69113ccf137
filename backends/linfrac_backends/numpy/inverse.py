"""Inverses of bases, held without their slacks. Of a singular one, as large a part as can be is inverted."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from linfrac.arrays import Array, count_of, namespace
from linfrac_backends.generic.retiring import select
from linfrac_backends.numpy.lapack import WORTH_THE_GIL, integer, routine
from linfrac_backends.numpy.matrices import (
    ENTRIES_A_CALL,
    FEWEST_LANES,
    LANES_BELOW,
    BlasStack,
    EinsumLanes,
    blocks,
    laid_out,
    suits_lanes,
)

_QR_FROM = 48  # rows
_WORKSPACE = 64  # numbers for each row


class Slots(NamedTuple):
    """Distinct entries of each member's vector, as places in the whole array."""

    entries: Array

    def select(self, members: Array) -> "Slots":
        return Slots(_flat(self.entries.take(members, axis=1) // self.entries.shape[1]))


class PackedInverse(NamedTuple):
    """An `Inverse`, as a square matrix whose slots stand for distinct rows and columns. An empty slot holds zeros."""

    rows: Array
    columns: Array
    matrix: Any
    down: Slots  # the row in each slot
    across: Slots

    @property
    def T(self) -> "PackedInverse":
        return PackedInverse(self.columns, self.rows, self.matrix.T, self.across, self.down)

    def times(self, by_row: Array) -> Array:
        x, given = np.zeros(self.columns.shape, by_row.dtype), namespace(by_row).where(self.rows, by_row, 0.0)
        x.reshape(-1)[self.across.entries] = self.matrix.times(given.take(self.down.entries))
        return x


def invert(matrix: Any, rows: Array, columns: Array, units: Array, threshold: Array) -> PackedInverse:
    """The members of a sweep mostly have a few bases between them, and each is inverted once."""
    if len(matrix.stacked()) > 1 or threshold.size < FEWEST_LANES:
        return _of_each(matrix, rows, columns, units, threshold)
    bits = np.packbits(np.vstack([rows, columns, threshold > 0]).T.copy(), axis=1)
    _, firsts, copies = np.unique(bits.view(f"V{bits.shape[1]}")[:, 0], return_index=True, return_inverse=True)
    found = _of_each(matrix, *select((rows, columns, units, threshold), firsts))
    entries, rest = found.matrix.stacked(), select(found._replace(matrix=None), copies)
    if suits_lanes(entries.shape[1], copies.size):
        return rest._replace(matrix=EinsumLanes(entries.transpose(1, 2, 0).take(copies, axis=2)))
    return rest._replace(matrix=BlasStack(entries[copies]))


def _of_each(matrix: Any, rows: Array, columns: Array, units: Array, threshold: Array) -> PackedInverse:
    size, members = min(matrix.shape), threshold.size
    (down, has_row), (across, has_column) = _packed(rows, size), _packed(columns, size)
    row_slots, column_slots = Slots(_flat(down)), Slots(_flat(across))
    scales, in_lanes = 1.0 / units.take(row_slots.entries), suits_lanes(size, members)
    square = _part(matrix.stacked(), down, across, in_lanes=in_lanes)
    square *= np.where(has_row, scales, 0.0).T[:, :, None]
    square *= has_column.T[:, None, :]
    inverse, has_row, has_column = (_across_lanes if in_lanes else _one_by_one)(square, has_row, has_column, threshold)
    inverse *= np.where(has_row, scales, 0.0).T[:, None, :]
    rows, columns = _unpacked(has_row, row_slots, rows), _unpacked(has_column, column_slots, columns)
    return PackedInverse(rows, columns, laid_out(inverse, members), row_slots, column_slots)


def _flat(places: Array) -> Array:
    """Each member's places in its vector, as places in the whole array."""
    return places if (members := places.shape[-1]) == 1 else places * members + np.arange(members)


def _packed(mask: Array, size: int) -> tuple[Array, Array]:
    """The first `size` places, with those where `mask` holds ahead of the others, and which of them do hold."""
    short = np.min_scalar_type(-2 * len(mask) - 1)
    places, counts = np.arange(len(mask), dtype=short)[:, None], np.cumsum(mask, axis=0, dtype=short)
    order, total = np.empty(mask.shape, np.intp), mask.sum(axis=0, dtype=short)
    others = places - counts + total
    order.reshape(-1)[_flat((others + mask * (counts - 1 - others)).astype(np.intp))] = places
    return order[:size], places[:size] < total


def _unpacked(in_slots: Array, slots: Slots, like: Array) -> Array:
    mask = np.zeros(like.shape, bool)
    mask.reshape(-1)[slots.entries] = in_slots
    return mask


def _part(entries: Array, down: Array, across: Array, *, in_lanes: bool) -> Array:
    """Each member's entries in its own rows and columns, with the batch axis first.

    In memory that axis is last if `in_lanes`. Otherwise a member lies by columns, so that LAPACK exchanges its rows.
    Those of a Markov chain then stay in their order, and the far end of a tail is found to its own last digits.
    """
    (stored, rows, columns), lanes = entries.shape, entries.transpose(1, 2, 0)
    if stored > 1 and lanes.flags.c_contiguous:
        entries, down, across = lanes, down * (columns * stored), _flat(across)
    else:
        down = (down + rows * np.arange(stored)) * columns
    if in_lanes:
        return entries.take(down[:, None] + across).transpose(2, 0, 1)
    return entries.take(np.ascontiguousarray(across.T)[:, :, None] + np.ascontiguousarray(down.T)[:, None]).mT


def _padded(square: Array, is_empty: Array) -> Array:
    """A copy, with 1 on the diagonal of each empty slot."""
    padded = square.copy("K")
    diagonal = np.einsum("bii->bi", padded)
    diagonal += is_empty.T
    return padded


def _across_lanes(square: Array, rows: Array, columns: Array, threshold: Array) -> tuple[Array, Array, Array]:
    """The steps of `by_exchanges` in place. Returns the inverses, and the rows and columns that they are made of."""
    tableau, where = np.ascontiguousarray(square.transpose(1, 2, 0)), namespace(square).where
    (size, _, members), entries = tableau.shape, tableau.reshape(-1)
    slots, parts = np.arange(size)[:, None], blocks(size, size * members, ENTRIES_A_CALL)
    least, in_row = threshold * np.abs(tableau).max(axis=0, initial=0.0), slots * members + np.arange(members)
    free, found, partners = rows.copy(), np.empty_like(columns), np.empty(least.shape, np.intp)
    short = slots.astype(np.int8)
    for k in range(size):
        sizes = np.abs(tableau[:, k]) * free
        found[k] = (best := sizes.max(axis=0)) > least[k]
        partners[k] = partner = ((sizes == best) * short).max(axis=0)
        free &= (short != partner) | ~found[k]
        column = where(found[k], tableau[:, k].copy(), 0.0)[:, None]
        row = entries.take(places := partners[k] * (size * members) + in_row)
        pivot, row[k], tableau[:, k] = np.where(found[k], row[k], 1.0), found[k], 0.0
        row /= pivot
        for some in parts:
            tableau[some] -= column[some] * row
        entries[places] = row

    # Row partners[k] of the tableau now gives the unknown k, and its column k takes that row's right-hand side.
    takers, rows = np.zeros((size + 1, members), np.intp), rows & ~free
    takers.reshape(-1)[_flat(np.where(found, partners, size))] = slots
    inverse = _part(tableau.transpose(2, 0, 1), partners, takers[:-1], in_lanes=True).transpose(1, 2, 0)
    return where(found[:, None] & rows, inverse, 0.0).transpose(2, 0, 1), rows, found


def _one_by_one(square: Array, rows: Array, columns: Array, threshold: Array) -> tuple[Array, Array, Array]:
    """Likewise by LAPACK, but for the members that are singular or not square."""
    size, is_sound, inverse = len(rows), (rows == columns).all(axis=0), np.zeros_like(square)
    if is_sound.any():
        inverse, is_regular = (_of_few if size < LANES_BELOW else _by_lapack)(square, ~rows)
        is_sound &= is_regular & _is_moderate(square, inverse, threshold)
    if (others := np.flatnonzero(~is_sound)).size:
        parts = square[others], rows[:, others], columns[:, others], threshold[others]
        inverse[others], rows[:, others], columns[:, others] = (_across_lanes if size < _QR_FROM else _by_qr)(*parts)
    return inverse, rows, columns


def _of_few(square: Array, is_empty: Array) -> tuple[Array, Array]:
    """For small matrices, which do not repay loading SciPy."""
    try:
        return np.linalg.inv(_padded(square, is_empty)), np.True_
    except np.linalg.LinAlgError:  # for all, if one is singular
        return np.zeros_like(square), np.False_


def _by_lapack(square: Array, is_empty: Array) -> tuple[Array, Array]:
    """Each member's filled slots alone, which come first."""
    inverse, is_regular = _padded(square, is_empty), np.ones(len(square), bool)
    size, dtype, releases_gil = len(is_empty), square.dtype, len(is_empty) >= WORTH_THE_GIL
    getrf, getri = (routine(*each, releases_gil=releases_gil) for each in (("getrf", dtype, 6), ("getri", dtype, 7)))
    order, side, room, failed = integer(0), integer(size), integer(_WORKSPACE * size), integer(0)
    arrays = inverse, np.empty(size, np.int64), np.empty(_WORKSPACE * size, dtype)
    (first, swaps, workspace), stride = (each.ctypes.data for each in arrays), inverse[0].nbytes
    for member, filled in enumerate((size - count_of(is_empty)).tolist()):
        order[0], matrix = filled, first + member * stride
        getrf(order, order, matrix, side, swaps, failed)
        getri(order, matrix, side, swaps, workspace, room, failed)
        if failed[0]:
            is_regular[member] = False
    return inverse, is_regular


def _is_moderate(square: Array, inverse: Array, threshold: Array) -> Array:
    """Whether each inverse is not so large as to show a pivot below the threshold."""
    squared_growth = np.einsum("bji,bji->bj", inverse, inverse) * np.einsum("bij,bij->bj", square, square)
    return squared_growth.max(axis=1, initial=0.0) * threshold**2 < 1.0


def _by_qr(square: Array, rows: Array, columns: Array, threshold: Array) -> tuple[Array, Array, Array]:
    """QR with column pivoting finds independent columns, and then as many independent rows."""
    from scipy.linalg import qr

    inverse, rows, columns = np.zeros_like(square), np.zeros_like(rows), np.zeros_like(columns)
    for member, matrix in enumerate(np.nan_to_num(square, nan=0.0, posinf=0.0, neginf=0.0)):
        scaled = matrix / np.maximum(np.abs(matrix).max(axis=0), np.finfo(matrix.dtype).tiny)
        triangle, order = qr(scaled, mode="r", pivoting=True)
        across = order[np.abs(triangle.diagonal()) > max(threshold[member], np.finfo(matrix.dtype).eps)]
        if across.size:
            down = qr(scaled[:, across].T, mode="r", pivoting=True)[1][: across.size]
            with suppress(np.linalg.LinAlgError):  # then the basis is the slacks'
                inverse[member][np.ix_(across, down)] = np.linalg.inv(matrix[np.ix_(down, across)])
                rows[down, member] = columns[across, member] = True
    return inverse, rows, columns
