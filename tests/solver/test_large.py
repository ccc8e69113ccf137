"""Dense problems on which pivots are dear, and whose own iteration shows no basis. Each is made around its answer."""

import numpy as np
import pytest
from scipy.optimize import linprog

import linfrac
import oracle
from bench import workloads
from linfrac import Problem, Status
from solver.evidence import assert_proved

COUNT = 4


def degenerate(rng, rows, columns):
    """Every row binds at a point that is mostly 0, where the ratio is 2."""
    A, x = rng.integers(-3, 4, (COUNT, rows, columns)), rng.random((COUNT, columns)) < 0.1
    prices, d, b = rng.integers(1, 3, (COUNT, rows)), rng.integers(1, 4, (COUNT, columns)), np.matvec(A, x)
    c = 2 * d - np.vecmat(prices, A) + ~x * rng.integers(1, 3, x.shape)
    return Problem(c, d, 10 + np.vecdot(prices, b), 5, A_ub=A, b_ub=b), Status.OPTIMAL, 2.0


def exact_fit(rng, rows, columns):
    """The least worst error of a fit that has none, so that opposite rows bind together."""
    X, ones = rng.integers(-5, 6, (COUNT, rows // 2, columns - 1)), np.ones((COUNT, rows, 1))
    A = np.concatenate([np.concatenate([X, -X], axis=1), -ones], axis=2)
    b = np.matvec(A[:, :, :-1], rng.integers(-3, 4, (COUNT, columns - 1)))
    return Problem(np.eye(columns)[-1], np.zeros(columns), 1, 1, A_ub=A, b_ub=b, lb=-np.inf), Status.OPTIMAL, 1.0


def conflict(rng, rows, columns):
    """The last row contradicts the sum of half the others."""
    problem = degenerate(rng, rows, columns)[0]
    A, b = problem.A_ub.copy(), problem.b_ub.copy()
    A[:, -1], b[:, -1] = -A[:, : rows // 2].sum(axis=1), -b[:, : rows // 2].sum(axis=1) - 1
    return problem.replace(A_ub=A, b_ub=b), Status.INFEASIBLE, np.nan


def other_sign(rng, rows, columns):
    """The denominator is 1 at the origin, but -1 or less wherever the first row holds. The best ratio is 0."""
    problem = degenerate(rng, rows, columns)[0]
    A, b = problem.A_ub.copy(), problem.b_ub.copy()
    A[:, 0], b[:, 1:], b[:, 0] = rng.integers(-3, 2, (COUNT, columns)), A[:, 1:].sum(axis=2), -2
    return problem.replace(c=0 * A[:, 0], alpha=0, d=A[:, 0], beta=1, A_ub=A, b_ub=b), Status.OPTIMAL, 0.0


def penalised(rng, rows, columns):
    """A fair game, whose value is 2 with these payoffs. Each row may be broken at a cost of 1e9."""
    wins = np.sign(np.triu(rng.standard_normal((COUNT, rows, rows)), 1))
    A = np.concatenate([wins - wins.mT + 2, np.broadcast_to(-np.eye(rows), wins.shape)], axis=2)
    c = np.repeat([-1, 1e9], rows)
    return Problem(c, np.zeros(columns), beta=1, A_ub=A, b_ub=np.ones(rows)), Status.OPTIMAL, -0.5


def assert_answered(solve, make, rows, columns):
    problem, status, fun = make(np.random.default_rng(0), rows, columns)
    result = solve(problem)
    assert result.status.tolist() == [status] * COUNT
    np.testing.assert_allclose(result.fun, fun, atol=1e-12)
    assert_proved(problem, result)
    return result


@pytest.mark.parametrize(
    ("make", "rows", "columns"),
    [(degenerate, 100, 200), (conflict, 100, 200), (conflict, 200, 60), (other_sign, 80, 60)],
)
def test_steps_find_the_basis_where_pivots_would_take_hundreds(make, rows, columns):
    assert assert_answered(linfrac.solve, make, rows, columns).pivots.max() < 25


def test_a_big_m_cost_does_not_end_the_steps_early():
    assert assert_answered(linfrac.solve, penalised, 60, 120).pivots.max() < 25


def test_a_big_m_cost_that_is_not_paid_does_not_mislead_the_dual_pivots():
    games = penalised(np.random.default_rng(0), 30, 60)[0]
    start, moved = linfrac.solve(games), games.replace(b_ub=np.linspace(1, 1.05, 30))
    dear, cheap = (linfrac.solve(moved.replace(c=np.minimum(games.c, most)), start=start) for most in (1e9, 10))
    np.testing.assert_allclose(dear.fun, cheap.fun, rtol=1e-12)
    assert 0 < dear.pivots.sum() <= cheap.pivots.sum() + COUNT


def test_a_last_step_that_only_recentres_is_not_taken_for_a_tie():
    batch = workloads.dense(np.random.default_rng(0), 64, 100, 200).part(34, 36)
    result = linfrac.solve(Problem(**batch.keywords()), compile=False)
    assert result.fun[0] == pytest.approx(oracle.answer(oracle.member(Problem(**batch.keywords()), 0))[1])
    assert result.pivots.max() < 25


def test_a_stall_among_many_loose_bounds_is_not_left_to_pivots():
    rng = np.random.default_rng(1)
    A, c = rng.standard_normal((8, 600)), rng.standard_normal(600)
    problem = Problem(c, np.zeros(600), beta=1, A_ub=A, b_ub=A.sum(axis=1), ub=1e6)
    result = linfrac.solve(problem)
    assert result.fun == pytest.approx(oracle.answer(problem)[1], rel=1e-9)
    assert result.pivots < 25


@pytest.mark.parametrize("seed", [59, 88])
def test_the_best_ray_of_a_cone_is_not_sought_by_pivots_at_its_tip(seed):
    """A blend with a fixed cost and no capacity, whose limits may be broken at a cost of 1e9."""
    rng = np.random.default_rng(seed)
    contents = rng.dirichlet(np.full(40, 0.6), 60).T.round(3)
    A = np.c_[contents - 1.05 * contents.mean(axis=1, keepdims=True).round(3), -np.eye(40)]
    c, tonnes = np.r_[rng.uniform(1, 90, 60).round(2), np.full(40, 1e9)], np.arange(100) < 60
    result = linfrac.solve(Problem(c, tonnes, 2e6, A_ub=A, b_ub=0), compile=False)
    per_tonne = linprog(c, A, np.zeros(40), [tonnes], [1]).fun
    assert (result.status, result.fun) == (Status.NOT_ATTAINED, pytest.approx(per_tonne, rel=1e-9))
    assert result.pivots < 25


def noisy_blend(seed):
    """Where a content meets its limit as typed, their difference leaves 2e-16. Also returns the least cost a tonne."""
    rng = np.random.default_rng(seed)
    contents = rng.dirichlet(np.full(48, 0.6), 80).T.round(3) * 100
    limits = (contents @ rng.dirichlet(np.ones(80))).round(1)[:, None]
    A_eq, A_ub = np.split(np.vstack([contents - limits, (0.95 * limits - contents)[8::2]]), [8])
    prices, tonnes = rng.uniform(1, 90, 80).round(2), np.ones(80)
    per_tonne = linprog(prices, A_ub, np.zeros(60), np.vstack([A_eq, tonnes]), np.eye(9)[-1]).fun
    return Problem(prices, tonnes, A_ub=A_ub, b_ub=0, A_eq=A_eq, b_eq=0, ub=1000), per_tonne


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("seed", [0, 12])
def test_noise_in_the_columns_of_the_denominator_hides_no_better_point(seed):
    problem, per_tonne = noisy_blend(seed)
    result = linfrac.solve(problem, compile=False)
    assert (result.status, result.fun) == (Status.OPTIMAL, pytest.approx(per_tonne, rel=1e-9))


@pytest.mark.parametrize("seed", [0, 12])
def test_rationals_reach_a_dense_basis_of_fifty_columns(seed):
    """With its bounds written as rows, pairs cannot tell that the denominator is large wherever a variable is."""
    problem, per_tonne = noisy_blend(seed)
    problem = problem.replace(A_ub=np.vstack([problem.A_ub, -np.eye(80)]), b_ub=0, lb=-np.inf)
    result = linfrac.solve(problem, compile=False)
    assert (result.status, result.fun) == (Status.OPTIMAL, pytest.approx(per_tonne, rel=1e-9))


@pytest.mark.parametrize("seed", [0, 5])
def test_a_ray_from_a_vertex_that_was_guessed_wrongly_is_not_taken_for_its_basis(seed):
    """Half of a recipe is fixed as least amounts, to four decimals, so that dozens of constraints nearly bind."""
    blend, _ = noisy_blend(seed)
    recipe = linprog(blend.c, blend.A_ub, np.zeros(60), np.vstack([blend.A_eq, blend.d]), 1000 * np.eye(9)[-1]).x
    lb = np.where(np.arange(80) % 2, recipe.round(4), -np.inf)
    problem = blend.replace(A_ub=np.vstack([blend.A_ub, -np.eye(80)]), b_ub=0, lb=lb)
    result = linfrac.solve(problem, compile=False)
    assert (result.status, result.fun) == (Status.OPTIMAL, pytest.approx(oracle.answer(problem)[1], rel=1e-7))
    assert result.pivots < 50


def test_opposite_rows_that_all_bind():
    """The further steps settle some of these, and leave the others to pivots."""
    assert assert_answered(linfrac.solve, exact_fit, 200, 40).pivots.max() < 100


@pytest.mark.slow_on("llvm", "jax", "generic", "torch")
@pytest.mark.parametrize("make", [degenerate, conflict, other_sign])
def test_on_every_backend(backend, make):
    assert_answered(backend.solve, make, 30, 40)


def test_pivots_alone_do_not_stall_at_a_degenerate_vertex(monkeypatch):
    monkeypatch.setattr("linfrac.verdict.guess._DEAR_PIVOTS", 1000)  # as in a traced solve
    assert assert_answered(linfrac.solve, degenerate, 60, 120).pivots.max() < 120


@pytest.mark.parametrize("make", [degenerate, conflict, other_sign])
def test_the_further_steps_are_counted_but_not_recorded(make, capsys):
    problem = make(np.random.default_rng(0), 40, 60)[0]
    first = problem.replace(**{key: getattr(problem, key)[0] for key in ("c", "d", "A_ub", "b_ub")}, alpha=0)
    result = linfrac.solve(first, verbose=True, record=True)
    questions = [line.split()[1] for line in capsys.readouterr().out.splitlines()[1:]]
    assert len(questions) == result.nit > questions.count("ratio")
    assert result.history.x.shape == (questions.count("ratio"), 60)
    assert linfrac.solve(first, max_iter=result.nit - 3).nit <= result.nit - 3


@pytest.mark.slow_on("llvm", "jax", "torch")
def test_many_columns_and_no_rows(backend):
    result = backend.solve(Problem(np.linspace(-1, 1, 200), np.zeros(200), beta=1))
    assert result.status == Status.UNBOUNDED


def test_a_divergence_with_no_cause_is_followed_by_the_embedding():
    """The widest margin between two classes, over the size of the weights. Every row passes through 0."""
    rng = np.random.default_rng(1)
    features = rng.normal(size=(50, 40))
    classes = np.sign(features[:, :3].sum(axis=1, keepdims=True))
    signed, is_margin = classes * (features.round(1) + 5) * 10.0 ** rng.integers(-2, 3, 40), np.eye(82)[-1]
    rows = {"A_ub": np.c_[-signed, signed, -classes, np.ones(50)], "b_ub": np.zeros(50)}
    problem = Problem(is_margin, np.arange(82) < 80, beta=1, **rows, lb=[0] * 80 + [None, 0], sense="max")
    result, (status, fun) = linfrac.solve(problem, compile=False), oracle.answer(problem)
    assert (result.status, result.fun, result.pivots < 20) == (status, pytest.approx(fun, rel=1e-7), True)


def test_a_rays_start_is_not_worth_a_pivot_for_each_of_many_variables():
    rows = {"A_ub": -np.random.default_rng(0).random((40, 90)).round(2), "b_ub": -np.ones(40)}
    problem = Problem(np.zeros(90), np.ones(90), alpha=1, **rows)
    assert_proved(problem, result := linfrac.solve(problem, compile=False))
    assert (result.status, result.fun, result.pivots < 20) == (Status.NOT_ATTAINED, 0, True)
