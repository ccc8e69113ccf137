import numpy as np
import pytest
from scipy import sparse

from linfrac import Problem
from linfrac.cli import digits


@pytest.mark.parametrize(
    ("value", "unit", "tol", "text"),
    [
        (6.9999999991, 1, None, "7"),
        (-3e-10, 1, None, "0"),
        (-3e-10, 1e-9, None, "-3e-10"),
        (-12 / 11, 1, None, "-1.090909"),
        (-12 / 11, 1, 1e-2, "-1.09"),
        (-12 / 11, 1, 1e-12, "-1.0909090909"),
        (123456789.4, 1, None, "123456800"),
        (0.0, 0, None, "0"),
        (-np.inf, 1, None, "-inf"),
        (1.7976931348623157e308, 1, 1e-2, "1.79769e+308"),
    ],
)
def test_rounding(value, unit, tol, text):
    assert digits.rounded(value, unit, digits.accuracy(tol)) == text


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_a_small_variable_that_matters_is_shown_and_noise_is_not(kind):
    problem = Problem([1, 1, 1], [1, 1, 1], A_eq=kind([[1e9, 1, 1]]), b_eq=[5])
    x = np.array([2e-9, 3, 2e-9])
    shown = [digits.rounded(*pair, 1e-6) for pair in zip(x, digits.variable_units(problem, x), strict=True)]
    assert shown == ["2e-09", "3", "0"]


def test_a_ratio_in_small_units_is_shown():
    assert digits.ratio_units(Problem([[2e-9], [50]], [2])).tolist() == [1e-9, 1]
