"""Made-up models in which probabilities or doses die away, to far below the rounding of the other numbers."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import poisson

import linfrac
import oracle
from bench.claims import solve_as_sparse
from linfrac import Problem
from solver.evidence import assert_feasible


def decision_process(states, moves, costs, times):
    """The least cost for a unit of time. Each action has a state and a row of `moves`. One balance is redundant."""
    balances = (np.eye(moves.shape[1])[states] - moves).T
    b_eq = np.eye(len(balances) + 1)[-1]
    best = linprog(costs, A_eq=np.vstack([balances, times]), b_eq=1e3 * b_eq).fun / 1e3  # its tolerance is absolute
    return Problem(costs, times, A_eq=np.vstack([balances, np.ones(len(costs))]), b_eq=b_eq), best


def queue(length):
    """Three rates of service, at different costs."""
    states, rates, at = np.arange(length).repeat(3), np.tile([0.2, 0.35, 0.6], length), np.eye(length)
    up, down = at[np.minimum(states + 1, length - 1)], at[np.maximum(states - 1, 0)]
    moves = 0.3 * up + rates[:, None] * down + (1 - 0.3 - rates)[:, None] * at[states]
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
