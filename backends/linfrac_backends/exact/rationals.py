"""Rational numbers, for NumPy's arrays of objects. Infinity stays a float."""

import math
import operator
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from linfrac_backends.exact.allowance import ALLOWANCE

_SHORT_BITS = 700  # beyond them a gcd takes most of the time, which grows with the square of the length


def _arithmetic(operation: Callable[..., Any], exactly: Callable[..., Any], *, reflected: bool = False) -> Any:
    def apply(self: "Rational", other: Any) -> Any:
        if type(other) is not Rational and type(other := as_stored(other)) is not Rational:
            operands = float((self.top > 0) - (self.top < 0)), float(other)  # only the sign counts beside inf
            return float(operation(*map(np.float64, operands[::-1] if reflected else operands)))
        return exactly(other, self) if reflected else exactly(self, other)

    return apply


def _comparison(operation: Callable[[Any, Any], bool]) -> Callable[..., bool]:
    def apply(self: "Rational", other: Any) -> bool:
        if type(other) is not Rational and type(other := as_stored(other)) is not Rational:
            return operation(0.0, other)
        return operation(self.top * other.bottom, other.top * self.bottom)

    return apply


def _sum(a: "Rational", b: "Rational") -> "Rational":
    if not (a.top and b.top):
        return a if a.top else b
    return reduced(a.top * b.bottom + b.top * a.bottom, a.bottom * b.bottom)


def _difference(a: "Rational", b: "Rational") -> "Rational":
    return _sum(a, -b)


def _product(a: "Rational", b: "Rational") -> "Rational":
    if not (a.top and b.top):
        return b if a.top else a
    first, second = _gcd(a.top, b.bottom), _gcd(b.top, a.bottom)  # quick if either number is short
    return Rational((a.top // first) * (b.top // second), (a.bottom // second) * (b.bottom // first))


def _quotient(a: "Rational", b: "Rational") -> "Rational":
    return _product(a, Rational(abs(b.top) // b.top * b.bottom, abs(b.top)))


def _gcd(a: int, b: int) -> int:
    ALLOWANCE.spend(1.0 + a.bit_length() * b.bit_length() / _SHORT_BITS**2)
    return math.gcd(a, b)


def reduced(top: int, bottom: int) -> "Rational":
    common = _gcd(top, bottom)
    return Rational(top // common, bottom // common)


def sum_of_products(pairs: Iterable[tuple[Any, Any]]) -> Any:
    """It is reduced once, at the end. A solution's bottoms differ by short factors, so their gcd takes few steps."""
    top, bottom, others = 0, 1, 0.0
    for a, b in pairs:
        if type(a) is not Rational or type(b) is not Rational:
            others += a * b
            continue
        common = math.gcd(bottom, below := a.bottom * b.bottom)
        ours, theirs = bottom // common, below // common
        top, bottom = top * theirs + a.top * b.top * ours, bottom * theirs
        ALLOWANCE.spend(1.0 + bottom.bit_length() * (_SHORT_BITS / 2 + (ours * theirs).bit_length()) / _SHORT_BITS**2)
    return reduced(top, bottom) + others


class Rational:
    """A fraction that takes a float exactly. Python's own would become a float, and is slow on the many zeros."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: int, bottom: int) -> None:
        self.top, self.bottom = top, bottom  # which is positive

    def __bool__(self) -> bool:
        return self.top != 0

    def __neg__(self) -> "Rational":
        return Rational(-self.top, self.bottom) if self.top else self

    def __abs__(self) -> "Rational":
        return -self if self.top < 0 else self

    def __floor__(self) -> "Rational":
        return Rational(self.top // self.bottom, 1)

    def __float__(self) -> float:
        try:
            return self.top / self.bottom
        except OverflowError:
            return math.inf if self.top > 0 else -math.inf

    __add__ = __radd__ = _arithmetic(operator.add, _sum)
    __mul__ = __rmul__ = _arithmetic(operator.mul, _product)
    __sub__ = _arithmetic(operator.sub, _difference)
    __rsub__ = _arithmetic(operator.sub, _difference, reflected=True)
    __truediv__ = _arithmetic(operator.truediv, _quotient)
    __rtruediv__ = _arithmetic(operator.truediv, _quotient, reflected=True)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, (operator.lt, operator.le, operator.gt, operator.ge))
    __eq__, __ne__ = map(_comparison, (operator.eq, operator.ne))


ZERO = Rational(0, 1)


def as_stored(number: float) -> Any:
    if not number:
        return ZERO
    return Rational(*number.as_integer_ratio()) if math.isfinite(number) else number


def as_typed(number: float) -> Any:
    """Its decimal, if that is short: a longer one was computed. A whole number is exact, here as in pairs."""
    decimal = f"{number:.14g}"
    is_typed = math.isfinite(number) and not number.is_integer() and float(decimal) == number
    return Rational(*Decimal(decimal).as_integer_ratio()) if is_typed else as_stored(number)
