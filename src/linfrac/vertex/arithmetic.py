"""The arithmetics of the finish, and sums and products in pairs of floats (Dekker, 1971).

Every product below is exact, so the results stand whether or not a compiler fuses it with the sum that follows.
"""

import sys
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

from linfrac.arrays import Array, dot, namespace, or_one
from linfrac.protocols import Matrix

_SHORT_FRACTION, _TEN_BITS = 2.0**40, 2.0**43  # so few bits, ending so early, were meant, as in 3 / 1024


class Estimate(NamedTuple):
    """Numbers, each `value + low`, with what is known of them."""

    value: Array
    low: Array
    error: Array  # a bound on what the arithmetic got wrong
    tolerance: Array  # that, or what rounding the data to floats may have changed, if more

    @property
    def is_whole(self) -> Array:
        """As far as the arithmetic can tell."""
        return is_whole(self.value) & (abs(self.low) <= self.error)


@dataclass(frozen=True)
class Arithmetic:
    """How far to trust numbers. Each kind is tried on the members that the one before leaves in doubt."""

    kind: str  # "floats", "pairs" or "rationals"
    largest: float  # that a result can hold
    eps: float = 0.0  # of the data
    safety: float = 0.0  # the factor between a probe of an error and its bound
    residual: float = 0.0  # the most by which a claim may break a row or a column, beside its terms
    negligible: float = 0.0  # a change in the ratio that is not worth a pivot
    gap: float = 0.0  # the most that a claimed ratio may be in doubt
    last_bit: float = 0.0  # of float64 data, whose noise is told from what is meant; 0 for other data
    is_quick: bool = False  # a solve has no loop of refinement, so its errors may pass for zeros that matter
    as_typed: bool = False  # each float stands for its shortest decimal

    @classmethod
    @cache
    def of(cls, kind: str, dtype: str) -> "Arithmetic":
        largest = sys.float_info.max if dtype == "float64" else 2.0**128 - 2.0**104
        if kind == "rationals":
            last_bit = cls.of("pairs", dtype).last_bit
            return cls(kind, largest, residual=5e-10, last_bit=last_bit)  # a loose row has a residual
        if kind == "decimals":
            return replace(cls.of("rationals", dtype), as_typed=True, last_bit=0.0)
        if kind == "quick pairs":
            return replace(cls.of("pairs", dtype), is_quick=True)
        if kind == "floats":
            return replace(cls.of("quick pairs", dtype), kind=kind, gap=1e-10)
        if dtype == "float64":
            return cls(kind, largest, 2.0**-52, 256.0, 5e-10, 1e-10, 1e-8, 2.0**-52)
        return cls(kind, largest, 2.0**-23, 16.0, 2e-5, 2e-5, 1e-4)

    @property
    def is_strict(self) -> bool:
        """Whether a number within the data's rounding is kept where an equation needs it, and not taken for 0."""
        return self.kind == "pairs" and not self.is_quick

    @property
    def cancellation(self) -> float:
        """The most that is taken for 0, beside the size of the data, however ill-conditioned a basis.

        It is no more in float32, whose rounding is as large as numbers that people mean.
        """
        return 1e-11 if self.eps else 0.0

    @property
    def accuracy(self) -> float:
        """What the docs promise of a claimed ratio."""
        return 1e-6 if self.eps < 1e-10 else 4e-4

    @property
    def unseen(self) -> float:
        """The share of a row's terms that one dropped number may take, so that several still pass the last check."""
        return self.residual / 16.0

    @property
    def half(self) -> float:
        """The power of 2 that splits a float in halves."""
        return 2.0**27 if self.eps < 1e-10 else 2.0**12

    def rounding(self, data: Array) -> Array:
        """A bound on what storing these numbers has changed."""
        xp = namespace(data)
        return xp.where(is_whole(data), 0.0, 2.0 * self.eps * abs(data)) if self.eps else xp.zeros_like(data)

    def operands(self, sizes: Array) -> Array:
        """The sizes at which these numbers were rounded. A difference such as 1 - 0.999 ends at the last bit of 1."""
        is_short = is_whole(sizes * _SHORT_FRACTION) & (_halves(_TEN_BITS, sizes)[1] == 0)
        return namespace(sizes).where((sizes < 1.0) & is_whole(sizes * (2.0 / self.last_bit)) & ~is_short, 1.0, sizes)

    def ratio(self, top: Estimate, bottom: Estimate) -> Estimate:
        size = or_one(bottom.value)
        value, low = top.value / size, top.low
        if self.kind == "pairs":
            value, low = two_sum(value, self.excess(top, bottom, value, 0.0) / size)
        error = (top.error + abs(value) * bottom.error) / abs(size)
        return Estimate(value, low, error, (top.tolerance + abs(value) * bottom.tolerance) / abs(size))

    def excess(self, top: Estimate, bottom: Estimate, value: Array, low: Array | float) -> Array:
        """top - (value + low) bottom."""
        if self.kind != "pairs":
            return top.value - value * bottom.value
        (a, a_rest), (b, b_rest) = _halves(self.half, value), _halves(self.half, bottom.value)
        leading = ((top.value - a * b) - (a * b_rest + a_rest * b)) - a_rest * b_rest
        return leading + (top.low - value * bottom.low - low * bottom.value)

    def difference(self, base: Array, matrix: Matrix, x: Array, low: Array, terms: Array) -> tuple[Array, Array]:
        """base - matrix (x + low) as a pair, where `terms` bounds the sum of the sizes of each row's products."""
        coarse = 4.0 * terms
        across, down = (*_halves(self.half, x), low), (coarse, coarse * (4.0 / self.half))
        first, second, rest = matrix.sums(partial(_product_in_parts, self.half), across, down)
        high, of_first = two_sum(base, -first)
        high, of_second = two_sum(high, -second)
        return two_sum(high, (of_first + of_second) - rest)

    def affine(self, row: Array, x: Array, constant: Array) -> Array:
        """row'x + constant, summed in pairs."""
        coarse = 4.0 * dot(abs(row), abs(x))
        parts = _product_in_parts(self.half, row, *_halves(self.half, x), 0.0 * x, coarse, coarse * (4.0 / self.half))
        first, second, rest = (namespace(x).sum(part, axis=0) for part in parts)
        high, low = two_sum(constant, first)
        return (high + second) + (low + rest)


def is_whole(numbers: Array) -> Array:
    """Such data is exact: it was not rounded on its way to a float."""
    return numbers == namespace(numbers).floor(numbers)


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum, and exactly what rounding took from it."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _halves(half: float, a: Array) -> tuple[Array, Array]:
    """Veltkamp's split. Taking a * half from the sum would leave too many bits in a number just below a power of 2."""
    total = a * half + a
    high = total - (total - a)
    return high, a - high


def _product_in_parts(
    half: float, a: Array, x: Array, x_rest: Array, low: Array, coarse: Array, fine: Array
) -> tuple[Array, Array, Array]:
    """The first two parts lie on a grid for their row, so they add up exactly in any order (Rump's extraction)."""
    high, rest = _halves(half, a)
    leading, crossed = high * x, high * x_rest + rest * x
    first, second = (coarse + leading) - coarse, (fine + crossed) - fine
    return first, second, ((leading - first) + (crossed - second)) + (rest * x_rest + a * low)
