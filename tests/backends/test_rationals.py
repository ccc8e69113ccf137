"""The exact factor against Python's fractions, and what becomes of a member that exact arithmetic gives up."""

from fractions import Fraction

import numpy as np
import pytest

import linfrac
from exact import generators, oracle
from linfrac.watch import Watcher
from linfrac_backends import exact
from linfrac_backends.exact import allowance, lu
from linfrac_backends.exact.lifting import DenseFactor
from linfrac_backends.exact.matrix import ExactMatrix
from linfrac_backends.exact.rationals import as_stored, as_typed

NEEDS_RATIONALS = generators.problem("extreme_numbers", 7002350)

rational = np.frompyfunc(as_stored, 1, 1)
fraction = np.frompyfunc(lambda number: Fraction(number.top, number.bottom), 1, 1)


@pytest.mark.parametrize("dense_from", [1, 3, 99])
@pytest.mark.parametrize("density", [0.0, 0.2, 0.5, 1.0])
@pytest.mark.parametrize("shape", [(9, 9), (5, 12), (12, 5)])
def test_the_factor_is_exact_on_a_largest_nonsingular_part(shape, density, dense_from, monkeypatch):
    monkeypatch.setattr(lu, "_DENSE_FROM", dense_from)
    rng, (m, n), members = np.random.default_rng(0), shape, 12
    entries = rng.integers(-3, 4, (m, n, members)) / 4 * (rng.random((m, n, members)) < density)
    entries[-1], entries[:, -1] = entries[0] - entries[1], entries[:, 0] + entries[:, 1]
    places = entries.any(axis=2).nonzero()
    rows, columns = rng.random((m, members)) < 0.9, rng.random((n, members)) < 0.9
    allowance.ALLOWANCE.renew(members)
    allowance.ALLOWANCE.begin_basis(0)
    matrix = ExactMatrix(shape, *places, rational(entries[places]))
    inverse = lu.invert(matrix, rows, columns)
    assert not (inverse.rows & ~rows).any()
    assert not (inverse.columns & ~columns).any()
    for k in range(members):
        rank = np.linalg.matrix_rank(entries[:, :, k] * np.outer(rows[:, k], columns[:, k]))
        assert inverse.rows[:, k].sum() == inverse.columns[:, k].sum() == rank

    for solver, product, plain in (inverse, matrix, entries), (inverse.T, matrix.T, entries.swapaxes(0, 1)):
        given = rational(rng.integers(-99, 99, solver.rows.shape) / 10)
        x = solver.times(given)
        image = (fraction(rational(plain)) * fraction(x)).sum(axis=1)
        assert (image == fraction(given))[solver.rows].all()
        assert (image == fraction(product.times(x))).all()
        assert not fraction(x)[~solver.columns].any()


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("orders", [0, 150])
def test_lifting_is_exact_on_decimals_of_any_size(orders, transposed):
    rng = np.random.default_rng(0)
    entries = rational(rng.uniform(-9, 9, (8, 9)).round(2) * 10.0 ** rng.integers(-2 * orders, orders + 1, (8, 9)))
    matrix, given = entries[:, 1:], entries[:, 0] / 7
    allowance.ALLOWANCE.renew(1)
    allowance.ALLOWANCE.begin_basis(0)
    factor = DenseFactor(matrix)
    part = fraction(matrix[np.ix_(factor.rows, factor.columns)])
    x = fraction(factor.solve(given, transposed=transposed))
    assert ((part.T if transposed else part) @ x == fraction(given)).all()


@pytest.mark.parametrize("limit", ["_FOR_A_MEMBER", "_FOR_A_BASIS"])
@pytest.mark.parametrize("operations", [0, 300, 600])
def test_a_member_that_would_take_too_long_keeps_its_best_point_and_gets_no_claim(limit, operations, monkeypatch):
    problem = linfrac.Problem(**NEEDS_RATIONALS)
    assert linfrac.solve(problem).status.name != "INACCURATE"
    monkeypatch.setattr(allowance, limit, operations)
    result = linfrac.solve(problem)
    assert result.status.name == "INACCURATE"
    assert result.nit > 0
    assert result.x.any()


def test_no_member_begins_exact_arithmetic_once_time_is_up(monkeypatch):
    begun, run = [], exact._on_rationals
    monkeypatch.setattr(exact, "_TOGETHER", 1)
    monkeypatch.setattr(exact, "_on_rationals", lambda *arguments: (run(*arguments), begun.append(1))[0])
    monkeypatch.setattr(Watcher, "is_late", lambda self: bool(begun))
    problem = linfrac.Problem(**generators.problem("gain_over_a_baseline", 21000014))
    result = linfrac.solve(problem.replace(c=[problem.c] * 3), time_limit=1000, compile=False)
    assert result[0].fun == linfrac.solve(problem).fun
    assert [each.status.name for each in result][1:] == ["TIME_LIMIT"] * 2


@pytest.mark.parametrize(("trait", "seed"), [("penalised_flows", 21000007), ("gain_over_a_baseline", 21000014)])
@pytest.mark.usefixtures("without_rationals")
def test_with_no_claim_x_is_the_vertex_that_the_pivots_reached(trait, seed):
    """The iteration ends far from the optimum, which pairs of floats reach but cannot prove."""
    keywords = generators.problem(trait, seed)
    result = linfrac.solve(linfrac.Problem(**keywords), compile=False)
    assert (result.status.name, result.fun) == (
        "INACCURATE",
        pytest.approx(float(oracle.solve(keywords).fun), abs=1e-9),
    )
    assert result.primal_residual < 1e-12


@pytest.mark.parametrize(("number", "typed"), [(0.1, "0.1"), (2.5e-7, "2.5e-7"), (1e23, 1e23), (1 / 3, 1 / 3)])
def test_a_float_is_typed_as_its_decimal_unless_it_is_whole_or_computed(number, typed):
    assert fraction(as_typed(number)) == Fraction(typed)


def test_a_binary_conflict_is_not_claimed_if_time_is_up_before_the_typed_numbers_are_tried(monkeypatch):
    costs, amounts = [5, 1, 1e12, 1e12, 1e12, 1], [19120059.16, 26056357.67, 0.9, 19120058.26, 26056357.67]
    totals = np.vstack([np.kron(np.eye(2), np.ones(3)), np.tile(np.eye(3), 2)])
    problem = linfrac.Problem(costs, np.zeros(6), beta=1, A_eq=totals, b_eq=amounts)
    statuses, run = [], exact.run_exactly

    def noting_status(*arguments):
        found = run(*arguments)
        statuses.append(linfrac.Status(found.solution.status[0]).name)
        return found

    monkeypatch.setattr(exact, "run_exactly", noting_status)
    monkeypatch.setattr(Watcher, "is_late", lambda self: bool(statuses))
    result = linfrac.solve(problem, time_limit=60)
    assert [*statuses, result.status.name] == ["INFEASIBLE", "TIME_LIMIT", "TIME_LIMIT"]
    assert result.x.any()
