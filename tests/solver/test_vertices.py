"""What the finish at a vertex gives: clean answers, a choice among ties, and conflicts that can be read."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import linfrac
import oracle
from linfrac import Problem, Status
from solver.evidence import assert_proved

PLAN = Problem([30, 80], [40, 120], alpha=-600, beta=600, A_ub=[[2, 6], [3, 4]], b_ub=[240, 210], sense="max")
# Each has a whole edge or face of optima, and the vertices of that.
TIES = [
    (Problem([1, 1], [1, 1], 0, 1, A_ub=[[1, 1]], b_ub=[4], sense="max"), [[4, 0], [0, 4]]),
    (Problem([1, 0], [0, 0], 0, 1, lb=[1, 2], ub=[5, 3]), [[1, 2], [1, 3]]),
    (Problem([2, 4, 6], [1, 2, 3], A_eq=[[1, 1, 1]], b_eq=[1]), np.eye(3).tolist()),
]


def test_the_readmes_plan_has_twelve_digits(backend):
    (result,) = backend.solve_each([PLAN], oracle.WIDE)
    np.testing.assert_allclose(result.x, [30, 30], rtol=1e-12)
    np.testing.assert_allclose([result.fun, *result.ineqlin.marginals], [1 / 2, 2 / 5400, 2 / 5400], rtol=1e-12)
    assert (result.ineqlin.residual.tolist(), result.lower.marginals.tolist()) == ([0, 0], [0, 0])


def test_a_variable_at_its_bound_is_exactly_there_and_what_does_not_bind_has_no_marginal(backend):
    batch = oracle.regular_batch(5, 20, ub=1.7).replace(lb=0.1)
    result = backend.solve(batch)
    for block in (result.lower, result.upper):
        at_bound = block.residual < 1e-6
        assert at_bound.any()
        assert not block.residual[at_bound].any()
        assert not block.marginals[~at_bound].any()
    assert not result.ineqlin.marginals[result.ineqlin.residual > 1e-6].any()
    assert np.mean(result.pivots == 0) >= 0.8


@pytest.mark.parametrize("backend", ["numpy", "llvm"], indirect=True)
@pytest.mark.parametrize("units", [1.0, np.ones((1, 1)), np.arange(1.0, 61.0)[:, None]], ids=["one", "1 x", "own"])
def test_an_equality_that_follows_from_the_others_costs_no_pivot(backend, units):
    rng, rows = np.random.default_rng(0), np.vstack([np.kron(np.eye(3), np.ones(4)), np.tile(np.eye(4), 3)])
    c, d, shipped = rng.uniform(1, 9, (3, 60, 12))
    amounts = shipped @ rows.T
    amounts[::10, 0] += 1  # a supply that nobody takes
    batch = Problem(c, d, beta=1, A_eq=rows, b_eq=amounts)
    status, fun = oracle.answers(batch)
    result = backend.solve(batch.replace(A_eq=rows * np.expand_dims(units, -1), b_eq=amounts * units))
    assert result.status.tolist() == status.tolist() == ([Status.INFEASIBLE] + [Status.OPTIMAL] * 9) * 6
    np.testing.assert_allclose(result.fun, fun, rtol=1e-9)
    assert np.mean(result.pivots == 0) >= 0.8


def test_a_tiny_optimum_keeps_its_digits():
    result = linfrac.solve(Problem([3, 5], [1, 2], alpha=2e-9, beta=1, A_ub=[[1, 1]], b_ub=[100]))
    assert (result.fun, result.x.tolist()) == (pytest.approx(2e-9, rel=1e-12, abs=0), [0, 0])


@pytest.mark.parametrize("vertex", [False, True])
def test_a_tie_ends_between_its_vertices_unless_one_is_asked_for(backend, vertex):
    results = backend.solve_each([problem for problem, _ in TIES], oracle.WIDE, vertex=vertex)
    for (problem, vertices), result in zip(TIES, results, strict=True):
        assert (result.status, result.fun) == (Status.OPTIMAL, pytest.approx(oracle.answer(problem)[1], abs=1e-12))
        assert_proved(problem, result)
        distance = np.abs(result.x - vertices).max(axis=1).min()
        assert distance < 1e-12 if vertex else distance > 0.1


def test_every_optimum_of_degenerate_problems_is_a_vertex_when_asked():
    batch = oracle.degenerate_batch(2, 200, 4, 3, 1, bounded=False)
    result = linfrac.solve(batch, vertex=True)
    np.testing.assert_allclose(result.fun, linfrac.solve(batch).fun, atol=1e-12)
    has_no_pole = (batch.beta != 0) & (batch.d * batch.beta[:, None] >= 0).all(axis=1)  # or the vertex may be 0 / 0
    assert (result.success & has_no_pole).sum() > 25
    for k in np.flatnonzero(result.success & has_no_pole):
        tight = batch.A_ub[k][result.ineqlin.residual[k] < 1e-9], batch.A_eq[k], np.eye(4)[result.x[k] == 0]
        assert np.linalg.matrix_rank(np.vstack(tight)) == 4, k


def test_two_rows_in_conflict_are_named_alone():
    machines = np.random.default_rng(0).integers(1, 9, (12, 6))
    rows, sides = np.vstack([machines, np.eye(6)[0], -np.eye(6)[0]]), [*[1000] * 12, 10, -20]
    proof = linfrac.solve(Problem(np.ones(6), np.ones(6), beta=1, A_ub=rows, b_ub=sides)).certificate.infeasible
    assert np.flatnonzero(np.r_[proof.ineqlin, proof.lower, proof.upper]).tolist() == [12, 13]


def test_a_conflict_has_no_constraint_to_spare(backend):
    """Gleeson and Ryan: it is irreducible exactly when its rows have only one dependence."""
    batch = oracle.degenerate_batch(4, 60, *oracle.TALL)
    result = backend.solve(batch)
    places, proof = np.flatnonzero(result.status == Status.INFEASIBLE), result.certificate.infeasible
    assert places.size >= 10
    assert_proved(oracle.member(batch, places), result[places])
    for k in places:
        used = np.r_[proof.ineqlin[k], proof.eqlin[k], proof.lower[k], proof.upper[k]] != 0
        rows = np.vstack([batch.A_ub[k], batch.A_eq[k], np.eye(3), np.eye(3)])[used]
        assert np.linalg.matrix_rank(rows) == used.sum() - 1, k


def test_a_tie_is_not_followed_to_a_bound_that_stands_for_infinity():
    problem = Problem([1, -1], [0, 0], 0, 1, A_ub=[[-1, 1]], b_ub=[-3], ub=1e20)
    assert linfrac.solve(problem, vertex=True).x.tolist() == [3, 0]


@pytest.mark.parametrize("status", [Status.UNBOUNDED, Status.NOT_ATTAINED, Status.SIGN_CHANGE], ids=str)
def test_a_large_problem_with_no_optimum_takes_few_pivots(status):
    rng = np.random.default_rng(0)
    A, c, mixed = rng.normal(size=(60, 120)), rng.normal(size=120), rng.normal(size=120)
    d = {Status.UNBOUNDED: np.zeros(120), Status.NOT_ATTAINED: np.ones(120), Status.SIGN_CHANGE: mixed}[status]
    problem = Problem(c, d, 50, 1, A_ub=A, b_ub=1, ub=1 if status == Status.SIGN_CHANGE else np.inf)
    result = linfrac.solve(problem)
    assert (result.status, result.pivots < 15) == (oracle.answer(problem)[0], True) == (status, True)
    assert_proved(problem, result)


def test_a_sparse_model_in_dense_arrays_is_solved_as_a_sparse_one():
    size = 30
    rows = np.vstack([np.kron(np.eye(size), np.ones(size)), np.tile(np.eye(size), size)])
    cost = np.random.default_rng(0).integers(1, 9, size * size)
    dense, kept = (
        linfrac.solve(Problem(cost, np.ones(size * size), A_eq=A, b_eq=1)) for A in (rows, sparse.csr_array(rows))
    )
    assert dense.fun == pytest.approx(cost.reshape(size, size)[linear_sum_assignment(cost.reshape(size, size))].mean())
    assert (dense.nit, dense.pivots, dense.x.tolist()) == (kept.nit, kept.pivots, kept.x.tolist())


def test_lines_in_the_feasible_set_are_not_all_tried_for_a_vertex(examined):
    """Only the sum of the free variables counts. The last two tie, and still go to a vertex of their own."""
    is_free = np.arange(102) < 100
    problem = Problem(
        np.ones(102), 0 * is_free, beta=1, A_eq=[is_free, ~is_free], b_eq=[5, 2], lb=np.where(is_free, -np.inf, 0)
    )
    result = linfrac.solve(problem, vertex=True, compile=False)
    assert (result.status, result.fun, sorted(result.x[100:])) == (Status.OPTIMAL, pytest.approx(7), [0, 2])
    assert examined.call_count < 60
