"""Made-up networks that conserve mass as typed. In binary, their loops gain or lose 1e-16 of what goes round."""

import numpy as np
import pytest
from highspy import HighsModelStatus
from scipy.optimize import linprog

import linfrac
from bench.claims import solve_as_sparse
from exact import oracle as exact
from exact.judge import problem_of
from linfrac_backends.sparse.highs import Highs


def network(seed, bound=1000, secretion=0, size=30):
    """Growth over uptake. A tree of reactions reaches every metabolite, and those that join two close the loops."""
    rng = np.random.default_rng(seed)
    masses, axes = rng.integers(1, 7, size), np.eye(size)

    def reaction(made, *used):
        whole = masses[list(used)].sum() * axes[made] - masses[made] * axes[list(used)].sum(axis=0)
        return whole / 5 if len(used) == 2 and masses[made] == 5 else whole  # numbers such as 1.4

    inner = [reaction(made, rng.integers(made)) for made in range(1, size)]
    inner += [reaction(*rng.choice(size, rng.integers(2, 4), replace=False)) for _ in range(size // 2)]
    sinks, needs = -axes[1 :: size // 3], rng.choice([0, 0, 0, 0, 0.5137, 1.2, 0.000223, 2e-6], size)
    S = np.transpose([axes[0], *inner, *sinks, -needs])
    lb = np.r_[-secretion, np.where(rng.random(len(inner)) < 0.4, -bound, 0), np.zeros(len(sinks) + 1)]
    growth, uptake = np.eye(lb.size)[[-1, 0]]
    return linfrac.Problem(growth, uptake, A_eq=S, b_eq=0, lb=lb, ub=np.where(uptake, 10, bound), sense="max")


def best_yield(problem):
    """No limit but the uptake's binds, so it is the most growth from an uptake of 1."""
    bounds = np.c_[problem.lb, problem.ub]
    bounds[0] = 1
    return -linprog(-problem.c, A_eq=problem.A_eq, b_eq=problem.b_eq, bounds=bounds).fun


def assert_best_yield(problem, result):
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(best_yield(problem), abs=1e-9))


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("vertex", [False, True])
@pytest.mark.parametrize("secretion", [0, 1000])
@pytest.mark.parametrize(("seed", "bound"), [(0, 1000), (13, 1000), (16, 999999), (41, np.inf), (171, np.inf)])
def test_a_lossless_loop_makes_no_growth_from_nothing(seed, bound, secretion, vertex):
    problem = network(seed, bound, secretion)
    assert_best_yield(problem, linfrac.solve(problem, vertex=vertex, compile=False))


@pytest.mark.parametrize(("seed", "bound", "secretion"), [(51, 1000, 0), (75, np.inf, 1000), (133, np.inf, 1000)])
def test_rationals_take_no_pole_and_no_second_sign_that_the_decimals_lack(seed, bound, secretion):
    problem = network(seed, bound, secretion)
    assert_best_yield(problem, linfrac.solve(problem, vertex=True, compile=False))


@pytest.mark.parametrize("seed", [1128, 1383])
def test_an_error_that_the_probe_of_floats_misses_is_no_second_sign(seed):
    problem = network(seed, secretion=1000)
    whole = problem.replace(A_eq=np.round(problem.A_eq * np.r_[1, [5] * (problem.c.size - 2), 10]))
    assert_best_yield(whole, linfrac.solve(whole, compile=False))


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("bound", [1000, 999999])
@pytest.mark.parametrize(("seed", "reaction"), [(2, 6), (9, 1), (15, 2), (38, 2)])
def test_a_flux_round_a_loop_is_a_pole_however_large_its_bounds(seed, reaction, bound):
    problem = network(seed, bound, size=90)
    problem = problem.replace(c=np.eye(problem.c.size)[reaction])
    result = solve_as_sparse(problem, after_neighbours=False)
    assert result.status.name == "UNBOUNDED"
    pole = result.certificate.pole
    assert (pole[0], pole[reaction] > 1) == (0, True)
    assert np.all(abs(problem.A_eq @ pole) <= 1e-9 * abs(problem.A_eq) @ abs(pole))


def test_the_finish_takes_over_where_highs_would_cycle_for_ever(monkeypatch):
    def cycle(highs, most):
        highs.pivots += most
        return HighsModelStatus.kIterationLimit

    monkeypatch.setattr(Highs, "pivot", cycle)
    problem = network(0)
    result = solve_as_sparse(problem, after_neighbours=False)
    assert_best_yield(problem, result)
    assert 0 < result.pivots < 20_000


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shortfall", [1e-3, 1e-5])
@pytest.mark.parametrize("as_rows", [False, True])
def test_the_noise_at_a_far_limit_does_not_balance_the_supplies(seed, shortfall, as_rows):
    """Each arc has its own unit. Every column adds up to exactly 0, and the supplies do not."""
    rng, nodes = np.random.default_rng(seed), np.arange(30)
    ends = np.r_[np.c_[nodes, np.roll(nodes, 1)], [rng.choice(30, 2, replace=False) for _ in range(45)]]
    arcs = (np.eye(30)[ends[:, 0]] - np.eye(30)[ends[:, 1]]).T * rng.uniform(0.1, 100, 75).round(1)
    supplies = rng.integers(-99, 99, 30).astype(float)
    supplies[0] += shortfall - supplies.sum()
    rows = {"A_eq": arcs, "b_eq": supplies, "lb": np.where(np.arange(75) % 4, 0, -np.inf if as_rows else -1e9)}
    rows |= {"A_ub": -np.eye(75)[::4], "b_ub": np.full(19, 1e9)} if as_rows else {}
    problem = linfrac.Problem(*rng.uniform(1, 9, (2, 75)), beta=1, **rows)
    assert solve_as_sparse(problem, after_neighbours=False).status.name == "INFEASIBLE"


def recycling_plant(seed):
    """Each stream leaves a unit, and is split between two others or the outlet. Gives the balances, then the outlet."""
    rng, A = np.random.default_rng(seed), np.zeros((5, 7))
    for stream, source in enumerate([0, 1, 2, 3, *rng.integers(4, size=3)]):
        share, ends = rng.choice([1, 10, 50, 300, 500]), rng.choice(np.delete(np.arange(5), source), 2, replace=False)
        A[[source, *ends], stream] = 1000, -share, share - 1000
    return A[:4] / 1000, -A[4] / 1000


@pytest.mark.parametrize("seed", [2, 6, 15, 29])
@pytest.mark.parametrize("own_term", [0, 1])
@pytest.mark.parametrize("ub", [None, 1e9])
def test_a_denominator_that_the_balances_cancel_keeps_none_of_their_noise(seed, own_term, ub):
    """The outlet less the feed is 0, however much goes round."""
    balances, outlet = recycling_plant(seed)
    plan = {"c": [1.6, 2.4, 1.3, 1.6, 1.4, 2.6, 3.5], "d": outlet + own_term * np.eye(7)[4], "beta": -27.7, "ub": ub}
    plan |= {"A_eq": balances, "b_eq": [27.7, 0, 0, 0]}
    result, typed = linfrac.solve(problem_of(plan)), exact.outcome(exact.as_typed(plan))
    assert result.status.name == typed.status
    assert typed.fun is None or result.fun == pytest.approx(float(typed.fun), rel=1e-9)


@pytest.mark.parametrize("seed", [9, 12, 18, 22, 26])
def test_an_iteration_that_stalls_far_along_a_line_of_ties_does_not_leave_the_point_there(seed):
    """A power grid in standard form: each angle is a difference, and each limit has a slack."""
    rng, buses = np.random.default_rng(seed), np.eye(12)
    lines = buses[np.r_[1:12, 6:12]] - buses[rng.integers(np.r_[1:12, 6:12])]
    flows, loads = rng.uniform(1, 40, (17, 1)).round(1) * lines, rng.integers(1, 50, 12)
    angles = np.r_[-(lines.T @ flows).round(1), flows, -flows, 0 * buses]
    A = np.c_[np.eye(58, 12) + np.eye(58, 12, -46), angles, -angles, np.eye(58, 46, -12)]
    b = np.r_[loads, rng.choice([80, 300, 9999, 1e9, 1e9], 34), 500, rng.choice([0, 100, 200], 11)]
    c, d = np.pad(rng.choice([10, 20, 35.5], 12), (0, 70)), np.arange(82) < 12
    result = linfrac.solve(linfrac.Problem(c, d, A_eq=A, b_eq=b), compile=False)
    least = linprog(c, A_eq=A, b_eq=b).fun
    assert result.success
    assert (result.fun, result.x[:12].sum()) == pytest.approx((least / loads.sum(), loads.sum()))
