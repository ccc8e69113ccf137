"""SciPy sparse input: the same answers as dense, with no dense copy and no fill from the transform."""

import tracemalloc

import numpy as np
import pytest
import qdldl
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import linfrac
import oracle
from bench.sparse_models import production_plan
from bench.sparse_peers import highs
from linfrac import Problem, Status
from solver.evidence import assert_proved


def as_sparse(problem, form=sparse.csr_array):
    return problem.replace(A_ub=form(problem.A_ub), A_eq=form(problem.A_eq))


@pytest.fixture
def factors(monkeypatch):
    """Every factorisation that is ordered during the test."""
    made, make = [], qdldl.Solver

    def recorded(*arguments, **options):
        made.append(make(*arguments, **options))
        return made[-1]

    monkeypatch.setattr(qdldl, "Solver", recorded)
    return made


@pytest.mark.usefixtures("always_sparse")
@pytest.mark.parametrize("decades", [0, 6])
def test_degenerate_problems_agree_with_the_oracle(decades):
    batch = oracle.degenerate_batch(11, 60, 4, 3, 1)
    statuses, values = oracle.answers(batch)
    assert len(set(statuses)) >= 5
    for index, (status, value) in enumerate(zip(statuses, values, strict=True)):
        problem = oracle.rescaled(oracle.member(batch, index), index, decades)
        result = linfrac.solve(as_sparse(problem))
        assert result.status == status
        np.testing.assert_allclose(result.fun, value, rtol=1e-6, atol=1e-6)
        if not decades:
            assert_proved(problem, result)


@pytest.mark.usefixtures("always_sparse")
@pytest.mark.parametrize("form", [sparse.csc_matrix, sparse.coo_array, sparse.lil_array, sparse.dia_array])
def test_every_format(form):
    problem = oracle.member(oracle.regular_batch(0, 1), 0)
    assert linfrac.solve(as_sparse(problem, form)).fun == pytest.approx(oracle.answer(problem)[1], abs=1e-8)


@pytest.mark.usefixtures("always_sparse")
def test_repeated_entries_add_up_and_the_callers_matrix_is_unchanged():
    matrix = sparse.csr_array(([1.0, 0.0, 2.0, 1.0], [1, 0, 1, 0], [0, 4]), shape=(1, 2))  # [[1, 3]]
    result = linfrac.solve(Problem([0, 1], [0, 0], beta=1, A_ub=matrix, b_ub=[6], sense="max"))
    assert result.fun == pytest.approx(2)
    assert matrix.data.tolist() == [1, 0, 2, 1]


def test_a_large_model_is_never_made_dense_and_its_factor_does_not_fill(factors):
    problem = production_plan(3000)
    entries = problem.A_ub.nnz + problem.A_eq.nnz + problem.c.size
    tracemalloc.start()
    result = linfrac.solve(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert result.fun == pytest.approx(highs(problem, "simplex")[1], rel=1e-7)
    assert peak < 0.25 * 8 * problem.c.size * (problem.b_ub.size + problem.b_eq.size)
    (factor,) = factors
    assert factor.factors()[0].nnz < 2 * entries


def test_other_backends_take_a_small_matrix_as_dense_and_hand_back_a_large_one():
    small, large = production_plan(30), production_plan(1500)
    result = linfrac.solve(small, "generic", fallback=False)
    assert (result.backend, result.fun) == ("generic", pytest.approx(highs(small, "simplex")[1]))
    with pytest.warns(linfrac.BackendFallbackWarning, match="no sparse factorisation"):
        result = linfrac.solve(large, "generic")
    assert (result.backend, result.success) == ("numpy", True)


@pytest.mark.parametrize("status", [Status.UNBOUNDED, Status.SIGN_CHANGE], ids=str)
def test_a_ray_or_a_pole_is_found_from_few_bases(status, work):
    """A made-up transport plan, whose cost falls along a ray, or whose denominator is positive in one small corner."""
    rng, k = np.random.default_rng(0), 30
    rows = sparse.vstack(
        [sparse.kron(sparse.eye_array(k), np.ones((1, k))), sparse.kron(np.ones((1, k)), sparse.eye_array(k))]
    )
    cost, weight = rng.integers(1, 20, (2, k * k))
    if status == Status.UNBOUNDED:
        rows = sparse.hstack([rows, np.eye(2 * k, 1) * [1, -1]])
        problem = linfrac.Problem(np.r_[cost, -1, 0.5], np.r_[weight, 0, 0], 0, 1, A_eq=rows, b_eq=1)
    else:
        least = weight.reshape(k, k)[linear_sum_assignment(weight.reshape(k, k))].sum()
        problem = linfrac.Problem(-cost, -weight, 0, least + 0.01, A_eq=rows, b_eq=1)
    assert linfrac.solve(problem).status == status
    assert work["bases"] < 60


@pytest.mark.parametrize("ub", [100, np.inf])
def test_a_falling_ratio_is_not_taken_for_a_conflict(ub, work):
    """A made-up covering plan, in which some costs and weights are negative."""
    rng, k = np.random.default_rng(1), 200
    rows = rng.integers(1, 10, (k, 2 * k)) * (rng.random((k, 2 * k)) < 4 / k) + np.eye(k, 2 * k)
    cost, weight = rng.integers(-15, 90, 2 * k), rng.integers(-15, 50, 2 * k)
    problem = Problem(cost, weight, 0, 100, A_ub=-rows, b_ub=-rng.integers(1, 50, k), ub=ub)
    result = linfrac.solve(as_sparse(problem), denominator_sign="positive")
    assert result.status == Status.UNBOUNDED
    assert_proved(problem, result, "positive")
    assert (work["presolves"], work["orderings"]) == (1, 1)
    assert work["bases"] < 10


@pytest.mark.parametrize("seed", [3, 6, 10])
def test_a_big_m_cost_that_is_paid_does_not_hide_a_ray_between_two_others(seed, work):
    """A made-up network. Some cycles gain, with weights of either sign. The supply has no cheap way out."""
    rng, nodes = np.random.default_rng(seed), np.arange(100)
    ends = np.r_[np.c_[nodes, np.roll(nodes, 1)], [rng.choice(100, 2, replace=False) for _ in range(200)]]
    arcs, supplies = (np.eye(100)[ends[:, 0]] - np.eye(100)[ends[:, 1]]).T, np.r_[99.0, -np.ones(99)]
    cost, weight = np.where(arcs[0] > 0, 1e9, rng.integers(-15, 50, 300)), rng.integers(-4, 10, 300)
    problem = Problem(cost, weight, 0, 1e6, A_eq=arcs, b_eq=supplies)
    result = linfrac.solve(as_sparse(problem), denominator_sign="positive")
    assert result.status == Status.UNBOUNDED
    assert_proved(problem, result, "positive")
    assert work["bases"] < 10
