"""Pairs of floats have twice the digits, as fractions show."""

from fractions import Fraction

import numpy as np
import pytest

from linfrac.vertex.arithmetic import Arithmetic, Estimate
from linfrac_backends.numpy.matrices import EinsumLanes


def exactly(*parts):
    return sum(np.frompyfunc(Fraction, 1, 1)(part.astype(float)) for part in parts)


def numbers(seed, dtype, shape=2000):
    """Half of them lie just below a power of 2, as 1 - 1e-9 does."""
    rng = np.random.default_rng(seed)
    below = np.where(rng.random(shape) < 0.5, np.finfo(dtype).eps ** 0.5, 0.5) * rng.random(shape)
    return ((1 - below) * rng.choice([-64, -1, 0.25, 1], shape)).astype(dtype)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_ratio(dtype):
    top, bottom, none = numbers(0, dtype), numbers(1, dtype), np.zeros(2000, dtype)
    ratio = Arithmetic.of("pairs", dtype).ratio(Estimate(top, *[none] * 3), Estimate(bottom, *[none] * 3))
    errors = exactly(ratio.value, ratio.low) * exactly(bottom) / exactly(top) - 1
    assert abs(errors).max() < 2 * float(np.finfo(dtype).eps) ** 2


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_residual(dtype):
    A, x = numbers(0, dtype, (1, 3, 2000)), numbers(1, dtype, (3, 2000))
    b, terms = (A * x).sum(axis=1), abs(A * x).sum(axis=1)
    residual = Arithmetic.of("pairs", dtype).difference(b, EinsumLanes(A), x, 0 * x, terms)
    errors = exactly(*residual) - exactly(b) + (exactly(A) * exactly(x)).sum(axis=1)
    assert abs(errors / exactly(terms)).max() < 8 * float(np.finfo(dtype).eps) ** 2
