"""Made-up models whose numbers die away to far below the others' rounding."""

import numpy as np
import pytest

import linfrac
import oracle
from bench.claims import solve_as_sparse
from linfrac import Problem
from solver.chains import assert_best, decision_process, queue, stock, ward, worn_machine, worn_parts
from solver.evidence import assert_feasible


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize(("parts", "wear", "price"), [(49, 0.06, 17), (53, 0.1, 30), (56, 0.14, 45)])
def test_a_tail_below_the_errors_of_pairs_still_meets_its_rows(parts, wear, price):
    assert_best(*worn_parts(parts, wear, price))


@pytest.mark.usefixtures("without_rationals")
def test_a_queue_whose_chances_fall_below_1e_minus_70():
    assert 0 < assert_best(*queue(80, arrival=0.05)).x[-3:].sum() < 1e-70


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("levels", [54, 59, 64])
def test_a_sparse_factor_keeps_the_digits_of_a_tail_down_to_1e_minus_100(levels):
    states, moves, costs, times = worn_machine(levels, 0.3, 500)
    problem = Problem(costs, times, A_eq=(np.eye(levels)[states] - 0.95 * moves).T, b_eq=np.eye(levels)[0])
    result = solve_as_sparse(problem, after_neighbours=False)
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(oracle.answer(problem)[1], rel=1e-6))
    assert_feasible(problem, result.x)


@pytest.mark.parametrize("levels", [62, 68])
def test_a_rough_solves_errors_give_no_room_to_the_rows_of_a_tail(levels):
    problem, best = decision_process(*worn_machine(levels, 0.3, 100))
    result = solve_as_sparse(problem, after_neighbours=False)
    assert (result.status.name, result.fun, result.pivots < 150) == ("OPTIMAL", pytest.approx(best, rel=1e-6), True)


@pytest.mark.parametrize(("room", "demand"), [(40, 6), (60, 0.5), (60, 3), (60, 4), (100, 2)])
def test_tails_in_the_matrix_do_not_leave_the_work_to_pivots(room, demand):
    assert assert_best(*stock(room, demand)).pivots < 40


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("per", ["day", "admission", "bed in use"])
@pytest.mark.parametrize(("beds", "discharge", "emergencies"), [(34, 0.2, 3), (49, 0.2, 5)])
def test_actions_that_tie_beside_costs_from_a_tail(beds, discharge, emergencies, per):
    problem, best = ward(beds, discharge, emergencies, per)
    assert 0 < problem.c.min() < 1e-20
    assert_best(problem, best)


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("width", [0.5, 0.6])
def test_a_dose_whose_beams_die_away(width, sparse):
    places = np.linspace(-10, 10, 48)[:, None]
    doses = np.exp(-(((places - np.linspace(-6, 6, 70)) / width) ** 2) / 2 - 0.05 * (places + 10))
    target, organ = doses[abs(places[:, 0]) < 3], doses[abs(places[:, 0] - 6) < 2]
    limits = np.r_[np.full(len(target), -57), np.where(abs(places[:, 0]) < 3, 64.2, 45)]
    problem = Problem(organ.mean(axis=0), target.mean(axis=0), A_ub=np.vstack([-target, doses]), b_ub=limits)
    result = solve_as_sparse(problem, after_neighbours=False) if sparse else linfrac.solve(problem, compile=False)
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(oracle.answer(problem)[1], abs=1e-7))


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("seed", [0, 12, 13])
def test_annuities_whose_survivors_die_away(seed):
    """Cash and 50 bonds, which may be sold short, meet 70 years' payments. The ratio is what is left over the cost."""
    rng, years = np.random.default_rng(seed), np.arange(1, 71)[:, None]
    terms, coupons = rng.integers(1, 71, 50), rng.integers(0, 70, 50) / 1000
    flows = coupons * (years <= terms) + (years == terms)
    due = 1e6 * np.cumprod(1 - np.minimum(0.9, 0.01 * 1.2 ** np.arange(70)))
    rows = {"A_eq": np.c_[flows, 1.02 * np.eye(70, k=-1) - np.eye(70)], "b_eq": due}
    prices, least = np.r_[(flows / 1.03**years).sum(axis=0), np.zeros(70)], np.repeat([-1e6, 0], [50, 70])
    problem = Problem(np.eye(120)[-1], prices, **rows, lb=least, ub=1e9, sense="max")
    assert_best(problem, oracle.answer(problem)[1])


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("seed", range(3))
def test_a_tie_that_raises_the_denominator_hides_no_ray(seed):
    """The densest subgraph, with a variable for each of 20 nodes and 60 edges. The first node must take part."""
    rng, pairs = np.random.default_rng(seed), [(i, j) for i in range(20) for j in range(i)]
    places, edges = rng.random((20, 2)), rng.permutation(pairs)[:60]
    likeness = np.exp(-60 * (np.diff(places[edges], axis=1) ** 2).sum(axis=(1, 2)))
    within_ends = np.vstack([np.c_[-np.eye(20)[ends], np.eye(60)] for ends in edges.T])
    rows = {"A_ub": within_ends, "b_ub": np.zeros(120), "lb": np.eye(80)[0]}
    problem = Problem(np.r_[np.zeros(20), likeness], np.arange(80) < 20, **rows, sense="max")
    result = linfrac.solve(problem, compile=False)
    assert (result.status.name, result.fun) == ("NOT_ATTAINED", pytest.approx(oracle.answer(problem)[1], rel=1e-7))


@pytest.mark.parametrize("has_rationals", [True, False])
def test_a_cost_below_the_errors_of_pairs_still_makes_a_ray(has_rationals, request):
    """The first variable and the last can grow together."""
    if not has_rationals:
        request.getfixturevalue("without_rationals")
    rows = {"A_ub": [[2.1, 2.1, 2.4, -2.1], [-0.8, -1, -0.6, 0.8]], "b_ub": [4.7, -1.3], "ub": [np.inf, 5, 5, np.inf]}
    result = linfrac.solve(Problem([-1e-45, 1.7, -2.9, 0], [0, 0.2, 1.3, 0], alpha=1.1, beta=1, **rows))
    assert result.status.name == ("UNBOUNDED" if has_rationals else "INACCURATE")
