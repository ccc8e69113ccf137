"""Problems small enough to solve on paper: one for each way to reach a status, and for each trap of the transform."""

import numpy as np
import pytest

import linfrac
import oracle
from linfrac import Problem
from linfrac import Status as S
from solver.evidence import assert_proved

INF, NAN = np.inf, np.nan
POLYGON = {"A_ub": [[-1, 1], [2, 1]], "b_ub": [4, 14]}

CASES = {
    "a vertex": (Problem([-2, 1], [1, 3], 2, 4, **POLYGON), S.OPTIMAL, -12 / 11),
    "a maximum": (Problem([-2, 1], [1, 3], 2, 4, **POLYGON, sense="max"), S.OPTIMAL, 1 / 2),
    "negative throughout": (Problem([2, -1], [-1, -3], -2, -4, **POLYGON), S.OPTIMAL, -12 / 11),
    "negative by a row": (Problem([0, 1], [-1, 0], 1, 1, A_ub=[[-1, 0]], b_ub=[-2], ub=3), S.OPTIMAL, -4),
    "a denominator that touches 0": (Problem([0, 0], [1, 1], 1, 0, ub=2), S.OPTIMAL, 1 / 4),
    "fixed only up to scale": (Problem([-1, 0], [0, 1], A_ub=[[2, -1]], b_ub=[0]), S.OPTIMAL, -1 / 2),
    "a constant ratio": (Problem([2, 4], [1, 2], 6, 3), S.OPTIMAL, 2),
    "attained, and also along a ray": (Problem([1, 0], [0, 1], 0, 1), S.OPTIMAL, 0),
    "free variables": (Problem([-1, -1], [0, 0], 0, 2, **POLYGON, lb=-INF), S.OPTIMAL, -16 / 3),
    "one point": (Problem([1, 2], [3, 4], lb=[1, 2], ub=[1, 2]), S.OPTIMAL, 5 / 11),
    "dependent rows": (Problem([1, 2], [1, 1], A_eq=[[1, 1], [2, 2]], b_eq=[3, 6]), S.OPTIMAL, 1),
    "an optimum far away": (Problem([0, 0], [1, 1], 1e6, 1, ub=5e5), S.OPTIMAL, 1e6 / (1e6 + 1)),
    "a limit": (Problem([2, 3], [1, 1], 3, 1), S.NOT_ATTAINED, 2),
    "a limit of a maximum": (Problem([2, 3], [1, 1], 0, 1, sense="max"), S.NOT_ATTAINED, 3),
    "a ray": (Problem([-1, 0], [0, 1], 0, 1), S.UNBOUNDED, -INF),
    "a pole": (Problem([0, 0], [1, 1], 1, 0, ub=1, sense="max"), S.UNBOUNDED, INF),
    "rows in conflict": (Problem([1, 1], [1, 1], 0, 1, A_ub=[[1, 1], [-1, -1]], b_ub=[1, -2]), S.INFEASIBLE, NAN),
    "feasible at t = 0": (Problem([1, 1], [1, 1], 0, 1, A_eq=[[1, -1], [1, -1]], b_eq=[0, 1]), S.INFEASIBLE, NAN),
    "unbounded at t = 0": (Problem([-1, 0], [0, 0], 0, 1, A_ub=[[0, 1]], b_ub=[-1]), S.INFEASIBLE, NAN),
    "crossed bounds": (Problem([1, 1], [1, 1], lb=[0, 2], ub=1), S.INFEASIBLE, NAN),
    "b is minus infinity": (Problem([1, 1], [1, 1], A_ub=[[1, 1]], b_ub=[-INF]), S.INFEASIBLE, NAN),
    "both signs": (Problem([1, 1], [1, -1], 1, 0, ub=1), S.SIGN_CHANGE, NAN),
    "no denominator": (Problem([1, 1], [0, 0]), S.ZERO_DENOMINATOR, NAN),
    "held at 0 by a row": (Problem([1, 1], [1, -1], A_eq=[[1, -1]], b_eq=[0]), S.ZERO_DENOMINATOR, NAN),
}


@pytest.mark.parametrize(("problem", "status", "fun"), CASES.values(), ids=CASES)
def test_one_problem(problem, status, fun):
    result = linfrac.solve(problem)
    assert result.status is status
    assert result.fun == pytest.approx(fun, rel=1e-12, abs=1e-12, nan_ok=True)
    assert_proved(problem, result)
    assert oracle.answer(problem) == (status, pytest.approx(fun, nan_ok=True)) or (problem.b_ub == -INF).any()


def test_all_of_them_on_every_backend(backend):
    problems, statuses, values = zip(*CASES.values(), strict=True)
    results = backend.solve_each(problems, oracle.TALL)
    assert tuple(result.status for result in results) == statuses
    np.testing.assert_allclose([result.fun for result in results], values, rtol=1e-12, atol=1e-12)
    for problem, result in zip(problems, results, strict=True):
        assert_proved(problem, result)


@pytest.mark.parametrize(
    ("sign", "lb", "status", "fun"),
    [
        ("positive", 0, S.OPTIMAL, 1 / 2),
        ("negative", 0, S.UNBOUNDED, -INF),
        ("negative", 2, S.ZERO_DENOMINATOR, NAN),
    ],
)
def test_one_side_of_the_denominator(backend, sign, lb, status, fun):
    problem = Problem([0, 1], [1, 0], 1, -1, lb=[lb, 0], ub=3)  # (y + 1) / (x - 1)
    (result,) = backend.solve_each([problem], oracle.TALL, denominator_sign=sign)
    assert (result.status, result.fun) == (status, pytest.approx(fun, abs=1e-12, nan_ok=True))
    assert_proved(problem, result, sign)


def test_the_checks_notice_evidence_for_another_problem():
    for name, changes in {
        "a vertex": {"b_ub": [4, 15]},
        "a limit": {"ub": 1e3},
        "a ray": {"d": [1, 1]},
        "a pole": {"beta": 1},
        "rows in conflict": {"b_ub": [2, -2]},
        "both signs": {"beta": 2},
        "held at 0 by a row": {"beta": 1},
    }.items():
        problem = CASES[name][0]
        with pytest.raises(AssertionError):
            assert_proved(problem.replace(**changes), linfrac.solve(problem))
