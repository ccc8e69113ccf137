"""The denominator's sign costs a linear program only where nothing cheaper proves it."""

import numpy as np
import pytest

import linfrac
import oracle
from linfrac import Problem, Status
from solver.evidence import assert_proved

BATCH = oracle.regular_batch(7, 20, ub=50.0)
SIGNS = {1: "positive", -1: "negative"}


def with_least_denominator(share):
    """One negative d_j, which at the limit that the first row sets leaves that share of beta."""
    d = BATCH.d.copy()
    d[:, 0] = (share - 1) * BATCH.A_ub[:, 0, 0] / BATCH.b_ub[:, 0]
    return BATCH.replace(d=d)


@pytest.mark.parametrize("side", [1, -1])
def test_a_sign_that_follows_from_a_row_costs_no_step(backend, side):
    batch = with_least_denominator(0.5)
    batch = batch.replace(d=side * batch.d, beta=side)
    proved, promised = (backend.solve(batch, denominator_sign=sign) for sign in ("auto", SIGNS[side]))
    assert proved.success.all()
    np.testing.assert_array_equal(proved.nit, promised.nit)
    np.testing.assert_allclose(proved.fun, promised.fun, rtol=1e-12)


def test_a_row_that_falls_short_proves_nothing():
    """(x + 1) / (beta - x) for x <= 100."""
    result = linfrac.solve(Problem([1], [-1], 1, [100.0001, 100, 99.9999], A_ub=[[1]], b_ub=[100], sense="max"))
    assert result.status.tolist() == [Status.OPTIMAL, Status.UNBOUNDED, Status.SIGN_CHANGE]
    batch = with_least_denominator(-30)
    statuses = oracle.answers(batch)[0]
    assert Status.SIGN_CHANGE in statuses
    np.testing.assert_array_equal(linfrac.solve(batch).status, statuses)


def sweep(beta):
    """x and y bound each other, to at most 10, which no row shows alone. The denominator is beta - x - y."""
    rows = {"A_ub": [[2, -1, 0], [-1, 2, 0], [1, -1, -1]], "b_ub": [10, 10, 0], "lb": None, "ub": [None, None, 30]}
    return Problem(np.random.default_rng(0).normal(size=(12, 3)), [-1, -1, 0], 1, beta, **rows)


def test_members_that_share_the_denominator_and_the_constraints_prove_its_sign_once():
    batch = sweep(21)
    shared, promised = linfrac.solve(batch), linfrac.solve(batch, denominator_sign="positive")
    apart = linfrac.solve(batch.replace(beta=21 + 1e-9 * np.arange(12)))
    assert np.sum(apart.nit > promised.nit) == 12
    assert np.sum(shared.nit > promised.nit) <= 1
    statuses, values = oracle.answers(batch)
    np.testing.assert_array_equal(shared.status, statuses)
    np.testing.assert_allclose(shared.fun, values, atol=1e-11)


def test_every_member_of_a_sweep_learns_that_the_sign_changes():
    result = linfrac.solve(sweep(19))
    assert set(result.status) == {Status.SIGN_CHANGE}
    assert (result.certificate.negative_point[:, :2].sum(axis=1) > 19).all()


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("seed", range(3))
def test_a_point_of_the_other_sign_needs_no_proof_of_being_best(seed):
    """Chances far below 1e-50 leave a doubt about every tie, and in a question of sign all edges tie."""
    rng, actions = np.random.default_rng(seed), np.arange(90)
    balances = (np.eye(30)[actions % 30] - 0.99 * rng.dirichlet(np.full(30, 0.02), 90)).T
    rows = {"A_eq": balances, "b_eq": np.full(30, 1 / 30), "lb": np.where(actions % 7, 0, -np.inf)}
    problem = Problem(rng.uniform(-5, 20, 90), rng.uniform(-1, 5, 90), **rows)
    assert_proved(problem, result := linfrac.solve(problem, compile=False))
    assert result.status is oracle.answer(problem)[0] is Status.SIGN_CHANGE
