import numpy as np
import pytest

from linfrac import Problem, solve
from linfrac.cli import digits


@pytest.mark.parametrize(
    ("value", "tol", "error", "text"),
    [
        (6.9999999999991, None, 0, "7"),
        (-3e-10, None, 0, "-3e-10"),
        (-12 / 11, None, 0, "-1.090909"),
        (-12 / 11, 1e-12, 0, "-1.0909090909"),
        (-12 / 11, None, 4e-3, "-1.09"),
        (2.345e-9, None, 1e-7, "2e-09"),
        (123456789.4, None, 0, "123456789"),
        (123456789.4, None, 50, "1.234568e+08"),
        (-0.0, None, 0, "0"),
        (-np.inf, None, 0, "-inf"),
        (np.nan, None, 0, ""),
        (1.7976931348623157e308, 1e-2, 0, "1.797693e+308"),
    ],
)
def test_rounding(value, tol, error, text):
    assert digits.shown(value, digits.wanted(tol), error) == text


def test_many_digits_show_a_typed_number_as_it_was_typed():
    assert [digits.shown(value, 16) for value in (0.69, 600008.9, 3.0)] == ["0.69", "600008.9", "3"]


def test_a_small_ratio_is_kept_unless_it_is_only_rounding():
    problem = Problem([0.1, 0.2], [0, 0], alpha=[-0.3, -0.3 + 2e-9], beta=1, lb=1)
    values, errors = digits.ratio_and_error(problem, solve(problem))
    assert [digits.shown(value, error=error) for value, error in zip(values, errors, strict=True)] == ["0", "2e-09"]


@pytest.mark.parametrize(
    ("problem", "texts"),
    [
        (Problem([1], [0], alpha=-1, beta=1, lb=1.000000002), ["1.000000002"]),
        (Problem([1], [1], beta=-1.7e9, lb=1699999999.999, ub=1700000000.001), ["1700000000.001", "1699999999.999"]),
        (Problem([3], [0], alpha=-1, beta=1, lb=1 / 3), ["0.3333333"]),
    ],
)
def test_a_point_has_the_digits_that_its_ratio_depends_on(problem, texts):
    points = [np.array([float(text)]) for text in texts] if len(texts) > 1 else [solve(problem).x]
    assert [digits.shown(x[0], digits.for_points(problem, points, 7)) for x in points] == texts
