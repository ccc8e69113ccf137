"""Numbers that rounding parts or joins: what counts as typed, and what a large number must not hide."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import linfrac
import oracle
from bench.claims import solve_as_sparse, solve_under_jit
from exact import generators
from exact import oracle as exact
from exact.judge import judge, problem_of
from linfrac import Problem


def depot_totals(sources, sinks):
    return np.vstack([np.kron(np.eye(sources), np.ones(sinks)), np.tile(np.eye(sinks), sources)])


def transport(supply, demand):
    rows = depot_totals(supply.shape[-1], demand.shape[-1])
    cost = np.arange(rows.shape[1]) % 5 + 1.0
    return oracle.in_float32(Problem(cost, np.ones_like(cost), A_eq=rows, b_eq=np.concatenate([supply, demand], -1)))


def test_shares_that_rounding_keeps_from_adding_up_do_not_conflict_in_float32():
    supply, demand = (np.random.default_rng(n).random((100, n), np.float32) for n in (3, 4))
    batch = transport(supply / supply.sum(1, keepdims=True), demand / demand.sum(1, keepdims=True))
    assert linfrac.solve(batch).success.all()


def test_x_is_rounded_so_that_it_keeps_the_sign_of_its_denominator(backend):
    # The first row keeps the denominator at 4e-6, which is less than the last place of x is worth in float32.
    rows = {"A_ub": [[3.12, -3.81], [4.24, 4.68]], "b_ub": [37.149999, 140]}
    keywords = {"c": [-7, 8], "d": [-3.12, 3.81], "beta": 37.15, **rows}
    result = backend.solve(oracle.in_float32(Problem(**keywords)))
    assert judge(keywords, result, float32=True)[:3] == ("right", "", False)
    assert float(result.fun) == pytest.approx(-23154195.24, rel=1e-6)


def test_a_ray_is_rounded_so_that_the_denominator_grows_along_it(backend):
    # The row is the denominator in other units, so only float32's rounding of it lets the denominator grow.
    keywords = {"c": [1, 1], "d": [-2.2, 9.56], "beta": 80, "A_ub": [[0.022, -0.0956]], "b_ub": [0.5], "sense": "max"}
    result = backend.solve(oracle.in_float32(Problem(**keywords)))
    assert result.status.name == "NOT_ATTAINED"
    assert judge(keywords, result, float32=True)[:3] == ("right", "", False)


@pytest.mark.parametrize("seed", [7000022, 7000029, 7000041])
def test_and_so_that_the_numerator_improves_along_it(seed):
    keywords = generators.problem("polynomial_in_dates", seed)
    result = linfrac.solve(oracle.in_float32(Problem(**keywords)))
    assert (result.status.name, *judge(keywords, result, float32=True)[:2]) == ("UNBOUNDED", "right", "")


@pytest.mark.parametrize(("room", "capacity"), [(1e-9, 1e8), (1e-6, 1e12)])
def test_a_variable_that_is_rounded_onto_its_bound_leaves_it_to_keep_the_sign(backend, room, capacity):
    result = backend.solve(Problem([1, 0], [1, -1], A_ub=[[-1, 1]], b_ub=[-room], ub=capacity, sense="max"))
    assert (result.status.name, float(result.fun)) == ("OPTIMAL", pytest.approx(capacity / room, rel=1e-9))
    assert result.x[0] == capacity > result.x[1]


@pytest.mark.parametrize(("beta", "room"), [(0, 1e-6), (2, 2.0**-20)])
def test_a_denominator_below_the_reach_of_float32_pairs_is_no_pole(beta, room):
    problem = Problem([-1, -15], [10, -1], 0, beta, A_ub=[[-10, 1], [3, 1]], b_ub=[beta - room, 5e7], ub=1e6)
    result = linfrac.solve(oracle.in_float32(problem))
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(-1.51e7 / room, rel=1e-6))


@cache
def balanced_as_typed():
    """Transport in thousandths, with a route closed by a large cost, and the optima of the same in whole numbers."""
    rng, totals = np.random.default_rng(0), depot_totals(2, 3)
    forms = ("eq", totals), ("ub", totals * np.c_[[1, 1, -1, -1, -1]])
    typed, funs = [], []
    for (kind, rows), is_empty, _ in product(forms, (True, False), range(30)):
        shipped = rng.integers(1, 10**4 if is_empty else 10**9, (2, 3))
        small = shipped[:, 2] if rng.random() < 0.7 else shipped[0]
        small[:] = 0 if is_empty else rng.integers(0, 3, small.size)
        c, d = rng.integers(1, 10, (2, 6)).astype(float)
        c[rng.choice([2, 5])] = rng.choice([3e6, 1e7, 1e9])
        plan, amounts = {"c": c, "d": d, f"A_{kind}": rows}, rows @ shipped.ravel()
        typed.append(Problem(**plan, beta=1, **{f"b_{kind}": amounts / 1000}))
        funs.append(float(exact.solve(plan | {"beta": 1000, f"b_{kind}": amounts}).fun))
    # Its noise is too dear to drop on the closed route, but not in the row that it breaks.
    c, d, amounts = [1, 5, 2, 8, 1e7, 1e7], [7, 8, 4, 1, 4, 2], np.array([75, 104, 142, 37, 0])
    last = exact.solve({"c": c, "d": d, "beta": 10, "A_eq": totals, "b_eq": amounts})
    return [*typed, Problem(c, d, beta=1, A_eq=totals, b_eq=amounts / 10)], [*funs, float(last.fun)]


def test_totals_that_balance_as_typed_do_not_conflict_at_a_small_or_empty_depot(backend):
    typed, funs = balanced_as_typed()
    results = backend.solve_each(typed, oracle.LARGE)
    assert {result.status.name for result in results} == {"OPTIMAL"}
    assert [result.fun for result in results] == pytest.approx(funs, rel=1e-6)


M = 1e15


@pytest.mark.parametrize(
    ("costs", "supplies", "demands", "least"),
    [
        ([M, M, M, 6, 7, 7], [0, 5.3], [5, 0, 0.3], 32.1),
        ([M, 4, M, 6], [0.8, 0.4], [0, 1.2], 5.6),
        ([2, 2, 1, 8, 8, 5, 7, 6, 2, 7, 1, 3], [0.67, 355152474.03, 0.58], [355152466.9, 1.25, 7.13, 0], 2841219783.86),
        (
            [3, 7, 1, 2, 2, 5, M, M, 4, 2, 5, 5],
            [515212490.84, 7354.18, 0],
            [7354.18, 0, 515212482.39, 8.45],
            515227207.65,
        ),
        ([M, 4, 3, 1, M, 3, 6, M, 1, M, M, 4], [0, 5095.28, 7.54], [0, 5095.27, 0.01, 7.54], 15316.03),
        ([M, 4, M, 1, M, 6, 4, 4, M], [6558851.76, 405692.1, 0], [405691.82, 6558851.76, 0.28], 26641100.54),
    ],
)
def test_an_empty_depot_beside_huge_costs_or_amounts_changes_nothing(backend, costs, supplies, demands, least):
    totals = depot_totals(len(supplies), len(demands))
    problem = Problem(costs, np.zeros(len(costs)), beta=1, A_eq=totals, b_eq=supplies + demands)
    results = [*backend.solve_each([problem], oracle.LARGE), linfrac.solve(problem.replace(c=[costs] * 64))[0]]
    assert [(each.status.name, each.fun) for each in results] == [("OPTIMAL", pytest.approx(least, rel=1e-12))] * 2


@pytest.mark.parametrize("sign", [1, -1])
def test_a_big_m_cost_makes_nothing_of_noise_that_a_small_depot_needs(backend, sign, request):
    costs, amounts = [5, 1, 1e12, 1e12, 1e12, 1], [19120059.16, 26056357.67, 0.9, 19120058.26, 26056357.67]
    problem = Problem(sign * np.array(costs), np.zeros(6), beta=sign, A_eq=depot_totals(2, 3), b_eq=amounts)
    (result,), least = backend.solve_each([problem], oracle.LARGE), 5 * 0.9 + 19120058.26 + 26056357.67
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(least, rel=1e-12))
    request.getfixturevalue("without_rationals")
    without_rationals = solve_as_sparse(problem, after_neighbours=False)
    assert without_rationals.status.name == "INACCURATE" or without_rationals.fun == pytest.approx(least, rel=1e-12)


def test_a_big_m_cost_that_must_be_paid_hides_no_pole_and_no_ray(backend):
    # The judge would let these pass, since a change of 1e-9 in the matrix undoes a cycle.
    plans = [generators.problem("penalised_flows", seed) for seed in (323, 473, 4472, 7058, 9021, 10167)]
    assert {exact.solve(plan).status for plan in plans} == {"UNBOUNDED"}
    pole = Problem([-5, -2, 4, 1e14, -4, -1], [0, 1, 0, 1, 2, 0], A_eq=depot_totals(2, 3), b_eq=[7, 2, 7, 0, 2])
    by_its_constant = Problem([1e15], [1], alpha=-1, lb=0, ub=5)
    results = backend.solve_each([*map(problem_of, plans), pole, by_its_constant], oracle.LARGE)
    assert [result.status.name for result in results] == ["UNBOUNDED"] * 8


def rows(*each):
    return {"A_ub": [row[:-1] for row in each], "b_ub": [row[-1] for row in each]}


WHOLE_NUMBERS = {
    "a switch that must be on": (
        {"c": [0, -1.1, 0], "d": [1, 0, 0], "beta": 0.9, "ub": [None, 3, 1]}
        | rows([1, 0, -1e11, -1e11], [-1e11, 1, 0, 1])
    ),
    "two big-M rows in a chain": (
        {"c": [0, 0, -1], "d": [0, 0, 0], "beta": 1}
        | rows([-7e6, 4, 0, -20999996], [1, 0, 8, 40], [1, 0, 0, 3], [9, -1e7, 2, -9999967])
    ),
    "a break of three last places": (
        {"c": [0, 0, 0], "d": [0, 0, 1], "alpha": 1, "ub": [None, 1, None]}
        | rows([-1e10, 0, 1, -29999999991], [1, -2000, 1, -1977], [6, -1e7, 0, -9999982])
    ),
    "one short of six trillion": (
        {"c": [0, 0, 1], "d": [-1e7, 0, -1], "ub": [None, 6, None], "A_eq": [[0, 2, 4]], "b_eq": [4e12 + 22]}
        | rows([1, 0, 0, 2], [-1, 2, 6, 6e12 + 26])
    ),
    "a denominator of one beside 2e15": (
        {"c": [1, 1], "d": [1e15, 0], "beta": 1 - 2e15, "lb": [2, 0], "ub": [3, 1]} | rows([5, 1, 10])
    ),
    "a change of sign that a row's multiple rounds away": (
        {"c": [1, 1, 1, 1], "d": [4, 0, 2e18, 0], "beta": -1, "ub": [4, 1, 1, 1], "A_eq": [[0, -2, -3, 3]], "b_eq": [3]}
        | rows([6, 0, 3, 3, 16])
    ),
}


@pytest.mark.parametrize("plan", WHOLE_NUMBERS.values(), ids=WHOLE_NUMBERS)
def test_whole_numbers_have_no_rounding_to_excuse(backend, plan):
    (result,), truth = backend.solve_each([problem_of(plan)], oracle.LARGE), exact.solve(plan)
    assert result.status.name == truth.status
    assert truth.status != "OPTIMAL" or result.fun == pytest.approx(float(truth.fun), rel=1e-9)


def fixed_charges(seed, sites=4, customers=6):
    """Profit over the budget that is left."""
    rng, flows = np.random.default_rng(seed), sites * customers
    totals, demands = depot_totals(sites, customers), rng.integers(1, 30, customers)
    spending = np.r_[rng.integers(100, 999, flows) / 100, rng.integers(10, 99, sites)]
    links = np.c_[np.eye(flows), -1e9 * np.repeat(np.eye(sites), customers, axis=0)]
    budget, served = 6.0 * demands.sum() + 100, np.c_[totals[sites:], np.zeros((customers, sites))]
    limits = {"A_ub": np.vstack([links, spending]), "b_ub": np.r_[np.zeros(flows), budget]}
    limits |= {"A_eq": served, "b_eq": demands, "ub": np.r_[np.full(flows, np.inf), np.ones(sites)]}
    profits = np.r_[rng.integers(1, 4, flows), np.zeros(sites)]
    return Problem(profits, -spending, beta=budget, sense="max", **limits)


@pytest.mark.parametrize("seed", [0, 1, 15, 33])
@pytest.mark.usefixtures("without_rationals")
def test_a_budget_that_can_be_spent_is_a_pole_whatever_the_ties_may_hide(seed):
    problem = fixed_charges(seed)
    result = linfrac.solve(problem)
    assert result.status.name == "UNBOUNDED"
    pole = result.certificate.pole
    assert problem.d @ pole == pytest.approx(-problem.beta)
    assert problem.c @ pole > 1
    assert np.all(problem.A_ub @ pole <= problem.b_ub + 1e-9)
    assert problem.A_eq @ pole == pytest.approx(problem.b_eq)


def test_a_budget_row_proves_the_sign_of_what_is_left_without_a_second_program():
    problem = Problem([-3, -5], [-1.1, -2.3], alpha=90, beta=20.7, A_ub=[[1.1, 2.3]], b_ub=[20.7])
    result = linfrac.solve(problem)
    assert result.fun == pytest.approx(90 / 20.7)
    assert result.nit == linfrac.solve(problem, denominator_sign="positive").nit


def test_the_noise_of_a_large_balance_does_not_break_a_small_one_at_a_full_arc(backend):
    plan = {
        "c": [2, 7, 3, 3, 8, 2],
        "d": [3, 3, 1, 3, 3, 3],
        "beta": 1,
        "A_eq": [[0, 1, 0, 1, 0, 1], [1, -1, 0, 0, 0, 0], [0, 0, 1, -1, -1, -1], [-1, 0, -1, 0, 1, 0]],
        "b_eq": [8.31, 1.22, -333866180.86, 333866171.33],
        "ub": [2.14, 190.39, 412.72, 7.42, 333866173.44, 0],
    }
    (result,), typed = backend.solve_each([problem_of(plan)], oracle.LARGE), exact.outcome(exact.as_typed(plan))
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(float(typed.fun), rel=1e-12))
    assert judge(plan, result)[:2] == ("right", "")


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("backend", ["numpy"], indirect=True)
def test_pairs_alone_move_such_noise_to_a_large_balance(backend):
    test_totals_that_balance_as_typed_do_not_conflict_at_a_small_or_empty_depot(backend)
    test_the_noise_of_a_large_balance_does_not_break_a_small_one_at_a_full_arc(backend)


def test_totals_that_balance_as_typed_are_decided_under_jit():
    pytest.importorskip("jax")
    typed, funs = balanced_as_typed()
    batch = Problem(**{key: np.array([getattr(each, key) for each in typed[:60]]) for key in oracle.AXES})
    assert np.asarray(solve_under_jit(batch).fun) == pytest.approx(funs[:60], rel=1e-6)


def test_a_big_m_cost_makes_nothing_of_the_noise_in_limits_that_balance_only_as_typed(backend):
    plans = [generators.problem("closed_routes", seed) for seed in (208, 549, 609, 858)]
    assert {exact.solve(plan).status for plan in plans} == {"INFEASIBLE"}
    funs = [float(exact.outcome(exact.as_typed(plan)).fun) for plan in plans]
    results = backend.solve_each(list(map(problem_of, plans)), oracle.LARGE)
    assert [result.fun for result in results] == pytest.approx(funs, rel=1e-12)


@pytest.mark.parametrize("seed", [7000018, 7000253, 7000372])
def test_a_big_m_cost_makes_nothing_of_that_noise_in_a_sparse_model(seed):
    plan = generators.problem("closed_routes", seed)
    result = solve_as_sparse(problem_of(plan), after_neighbours=False)
    assert result.fun == pytest.approx(float(exact.outcome(exact.as_typed(plan)).fun), rel=1e-12)


@pytest.mark.parametrize("seed", [7000065, 7000361, 7001231])
def test_float32_forgives_no_conflict_that_a_big_m_cost_would_magnify(seed):
    plan = generators.problem("closed_routes", seed)
    result = linfrac.solve(oracle.in_float32(problem_of(plan)))
    assert result.status.name == exact.solve(exact.in_float32(plan)).status == "INFEASIBLE"


def test_two_conflicts_of_rounding_do_not_pass_a_row_back_and_forth():
    plan = {
        "c": [8, 1000000000, 2, 4, 9, 8, 1000000000, 1],
        "d": [6, 6, 2, 8, 1, 6, 5, 1],
        "A_eq": [
            [1, 0, 0, 1, 0, 0, 0, -1],
            [1, 0, 0, 1, 0, -1, 0, -1],
            [0, 0, 0, 0, 0, 1, 0, 0],
            [0, 0, -1, 0, -1, 0, 0, 1],
        ],
        "A_ub": [
            [-1, 0, -1, 0, 0, 0, -1, 0],
            [0, 0, 0, 0, 1, -1, 0, 0],
            [1, 0, 0, 0, 0, 0, 0, -1],
            [1, 0, 0, 0, 0, -1, 1, -1],
        ],
    }
    limits = {
        "b_eq": [1168, 1168, 0, -318],
        "b_ub": [-926, 0, 608, 608],
        "lb": [0, 0, 318, 560, 0, 0, 0, 0],
        "ub": [608, 1000, 318, 2120, 1000, 1000, 0, 1000],
    }
    result = linfrac.solve(Problem(**plan, beta=1, **{key: np.divide(each, 1000) for key, each in limits.items()}))
    whole = exact.solve(plan | limits | {"beta": 1000})
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(float(whole.fun), rel=1e-6))


def test_one_unit_short_of_five_million_conflicts_in_float32():
    short = transport(np.array([2e6, 2e6, 999_999]), np.array([3e6, 2e6]))
    assert linfrac.solve(short).status == linfrac.Status.INFEASIBLE


ROW = np.array([-9, 8, -6, -1, -5, 1])
HIDDEN = {
    "a conflict beside a far point": (
        Problem(
            [5, -4, 8, -4, -8, 3],
            [7, 1, 7, 2, 2, 6],
            0,
            1,
            A_ub=[ROW, -ROW, [0, 0, 4, -2, 0, -2]],
            b_ub=[1, -1.000001, 14],
        ),
        "INFEASIBLE",
        np.nan,
    ),
    "what is left of a shifted constant": (
        Problem([3, 5], [1, 2], -3e5, 1e-8 - 1e5, lb=[1e5, 0], A_ub=[[1, 1]], b_ub=[1e5 + 10]),
        "OPTIMAL",
        0,
    ),
    "what is left of a constant at a bound": (Problem([-2.5], [-1], 25, 10 + 1e-12, ub=10), "OPTIMAL", 0),
    "a pole beside a big-M cost": (Problem([5, -1e12], [3, 7], -10125, -6072, lb=[2024, 0]), "UNBOUNDED", -np.inf),
    "a denominator of 5 beside rows of 1e14": (
        Problem([-1, 0], [9, 0], 0, 5, A_eq=[[3, 1]], b_eq=[1e14], lb=[0, 1e14]),
        "OPTIMAL",
        0,
    ),
    "a denominator from 1 to 11 at 1e14": (Problem([0], [1], 1, 1 - 1e14, lb=1e14, ub=1e14 + 10), "OPTIMAL", 1 / 11),
    "a row that keeps the denominator at 1e-6 beside a capacity of 1e6": (
        Problem([0, -1e-12], [9, -9], -1e-12, A_ub=[[-9, 9]], b_ub=[-1e-6], ub=1e6),
        "OPTIMAL",
        -1.000001,
    ),
    "a row that lets the denominator reach -1e-9 at 1e9": (
        Problem([0, 1], [1, -1], A_ub=[[-1, 1]], b_ub=[1e-9], lb=[0, 1e9], ub=2e9),
        "SIGN_CHANGE",
        np.nan,
    ),
    "a denominator of 1e-6 beside whole terms of 5e9": (
        Problem([0, 1e5], [1e-9, 1e5], -5e9, -5e9, A_eq=[[1, 1]], b_eq=[51000], lb=[0, 5e4]),
        "OPTIMAL",
        0,
    ),
    "a ray along a row that keeps the denominator at 1e-10": (
        Problem([0, -10.4], [2, -6], 0, 78.3, A_ub=[[-2, 6]], b_ub=[78.3 - 1e-10], lb=0.01),
        "UNBOUNDED",
        -np.inf,
    ),
    "an optimum that overflows": (Problem([-2], [0], 0, 1, ub=np.finfo(float).max), "NUMERICAL_ERROR", np.nan),
}


def test_nothing_small_is_hidden_by_something_large(backend):
    results = backend.solve_each([problem for problem, *_ in HIDDEN.values()], oracle.WIDE)
    for (name, (_, status, fun)), result in zip(HIDDEN.items(), results, strict=True):
        assert (result.status.name, result.fun) == (status, pytest.approx(fun, abs=1e-9, nan_ok=True)), name


def test_a_pole_stays_one_when_its_row_is_a_rounded_multiple_of_the_denominator(backend):
    d = np.array([0.7, -0.3])
    result = backend.solve(Problem([0, 1], d, 1, A_ub=[-0.1 * d], b_ub=[0], ub=1e6, sense="max"))
    assert result.status == linfrac.Status.UNBOUNDED


def test_an_edge_whose_cost_and_rates_are_at_odds_is_not_examined_again_and_again(examined):
    """A chain's balances, with rare moves and shifted variables. The first basis is singular as typed."""
    balances = [
        [0.9, 0.251, 0, -0.251, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, 1, 0.251, 0, -0.1, -0.74999, 0, -1e-5, 0, -0.25, -0.001, 0, -0.1],
        [-0.9, -0.001, 0, 0, 1e-5, 0.10001, 0, -0.001, 0, -0.001, 0, 0, -0.001, 0],
        [0, 0, -0.25, 0, -1e-5, -1e-5, 1, 1, 0, 0, -1e-5, 0, -0.001, 0],
        [0, -0.25, -0.5, 0, 0, 0, 0, -0.001, 0.10001, 0.001, 0, -1e-5, 0, 0],
        [0, 0, -0.25, 0, 0, 0, -0.25, -0.998, -0.1, 0, 0.25001, 0.00101, -0.998, -0.25],
        [0, 0, 0, 0, 0, 0, -1e-5, 0, 0, 0, 0, 0, 1, 0.35],
    ]
    c = np.array([2071, 1466, 2100, 3234, 3173, 4203, 4773, 3336, 1169, 2287, 2060, 1776, 4438, 4733])
    d = np.array([5, 9.4, 4.2, 7.8, 8.6, 9.7, 9.8, 1.8, 1.3, 0.6, 3.4, 6.7, 0.5, 5.9])
    A, lb = np.vstack([balances, np.ones(14)]), [0, 100, 1e6, 0, 0, 0, 1e4, 100, 100, 100, 1e4, 1e4, 1e6, 1e4]
    problem = Problem(c, d, -c @ lb, -round(d @ lb), A_eq=A, b_eq=np.round(A @ lb + np.eye(8)[-1], 6), lb=lb)
    result = linfrac.solve(problem, compile=False)
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(265.955726472944, rel=1e-9))
    assert examined.call_count < 100
