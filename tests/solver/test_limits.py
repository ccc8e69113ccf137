"""How many steps a solve takes, how accurate it is, and how it stops when told to."""

import itertools
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import linfrac
import oracle
from linfrac import Problem, Status
from solver.evidence import assert_feasible

BATCH = oracle.regular_batch(3, 20)


@cache
def optima():
    return oracle.answers(BATCH)[1]


def ratio(problem, x):
    return (np.vecdot(problem.c, x) + problem.alpha) / (np.vecdot(problem.d, x) + problem.beta)


def test_the_default_accuracy_takes_few_steps(backend):
    result = backend.solve(BATCH)
    assert result.success.all()
    np.testing.assert_allclose(result.fun, optima(), rtol=1e-12, atol=1e-12)
    assert np.max([result.gap, result.primal_residual, result.dual_residual]) <= 1e-12
    assert result.nit.max() <= 12


@pytest.mark.parametrize("shape", [(10, 5, 0), (50, 20, 5), (200, 100, 0), (8, 5000, 0)], ids=str)
def test_the_steps_hardly_grow_with_the_size(shape):
    result = linfrac.solve(oracle.regular_batch(0, 8, *shape, ub=np.inf))
    assert result.success.all()
    assert np.median(result.nit) <= 20


def test_float32_is_kept_and_meets_its_tolerance(backend):
    result = backend.solve(oracle.in_float32(BATCH))
    assert result.success.all()
    assert result.x.dtype == result.fun.dtype == result.ineqlin.marginals.dtype == np.float32
    np.testing.assert_allclose(result.fun, optima(), rtol=4e-4, atol=4e-4)
    assert_feasible(BATCH, result.x, 4e-4)


@pytest.mark.parametrize("shape", [(6, 3, 1), (3, 5, 1)], ids=["wide", "tall"])
def test_float32_makes_no_false_claim(shape):
    batch = oracle.degenerate_batch(7, 150, *shape)
    (statuses, values), result = oracle.answers(batch), linfrac.solve(oracle.in_float32(batch))
    claims = result.status < Status.INACCURATE
    np.testing.assert_array_equal(result.status[claims], statuses[claims])
    np.testing.assert_allclose(result.fun[claims], values[claims], rtol=4e-4, atol=4e-4)
    assert claims.mean() >= 0.9


def test_max_iter_ends_with_a_point_and_its_value(backend):
    result = backend.solve(BATCH, max_iter=2)
    assert (set(result.status), set(result.nit)) == ({Status.ITERATION_LIMIT}, {2})
    np.testing.assert_allclose(result.fun, ratio(BATCH, result.x))
    assert (result.gap > 1e-6).all()


@pytest.mark.parametrize("max_iter", [1, 4, 7, 9])
def test_max_iter_covers_every_program_of_a_verdict_and_makes_no_claim_false(max_iter):
    batch = oracle.degenerate_batch(8, 200, 4, 3, 1)
    whole, cut = linfrac.solve(batch), linfrac.solve(batch, max_iter=max_iter)
    claims = cut.status != Status.ITERATION_LIMIT
    assert cut.nit.max() == max_iter
    assert 0 < claims.sum() < 200
    np.testing.assert_array_equal(cut.status[claims], whole.status[claims])
    np.testing.assert_allclose(cut.fun[claims], whole.fun[claims], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("options", [{"max_iter": 10**12}, {"max_iter": 1e3}, {"time_limit": np.inf}], ids=str)
def test_a_generous_limit_changes_nothing(options):
    np.testing.assert_array_equal(linfrac.solve(BATCH, **options).x, linfrac.solve(BATCH).x)


@pytest.mark.slow_on("llvm", "jax", "torch")
@pytest.mark.parametrize("options", [{"time_limit": 600}, {"record": True}], ids=str)
def test_a_watched_solve_still_reaches_exact_arithmetic(backend, options):
    """The rows leave only x = (1, 0, 0, 0, 0). Pairs of floats cannot show that beside the second member's costs."""
    c, d = [[3, 2, 1, 1, 1], [0, 2, 1, 1.4e-11, 1e16]], [[4, 4, 0, 3, 0], [4, 4, 0, 3e15, 0]]
    A_ub = [[0, 9.2, 0.2, 9, 7.8], [9.7, 0, 1.2, 0.8, 3], [0.1, 8, 6.9, 1.1, 0]]
    rows = {"A_ub": A_ub, "b_ub": [0, 20, 60], "A_eq": [[1, 0, 1, 0, 0], [1, 1, 1, 1, 0]], "b_eq": [1, 1]}
    result = backend.solve(linfrac.Problem(c, d, **rows, ub=[1, np.inf, 1, 1, np.inf]), **options)
    assert result.success.all()
    np.testing.assert_allclose(result.fun, [0.75, 0], atol=1e-12)
    if "record" in options:
        assert [len(history.fun) for history in result.history] == result.nit.tolist()


def test_no_time_allows_one_step(backend):
    result = backend.solve(BATCH, time_limit=0)
    assert (set(result.status), set(result.nit)) == ({Status.TIME_LIMIT}, {1})
    np.testing.assert_allclose(result.fun, ratio(BATCH, result.x))


def test_the_clock_is_read_after_every_step(monkeypatch):
    clock = SimpleNamespace(time=itertools.count().__next__)  # a second passes at each reading
    for module in ("solver", "watch"):
        monkeypatch.setattr(f"linfrac.{module}.time", clock)
    result = linfrac.solve(oracle.member(BATCH, 0), time_limit=3)
    assert (result.status, result.nit) == (Status.TIME_LIMIT, 3)


def test_a_loose_tol_is_met_in_fewer_steps(backend):
    result = backend.solve(BATCH, tol=1e-3)
    assert result.success.all()
    np.testing.assert_allclose(result.fun, optima(), rtol=1e-3, atol=1e-3)
    assert result.nit.sum() < linfrac.solve(BATCH).nit.sum()


def test_a_tight_tol_is_met():
    result = linfrac.solve(BATCH, tol=1e-11)
    assert result.success.all()
    np.testing.assert_allclose(result.fun, optima(), rtol=1e-11, atol=1e-11)


def test_a_tol_beyond_the_arithmetic_gives_the_best_point_and_no_claim():
    result = linfrac.solve(BATCH, tol=1e-20)
    assert set(result.status) == {Status.INACCURATE}
    np.testing.assert_allclose(result.fun, optima(), rtol=1e-8, atol=1e-8)


def test_a_limit_that_leaves_the_sign_open_gives_the_ratio_at_x():
    """Where the denominator is positive, the ratio is unbounded."""
    problem = Problem([-1, 0, 0], [0, 1, -1], beta=1, A_ub=[[0, -2, 1], [0, 1, -1], [0, -1, 3]], b_ub=[1, 3, 9])
    result = linfrac.solve(problem, max_iter=3, compile=False)
    assert result.status is Status.ITERATION_LIMIT
    assert result.fun == pytest.approx(problem.c @ result.x / (problem.d @ result.x + 1))
