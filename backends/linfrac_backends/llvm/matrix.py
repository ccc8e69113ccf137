"""A symbolic matrix, and the routines behind it, tiled so that their sums stay in registers."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from linfrac_backends.dense import Cholesky, NormalEquations
from linfrac_backends.llvm.code import Code, Index, Memory, Value
from linfrac_backends.llvm.lowering import Reader
from linfrac_backends.llvm.symbols import Symbol, node

_TILE = 3  # 3 x 3 sums and their operands fit the 16 vector registers of AVX2
_SUMS = 12  # the most that a product with a vector holds at once
_SOLVED_WHOLE, _SOLVED_AT_ONCE = 8, 4  # rows of a triangular solve
_STRETCH = 64  # columns of the Newton matrix's product taken at once, so that a tile's rows stay in the first cache


@dataclass(frozen=True)
class _Layout:
    """Where a matrix, or its transpose, has its entries."""

    rows: int
    columns: int
    is_transposed: bool = False

    @property
    def transposed(self) -> "_Layout":
        return _Layout(self.columns, self.rows, not self.is_transposed)

    def __call__(self, row: Index, column: Index) -> Index:
        return column * self.rows + row if self.is_transposed else row * self.columns + column


@dataclass(frozen=True)
class SymbolicMatrix(NormalEquations):
    """Each member's entries, row by row. A shared matrix is copied into the lanes as a pack starts."""

    entries: Symbol
    shape: tuple[int, int]

    @classmethod
    def from_rows(cls, rows: Sequence[Symbol]) -> Self:
        """Even one row is made a concatenation, which a routine gets stored."""
        shape = len(rows), rows[0].shape[0]
        return cls(node("concat", rows, math.prod(shape), rows[0].dtype), shape)

    def rows(self) -> list[Symbol]:
        rows, columns = self.shape
        return [self.entries[i * columns : (i + 1) * columns, :] for i in range(rows)]

    def times(self, x: Symbol) -> Symbol:
        return self._call(_product, _Layout(*self.shape), self.shape[0], x)

    def transposed_times(self, y: Symbol) -> Symbol:
        return self._call(_product, _Layout(*self.shape).transposed, self.shape[1], y)

    def map(self, function: Callable[[Symbol], Symbol]) -> Self:
        return replace(self, entries=function(self.entries))

    def bordered(self, column: Symbol, row: Symbol) -> Self:
        rows, columns = self.shape[0] + 1, self.shape[1] + 1
        return type(self)(self._call(_border, _Layout(*self.shape), rows * columns, column, row), (rows, columns))

    def with_last_column(self, column: Symbol) -> Self:
        entries = self._call(_replace_last_column, _Layout(*self.shape), self.entries.shape[0], column)
        return replace(self, entries=entries)

    def cholesky(self, weights: Symbol, diagonal: Symbol, shift: Symbol, *, of_rows: bool) -> Cholesky:
        layout = _Layout(*self.shape) if of_rows else _Layout(*self.shape).transposed
        size = layout.rows
        factor = SymbolicMatrix(self._call(_factor, layout, size * size, weights, diagonal, shift), (size, size))
        return partial(factor._call, _solve, _Layout(size, size), size)

    def _call(self, routine: Callable[..., None], layout: _Layout, length: int, *vectors: Symbol) -> Symbol:
        return node("routine", [self.entries, *vectors], length, self.entries.dtype, partial(routine, layout))


@dataclass(frozen=True)
class SymbolicPlaces:
    """A list of rows. It is an input, the same in every lane, so that one compilation serves any list of its length."""

    places: Symbol
    rows: int

    def take(self, by_row: Symbol) -> Symbol:
        return self._call(_take, self.places.shape[0], by_row)

    def add_up(self, by_place: Symbol) -> Symbol:
        return self._call(_add_up, self.rows, by_place)

    def _call(self, routine: Callable[..., None], length: int, vector: Symbol) -> Symbol:
        layout = _Layout(self.rows, self.places.shape[0])
        return node("routine", [self.places, vector], length, vector.dtype, partial(routine, layout))


def _take(at: _Layout, code: Code, out: Memory, places: Reader, by_row: Reader) -> None:
    for k in code.range(0, at.columns):
        out[k] = by_row[code.first_lane(places[k])]


def _add_up(at: _Layout, code: Code, out: Memory, places: Reader, by_place: Reader) -> None:
    for i in code.range(0, at.rows):
        out[i] = 0.0
    for k in code.range(0, at.columns):
        out[code.first_lane(places[k])] += by_place[k]


def _tiles(code: Code, size: int, width: int, *, backwards: bool = False) -> Iterator[tuple[Index, range]]:
    """The first index and the offsets of each tile. The odd one comes first, so that all after a tile are whole."""
    odd = size % width
    if odd and not backwards:
        yield 0, range(odd)
    for start in code.range(odd, size, width):
        yield size + odd - width - start if backwards else start, range(width)
    if odd and backwards:
        yield 0, range(odd)


def _even_width(size: int, most: int) -> int:
    """The width that cuts `size` into the fewest tiles, as nearly equal as they can be."""
    return math.ceil(size / math.ceil(size / most)) if size else 1


def _product(at: _Layout, code: Code, out: Memory, matrix: Reader, x: Reader) -> None:
    for i, tile in _tiles(code, at.rows, _even_width(at.rows, _SUMS)):
        sums = [code.variable(code.constant(0)) for _ in tile]
        for k in code.range(0, at.columns):
            top, factor = at(i, k), x[k]
            for r in tile:
                sums[r][0] += matrix[top + at(r, 0)] * factor
        for r in tile:
            out[i + r] = sums[r][0]


def _border(at: _Layout, code: Code, out: Memory, matrix: Reader, column: Reader, row: Reader) -> None:
    to = _Layout(at.rows + 1, at.columns + 1)
    for i in code.range(0, at.rows):
        for j in code.range(0, at.columns):
            out[to(i, j)] = matrix[at(i, j)]
        out[to(i, at.columns)] = column[i]
    for j in code.range(0, to.columns):
        out[to(at.rows, j)] = row[j]


def _replace_last_column(at: _Layout, code: Code, out: Memory, matrix: Reader, column: Reader) -> None:
    for i in code.range(0, at.rows):
        for j in code.range(0, at.columns - 1):
            out[at(i, j)] = matrix[at(i, j)]
        out[at(i, at.columns - 1)] = column[i]


def _factor(
    at: _Layout, code: Code, out: Memory, matrix: Reader, weights: Reader, diagonal: Reader, shift: Reader
) -> None:
    """M W M' + diagonal = L D L'. `out` gets L below its diagonal, and the reciprocal of D on it."""
    size, square = at.rows, _Layout(at.rows, at.rows)
    triangle, least, minus_pivots = _Triangle(code, out, square), code.array(size), code.array(size)
    for i in code.range(0, size):
        for j in code.range(0, i):
            out[square(i, j)] = 0.0
        out[square(i, i)] = diagonal[i]
    for start, stretch in _tiles(code, at.columns, _even_width(at.columns, _STRETCH)):
        for j, tile in _tiles(code, size, _TILE):
            span = _nonzero_span(code, matrix, at, [j + r for r in tile], start, len(stretch))
            triangle.add_products(j, tile, matrix, at, weights, *span)
    for i in code.range(0, size):
        least[i] = out[square(i, i)] * shift[0]
        out[square(i, i)] += least[i]

    for j, tile in _tiles(code, size, _TILE):
        triangle.add_products(j, tile, out, square, minus_pivots, 0, j)
        corner = square(j, j)
        for r in tile:
            pivot = out[corner + square(r, r)]
            for c, entry in enumerate(triangle.eliminate(j + r, j, r)):
                pivot -= entry * out[corner + square(r, c)]
            pivot = code.apply("maximum", least[j + r], abs(pivot))  # a pivot below the shift is rounding error
            minus_pivots[j + r], out[corner + square(r, r)] = -pivot, 1.0 / pivot
        for i in code.range(j + len(tile), size):
            triangle.eliminate(i, j, len(tile))


def _nonzero_span(
    code: Code, matrix: Reader, at: _Layout, rows: list[Index], start: Index, count: int
) -> tuple[Index, Index]:
    """`start` and `count`, less the columns at either end where these rows are 0 in every lane.

    It costs a dense matrix two tests, and spares one of bands or blocks most of its products.
    """
    if at.columns <= _STRETCH:  # too small to gain
        return start, count
    first, last = code.index_variable(start), code.index_variable(start + count - 1)

    def is_spare(column: Value) -> Value:
        is_zero = ~code.any_lane(code.apply("not_equal", sum(abs(matrix[at(row, column)]) for row in rows), 0))
        return is_zero & (first[0] < last[0])

    for _ in code.repeat_while(lambda: is_spare(first[0])):
        first[0] += 1
    for _ in code.repeat_while(lambda: is_spare(last[0])):
        last[0] -= 1
    return first[0], last[0] + 1 - first[0]


class _Triangle:
    """The lower triangle of a symmetric matrix, worked on in a tile of columns at a time, from column j."""

    def __init__(self, code: Code, entries: Memory, at: _Layout) -> None:
        self._code, self._entries, self._at = code, entries, at
        self._panel = code.array(_TILE * max(at.rows, _STRETCH))

    def add_products(
        self, j: Index, tile: range, source: Any, of: _Layout, scale: Any, start: Index, count: Index
    ) -> None:
        """Add S diag(scale) S', where S is `count` columns of `source` from `start`."""
        code, entries, at, panel = self._code, self._entries, self._at, self._panel
        for k in code.range(0, count):
            for c in tile:
                panel[k * _TILE + c] = source[of(j, start + k) + of(c, 0)] * scale[start + k]

        def add_tile(i: Index, cells: list[tuple[int, int]]) -> None:
            corner = at(i, j)
            sums = {cell: code.variable(entries[corner + at(*cell)]) for cell in cells}
            for k in code.range(0, count):
                top = of(i, start + k)
                scaled, column = [panel[k * _TILE + c] for c in tile], {r: source[top + of(r, 0)] for r in dict(cells)}
                for r, c in cells:
                    sums[r, c][0] += column[r] * scaled[c]
            for cell in cells:
                entries[corner + at(*cell)] = sums[cell][0]

        add_tile(j, [(r, c) for r in tile for c in range(r + 1)])
        for i in code.range(j + len(tile), at.rows, _TILE):
            add_tile(i, [(r, c) for r in range(_TILE) for c in tile])

    def eliminate(self, i: Index, j: Index, count: int) -> list[Value]:
        """Finish `count` entries in row i of L. Returns them as they were before division by their pivots."""
        entries, at = self._entries, self._at
        first, corner = at(i, j), at(j, j)
        row = [entries[first + c] for c in range(count)]
        for c in range(count):
            for k in range(c):
                row[c] -= row[k] * entries[corner + at(c, k)]
            entries[first + c] = row[c] * entries[corner + at(c, c)]
        return row


def _solve(at: _Layout, code: Code, out: Memory, factor: Reader, right_side: Reader) -> None:
    """Forwards through L, then backwards through D L'."""
    size = at.rows
    width = size if size <= _SOLVED_WHOLE else _SOLVED_AT_ONCE
    for i, tile in _tiles(code, size, width):
        x = [code.variable(right_side[i + r]) for r in tile]
        for k in code.range(0, i):
            for r in tile:
                x[r][0] -= factor[at(i, k) + at(r, 0)] * out[k]
        for r in tile:
            for c in range(r):
                x[r][0] -= factor[at(i, i) + at(r, c)] * x[c][0]
            out[i + r] = x[r][0]
    for i, tile in _tiles(code, size, width, backwards=True):
        x = [code.variable(out[i + r] * factor[at(i, i) + at(r, r)]) for r in tile]
        for k in code.range(i + len(tile), size):
            for r in tile:
                x[r][0] -= factor[at(k, i) + r] * out[k]
        for r in reversed(tile):
            for c in reversed(tile[r + 1 :]):
                x[r][0] -= factor[at(i, i) + at(c, r)] * x[c][0]
            out[i + r] = x[r][0]
