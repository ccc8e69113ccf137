"""Rows that nearly cancel and are meant, with or without a redundant one. The models are made up."""

from fractions import Fraction

import numpy as np
import pytest

import linfrac
import oracle
from bench.claims import solve_as_sparse
from exact import generators
from exact import oracle as exact
from exact.judge import problem_of
from solver.evidence import assert_proved

READINGS = np.array([5.05, 5.28, 5.55, 5.9, 6.18, 6.56, 6.76, 7.1])
FAR_FROM_ZERO = [(3, 45012, 1), (4, 2002, 1), (3, 45000.3, 1.1), (3, 45000.5, 1), (6, 100, 0.7)]


def assert_exact(plan, result):
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(float(exact.solve(plan).fun), rel=1e-9))


def fit(degree, first, step):
    """The least ratio of the first value to the last, for a polynomial through two readings and near the others."""
    powers = np.vander(first + step * np.arange(8), degree + 1, increasing=True)
    plan = {"c": powers[0], "d": powers[-1], "A_eq": powers[[2, 5]], "b_eq": READINGS[[2, 5]], "lb": -np.inf}
    return plan | {"A_ub": np.r_[powers, -powers], "b_ub": np.r_[READINGS + 0.5, 0.5 - READINGS]}


@pytest.mark.slow_on("llvm", "jax", "torch")
@pytest.mark.parametrize("grid", FAR_FROM_ZERO, ids=str)
def test_a_polynomial_in_dates(backend, grid):
    assert_exact(fit(*grid), backend.solve(problem_of(fit(*grid))))


@pytest.mark.parametrize("grid", FAR_FROM_ZERO, ids=str)
def test_the_same_kept_sparse(grid):
    assert_exact(fit(*grid), solve_as_sparse(problem_of(fit(*grid)), after_neighbours=False))


@pytest.mark.parametrize("seed", [51000288, 53004801])
def test_a_cubic_that_nearly_vanishes_at_every_date_is_no_ray(seed):
    plan = generators.problem("polynomial_in_dates", seed)
    assert_exact(plan, linfrac.solve(problem_of(plan)))


@pytest.mark.parametrize(("first", "step", "degree"), [(2000, 1, 4), (1013, 1, 4), (100, 0.1, 5)])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_conditional_chance_from_raw_moments(first, step, degree, sense):
    places, weights = np.arange(10), np.array([3, 17, 8, 12, 5, 19, 2, 11, 7, 13]) / 97
    powers = np.vander(first + step * places, degree + 1, increasing=True).T
    plan = {"c": 1.0 * (places > 6), "d": 1.0 * (places > 2), "A_eq": powers, "b_eq": powers @ weights, "sense": sense}
    assert_exact(plan, linfrac.solve(problem_of(plan), compile=False))


@pytest.mark.parametrize(
    ("bonds", "rates", "step"), [(20, 7, 0.0025), (20, 8, 0.005), (20, 9, 0.01), (30, 9, 0.005), (12, 5, 0.0001)]
)
def test_no_row_is_dropped_where_the_others_nearly_cancel_too(bonds, rates, step):
    """Zero-coupon bonds match a liability's present value at several flat rates."""
    values = (1.02 + step * np.arange(rates)[:, None]) ** -np.arange(1.0, bonds + 1)
    income = values[0] * (20 + 17 * np.arange(bonds) % 40) / 1000
    plan = {"c": income, "d": values[0], "A_eq": values, "b_eq": 100 * values.sum(axis=1), "sense": "max"}
    assert_exact(plan, linfrac.solve(problem_of(plan)))


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize(("taps", "ripple"), [(19, 0.001), (21, 0.01)])
def test_a_filter_whose_first_basis_is_singular_in_pairs(taps, ripple):
    """The most gain at 0 for a unit of ripple in the stop band."""
    passed, stopped = (
        np.cos(np.pi * np.linspace(*band)[:, None] * np.arange(taps)) for band in ((0, 0.2, 40), (0.5, 1, 80))
    )
    A = np.c_[np.vstack([passed, -passed, stopped, -stopped]), np.repeat([0, -1], [80, 160])]
    b, is_tap = np.repeat([1 + ripple, ripple - 1, 0], [40, 40, 160]), np.arange(taps + 1) < taps
    problem = linfrac.Problem(is_tap, ~is_tap, A_ub=A, b_ub=b, lb=np.where(is_tap, -np.inf, 0), sense="max")
    result = linfrac.solve(problem, compile=False)
    assert result.success
    assert_proved(problem, result)


@pytest.mark.parametrize("tenths", [(51, 61, 71, 81), (53, 88, 127, 164, 209, 241), (72, 73, 141, 186, 187, 233)])
def test_more_readings_than_a_parabola_in_decimal_years_has_coefficients(tenths):
    years = [2000 + Fraction(each, 10) for each in tenths]
    readings = [float((year - 2015) ** 2 / 2 + (year - 2015) * Fraction("1.2") + 20) for year in years]
    rows = np.array([[1, year, year**2] for year in [*years, 2030, 2020]], float)
    result = linfrac.solve(linfrac.Problem(rows[-2], rows[-1], A_eq=rows[:-2], b_eq=readings, lb=-np.inf))
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(43 / 11, rel=1e-6))


@pytest.mark.parametrize("step", [1e-7, 1e-8])
def test_a_weighted_sum_of_nearly_collinear_rows_is_redundant(step):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        (costs, times, amounts, first), change = rng.integers(1, 50, (4, 8)), rng.integers(-9, 10, 8)
        rows = np.array([first / 10, first / 10 + step * change, np.ones(8)])
        rows = np.round(np.vstack([rows, 0.3 * rows[0] + 0.7 * rows[1]]), 10)
        result = linfrac.solve(linfrac.Problem(costs, times, A_eq=rows, b_eq=np.round(rows @ amounts, 10)))
        whole = np.array([first, change, np.ones(8)])
        best = exact.solve({"c": costs, "d": times, "A_eq": whole, "b_eq": whole @ amounts}).fun
        assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(float(best), rel=1e-6))


@pytest.mark.parametrize("spacing", [1, 0.5, 2])
def test_huge_coefficients_do_not_turn_the_errors_of_a_fit_into_noise(spacing):
    """The least absolute errors of a sum of 11 hyperbolas. Each row has errors of its own, so none is redundant."""
    times, sizes = np.arange(1, 15) / 4, [11, 28]
    plan = {"c": np.repeat([0, 1], sizes), "d": np.zeros(39), "beta": 1, "lb": np.repeat([-np.inf, 0], sizes)}
    plan["A_eq"] = np.c_[1 / (times[:, None] + spacing * np.arange(2, 13)), np.eye(14), -np.eye(14)]
    plan["b_eq"] = np.round(5 + 3 * np.sqrt(times), 4)
    assert_exact(plan, linfrac.solve(problem_of(plan), compile=False))


@pytest.mark.parametrize("seed", range(4))
def test_the_errors_of_a_fit_are_no_noise_where_a_column_is_the_sum_of_two(seed):
    """The least of the largest error, each error a variable. The rounding of that sum can take coefficients to 1e15."""
    rng, eye = np.random.default_rng(seed), np.eye(10)
    parts = rng.integers(10, 90, (10, 2))
    columns = np.c_[np.vander(1990 + np.arange(10) / 10, 4), parts / 10, parts.sum(axis=1) / 10]
    plan = {"c": np.eye(18)[-1], "d": np.zeros(18), "beta": 1, "lb": -np.inf, "b_ub": np.zeros(20)}
    plan |= {"A_eq": np.c_[columns, eye, np.zeros(10)], "b_eq": rng.integers(100, 300, 10) / 10}
    plan["A_ub"] = np.c_[np.zeros((20, 7)), np.r_[eye, -eye], -np.ones(20)]
    assert_exact(plan, linfrac.solve(problem_of(plan), compile=False))


def test_floats_hand_a_fit_on_once_their_pivots_follow_their_errors(examined):
    """The least absolute errors of degree 11. In Chebyshev's polynomials the same fit is well conditioned."""
    places, each = 1 + np.arange(40) / 10, np.eye(40)
    values, least = np.round(np.arctan(places), 6), np.repeat([-np.inf, 0], [12, 40])

    def best(columns):
        rows = {"A_ub": np.block([[columns, -each], [-columns, -each]]), "b_ub": np.r_[values, -values]}
        return linfrac.Problem(least == 0, np.zeros(52), beta=1, **rows, lb=least)

    result = linfrac.solve(best(places[:, None] ** np.arange(12)), compile=False)
    centred = best(np.polynomial.chebyshev.chebvander(places / 2 - 1.5, 11))
    fun = oracle.answer(centred.replace(b_ub=1e6 * centred.b_ub))[1] / 1e6  # its tolerance is absolute
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(fun, rel=1e-5))
    assert sum(call.args[1].arithmetic.kind == "floats" for call in examined.call_args_list) < 120
