"""Made-up Markov decision processes, each with its least cost for a unit of time. One balance is redundant."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import binom, poisson

import linfrac
from linfrac import Problem
from solver.evidence import assert_feasible


def decision_process(states, moves, costs, times):
    """Each action has a state and a row of `moves`."""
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


def ward(beds, discharge, emergencies, per):
    """Each day up to 2 patients are admitted, or as many sent home early. At either end, some actions are alike."""
    states = np.arange(beds + 1).repeat(5)
    after = np.clip(states + np.tile(np.arange(-2, 3), beds + 1), 0, beds)
    stay, come = binom.pmf(np.arange(beds + 1), after[:, None], 1 - discharge), poisson.pmf(np.arange(150), emergencies)
    tomorrow = np.array([np.convolve(each, come) for each in stay])
    moves = np.c_[tomorrow[:, :beds], tomorrow[:, beds:].sum(axis=1)]
    costs = 2000 * moves[:, -1] + states + 40 * np.maximum(states - after, 0)
    times = {"day": np.ones(states.size), "admission": np.maximum(after - states, 0), "bed in use": states}[per]
    balances, policy = np.eye(beds + 1)[states] - moves, np.arange(4, states.size, 5)
    columns = np.c_[times, balances[:, 1:]]
    for _ in range(30):  # policy iteration, since HiGHS drops the small chances
        values = np.linalg.solve(columns[policy], costs[policy])
        policy = np.arange(0, states.size, 5) + (costs - columns @ values).reshape(-1, 5).argmin(axis=1)
    A = np.vstack([balances.T, np.ones(states.size)])
    return Problem(costs, times, A_eq=A, b_eq=np.eye(len(A))[-1]), values[0]


def rare_moves(seed, unit):
    """Five states with two actions each, whose chances of moving are a few times `unit`."""
    rng, states = np.random.default_rng(seed), np.arange(5).repeat(2)
    is_own = states[:, None] == np.arange(5)
    counts, (costs, times) = rng.integers(1, 10, (10, 5)) * ~is_own, rng.integers(1, 100, (2, 10))
    moves = counts * unit + is_own * (1 - (counts * unit).sum(axis=1, keepdims=True))
    whole = np.vstack([(counts - is_own * counts.sum(axis=1, keepdims=True)).T[1:], np.ones(10)])
    policies = [2 * np.arange(5) + actions for actions in product((0, 1), repeat=5)]
    shares = [np.linalg.solve(whole[:, chosen], np.eye(5)[-1]) for chosen in policies]
    best = min(costs[chosen] @ x / (times[chosen] @ x) for chosen, x in zip(policies, shares, strict=True))
    return Problem(costs, times, A_eq=np.vstack([(is_own - moves).T, np.ones(10)]), b_eq=np.eye(6)[-1]), best


def of_rates(rng, rates):
    """Two actions in each state, with a row of `rates` each. Policy iteration, in rationals, finds the best."""
    states, (costs, times) = np.arange(len(rates)) // 2, rng.integers(1, 100, (2, len(rates)))
    is_own = states[:, None] == np.arange(rates.shape[1])
    A = np.vstack([(rates - is_own * rates.sum(axis=1, keepdims=True)).T, np.ones(len(rates))])
    exactly = np.vectorize(Fraction)(rates)
    columns = np.c_[times, (is_own * exactly.sum(axis=1, keepdims=True) - exactly)[:, 1:]]
    policy, better = None, np.arange(0, len(rates), 2)
    while not np.array_equal(policy, better):
        policy, table = better, np.c_[columns[better], costs[better]] + Fraction(0)
        for k in range(len(table)):
            table[k] /= table[k, k]
            table -= np.outer(table[:, k] - (np.arange(len(table)) == k), table[k])
        better = np.where((costs - columns @ table[:, -1])[policy ^ 1] < 0, policy ^ 1, policy)
    return Problem(costs, times, A_eq=A, b_eq=np.eye(len(A))[-1]), float(table[0, -1])


def regimes(seed, link):
    """Two groups of three states, with rates from 0.1 to 100 within them, and of about `link` between them."""
    rng, states = np.random.default_rng(seed), np.arange(6).repeat(2)[:, None]
    is_near, is_twin = (states // 3 == np.arange(6) // 3) & (states != np.arange(6)), abs(states - np.arange(6)) == 3
    return of_rates(rng, rng.integers(1, 1000, (12, 6)) * (0.1 * is_near + link / 100 * is_twin))


def two_wells(seed, depth):
    """A walk that drifts from the middle towards either end."""
    rng, states = np.random.default_rng(seed), np.arange(2 * depth).repeat(2)[:, None]
    slow, fast = rng.integers([2, 40], [10, 80], (len(states), 2)).T[:, :, None] / 100
    steps = (np.arange(2 * depth) - states) * np.where(states < depth, 1, -1)
    return of_rates(rng, slow * (steps == 1) + fast * (steps == -1))


def worn_parts(parts, wear, price):
    """Run on while each part wears out by chance, or replace them all. The best policy does so from some wear on."""
    states = np.arange(parts + 1)
    moves = binom.pmf(states - states[:, None], parts - states[:, None], wear)
    balances = np.hstack([np.eye(parts + 1) - each.T for each in (moves, moves[0 * states])])
    costs, times = np.r_[states, 0 * states + price], np.repeat([1, 2], parts + 1)
    A, b = np.vstack([balances, np.ones(len(costs))]), np.eye(parts + 2)[-1]
    policies = [states + (parts + 1) * (states >= limit) for limit in states[1:]]
    shares = [np.linalg.solve(A[1:, chosen], b[1:]) for chosen in policies]
    best = min(costs[chosen] @ x / (times[chosen] @ x) for chosen, x in zip(policies, shares, strict=True))
    return Problem(costs, times, A_eq=A, b_eq=b), best


def worn_machine(levels, wear, price):
    """It wears by a Poisson number of levels, after being left, half repaired or replaced."""
    states = np.arange(levels)
    after = np.r_[states, states // 2, 0 * states]
    moves = poisson.pmf(states - after[:, None], wear)
    moves[:, -1] = poisson.sf(levels - 2 - after, wear)
    costs = np.r_[states**2 / 10, 30 + states, 0 * states + price]
    return np.tile(states, 3), moves, costs, np.repeat([1, 1.5, 3], levels)


def assert_best(problem, best):
    result = linfrac.solve(problem, compile=False)
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(best, rel=1e-6))
    assert_feasible(problem, result.x)
    return result
