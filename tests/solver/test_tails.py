"""Made-up chains with a redundant balance, and models whose numbers die away to far below the others' rounding."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import binom, poisson

import linfrac
import oracle
from bench.claims import solve_as_sparse
from linfrac import Problem
from linfrac_backends.numpy.eager import EagerBackend
from solver.evidence import assert_feasible


def decision_process(states, moves, costs, times):
    """The least cost for a unit of time. Each action has a state and a row of `moves`. One balance is redundant."""
    balances = (np.eye(moves.shape[1])[states] - moves).T
    b_eq = np.eye(len(balances) + 1)[-1]
    best = linprog(costs, A_eq=np.vstack([balances, times]), b_eq=1e3 * b_eq).fun / 1e3  # its tolerance is absolute
    return Problem(costs, times, A_eq=np.vstack([balances, np.ones(len(costs))]), b_eq=b_eq), best


def queue(length, arrival=0.3, service=(0.2, 0.35, 0.6)):
    """Three rates of service, at different costs."""
    states, rates, at = np.arange(length).repeat(3), np.tile(service, length), np.eye(length)
    up, down = at[np.minimum(states + 1, length - 1)], at[np.maximum(states - 1, 0)]
    moves = arrival * up + rates[:, None] * down + (1 - arrival - rates)[:, None] * at[states]
    return decision_process(states, moves, states / 2 + np.tile([1, 8.5, 30], length), np.tile([1, 1.5, 2], length))


def stock(room, demand):
    """Orders of up to 20, for a Poisson demand."""
    states, orders = np.array([(i, order) for i in range(room) for order in (0, 5, 10, 20) if i + order < room]).T
    moves = poisson.pmf((states + orders)[:, None] - np.arange(room), demand)
    moves[:, 0] = 1 - moves[:, 1:].sum(axis=1)
    left = moves @ np.arange(room)
    costs = 40 * (orders > 0) + 2 * orders + 0.3 * left + 9 * (demand - states - orders + left)
    return decision_process(states, moves, costs, 1 + 0.5 * (orders > 0))


def assert_best(problem, best):
    result = linfrac.solve(problem, compile=False)
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(best, rel=1e-6))
    assert_feasible(problem, result.x)
    return result


@pytest.mark.parametrize("length", [40, 56, 60, 100])
def test_what_rounding_leaves_of_a_redundant_balance_is_no_constraint(length):
    assert_best(*queue(length))


@pytest.mark.parametrize(("arrival", "service"), [(0.35, (0.05, 0.1, 0.15)), (0.3, (0.05, 0.15, 0.45))])
def test_pairs_alone_move_that_rounding_out_of_a_small_balance(arrival, service, monkeypatch):
    monkeypatch.setattr(EagerBackend, "can", replace(EagerBackend.can, rationals=False, quick_arithmetic=None))
    assert_best(*queue(12, arrival, service))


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


def rare_moves(seed, unit):
    """Five states with two actions each, whose chances of moving are a few times `unit`. Also the least cost."""
    rng, states = np.random.default_rng(seed), np.arange(5).repeat(2)
    is_own = states[:, None] == np.arange(5)
    counts, (costs, times) = rng.integers(1, 10, (10, 5)) * ~is_own, rng.integers(1, 100, (2, 10))
    moves = counts * unit + is_own * (1 - (counts * unit).sum(axis=1, keepdims=True))
    whole = np.vstack([(counts - is_own * counts.sum(axis=1, keepdims=True)).T[1:], np.ones(10)])
    policies = [2 * np.arange(5) + actions for actions in product((0, 1), repeat=5)]
    shares = [np.linalg.solve(whole[:, chosen], np.eye(5)[-1]) for chosen in policies]
    best = min(costs[chosen] @ x / (times[chosen] @ x) for chosen, x in zip(policies, shares, strict=True))
    return Problem(costs, times, A_eq=np.vstack([(is_own - moves).T, np.ones(10)]), b_eq=np.eye(6)[-1]), best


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


@pytest.mark.parametrize(("room", "demand"), [(40, 6), (60, 3), (60, 4), (100, 2)])
def test_tails_in_the_matrix_do_not_leave_the_work_to_pivots(room, demand):
    assert assert_best(*stock(room, demand)).pivots < 40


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
