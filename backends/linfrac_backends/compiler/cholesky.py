"""The Cholesky factor of the normal equations, tiled so that its sums stay in registers."""

import math
from functools import partial
from typing import Any

from linfrac.arrays import append
from linfrac_backends.compiler.code import Code, Index, Memory, Value
from linfrac_backends.compiler.matrix import Layout, Reader, even_width, routine, tiles
from linfrac_backends.compiler.symbols import Symbol
from linfrac_backends.generic.normal_equations import Solver

_TILE = 3  # 3 x 3 sums and their operands fit the 16 vector registers of AVX2
_SOLVED_WHOLE, _SOLVED_AT_ONCE = 8, 4  # rows of a triangular solve
_STRETCH = 64  # columns of the Newton matrix's product taken at once, so that a tile's rows stay in the first cache


def cholesky(matrix: Any, weights: Symbol, diagonal: Symbol, shift: Symbol) -> Solver:
    """A `Cholesky`."""
    (core, column, row), size = matrix, matrix.shape[0]
    border = append(column, weights[-1, :]), matrix.times(weights * row)
    factor = routine(_factor, core.layout, size * size, core.entries, *border, weights, diagonal, shift)
    return partial(routine, _solve, Layout(size, size), size, factor)


def _factor(at: Layout, code: Code, out: Memory, matrix: Reader, *vectors: Reader) -> None:
    """M W M' + diagonal = L D L'. `out` gets L below its diagonal, and the reciprocal of D on it.

    M is `matrix` with its border: `column` ends with its own weight, and `edge` is the last row of M W M'.
    """
    (column, edge, weights, diagonal, shift), size = vectors, at.rows + 1
    square = Layout(size, size)
    triangle, minus_pivots = _Triangle(code, out, square), code.array(size)
    for i in code.range(0, at.rows):
        weighted = column[i] * column[at.rows]
        for j in code.range(0, i + 1):
            out[square(i, j)] = weighted * column[j]
    for j in code.range(0, size):
        out[square(at.rows, j)] = edge[j]
    for start, stretch in tiles(code, at.columns, even_width(at.columns, _STRETCH)):
        for j, tile in tiles(code, at.rows, _TILE):
            span = _nonzero_span(code, matrix, at, [j + r for r in tile], start, len(stretch))
            triangle.add_products(j, tile, matrix, at, weights, *span)
    for i in code.range(0, size):
        out[square(i, i)] = (out[square(i, i)] + diagonal[i]) * (shift[0] + 1.0)

    for j, tile in tiles(code, size, _TILE):
        triangle.add_products(j, tile, out, square, minus_pivots, 0, j)
        corner = square(j, j)
        for r in tile:
            pivot = out[corner + square(r, r)]
            for c, entry in enumerate(triangle.eliminate(j + r, j, r)):
                pivot -= entry * out[corner + square(r, c)]
            pivot = code.where(pivot > 0, pivot, math.nan)
            minus_pivots[j + r], out[corner + square(r, r)] = -pivot, 1.0 / pivot
        for i in code.range(j + len(tile), size):
            triangle.eliminate(i, j, len(tile))


def _nonzero_span(
    code: Code, matrix: Reader, at: Layout, rows: list[Index], start: Index, count: int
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

    def __init__(self, code: Code, entries: Memory, at: Layout) -> None:
        self._code, self._entries, self._at = code, entries, at
        self._panel = code.array(_TILE * max(at.rows, _STRETCH))

    def add_products(
        self, j: Index, tile: range, source: Any, of: Layout, scale: Any, start: Index, count: Index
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
        for i in code.range(j + len(tile), of.rows, _TILE):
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


def _solve(at: Layout, code: Code, out: Memory, factor: Reader, right_side: Reader) -> None:
    """Forwards through L, then backwards through D L'."""
    size = at.rows
    width = size if size <= _SOLVED_WHOLE else _SOLVED_AT_ONCE
    for i, tile in tiles(code, size, width):
        x = [code.variable(right_side[i + r]) for r in tile]
        for k in code.range(0, i):
            for r in tile:
                x[r][0] -= factor[at(i, k) + at(r, 0)] * out[k]
        for r in tile:
            for c in range(r):
                x[r][0] -= factor[at(i, i) + at(r, c)] * x[c][0]
            out[i + r] = x[r][0]
    for i, tile in tiles(code, size, width, backwards=True):
        x = [code.variable(out[i + r] * factor[at(i, i) + at(r, r)]) for r in tile]
        for k in code.range(i + len(tile), size):
            for r in tile:
                x[r][0] -= factor[at(k, i) + r] * out[k]
        for r in reversed(tile):
            for c in reversed(tile[r + 1 :]):
                x[r][0] -= factor[at(i, i) + at(c, r)] * x[c][0]
            out[i + r] = x[r][0]
