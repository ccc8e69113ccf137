"""The problem as the simplex method sees it: A x + s = b, with bounds on v = (x, s).

The numerator N and the denominator D are the slacks of two more rows, so one solve gives them with the point, and the
cost N - f D needs no rounding.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from linfrac.arrays import Array, append, choose, clipped, dot, filled, join, largest, namespace, or_one
from linfrac.protocols import Engine, Matrix
from linfrac.records import Chunk, Guess, Place, Stop, all_binding
from linfrac.vertex.arithmetic import Arithmetic, is_whole
from linfrac.vertex.depth import Depth

_LEEWAY = 1e-9
_FAR = 1e3  # a limit, beside the size that the limits force


class WithRow(NamedTuple):
    """A `Matrix` with one more row."""

    core: Any
    row: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.core.shape[0] + 1, self.row.shape[0]

    @property
    def T(self) -> "WithColumn":
        return WithColumn(self.core.T, self.row)

    def times(self, x: Array) -> Array:
        return append(self.core.times(x), dot(self.row, x))

    def map(self, function: Callable[[Array], Array]) -> "WithRow":
        return WithRow(self.core.map(function), function(self.row))

    def sums(self, terms: Callable[..., Any], across: Sequence[Array], down: Sequence[Array]) -> Any:
        above = self.core.sums(terms, across, [each[:-1, :] for each in down])
        last = terms(self.row, *across, *(each[-1, :] for each in down))
        return [append(sums, namespace(own).sum(own, axis=0)) for sums, own in zip(above, last, strict=True)]


class WithColumn(NamedTuple):
    """A `Matrix` with one more column."""

    core: Any
    column: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.column.shape[0], self.core.shape[1] + 1

    @property
    def T(self) -> WithRow:
        return WithRow(self.core.T, self.column)

    def times(self, x: Array) -> Array:
        return self.core.times(x[:-1, :]) + self.column * x[-1, :]

    def map(self, function: Callable[[Array], Array]) -> "WithColumn":
        return WithColumn(self.core.map(function), function(self.column))

    def sums(self, terms: Callable[..., Any], across: Sequence[Array], down: Sequence[Array]) -> Any:
        before = self.core.sums(terms, [each[:-1, :] for each in across], down)
        last = terms(self.column, *(each[-1, :] for each in across), *down)
        return [sums + own for sums, own in zip(before, last, strict=True)]


class Model(NamedTuple):
    """The ratio is minimised where D > 0."""

    matrix: WithRow  # A, -c and -d
    magnitudes: WithRow
    operands: WithRow | None  # the sizes at which the entries were rounded, if they may be larger
    b: Array  # b, alpha and beta
    lower: Array
    upper: Array
    row_units: Array  # they choose pivots, and say what is negligible
    column_units: Array
    leeway: Array  # the most by which v may be outside its bounds, however large the terms of a far-off point are
    depth: Depth
    cancels: Array  # whether D's constant may cancel, and leave a small number that is meant
    is_rounded: Array  # for each row, whether its entries may differ from those that were meant
    has_rounded_limit: Array  # likewise its limit, or any bound
    typical: Array  # a point of the likely size, if there are equalities whose noise may matter; or None
    vertex: Array
    of_sign: Array
    arithmetic: Arithmetic
    noise: Any = None  # a `Matrix` of the most that rounding has changed A by, from `with_noise`
    is_equality: Array = None  # likewise, over v; it stays so for a row that is loosened

    @classmethod
    def of(cls, engine: Engine, chunk: Chunk, inequalities: int, guess: Guess, arithmetic: Arithmetic) -> "Model":
        xp, (m, _), units = namespace(chunk.b), chunk.A.shape, guess.units
        weight = xp.where(chunk.of_sign, 0.0, chunk.side * chunk.sense)  # 0 / D has a value exactly where D > 0
        matrix = engine.assembled(WithRow(WithRow(chunk.A, -weight * chunk.c), -chunk.side * chunk.d))
        magnitudes, is_absent = matrix.map(abs), chunk.b == xp.inf
        b = append(append(xp.where(is_absent, 0.0, chunk.b), weight * chunk.alpha), chunk.side * chunk.beta)
        room = join(filled(b, xp.inf, rows=inequalities), filled(b, 0.0, rows=m - inequalities))
        lower, upper = join(chunk.lb, xp.where(is_absent, -xp.inf, xp.zeros_like(room))), join(chunk.ub, room)

        sizes = magnitudes.core.core
        if arithmetic.kind == "rationals":  # units would only add digits
            units, columns = xp.ones_like(units), xp.ones_like(chunk.c)
        else:
            are_unknown = ~xp.all((units > 0) & (units < xp.inf), axis=0)
            units = engine.when(are_unknown, _row_sums, (sizes, xp.ones_like(chunk.c)), units)
            columns = 1.0 / or_one(sizes.T.times(1.0 / units))
        rows = append(append(units, or_one(dot(magnitudes.core.row, columns))), or_one(dot(magnitudes.row, columns)))

        # Only the limits that keep x from 0 can make a conflict, so they give its size.
        at_zero, units = join(xp.zeros_like(columns), b[:-2, :]), join(columns, units)
        forced = largest(abs(at_zero - clipped(at_zero, lower, upper)) / units)
        leeway = xp.where(forced > 0, _LEEWAY * forced, xp.inf) * units
        typical = _typical(chunk, guess, forced, columns, units) if arithmetic.last_bit and inequalities < m else None
        terms, beta = chunk.least_terms(-matrix.row), b[-1, :]
        cancels = (beta != 0) & (beta + 2.0 * xp.sum(xp.minimum(terms, 0.0), axis=0) < 0)
        depth = Depth.proved(bound := beta + xp.sum(terms, axis=0))
        if arithmetic.kind == "pairs":  # plain floats pass a doubt on, and rationals have none
            is_held = (chunk.d != 0) & (terms == 0) & (bound >= 0)  # d_j x_j is at most D
            depth = choose(bound > 0, depth, Depth.expected(chunk, sizes, rows[:-2, :], columns, is_held))
        is_rounded = of_limits = xp.ones_like(b, dtype=xp.bool)
        operands = None
        if arithmetic.kind == "pairs" and arithmetic.last_bit:  # float32 rounds 9999999.5 to a whole number
            is_rounded = magnitudes.map(arithmetic.rounding).times(xp.ones_like(chunk.c)) > 0
            of_limits = ~is_whole(b) | ~xp.all(is_whole(chunk.lb) & is_whole(chunk.ub), axis=0)
            operands = magnitudes.map(arithmetic.operands)
        doubts, question = (leeway, depth, cancels, is_rounded, of_limits, typical), (chunk.vertex, chunk.of_sign)
        return cls(matrix, magnitudes, operands, b, lower, upper, rows, columns, *doubts, *question, arithmetic)

    @property
    def A(self) -> Matrix:
        return self.matrix.core.core

    @property
    def pattern(self) -> Matrix:
        """1 for each entry of A that is not 0."""
        return self.A.map(lambda entries: namespace(entries).astype(entries != 0, entries.dtype))

    @property
    def units(self) -> Array:
        """Those of v."""
        return join(self.column_units, self.row_units[:-2, :])

    def with_noise(self) -> "Model":
        if self.noise is not None:
            return self
        xp, arithmetic = namespace(self.b), self.arithmetic

        def noise(sizes: Array) -> Array:
            return xp.where(is_whole(sizes), 0.0, arithmetic.last_bit * arithmetic.operands(sizes))

        is_equality = self.over_v(self.split(self.lower == self.upper)[1])
        return self._replace(noise=self.magnitudes.core.core.map(noise), is_equality=is_equality)

    def row_terms(self, x: Array) -> Array:
        """The sum of the sizes of each row's terms at x, with its limit."""
        return abs(self.b[:-2, :]) + self.magnitudes.core.core.times(abs(x))

    def denominator_scale(self, x: Array) -> Array:
        """D's size if x were as large in every variable. Its own terms cannot tell, as it may be one variable."""
        return largest(abs(x) / self.column_units) * self.row_units[-1, :]

    def over_v(self, by_row: Array) -> Array:
        """With 0 for x."""
        return join(namespace(by_row).zeros_like(self.column_units, dtype=by_row.dtype), by_row)

    def split(self, v: Array) -> tuple[Array, Array]:
        """The entries for x, and those for s."""
        n, none = self.column_units.shape[0], v[:0, :]  # the standard lets no slice begin at the end
        return v[:n, :], v[n:, :] if v.shape[0] > n else none


def _typical(chunk: Chunk, guess: Guess, forced: Array, columns: Array, units: Array) -> Array:
    """The guess, drawn in if it lies at a far limit, whose noise would hide a real conflict. `units` run over v."""
    xp, places = namespace(units), all_binding(join(guess.column_places, guess.row_places))
    lower, upper = (abs(join(bounds, chunk.b)) for bounds in (chunk.lb, chunk.ub))
    limits = xp.where(places == int(Place.LOWER), lower, xp.where(places == int(Place.UPPER), upper, 0.0))
    size, most = largest(abs(guess.x) / columns), _FAR * forced
    is_far = (most > 0) & (size > most) & xp.any((limits > most * units) & (limits < xp.inf), axis=0)
    x = guess.x * xp.where(is_far, most / or_one(size), 1.0)
    return xp.where((guess.stop != int(Stop.DIVERGED)) & (size > 0) & (size < xp.inf), x, or_one(forced) * columns)


def _row_sums(fixed: tuple[Matrix, Array]) -> Array:
    sizes, ones = fixed
    return or_one(sizes.times(ones))
