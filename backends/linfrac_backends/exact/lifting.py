"""Exact solves with a dense matrix, by Dixon's lifting (1982).

The matrix is inverted modulo a prime, in machine words. That gives the solution's digits to the prime's base one after
another, and enough of them fix its fractions. Elimination on the fractions themselves takes time in the fifth power of
the size, since they lengthen at every step.
"""

import math

import numpy as np

from linfrac.arrays import Array
from linfrac_backends.exact.allowance import ALLOWANCE
from linfrac_backends.exact.rationals import Rational, reduced

_BITS = 25  # of a digit, so that thousands of their products add up within a word
_PRIME = 2**_BITS + 35
_WORDS_AN_OPERATION = 300


class DenseFactor:
    """Of a nonsingular part of a matrix of rationals. It is a largest, unless the prime divides its determinant."""

    def __init__(self, matrix: Array) -> None:
        lines, scales = zip(*map(_over_one_bottom, matrix), strict=True)
        whole = np.array(lines)
        self.rows, self.columns, self._inverse = _inverse_modulo((whole % _PRIME).astype(np.int64))
        self._scales = np.array([Rational(scales[row], 1) for row in self.rows])
        whole = whole[np.ix_(self.rows, self.columns)]
        self._most_bits = sum((row.dot(row).bit_length() + 1) // 2 for row in whole)  # of any minor (Hadamard)
        self._parts = []  # the matrix's digits to the base 2^_BITS, each with its entry's sign
        while whole.any():
            self._parts.append(np.where(whole < 0, -(-whole % 2**_BITS), whole % 2**_BITS).astype(np.int64))
            whole = (whole - self._parts[-1]) >> _BITS

    def solve(self, given: Array, *, transposed: bool) -> Array:
        left, bottom = _over_one_bottom(given if transposed else given * self._scales)
        if not left.any():
            return given
        inverse, *parts = (each.T if transposed else each for each in (self._inverse, *self._parts))
        top_bits = self._most_bits + abs(left).sum().bit_length()  # by Cramer's rule
        places = (top_bits + self._most_bits) // _BITS + 2
        ALLOWANCE.spend(places * (len(parts) + 1) * (inverse.size + left.size * places) / _WORDS_AN_OPERATION)
        x, power = np.zeros_like(left), 1
        for _ in range(places):
            digits = inverse @ (left % _PRIME).astype(np.int64) % _PRIME
            image = sum((part @ digits).astype(object) << _BITS * place for place, part in enumerate(parts))
            x, left, power = x + digits.astype(object) * power, (left - image) // _PRIME, power * _PRIME

        fractions, common = np.empty_like(x), 1  # the first fraction's bottom is nearly all that the others need
        for place, residue in enumerate(x):
            top, factor = _fraction_modulo(residue * common, power, top_bits)
            common *= factor
            fractions[place] = reduced(top, common * bottom)
        return fractions * self._scales if transposed else fractions


def _over_one_bottom(numbers: Array) -> tuple[Array, int]:
    bottom = math.lcm(*(number.bottom for number in numbers))
    return np.array([number.top * (bottom // number.bottom) for number in numbers], object), bottom


def _inverse_modulo(matrix: Array) -> tuple[list[int], list[int], Array]:
    """The rows and columns of a largest nonsingular part, and its inverse, by Gauss and Jordan's elimination."""
    (height, width), rows, columns = matrix.shape, list[int](), list[int]()
    ALLOWANCE.spend(3.0 * height * (height + width) * min(height, width) / _WORDS_AN_OPERATION)
    tableau, is_free = np.hstack([matrix, np.eye(height, dtype=np.int64)]), np.ones(height, bool)
    for column in range(width):
        for row in np.flatnonzero(is_free & (tableau[:, column] != 0))[:1].tolist():
            line = tableau[row] * pow(int(tableau[row, column]), -1, _PRIME) % _PRIME
            tableau = (tableau - np.outer(tableau[:, column], line)) % _PRIME
            tableau[row], is_free[row] = line, False
            rows.append(row)
            columns.append(column)
    return rows, columns, tableau[:, width:][np.ix_(rows, rows)]


def _fraction_modulo(residue: int, modulus: int, top_bits: int) -> tuple[int, int]:
    """The top and bottom of the one short fraction with that residue, by Euclid's algorithm (Wang, 1981)."""
    last, top, last_bottom, bottom = modulus, residue % modulus, 0, 1
    while top.bit_length() > top_bits:
        times, rest = divmod(last, top)
        last, top, last_bottom, bottom = top, rest, bottom, last_bottom - times * bottom
    return (top, bottom) if bottom > 0 else (-top, -bottom)
