"""Ratios whose parts are piecewise linear, and the signs that they need."""

import json

import numpy as np
import pandas as pd
import pytest

import linfrac

cp = pytest.importorskip("cvxpy")

import linfrac.cvxpy  # noqa: E402
from linfrac.cvxpy import UnsupportedProblemError  # noqa: E402
from linfrac.cvxpy.minima import lower_bound  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SHOCKS = np.random.default_rng(0).normal(size=(40, 4)) * [1, 2, 3, 4]
MEANS = np.array([0.1, 0.3, 0.4, 0.6])
RETURNS = SHOCKS - SHOCKS.mean(axis=0) + MEANS
RISKS = {
    "Omega": lambda r: cp.sum(cp.neg(r)) / 40,
    "STARR": lambda r: cp.sum_largest(-r, 4) / 4,
    "absolute deviation": lambda r: cp.mean(cp.abs(r - cp.mean(r))),
    "worst loss": lambda r: -cp.min(r),
}


def solve(objective, constraints=(), **options):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(method="linfrac", **options)
    return problem


def dinkelbach(gain, cost, constraints):
    """The largest concave / convex, by CVXPY's own path to HiGHS."""
    level = 0.0
    for _ in range(30):
        cp.Problem(cp.Maximize(gain - level * cost), constraints).solve(solver=cp.SCIPY)
        level, before = float(gain.value / cost.value), level
        if abs(level - before) < 1e-12:
            return level
    raise AssertionError("the oracle did not converge")


@pytest.mark.parametrize("risk", RISKS.values(), ids=RISKS)
@pytest.mark.filterwarnings("ignore:invalid value encountered in matmul")  # from the oracle
def test_return_over_risk(risk):
    w = cp.Variable(4)
    gain, cost, budget = MEANS @ w - 0.01 * cp.norm1(w - 0.25), risk(RETURNS @ w), [cp.sum(w) == 1, w >= 0]
    best = dinkelbach(gain, cost, budget)
    assert solve(cp.Maximize(gain / cost), budget).value == pytest.approx(best, abs=1e-7)
    assert solve(cp.Minimize(cost / gain), budget).value == pytest.approx(1 / best, rel=1e-6)


@pytest.mark.parametrize(
    ("spelling", "value"),
    [
        (lambda n, d: cp.Maximize(1 + n / d), lambda f: 1 + f),
        (lambda n, d: cp.Minimize(3 - 2 * (n / d - 5)), lambda f: 13 - 2 * f),
        (lambda n, d: cp.Minimize(-n / d), lambda f: -f),
        (lambda n, d: cp.Minimize(n / -d), lambda f: -f),
        (lambda n, d: cp.Maximize(-n / -d), lambda f: f),
        (lambda n, d: cp.Maximize(n * (1 / d)), lambda f: f),
        (lambda n, d: cp.Maximize(n / d + 2 * n / d), lambda f: 3 * f),
        (lambda n, d: cp.Minimize(d * cp.inv_pos(n)), lambda f: 1 / f),
    ],
)
@pytest.mark.parametrize("numerator", [lambda x: x, lambda x: cp.minimum(x, 2.5)], ids=["affine", "concave"])
def test_spellings(spelling, value, numerator):
    x = cp.Variable()
    problem = solve(spelling(numerator(x), cp.abs(x - 2) + 1), [x >= 1, x <= 4])
    assert (problem.value, x.value) == pytest.approx((value(2), 2), abs=1e-6)


def test_omega_of_real_shares(shared_data):
    returns = pd.read_csv(shared_data / "portfolio" / "sp500_20_prices.csv.gz", index_col=0).pct_change()
    for case in json.loads((shared_data / "portfolio" / "reference.json").read_text())["cases"][:3]:
        excess, w = returns.to_numpy()[-case["last_n_returns"] :] - case["threshold"], cp.Variable(20, nonneg=True)
        problem = solve(cp.Maximize(1 + cp.mean(excess @ w) / cp.mean(cp.neg(excess @ w))), [cp.sum(w) == 1])
        assert problem.value == pytest.approx(case["omega"], abs=1e-7)
        np.testing.assert_allclose(w.value, [case["weights"].get(name, 0) for name in returns], atol=1e-4)


def test_duals_and_parameters():
    w, cap = cp.Variable(4, nonneg=True), cp.Parameter(value=0.3)
    gain, cost, limits = MEANS @ w, RISKS["STARR"](RETURNS @ w), [w <= cap, cp.sum(w) == 1]
    problem = solve(cp.Maximize(gain / cost), limits)
    value, slope = problem.value, limits[0].dual_value.sum()
    assert set(problem.solution.primal_vars) == {w.id}
    cap.value = 0.30001
    assert slope == pytest.approx((dinkelbach(gain, cost, limits) - value) / 1e-5, rel=1e-3)
    cap.value = 0.5
    assert problem.solve(method="linfrac") == pytest.approx(dinkelbach(gain, cost, limits), abs=1e-7)


def test_a_parameter_inside_a_bounded_atom():
    x, target = cp.Variable(bounds=[1, 2]), cp.Parameter(value=0.0)
    problem = solve(cp.Maximize(x / cp.abs(x - target)))
    target.value = 10.0
    assert problem.solve(method="linfrac") == pytest.approx(2 / 8)


@pytest.mark.parametrize("budget", [lambda w: cp.sum(w) == 1, lambda w: cp.sum(w) <= 1], ids=["invested", "0/0"])
def test_assets_that_all_lose(budget):
    w = cp.Variable(4, nonneg=True, value=np.ones(4))
    problem = cp.Problem(cp.Maximize(1 + (MEANS - 1) @ w / RISKS["Omega"]((RETURNS - 1) @ w)), [budget(w)])
    with pytest.raises(UnsupportedProblemError, match=r"(?s)numerator .* is never positive"):
        problem.solve(method="linfrac")
    assert (problem.status, w.value) == (None, None)


@pytest.mark.parametrize(
    ("objective", "options", "reason"),
    [
        (lambda x: cp.Maximize(cp.abs(x) / (x + 5)), {}, "is convex .* must be concave"),
        (lambda x: cp.Minimize(cp.minimum(x, 1) / (x + 5)), {}, "is concave .* must be convex"),
        (lambda x: cp.Maximize(cp.abs(x) / x), {"denominator_sign": "positive"}, "must be concave"),
        (lambda x: cp.Minimize((x + 5) / (cp.abs(x) + 1)), {}, r"never negative .*least value is 4\)"),
        (lambda x: cp.Minimize(x / (5 - cp.abs(x))), {}, r"somewhere negative .*least value is -1\)"),
        (lambda x: cp.Maximize((x + 5) / (5 - cp.abs(x))), {}, "somewhere positive"),
        (lambda x: cp.Maximize(1 / (cp.abs(x) - 0.5)), {}, "never be negative, but it reaches -0.5"),
        (lambda x: cp.Maximize(1 / (cp.abs(x) - 0.5)), {"denominator_sign": "positive"}, "reaches -0.5"),
        (lambda x: cp.Minimize(1 / (2 - cp.abs(x))), {}, "reaches -1. Set denominator_sign"),
        (lambda x: cp.Minimize((cp.abs(x) + 1) / x), {}, "reaches -1. Set denominator_sign"),
        (lambda x: cp.Maximize(x / (cp.abs(x) - cp.abs(x - 1))), {}, "denominator .* not convex or concave"),
        (lambda x: cp.Maximize(x / cp.norm2(cp.hstack([x, 1]))), {}, "denominator .* needs a cone"),
        (lambda x: cp.Maximize(cp.sqrt(x) / (x + 5)), {}, "numerator .* needs a cone"),
        (lambda x: cp.Maximize(x / cp.abs(x) + 1 / cp.abs(x + 1)), {}, "sum of ratios"),
    ],
)
def test_a_sign_or_curvature_that_fails_is_named(objective, options, reason):
    with pytest.raises(UnsupportedProblemError, match=reason):
        solve(objective(cp.Variable(bounds=[-1, 3])), **options)


def test_other_signs_that_are_valid():
    x = cp.Variable(bounds=[-1, 3])
    assert solve(cp.Minimize(1 / (2 - cp.abs(x))), denominator_sign="positive").value == pytest.approx(0.5)
    assert solve(cp.Maximize(cp.abs(x + 2) / (x - 5))).value == pytest.approx(-1 / 6)
    assert solve(cp.Minimize((cp.abs(x) - 2) / (x + 2))).value == pytest.approx(-1)
    assert solve(cp.Maximize((x - 3) / (cp.abs(x) + 1))).value == pytest.approx(0, abs=1e-7)
    assert solve(cp.Minimize(cp.abs(x - 5))).value == pytest.approx(2)


def test_statuses():
    x = cp.Variable()
    assert solve(cp.Maximize((x + 1) / cp.abs(x))).status == cp.UNBOUNDED
    for objective in (cp.Maximize(x / (cp.abs(x) - 1)), cp.Minimize(1 / cp.minimum(x, 1))):
        assert solve(objective, [x >= 1, x <= 0]).status == cp.INFEASIBLE
    with pytest.raises(cp.SolverError, match=r"NOT_ATTAINED.*approaches 1"):
        solve(cp.Maximize(x / (cp.abs(x) + 1)))


@pytest.mark.parametrize(
    "concave",
    [
        lambda x: -cp.norm1(x - 0.1),
        lambda x: 0.3 * cp.min(x) - 0.7 * cp.norm_inf(RETURNS[:3] @ x) + x[0],
        lambda x: cp.sum(cp.minimum(x, -0.2 * x[0], 0.1)),
        lambda x: -cp.sum_largest(cp.abs(RETURNS[:3] @ x), 2),
        lambda x: -cp.sum(cp.max(cp.reshape(x, (2, 2), order="C") + np.array([[1, 2], [4, 3]]), axis=0)),
        lambda x: -cp.dotsort(x[:3], [1, -2]),
    ],
)
def test_a_concave_expression_is_least_at_a_vertex(concave):
    x = cp.Variable(4)
    expression, ball = concave(x), [cp.norm1(x) <= 1]
    least = min(expression.value for x.value in np.r_[np.eye(4), -np.eye(4)])
    assert lower_bound(expression - least + 1e-3, ball, linfrac.solve).value >= 0
    bound = lower_bound(expression - least - 1e-3, ball, linfrac.solve)
    assert bound == (pytest.approx(-1e-3, abs=1e-6), True)


def test_a_denominator_with_too_many_pieces():
    x = cp.Variable(30)
    assert solve(cp.Minimize(1 / (31 - cp.norm1(x))), [cp.abs(x) <= 1]).value == pytest.approx(1 / 31)
    with pytest.raises(UnsupportedProblemError, match=r"could not prove that\. Set denominator_sign"):
        solve(cp.Minimize(1 / (2 - cp.norm1(x))), [cp.norm1(x) <= 1])
