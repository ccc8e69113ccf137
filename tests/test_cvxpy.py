import gc
import weakref

import numpy as np
import pytest
from scipy import sparse

import linfrac
from linfrac import Status

cp = pytest.importorskip("cvxpy")

import linfrac.cvxpy  # noqa: E402
from linfrac.cvxpy import UnsupportedProblemError  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BOUNDS_TAKE_PARAMETERS = tuple(map(int, cp.__version__.split(".")[:2])) >= (1, 9)
VERTICES = np.array([[0, 0], [7, 0], [2, 6], [4, 6], [0, 4]], dtype=float)


def polygon(x):
    return [x >= 0, x[1] - x[0] <= 4, x[1] <= 6, 2 * x[0] + x[1] <= 14]


def solve(objective, constraints=(), **options):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(method="linfrac", **options)
    return problem


def dinkelbach(numerator, denominator, constraints, sense):
    """The optimum for a positive denominator, by CVXPY's own path to HiGHS."""
    level = 0.0
    for _ in range(30):
        cp.Problem(sense(numerator - level * denominator), constraints).solve(solver=cp.SCIPY, ignore_dpp=True)
        level, before = (numerator.value / denominator.value).item(), level
        if abs(level - before) < 1e-12:
            return level
    raise AssertionError("the oracle did not converge")


SPELLINGS = {
    "plain": lambda x, n, d: n / d,
    "negative denominator": lambda x, n, d: n / -d,
    "negated": lambda x, n, d: -(n / d),
    "scaled and shifted": lambda x, n, d: 5 - 100 * (n / d) / 3,
    "times a reciprocal": lambda x, n, d: n * (2 / d),
    "inv_pos": lambda x, n, d: cp.multiply(cp.inv_pos(d), n),
    "power": lambda x, n, d: n * d**-1 + 1,
    "constant numerator": lambda x, n, d: -3 / d,
    "one denominator, written twice": lambda x, n, d: n / d - x[1] / (4 + 3 * x[1] + x[0]),
    "weighted shares": lambda x, n, d: np.array([2, -1]) @ (x / d + np.array([1, 2])),
    "one share": lambda x, n, d: (x / d)[1],
    "stacked": lambda x, n, d: cp.sum(cp.hstack([n / d, 2, x[0] / d])),
    "arrays of one entry": lambda x, n, d: (np.array([[1, -2]]) @ x) / cp.reshape(d, (1, 1), order="F"),
    "cumulative sums": lambda x, n, d: cp.sum(cp.cumsum(x)) / (cp.cumsum(x)[1] + 1),
    "constant atoms": lambda x, n, d: cp.sqrt(2) * n / (d + cp.exp(1)),
    "affine": lambda x, n, d: n,
    "affine over a constant": lambda x, n, d: n / -4,
    "constant": lambda x, n, d: cp.Constant(3),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("sense", "best"), [(cp.Minimize, min), (cp.Maximize, max)])
def test_every_spelling_finds_the_best_vertex(spelling, sense, best):
    x = cp.Variable(2)
    objective = SPELLINGS[spelling](x, -2 * x[0] + x[1] + 2, x[0] + 3 * x[1] + 4)
    values = []
    for x.value in VERTICES:
        values.append(np.asarray(objective.value).item())
    problem = solve(sense(objective), polygon(x))
    assert problem.status == cp.OPTIMAL
    assert problem.value == pytest.approx(best(values), abs=1e-6)
    assert problem.solution.opt_val == pytest.approx(best(values), abs=1e-6)
    assert max(np.max(constraint.violation()) for constraint in problem.constraints) < 1e-6


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
@pytest.mark.parametrize(
    "piece",
    [
        lambda x: cp.abs(x - 0.2) <= 0.5,
        lambda x: cp.norm1(x) <= 1,
        lambda x: cp.norm_inf(x) + cp.sum(cp.pos(x)) <= 1,
        lambda x: cp.max(x) - cp.min(x) <= 0.3,
        lambda x: cp.minimum(x[0], x[1]) >= cp.maximum(x[2], x[3]),
        lambda x: cp.sum_largest(x, 2) + cp.sum(cp.neg(x)) <= 0.7,
    ],
)
def test_piecewise_linear_constraints(piece, sense):
    x = cp.Variable(5)
    rng = np.random.default_rng(0)
    numerator, denominator = rng.normal(size=5) @ x + 1, rng.uniform(-1, 1, 5) @ x + 6
    constraints = [piece(x), x >= -1, x <= 1]
    found = solve(sense(numerator / denominator), constraints).value
    assert np.max(constraints[0].violation()) < 1e-6
    assert found == pytest.approx(dinkelbach(numerator, denominator, constraints, sense), abs=1e-6)


@pytest.mark.parametrize(
    "attributes",
    [
        {"nonneg": True},
        {"nonpos": True},
        {"pos": True},
        {"bounds": [-np.arange(9.0).reshape(3, 3) / 9, 0.5]},
        {"symmetric": True},
        {"diag": True},
        {"sparsity": ([0, 2, 2], [1, 0, 2])},
    ],
    ids=lambda attributes: next(iter(attributes)),
)
@pytest.mark.filterwarnings("ignore:.*sparse CVXPY expression")
def test_matrix_variables_with_attributes(attributes):
    X, rng = cp.Variable((3, 3), **attributes), np.random.default_rng(1)
    numerator, denominator = cp.trace(rng.normal(size=(3, 3)) @ X), cp.trace(rng.random((3, 3)) @ X) + 10
    constraints = [X >= -1, X <= 1]
    value = solve(cp.Maximize(numerator / denominator), constraints).value
    found = sparse.csr_array(X.value).toarray()
    assert value == pytest.approx(dinkelbach(numerator, denominator, constraints, cp.Maximize), abs=1e-6)
    np.testing.assert_allclose(found, sparse.csr_array(X.value).toarray(), atol=1e-5)


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
@pytest.mark.parametrize("side", [1, -1])
def test_duals_are_derivatives_with_the_signs_and_shapes_of_cvxpy(sense, side):
    rng, X = np.random.default_rng(5), cp.Variable((2, 3))
    numerator = cp.sum(cp.multiply(np.array([[3, -2, 1.1], [-1.3, 2.5, -0.4]]), X)) + 1
    denominator = cp.sum(cp.multiply(rng.random((2, 3)), X)) + 4
    shifts = [cp.Parameter(shape, value=np.zeros(shape)) for shape in [(2, 3), (2, 3), (2,), (), ()]]
    scale = rng.uniform(1, 3, (2, 3))
    constraints = [  # each shift is added to the right of a <= or an ==
        cp.multiply(scale, X) <= 1 + shifts[0],
        X + shifts[1] >= -rng.uniform(0.3, 0.6, (2, 3)),
        cp.sum(X, axis=1) == np.array([0.1, -0.2]) + shifts[2],
        cp.norm1(X[0]) <= 0.8 + shifts[3],
        X[0, 0] <= 5 + shifts[4],
    ]
    solve(sense((side * numerator) / (side * denominator)), constraints)
    duals = [constraint.dual_value for constraint in constraints]
    assert all(np.abs(dual).max() > 1e-3 for dual in duals[:4])
    for shift, dual in zip(shifts, duals, strict=True):
        assert np.shape(dual) == shift.shape
        direction, values = rng.uniform(0.5, 2, shift.shape), []
        for shift.value in (1e-5 * direction, -1e-5 * direction, 0 * direction):
            values += [dinkelbach(numerator, denominator, constraints, sense)] if shift.value.any() else []
        slope = (values[0] - values[1]) / 2e-5
        assert np.sum(dual * direction) == pytest.approx(slope if sense is cp.Maximize else -slope, abs=1e-5)


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
def test_duals_of_a_linear_program_equal_those_of_cvxpy(sense):
    x = cp.Variable(3)
    constraints = [cp.sum(x) == 1, 2 * x >= -1, cp.NonNeg(2 - x[0] - 0.5 * x[1]), x <= [1.8, 1.7, 1.6]]
    problem = solve(sense(x @ np.array([1, 2, 4])), constraints)
    found = np.hstack([constraint.dual_value for constraint in constraints])
    problem.solve(solver=cp.SCIPY)
    np.testing.assert_allclose(found, np.hstack([constraint.dual_value for constraint in constraints]), atol=1e-6)


def test_repeated_bounds_share_one_dual():
    x = cp.Variable(nonneg=True)
    constraints = [x >= 0, 2 * x >= 0, x <= np.inf, x <= 3]
    solve(cp.Minimize(x / (x + 2)), 2 * constraints)
    assert constraints[0].dual_value + 2 * constraints[1].dual_value == pytest.approx(0.5, abs=1e-6)


def test_bounds_that_cross_by_rounding_are_feasible():
    x = cp.Variable()
    assert solve(cp.Minimize(1 / x), [x >= 0.1 + 0.2, x <= 0.3]).value == pytest.approx(1 / 0.3)


@pytest.mark.parametrize("shifted", [False, True], ids=["DPP", "not DPP"])
def test_parameters_may_change_between_solves(shifted):
    c, d, row, cap, shift = cp.Parameter(3), cp.Parameter(3), cp.Parameter(3), cp.Parameter(), cp.Parameter()
    x, rng = cp.Variable(3, bounds=[0, cap if BOUNDS_TAKE_PARAMETERS else 1]), np.random.default_rng(2)
    numerator, denominator, constraints = c @ x, d @ x + 1, [row @ x <= 1, cp.norm1(x - 0.1) <= 2]
    problem = cp.Problem(cp.Maximize(numerator / denominator + (shift if shifted else 0)), constraints)
    with pytest.raises(cp.error.ParameterError, match="has no value"):
        problem.solve(method="linfrac")
    for row.value in ([1, 2, 3], [0, 4, 0], [0, 0, 0]):
        c.value, d.value, cap.value, shift.value = rng.uniform(1, 2, 3), rng.random(3), rng.random(), rng.random()
        found = problem.solve(method="linfrac") - shifted * shift.value
        assert found == pytest.approx(dinkelbach(numerator, denominator, constraints, cp.Maximize), abs=1e-6)


def test_denominators_that_parameters_part_are_refused():
    x, p = cp.Variable(bounds=[0, 1]), cp.Parameter(value=1.0)
    problem = solve(cp.Maximize(x / (x + 1) + 3 * x / (x + p)))
    assert problem.value == pytest.approx(2)
    p.value = 2.0
    with pytest.raises(UnsupportedProblemError, match="sum of ratios"):
        problem.solve(method="linfrac")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_divisor_of_zero_is_not_optimal():
    x, divisor = cp.Variable(bounds=[1, 2]), cp.Parameter(value=4.0)
    solved_before = solve(cp.Maximize(x / divisor))
    assert solved_before.value == pytest.approx(0.5)
    divisor.value = 0.0
    for problem in solved_before, cp.Problem(cp.Maximize(x / divisor)):
        with pytest.raises((cp.SolverError, ValueError), match=r"(?i)division by (0|zero)|finite"):
            problem.solve(method="linfrac")


def test_a_large_sparse_model():
    x, rng = cp.Variable(300, nonneg=True), np.random.default_rng(3)
    numerator, denominator, constraints = rng.random(300) @ x, cp.sum(x) + 50, [x[1:] + x[:-1] <= 1]
    found = solve(cp.Maximize(numerator / denominator), constraints).value
    assert found == pytest.approx(dinkelbach(numerator, denominator, constraints, cp.Maximize), abs=1e-6)


@pytest.mark.parametrize(("sense", "worst"), [(cp.Minimize, np.inf), (cp.Maximize, -np.inf)])
def test_infeasible_and_unbounded_leave_no_stale_values(sense, worst):
    x, low, slope = cp.Variable(2), cp.Parameter(value=0.0), cp.Parameter(value=0.0)
    problem = solve(sense((x[0] + slope * x[1]) / (x[0] + 1)), [x[0] >= low, x[0] <= 1])
    assert problem.status == cp.OPTIMAL
    slope.value = 1.0
    assert (problem.solve(method="linfrac"), problem.status) == (-worst, cp.UNBOUNDED)
    assert x.value is None
    low.value = 2.0
    assert (problem.solve(method="linfrac"), problem.status) == (worst, cp.INFEASIBLE)
    assert problem.constraints[0].dual_value is None


@pytest.mark.parametrize(
    ("limits", "status", "words"),
    [
        ((1, np.inf), Status.NOT_ATTAINED, "approaches 2"),
        ((-1, 1), Status.SIGN_CHANGE, "denominator_sign"),
        ((0, 0), Status.ZERO_DENOMINATOR, "denominator is 0"),
    ],
)
def test_a_status_that_cvxpy_lacks_is_an_error(limits, status, words):
    x = cp.Variable(value=1.0)
    problem = cp.Problem(cp.Minimize((2 * x + 1) / x), [x >= limits[0], x <= limits[1]])
    with pytest.raises(cp.SolverError, match=f"{status.name}.*{words}"):
        problem.solve(method="linfrac")
    assert (problem.status, problem.value, x.value) == (None, None, None)
    assert problem.solver_stats.extra_stats.status == status


def test_one_side_of_the_denominator():
    x = cp.Variable(bounds=[-1, 2])
    assert solve(cp.Maximize(1 / x), denominator_sign="negative").value == pytest.approx(-1)
    assert solve(cp.Minimize(cp.inv_pos(x))).value == pytest.approx(0.5)
    with pytest.raises(ValueError, match="defined only for positive"):
        solve(cp.Minimize(cp.inv_pos(x)), denominator_sign="negative")
    with pytest.raises(cp.SolverError, match="ZERO_DENOMINATOR"):
        solve(cp.Minimize(cp.inv_pos(x)), [x <= -0.5])


@pytest.mark.parametrize("limit", [{"max_iter": 1}, {"time_limit": 0}])
def test_a_limit_is_not_an_optimum(limit):
    x = cp.Variable(2)
    with pytest.warns(UserWarning, match="_LIMIT"):
        assert solve(cp.Maximize(x[0] / (cp.sum(x) + 1)), polygon(x), **limit).status == cp.USER_LIMIT


@pytest.mark.parametrize(
    ("status", "gap", "expected"),
    [
        (Status.INACCURATE, 1e-6, cp.OPTIMAL_INACCURATE),
        (Status.INACCURATE, 0.1, None),
        (Status.NUMERICAL_ERROR, 0, None),
    ],
)
def test_a_failure_is_optimal_inaccurate_only_when_it_is_near(status, gap, expected, monkeypatch):
    def failing(problem):
        result = linfrac.solve(problem)
        result._arrays.solution.status[...], result._arrays.solution.gap[...] = status, gap
        return result

    monkeypatch.setattr(linfrac.solver, "solve", failing)
    objective = cp.Minimize(1 / cp.Variable(bounds=[1, 2]))
    if expected is None:
        with pytest.raises(cp.SolverError, match=status.name):
            solve(objective)
    else:
        with pytest.warns(UserWarning, match="INACCURATE"):
            assert solve(objective).status == expected


def test_options(capsys):
    x = cp.Variable(2)
    model = cp.Maximize(x[0] / (cp.sum(x) + 1)), polygon(x)
    of_cvxpy = {"qcp": True, "warm_start": True, "bibtex": False, "ignore_dpp": True}
    stats = solve(*model, backend="generic", verbose=True, **of_cvxpy).solver_stats
    assert (stats.solver_name, stats.extra_stats.backend) == ("LINFRAC", "generic")
    assert len(capsys.readouterr().out.splitlines()) > stats.num_iters > 0
    with pytest.raises(ValueError, match="solver cannot be combined"):
        solve(*model, solver=cp.SCS)
    with pytest.raises(ValueError, match="kernel"):
        solve(*model, kernel="none")
    with pytest.raises(TypeError, match="max_iters"):
        solve(*model, max_iters=3)


@pytest.mark.parametrize(
    ("objective", "reason"),
    [
        (lambda x: x[0] / x[1] + x[1] / x[0], "sum of ratios"),
        (lambda x: x[0] / x[1] + x[0], "sum of ratios"),
        (lambda x: cp.sum(1 / x), "sum of ratios"),
        (lambda x: cp.sum(cp.inv_pos(x)), "sum of ratios"),
        (lambda x: cp.norm2(x) / x[0], "numerator .* not affine"),
        (lambda x: x[0] / cp.norm2(x), "denominator .* not affine"),
        (lambda x: 1 / (x[0] / x[1]), "denominator .* not affine"),
        (lambda x: x[0] * (x[0] / x[1]), "product of variables"),
        (lambda x: (1 / x[0]) * (1 / x[1]), "product of variables"),
        (lambda x: x[0] * x[1], "product of variables"),
        (lambda x: x[0] * x[1] ** -2, "one affine expression over another"),
        (lambda x: cp.abs(x[0] / x[1]), "one affine expression over another"),
        (lambda x: cp.max(x / x[0]), "one affine expression over another"),
        (lambda x: cp.real(x[0] / (x[1] + 1j)), "complex"),
        (lambda x: x[0] / cp.Variable(integer=True), "integer"),
        (lambda x: cp.Variable(boolean=True) / x[0], "integer"),
        (lambda x: cp.trace(cp.Variable((2, 2), PSD=True)) / x[0], "semidefinite cone"),
    ],
)
def test_other_objectives_are_refused(objective, reason):
    with pytest.raises(UnsupportedProblemError, match=reason):
        solve(cp.Minimize(objective(cp.Variable(2, bounds=[1, 2]))))


@pytest.mark.parametrize(
    ("constraint", "reason"),
    [
        (lambda x: cp.norm2(x) <= 3, "cone"),
        (lambda x: cp.sum_squares(x) <= 3, "cone"),
        (lambda x: cp.log(x[0]) >= 0, "cone"),
        (lambda x: cp.SOC(x[0], x), "cone"),
        (lambda x: cp.diag(x) >> 0, "cone"),
        (lambda x: cp.abs(cp.Variable(complex=True) - x[0]) <= 1, "cone"),
        (lambda x: cp.geo_mean(x) >= 1, "cone"),
        (lambda x: cp.lambda_max(cp.diag(x)) <= 3, "cone"),
        (lambda x: cp.abs(x[0]) >= 1, "DCP"),
        (lambda x: cp.max(x) == 2, "DCP"),
        (lambda x: x[0] / x[1] <= 1, "multiplied out"),
        (lambda x: cp.FiniteSet(x, [1, 2]), "integer"),
    ],
)
def test_other_constraints_are_refused(constraint, reason):
    x = cp.Variable(2)
    with pytest.raises(UnsupportedProblemError, match=f"(?s)constraint 1.*{reason}"):
        solve(cp.Minimize(x[0] / x[1]), [x >= 1, constraint(x)])


def test_the_one_private_method_clears_a_solution():
    x = cp.Variable()
    problem = solve(cp.Minimize(1 / x), [x >= 1, x <= 2])
    assert problem.solver_stats.solve_time > 0 < problem.solver_stats.setup_time
    problem._clear_solution()
    assert (problem.status, problem.value, problem.solution, x.value, problem.constraints[1].dual_value) == (None,) * 5


def test_a_solved_problem_can_be_collected():
    problem = weakref.ref(solve(cp.Minimize(1 / cp.Variable(bounds=[1, 2]))))
    gc.collect()
    assert problem() is None
