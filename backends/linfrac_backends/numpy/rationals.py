"""The finish in exact arithmetic: the same code, on NumPy arrays of rational numbers."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from linfrac.arrays import Array, tree_map
from linfrac_backends.generic import GenericBackend
from linfrac_backends.generic.matrices import Stack


def _arithmetic(operation: Callable[[Any, Any], Any], *, reflected: bool = False) -> Callable[..., Any]:
    def apply(self: "Rational", other: Any) -> Any:
        if type(other) is not Rational and not math.isfinite(other):
            operands = float((self.value > 0) - (self.value < 0)), float(other)  # only the sign counts beside inf
            return float(operation(*map(np.float64, operands[::-1] if reflected else operands)))
        value = other.value if type(other) is Rational else Fraction(other)
        return Rational(operation(value, self.value) if reflected else operation(self.value, value))

    return apply


def _comparison(operation: Callable[[Any, Any], bool]) -> Callable[..., bool]:
    return lambda self, other: operation(self.value, other.value if type(other) is Rational else other)


class Rational:
    """A fraction that takes a float exactly. Python's own would become a float."""

    __slots__ = ("value",)

    def __init__(self, value: Fraction) -> None:
        self.value = value

    def __neg__(self) -> "Rational":
        return Rational(-self.value)

    def __abs__(self) -> "Rational":
        return Rational(abs(self.value))

    def __float__(self) -> float:
        try:
            return float(self.value)
        except OverflowError:
            return math.inf if self.value > 0 else -math.inf

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, reflected=True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, reflected=True)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, (operator.lt, operator.le, operator.gt, operator.ge))
    __eq__, __ne__ = map(_comparison, (operator.eq, operator.ne))


_exact = np.frompyfunc(lambda number: Rational(Fraction(number)) if math.isfinite(number) else number, 1, 1)


def run_exactly(stage: Callable[..., Any], watcher: Any, settings: Any, chunk: Any, guess: Any) -> Any:
    dtype, entries = chunk.c.dtype, np.broadcast_to(chunk.A.stacked(), (chunk.side.size, *chunk.A.shape))
    given = chunk._replace(A=Stack(entries)), guess._replace(units=np.ones_like(guess.units))  # units only add digits

    def to_exact(array: Array) -> Array:
        return _exact(array.astype(float)) if array.dtype.kind == "f" else array

    def to_floats(array: Array) -> Array:
        return array.astype(dtype) if array.dtype.kind in "Of" else array

    return tree_map(to_floats, stage(GenericBackend(watcher=watcher), settings, *tree_map(to_exact, given)))
