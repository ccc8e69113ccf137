"""What rounding leaves of equalities that nearly cancel, as the balances of a chain do. The models are made up."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

import linfrac
from bench.claims import solve_as_sparse, solve_under_jit
from exact import generators
from exact import oracle as exact
from exact.judge import judge, problem_of
from linfrac import Problem
from linfrac_backends.numpy.eager import EagerBackend
from solver.chains import assert_best, decision_process, queue, rare_moves, regimes, two_wells


@pytest.fixture
def in_pairs_alone(monkeypatch):
    """As under `jax.jit`."""
    monkeypatch.setattr(EagerBackend, "can", replace(EagerBackend.can, rationals=False, quick_arithmetic=None))


@pytest.mark.parametrize("length", [40, 56, 60, 100])
def test_what_rounding_leaves_of_a_redundant_balance_is_no_constraint(length):
    assert_best(*queue(length))


@pytest.mark.usefixtures("in_pairs_alone")
@pytest.mark.parametrize("length", [12, 40])
@pytest.mark.parametrize(("arrival", "service"), [(0.35, (0.05, 0.1, 0.15)), (0.1, (0.05, 0.4, 0.5))])
def test_pairs_alone_move_that_rounding_out_of_a_small_balance(length, arrival, service):
    assert_best(*queue(length, arrival, service))


@pytest.mark.slow_on("llvm", "jax", "torch")
def test_the_rounding_of_one_less_a_probability_is_no_constraint(backend):
    """A machine works or is down. In each state one action is cheap, and the other makes it work for longer."""
    fails, mends = np.array([[1e-3, 3e-4], [2e-5, 0.5], [1e-4, 1e-3], [1e-5, 0.01], [3e-6, 1e-6], [1e-6, 7e-7]]).T
    leaves = np.c_[fails, mends, fails / 2, 2 * mends]
    is_own = np.arange(2)[:, None] == [0, 1, 0, 1]
    balances = is_own - np.where(is_own, 1 - leaves[:, None], leaves[:, None])
    costs, A = np.array([0, 100, 0.01, 150]), np.concatenate([balances, np.ones((6, 1, 4))], axis=1)
    result = backend.solve(Problem(costs, np.ones(4), A_eq=A, b_eq=[0, 0, 1]))
    pairs = product((0, 2), (1, 3))
    policies = [(costs[i] * leaves[:, j] + costs[j] * leaves[:, i]) / leaves[:, [i, j]].sum(1) for i, j in pairs]
    assert result.success.all()
    np.testing.assert_allclose(result.fun, np.min(policies, axis=0), rtol=1e-9)


@pytest.mark.parametrize("unit", [1e-5, 1e-6, 1e-7])
def test_a_chain_that_seldom_moves_is_not_bound_by_the_noise_of_its_redundant_balance(unit):
    for seed in range(10):
        problem, best = rare_moves(seed, unit)
        assert_best(problem, best)
        assert solve_as_sparse(problem, after_neighbours=False).fun == pytest.approx(best, rel=1e-6)


def test_a_redundant_balance_that_its_noise_breaks_gives_no_claim_until_it_is_left_out():
    problem, best = rare_moves(0, 1e-11)
    assert linfrac.solve(problem).status.name == "INACCURATE"
    assert linfrac.solve(problem.replace(A_eq=problem.A_eq[1:], b_eq=problem.b_eq[1:])).fun == pytest.approx(best, 1e-4)


@pytest.mark.parametrize(("discount", "wear"), [(0.99, 0.22), (0.9999, 0.12), (0.9999, 0.14)])
def test_discounted_shares_that_add_up_to_one_of_themselves_are_no_conflict(discount, wear):
    states = np.arange(25)
    moves = binom.pmf(states - states[:, None], 24 - states[:, None], wear)
    balances = np.hstack([np.eye(25) - discount * each.T for each in (moves, moves[[0] * 25])])  # run on, or replace
    costs, start = np.r_[states, np.full(25, 20)], (1 - discount) * (states == 0)
    policies = [states + 25 * (states >= limit) for limit in range(26)]  # the best replaces from some wear on
    best = min(costs[chosen] @ np.linalg.solve(balances[:, chosen], start) for chosen in policies)
    assert_best(Problem(costs, np.ones(50), A_eq=np.vstack([balances, np.ones(50)]), b_eq=np.r_[start, 1]), best)


def repairs(rows):
    """Six states, each far rarer than the last, with those of their balances. Also the mean state while one works."""
    fails, mends = np.array(list(product([1e-4, 3e-4, 1e-3, 7e-3], [0.1, 0.35, 0.8]))).T[:, :, None, None]
    moves = fails * np.eye(6, k=1) + mends * np.eye(6, k=-1)
    moves += np.eye(6) * (1 - moves.sum(axis=2, keepdims=True))
    A = np.concatenate([(moves.mT - np.eye(6))[:, rows], np.ones((12, 1, 6))], axis=1)
    states, shares = np.arange(6.0), (fails / mends)[:, 0] ** np.arange(6)
    return Problem(states, states < 5, A_eq=A, b_eq=np.eye(A.shape[1])[-1]), shares @ states / shares[:, :5].sum(axis=1)


@pytest.mark.slow_on("llvm", "jax", "torch")
@pytest.mark.parametrize("rows", [slice(None), slice(-1)], ids=["all balances", "all but the smallest"])
def test_a_chain_with_a_rare_state_is_not_infeasible(backend, rows):
    batch, means = repairs(rows)
    result = backend.solve(batch)
    assert result.success.all()
    np.testing.assert_allclose(result.fun, means, rtol=1e-8)


@pytest.mark.slow
def test_nor_is_it_under_jit():
    pytest.importorskip("jax")
    batch, means = repairs(slice(None))
    np.testing.assert_allclose(solve_under_jit(batch).fun, means, rtol=1e-8)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(("machines", "rate"), [(8, "0.0001"), (10, "0.0005"), (15, "0.002"), (20, "0.001")])
def test_noise_in_place_of_the_smallest_balance_rules_out_no_policy(machines, rate, sparse):
    """The cost for each unit of time in which a machine is down. The best policy mends faster from some state on."""
    states, speeds, fees = np.arange(machines + 1), ("0.3", "0.5"), (10, 30)
    rates = [np.diag(float(rate) * states[:0:-1], 1) + float(speed) * np.eye(machines + 1, k=-1) for speed in speeds]
    A = np.hstack([each.T - np.diag(each.sum(axis=1)) for each in rates])
    A[-1], down = 1, np.tile(states, 2)
    problem = Problem(10 * down + np.repeat(fees, machines + 1), down > 0, A_eq=A, b_eq=states == machines)

    def cost(limit):
        odds = [(machines + 1 - i) * Fraction(rate) / Fraction(speeds[i >= limit]) for i in range(1, machines + 1)]
        shares = np.cumprod([1, *odds])
        return shares @ [10 * i + fees[i >= limit] for i in range(machines + 1)] / shares[1:].sum()

    result = solve_as_sparse(problem, after_neighbours=False) if sparse else linfrac.solve(problem, compile=False)
    best = float(min(map(cost, range(1, machines + 2))))
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(best, rel=1e-9))


@pytest.mark.parametrize(("beta", "status"), [(0, "OPTIMAL"), (1, "NOT_ATTAINED")])
def test_noise_does_not_shrink_a_cone_of_balances_to_its_tip(beta, status):
    for seed in range(10):
        problem, best = rare_moves(seed, 1e-6)
        result = linfrac.solve(problem.replace(A_eq=problem.A_eq[:-1], b_eq=np.zeros(5), alpha=1e3 * beta, beta=beta))
        assert (result.status.name, result.fun) == (status, pytest.approx(best, rel=1e-6))


@pytest.mark.usefixtures("in_pairs_alone")
@pytest.mark.parametrize("loss", [1e-9, 1e-10, 1e-11])
def test_a_loop_that_is_ill_conditioned_in_earnest_is_solved_as_it_stands(loss):
    plan = {"c": [1, 0, 2], "d": [0, 0, 1], "beta": 1, "sense": "max", "ub": [None, None, 3]}
    plan |= {"A_eq": [[1, -1.25, -1], [-0.8 * (1 - loss), 1, 0]], "b_eq": [0, 0]}
    result = linfrac.solve(problem_of(plan))
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(float(exact.solve(plan).fun), rel=1e-12))


@pytest.mark.usefixtures("in_pairs_alone")
@pytest.mark.parametrize("is_computed", [False, True])
def test_capacity_that_just_meets_demand_loosens_no_balance(is_computed):
    """The only plan makes all that it can, and the denominator is the stock, which is 0, and a little more."""
    for seed in range(5):
        (amounts, costs), each = np.random.default_rng(seed).integers(10, 99, (2, 12)) / 10, np.eye(12)
        capacity, demand = (amounts / 0.95, amounts) if is_computed else (amounts, np.round(0.95 * amounts, 6))
        A, ub = np.hstack([0.95 * each, np.eye(12, k=-1) - each]), np.r_[capacity, np.full(12, np.inf)]
        plan = Problem(np.r_[costs, np.full(12, 0.1)], np.arange(24) >= 12, beta=1e-6, A_eq=A, b_eq=demand, ub=ub)
        assert assert_best(plan, costs @ capacity / 1e-6).pivots < 24


def test_groups_of_states_that_seldom_meet_are_no_conflict():
    for seed in range(50, 56):
        rng, groups = np.random.default_rng(seed), np.arange(6) // 3
        weights = rng.integers(0, 10, (6, 6)) ** 2 * (groups == groups[:, None]) + np.eye(6)
        moves = weights / weights.sum(axis=1, keepdims=True) * (1 - 1e-8) + 1e-8 * np.roll(np.eye(6), 3, axis=1)
        A, costs = np.vstack([np.eye(6) - moves.T, np.ones(6)]), rng.integers(1, 10, 6)
        assert_best(
            Problem(costs, np.ones(6), A_eq=A, b_eq=np.eye(7)[-1]), costs @ np.linalg.solve(A[1:], np.eye(6)[-1])
        )


@pytest.mark.parametrize("link", [1e-8, 1e-9, 1e-10])
def test_regimes_that_seldom_switch_keep_their_redundant_balance_loose(link):
    for seed in range(8):
        assert_best(*regimes(seed, link))


@pytest.mark.parametrize("seed", [3, 6, 7])
def test_so_do_two_wells_of_a_walk(seed):
    assert_best(*two_wells(seed, 12))


@pytest.mark.parametrize(
    "splits", [(0.9993, 0.9998, 0.98, 0.0002, 0.0002, 0.03), (0.9998, 0.9993, 0.9993, *[7e-4] * 3)]
)
def test_the_noise_of_a_heavy_recycle_is_no_conflict_with_the_overall_balance(splits):
    """Six stages send their splits up and the rest down. The ratio is the share of the feed that reaches the top."""
    splits, places = np.array(splits), np.eye(8)
    sent = places[:, 2:] * splits + places[:, :-2] * (1 - splits) - places[:, 1:-1]
    balances, (*_, bottom, top, feed) = np.c_[sent, -places[:, [0, -1]], places[4]], np.eye(9)
    problem = Problem(top, feed, A_eq=np.vstack([balances, feed - top - bottom, feed]), b_eq=100 * np.eye(10)[-1])
    odds = np.cumprod([1, *(1 - splits) / splits])
    assert_best(problem, odds[:4].sum() / odds.sum())


def test_a_trace_in_the_biomass_makes_no_pole_of_a_lossless_loop():
    reactions = [
        {0: -1.5, 1: 1.5},
        {1: -1, 2: 5},
        {0: -1, 3: 5},
        {2: -1, 3: 0.75, 6: 0.25, 10: 1},
        {5: -1, 7: 2.5},
        {7: -2, 9: 8, 10: -1},
        {3: -1.5, 5: 0.3},
        {2: -0.1, 6: 0.1, 10: 1},
        {0: 0.268, 3: 0.66, 7: -1},
        {0: 0.09, 3: -0.5, 9: 0.1, 10: 1.33},
        {4: 0.3, 6: -2, 7: 0.7, 10: 1},
        {1: 2, 8: -2},
        {10: -1},
        {3: -0.000184, 4: -3.4e-6, 7: -0.0116, 8: -4.26e-6, 10: 59.81},  # biomass
        {0: -1},  # exchange
    ]
    S, pick = np.array([[each.get(i, 0) for each in reactions] for i in range(11)]), np.eye(15)
    bounds = {"lb": -1000 * (pick[5] + pick[11]) - 10 * pick[14], "ub": 1000 * (1 - pick[14])}
    plan = {
        "c": pick[13],
        "d": -pick[14],
        "A_eq": np.vstack([S, -S[10]]),
        "b_eq": np.zeros(12),
        "sense": "max",
    } | bounds
    result, typed = linfrac.solve(problem_of(plan)), exact.outcome(exact.as_typed(plan))
    assert exact.solve(plan).status == "UNBOUNDED"
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(float(typed.fun), rel=1e-9))


def test_a_loose_row_does_not_lift_a_denominator_from_zero():
    for trait, seed in ("blend", 21000284), ("blend", 21000369), ("growth_floor", 7000089):
        plan = generators.problem(trait, seed)
        assert judge(plan, linfrac.solve(problem_of(plan)))[:2] == ("right", "")


@pytest.mark.parametrize(("leaves", "returns"), [(0.0003, 0.000024), (0.00007, 0.0002), (0.00001, 0.00003)])
def test_a_spill_on_every_balance_leaves_them_dependent(leaves, returns):
    chain = np.round([[1 - leaves, leaves], [returns, 1 - returns]], 9)
    rows = np.block([[np.eye(2) - chain.T, np.eye(2)], [np.array([1, 1, 0, 0])]])
    result = linfrac.solve(Problem([1, 0, 0, 0], [1, 1, 0, 0], A_eq=rows, b_eq=[0, 0, 1]))
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(returns / (leaves + returns)))


def test_decimal_rates_between_whole_limits_leave_a_pole():
    """The denominator is 0.8 (3.2e6 - 7.8 x - 8.2 y), by way of four more variables."""
    rows = [[-7.8, -8.2, -1, 0, 0, 0], [0, 0, 1, -1, 0, 0], [0, 0, 0, 0.8, -1, 0], [0, 0, 0, 0, 1, -1]]
    bounds = {"lb": [2e4, 4e4, *[-np.inf] * 4], "ub": [2e5, 2e5, *[np.inf] * 4]}
    last = np.eye(6)[-1]
    problem = Problem(2.5 * last, last, alpha=1, A_eq=rows, b_eq=[0, -3.2e6, 0, 0], **bounds, sense="max")
    assert linfrac.solve(problem).status.name == "UNBOUNDED"


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_noise_in_the_denominator_and_a_flat_edge_make_no_second_sign(seed):
    """Eight buses in a ring, with free phase angles. Each angle's weight in the denominator is a sum that cancels."""
    rng, each = np.random.default_rng(seed), np.eye(8)
    lines = each - np.roll(each, 1, axis=1)
    flows, prices = lines.T @ (lines / rng.uniform(0.01, 0.5, (8, 1))), rng.uniform(20, 40, 8).round()
    plan = {"c": np.r_[np.zeros(16), prices], "d": np.r_[flows.sum(axis=0), np.zeros(8), np.ones(8)], "sense": "max"}
    plan |= {"alpha": -1, "beta": 1, "A_eq": np.c_[flows, -each, each], "b_eq": np.zeros(8)}
    plan |= {"lb": np.repeat([-np.inf, 0, 0], 8), "ub": np.repeat([np.inf, 5, 3], 8)}
    result, answer = linfrac.solve(problem_of(plan), compile=False), exact.solve(plan)
    assert (result.status.name, result.fun) == (answer.status, pytest.approx(float(answer.fun), rel=1e-9))


@pytest.mark.parametrize("chance", [0.32, 0.34])
def test_chances_that_add_up_to_1_within_1e_minus_15_make_no_conflict(chance):
    """It is cheapest never to order. The empty shelf's balance then has only that noise, which no point can meet."""
    states, orders, demands = np.arange(14).repeat(2), np.tile([0, 4], 14), np.arange(21)
    left = np.maximum(np.minimum(states + orders, 13)[:, None] - demands, 0)
    moves = binom.pmf(demands, 20, chance) @ np.eye(14)[left]
    problem, best = decision_process(states, moves, states + orders, np.ones(28))
    assert linfrac.solve(problem, compile=False).status.name in ("OPTIMAL", "INACCURATE")
    assert_best(problem.replace(A_eq=problem.A_eq[1:], b_eq=problem.b_eq[1:]), best)
