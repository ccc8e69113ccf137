"""The inverse of a basis, as an LU factor with partial pivoting in which each lane has its own rows and columns.

Its loops run to the largest basis among the lanes. A slot that a lane does not use has a pivot whose reciprocal is 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

from linfrac_backends.compiler.code import Code, Index, Memory, Value
from linfrac_backends.compiler.matrix import Layout, Reader, SymbolicMatrix, routine
from linfrac_backends.compiler.symbols import Symbol, xp

_TILE = 4


@dataclass(frozen=True)
class _Parts:
    """Where the factor has its parts: L and U by columns, then one vector after another."""

    matrix: Layout

    @property
    def size(self) -> int:
        return min(self.matrix.rows, self.matrix.columns)

    def __call__(self, row: Index, column: Index) -> Index:
        return column * self.size + row

    def vectors(self) -> list[int]:
        """The start of each slot's row, column and row's scale; of the count of slots; of the two masks; the end."""
        starts = [self.size * self.size]
        for length in (self.size, self.size, self.size, 1, self.matrix.rows + 1, self.matrix.columns + 1):
            starts.append(starts[-1] + length)
        return starts


class SymbolicInverse(NamedTuple):
    """An `Inverse`."""

    rows: Symbol
    columns: Symbol
    factor: Symbol
    parts: _Parts
    is_transposed: bool = False

    @classmethod
    def of(
        cls, matrix: SymbolicMatrix, rows: Symbol, columns: Symbol, units: Symbol, threshold: Symbol
    ) -> "SymbolicInverse":
        parts, (m, n) = _Parts(matrix.layout), matrix.shape
        *_, of_rows, of_columns, end = parts.vectors()
        factor = routine(_factor, parts, end, matrix.entries, 1.0 / units, rows, columns, threshold)
        return cls(factor[of_rows : of_rows + m, :] > 0, factor[of_columns : of_columns + n, :] > 0, factor, parts)

    @property
    def T(self) -> "SymbolicInverse":
        return self._replace(rows=self.columns, columns=self.rows, is_transposed=not self.is_transposed)

    def times(self, by_row: Symbol) -> Symbol:
        length = self.columns.shape[0]
        if not self.parts.size:
            return xp.full((length, 1), 0.0, dtype=by_row.dtype)
        return routine(_solve, (self.parts, self.is_transposed), length + 1, self.factor, by_row)[:length, :]


def _packed(code: Code, mask: Reader, length: int, size: int) -> tuple[Memory, Value, Value]:
    """The first `size` places where `mask` holds, how many each lane has, and the most that any has."""
    places, count = code.array(size + 1, "int32"), code.variable(code.constant(0, "int32"))
    for slot in code.range(0, size + 1):
        places[slot] = 0
    for place in code.range(0, length):
        places.scatter(count[0], code.in_every_lane(place))
        count[0] = code.where(mask[place] & (count[0] < size), count[0] + 1, count[0])
    most = code.lane(count[0])
    for lane in range(1, code.lanes):
        most = code.extreme("maximum", code.lane(count[0], lane), most)
    return places, count[0], most


def _factor(at: _Parts, code: Code, out: Memory, matrix: Reader, *vectors: Reader) -> None:
    """Column by column, with no exchange of rows: `lower` has L for every row, and `out` for those with a pivot."""
    (scales, has_row, has_column, threshold), size, (m, n) = vectors, at.size, (at.matrix.rows, at.matrix.columns)
    pivot_rows, slot_columns, pivot_scales, slots, row_mask, column_mask = map(out.from_index, at.vectors()[:-1])
    for k in code.range(at.vectors()[4], at.vectors()[-1]):
        out[k] = 0.0
    if not size:
        return
    (rows, row_count, height), (columns, column_count, width) = (
        _packed(code, has_row, m, size),
        _packed(code, has_column, n, size),
    )
    stride, one, zero = size + _TILE, code.constant(1), code.constant(0)
    lower, column, row_scales, free = code.array(stride * size), code.array(stride), code.array(size), code.array(size)
    partners, nonzero = code.array(size, "int32"), code.array(size, "int32")
    slots[0] = code.astype(code.in_every_lane(width), code.dtype)
    for i in code.range(0, height):
        free[i] = code.where(code.in_every_lane(i) < row_count, one, 0)
        row_scales[i] = scales.gather(rows[i]) * free[i]

    for c in code.range(0, width):
        top, is_used = code.variable(zero), code.in_every_lane(c) < column_count
        for i in code.range(0, height):
            column[i] = entry = code.where(is_used, matrix.gather(rows[i] * n + columns[c]) * row_scales[i], 0)
            top[0] = code.extreme("maximum", abs(entry), top[0])
        for i in code.range(height, height + _TILE):
            column[i] = lower[c * stride + i] = 0.0

        count = code.index_variable(0)  # of the entries of U's column that are not 0 in every lane
        for k in code.range(0, c):
            out[at(k, c)] = code.where(pivot_scales[k] > 0, column.gather(partners[k]), 0)
        for k in code.range(0, c):
            entry = out[at(k, c)]
            with code.only_if(code.any_lane(code.apply("not_equal", entry, 0))):
                nonzero[count[0]], count[0] = code.in_every_lane(k), count[0] + 1
                for i in code.range(k + 1, c):
                    out[at(i, c)] -= out[at(i, k)] * entry
        for i in code.range(0, height, _TILE):
            sums = [code.variable(column[i + r]) for r in range(_TILE)]
            for turn in code.range(0, count[0]):
                k = code.lane(nonzero[turn])
                for r, total in enumerate(sums):
                    total[0] -= lower[k * stride + i + r] * out[at(k, c)]
            for r, total in enumerate(sums):
                column[i + r] = total[0]

        largest, best = code.variable(zero), code.variable(code.constant(0, "int32"))
        for i in code.range(0, height):
            is_larger = (candidate := abs(column[i]) * free[i]) > largest[0]
            largest[0], best[0] = (
                code.where(is_larger, candidate, largest[0]),
                code.where(is_larger, code.in_every_lane(i), best[0]),
            )
        is_found, partners[c] = largest[0] > top[0] * threshold[0], best[0]
        out[at(c, c)] = reciprocal = code.where(is_found, 1.0 / column.gather(best[0]), 0)
        for i in code.range(0, height):
            free[i] = code.where(is_found & code.apply("equal", best[0], code.in_every_lane(i)), zero, free[i])
            lower[c * stride + i] = column[i] * reciprocal * free[i]
        for k in code.range(0, c):
            out[at(c, k)] = code.where(is_found, lower.from_index(k * stride).gather(best[0]), 0)

        row, of_column = code.where(is_found, rows.gather(best[0]), m), code.where(is_found, columns[c], n)
        pivot_rows[c], slot_columns[c] = code.astype(row, code.dtype), code.astype(of_column, code.dtype)
        pivot_scales[c] = code.where(is_found, row_scales.gather(best[0]), 0)
        row_mask.scatter(row, one)
        column_mask.scatter(of_column, one)


def _solve(constants: tuple[_Parts, bool], code: Code, out: Memory, factor: Reader, given: Reader) -> None:
    """`out` has one more entry, which takes the slots that are not in use."""
    at, is_transposed = constants
    (rows, columns, scales, slots, *_), z = at.vectors(), code.array(at.size)
    sources, targets, length = (columns, rows, at.matrix.rows) if is_transposed else (rows, columns, at.matrix.columns)
    width = code.lane(code.astype(factor[slots], "int32"))
    for k in code.range(0, width):
        scale = factor[k + scales]
        entry = code.where(
            scale > 0, given.gather(code.where(scale > 0, code.astype(factor[k + sources], "int32"), 0)), 0
        )
        z[k] = entry if is_transposed else entry * scale

    def entry_at(i: Index, k: Index) -> Value:
        return factor[at(k, i) if is_transposed else at(i, k)]

    for k in code.range(0, width):
        z[k] = known = z[k] * factor[at(k, k)] if is_transposed else z[k]
        for i in code.range(k + 1, width):
            z[i] -= entry_at(i, k) * known
    for i in code.range(0, length):
        out[i] = 0.0
    for turn in code.range(0, width):
        k = width - 1 - turn
        known = z[k] if is_transposed else z[k] * factor[at(k, k)]
        for i in code.range(0, k):
            z[i] -= entry_at(i, k) * known
        out.scatter(code.astype(factor[k + targets], "int32"), known * factor[k + scales] if is_transposed else known)
