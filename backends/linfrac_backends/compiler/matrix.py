"""A symbolic matrix, and its products."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

from linfrac_backends.compiler.code import Code, Index, Memory, Value
from linfrac_backends.compiler.symbols import Symbol, node

_SUMS = 12  # the most that a product with a vector holds at once
_SHORT = 32  # rows, up to which a matrix stays in the cache however it is read


class Reader(Protocol):
    """A vector, for a routine to index."""

    def __getitem__(self, index: Index) -> Value: ...

    def gather(self, places: Value) -> Value: ...


class Routine(NamedTuple):
    """Code that is written by hand. It takes the `Code`, the `Memory` to fill, and a `Reader` for each argument."""

    function: Callable[..., None]
    constants: Any

    def __call__(self, *arguments: Any) -> None:
        self.function(self.constants, *arguments)


def routine(function: Callable[..., None], constants: Any, length: int, first: Symbol, *others: Symbol) -> Symbol:
    """The first argument is a matrix, whose entries may be computed as they are read. The others lie in memory."""
    return node("routine", [first, *others], length, (others or [first])[0].dtype, Routine(function, constants))


@dataclass(frozen=True)
class Layout:
    """Where a matrix, or its transpose, has its entries."""

    rows: int
    columns: int
    is_transposed: bool = False

    @property
    def T(self) -> "Layout":
        return Layout(self.columns, self.rows, not self.is_transposed)

    def __call__(self, row: Index, column: Index) -> Index:
        return column * self.rows + row if self.is_transposed else row * self.columns + column


class SymbolicMatrix(NamedTuple):
    """A `Matrix`: each member's entries, row by row."""

    entries: Symbol
    layout: Layout

    @classmethod
    def from_rows(cls, rows: Sequence[Symbol], like: Symbol) -> Self:
        """Even one row is made a concatenation, which a routine gets stored."""
        layout = Layout(len(rows), like.shape[0])
        return cls(node("concat", rows, layout.rows * layout.columns, like.dtype) if rows else like[:0, :], layout)

    @property
    def shape(self) -> tuple[int, int]:
        return self.layout.rows, self.layout.columns

    @property
    def T(self) -> Self:
        return self._replace(layout=self.layout.T)

    def rows(self) -> list[Symbol]:
        rows, columns = self.shape
        return [self.entries[i * columns : (i + 1) * columns, :] for i in range(rows)]

    def times(self, x: Symbol) -> Symbol:
        return routine(_product, self.layout, self.layout.rows, self.entries, x)

    def map(self, function: Callable[[Symbol], Symbol]) -> Self:
        return self._replace(entries=function(self.entries))

    def sums(self, terms: Callable[..., Any], across: Sequence[Symbol], down: Sequence[Symbol]) -> list[Symbol]:
        rows, count = self.layout.rows, len(terms(*[0.0] * (1 + len(across) + len(down))))
        sums = routine(_sums, (self.layout, terms, len(across), count), count * rows, self.entries, *across, *down)
        return [sums[k * rows : (k + 1) * rows, :] for k in range(count)]


class SymbolicPlaces(NamedTuple):
    """A list of rows. It is an input, the same in every lane, so that one compilation serves any list of its length."""

    places: Symbol
    rows: int

    def take(self, by_row: Symbol) -> Symbol:
        return routine(_take, self.places.shape[0], self.places.shape[0], self.places, by_row)

    def add_up(self, by_place: Symbol) -> Symbol:
        return routine(_add_up, Layout(self.rows, self.places.shape[0]), self.rows, self.places, by_place)


def _take(count: int, code: Code, out: Memory, places: Reader, by_row: Reader) -> None:
    for k in code.range(0, count):
        out[k] = by_row[code.lane(places[k])]


def _add_up(at: Layout, code: Code, out: Memory, places: Reader, by_place: Reader) -> None:
    for i in code.range(0, at.rows):
        out[i] = 0.0
    for k in code.range(0, at.columns):
        out[code.lane(places[k])] += by_place[k]


def tiles(code: Code, size: int, width: int, *, backwards: bool = False) -> Iterator[tuple[Index, range]]:
    """The first index and the offsets of each tile. The odd one comes first, so that all after a tile are whole."""
    odd = size % width
    if odd and not backwards:
        yield 0, range(odd)
    for start in code.range(odd, size, width):
        yield size + odd - width - start if backwards else start, range(width)
    if odd and backwards:
        yield 0, range(odd)


def even_width(size: int, most: int) -> int:
    """The width that cuts `size` into the fewest tiles, as nearly equal as they can be."""
    return math.ceil(size / math.ceil(size / most)) if size else 1


def _product(at: Layout, code: Code, out: Memory, matrix: Reader, x: Reader) -> None:
    if at.is_transposed and at.columns > _SHORT:
        _product_by_columns(at, code, out, matrix, x)
        return
    for i, tile in tiles(code, at.rows, even_width(at.rows, _SUMS if at.columns <= _SHORT else 6)):
        sums = [code.variable(code.constant(0)) for _ in tile]
        for k in code.range(0, at.columns):
            top, factor = at(i, k), x[k]
            for r in tile:
                sums[r][0] += matrix[top + at(r, 0)] * factor
        for r in tile:
            out[i + r] = sums[r][0]


def _product_by_columns(at: Layout, code: Code, out: Memory, matrix: Reader, x: Reader) -> None:
    """It reads the entries in the order in which they lie, which the processor can fetch ahead."""
    for i in code.range(0, at.rows):
        out[i] = 0.0
    for k, tile in tiles(code, at.columns, 5):
        factors = [x[k + c] for c in tile]
        for i in code.range(0, at.rows):
            top = at(i, k)
            out[i] = sum((matrix[top + at(0, c)] * factors[c] for c in tile), out[i])


def _sums(constants: tuple[Layout, Any, int, int], code: Code, out: Memory, matrix: Reader, *vectors: Reader) -> None:
    at, terms, across, count = constants
    for i in code.range(0, at.rows):
        sums, down = [code.variable(code.constant(0)) for _ in range(count)], [y[i] for y in vectors[across:]]
        for j in code.range(0, at.columns):
            for total, part in zip(
                sums, terms(matrix[at(i, j)], *(x[j] for x in vectors[:across]), *down), strict=True
            ):
                total[0] += part
        for k, total in enumerate(sums):
            out[i + k * at.rows] = total[0]
