"""Made-up portfolios and games in which something is redundant, to within the rounding of how it was computed."""

import numpy as np
import pytest

import linfrac
import oracle
from bench.claims import solve_as_sparse
from linfrac import Problem

in_both_forms = pytest.mark.parametrize("sparse", [False, True], ids=["dense", "sparse"])


def solve(problem, sparse):
    return solve_as_sparse(problem, after_neighbours=False) if sparse else linfrac.solve(problem, compile=False)


def assert_as(problem, without_redundancy, sparse):
    result, (status, fun) = solve(problem, sparse), oracle.answer(without_redundancy)
    assert (result.status, result.fun) == (status, pytest.approx(fun, rel=1e-8))
    return result


def gain_over_loss(returns, target, *, least=0.0, reserve=0.0, budget=True):
    """The variables are the holdings, then each scenario's shortfall from its target."""
    (scenarios, assets), target = returns.shape, np.broadcast_to(target, len(returns))
    of_holdings = np.r_[np.ones(assets), np.zeros(scenarios)]
    rows = {"A_ub": np.c_[-returns, -np.eye(scenarios)], "b_ub": -target, "lb": np.where(of_holdings, least, 0)}
    rows |= {"A_eq": [of_holdings], "b_eq": [1]} if budget else {}
    gain, loss = np.r_[returns.mean(axis=0), np.zeros(scenarios)], (1 - of_holdings) / scenarios
    return Problem(gain, loss, alpha=-target.mean(), beta=reserve, **rows, sense="max")


def market(seed, scenarios, assets, own_risk=0.02):
    rng = np.random.default_rng(seed)
    common = rng.normal(0.01, 0.04, (scenarios, 1)) * rng.uniform(0.2, 1.3, assets)
    return common + own_risk * rng.standard_normal((scenarios, assets))


@in_both_forms
@pytest.mark.parametrize("seed", range(2))
def test_puts_beside_calls_make_no_arbitrage(seed, sparse):
    rng = np.random.default_rng(seed)
    prices, strikes = np.linspace(50, 170, 40)[:, None], np.linspace(80, 130, 7)
    chances = rng.dirichlet(np.full(40, 9))
    payoffs = np.c_[prices, np.maximum(prices - strikes, 0), np.maximum(strikes - prices, 0)]
    profits, options = payoffs - chances @ payoffs, {"least": -np.inf, "reserve": 0.1, "budget": False}
    assert_as(gain_over_loss(profits, 0, **options), gain_over_loss(profits[:, :8], 0, **options), sparse)


@in_both_forms
@pytest.mark.parametrize(("seed", "target"), [(22, 0), (65, 0), (75, 0.005)])
def test_an_index_of_the_other_assets_changes_nothing(seed, target, sparse):
    returns = market(seed, 90, 12)
    with_index = gain_over_loss(np.c_[returns, returns.mean(axis=1)], target, least=-np.inf)
    assert assert_as(with_index, gain_over_loss(returns, target, least=-np.inf), sparse).pivots < 100


@in_both_forms
def test_a_ray_is_not_lost_on_the_way_to_longer_arithmetic(sparse):
    returns, options = market(0, 90, 12), {"least": -np.inf, "reserve": 0.01}
    with_index = gain_over_loss(np.c_[returns, returns.mean(axis=1)], 0, **options)
    result = assert_as(with_index, gain_over_loss(returns, 0, **options), sparse)
    assert (result.status.name, result.pivots < 20) == ("NOT_ATTAINED", True)


@pytest.mark.parametrize("count", [10, 30])
def test_redundant_assets_are_not_tried_one_by_one_for_a_rays_start(count, examined):
    """All but the first 5 are mixtures of those. No bound ends their edges, so such tries would count as no pivots."""
    returns, options = market(0, 60, 5), {"least": -np.inf, "reserve": 0.01}
    mixtures = np.c_[np.eye(5), np.random.default_rng(0).dirichlet(np.ones(5), count).T]
    result = assert_as(gain_over_loss(returns @ mixtures, 0, **options), gain_over_loss(returns, 0, **options), True)
    assert (result.status.name, examined.call_count < 20) == ("NOT_ATTAINED", True)


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize(("seed", "sparse"), [(5, False), (18, True)])
def test_holding_the_benchmark_gives_no_ratio(seed, sparse):
    """There the gain and the loss are both noise. With one factor, any portfolio that leans the right way is best."""
    returns = market(seed, 180, 20, own_risk=0)
    excess = returns[:, 0] * np.sign(returns[:, 0].mean())
    result = solve(gain_over_loss(returns, returns.mean(axis=1)), sparse)
    best = excess.mean() / np.maximum(-excess, 0).mean()
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(best, rel=1e-9))


@pytest.mark.parametrize("seed", [4, 8])
def test_an_arbitrage_ends_the_sparse_search(seed):
    """The benchmark itself beats its target in every scenario."""
    returns = market(seed, 60, 30)
    result = solve(gain_over_loss(returns, returns.mean(axis=1) - 0.001, least=-np.inf), sparse=True)
    assert (result.status.name, result.pivots < 200) == ("UNBOUNDED", True)


@pytest.mark.parametrize("times", [72, 78])
def test_the_finish_is_shown_a_cones_best_ray(times):
    """A duel between equals is fair. The strategy is not scaled to add up to 1, so the only vertex is 0 / 0."""
    mine, theirs = np.meshgrid(*[np.linspace(0, 1, times)] * 2)
    payoffs, is_value = mine - theirs + np.sign(theirs - mine) * mine * theirs, np.eye(times + 1)[-1]
    rows = {"A_ub": np.c_[-payoffs, np.ones(times)], "b_ub": np.zeros(times), "lb": np.where(is_value, -np.inf, 0)}
    result = solve(Problem(is_value, 1 - is_value, **rows, sense="max"), sparse=True)
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(0, abs=1e-12))
    assert result.pivots < 50


@in_both_forms
@pytest.mark.parametrize("seed", range(2))
def test_a_payoff_that_is_never_negative_is_least_with_no_holdings(seed, sparse):
    """The last three assets are mixtures of the others, and cost what those do."""
    rng, returns = np.random.default_rng(seed), 1 + market(seed, 30, 5)
    mixtures = np.c_[np.eye(5), rng.dirichlet(np.ones(5), 3).T]
    payoffs, (chances, prices) = returns @ mixtures, rng.dirichlet(np.ones(30), 2)
    rows = {"A_ub": -payoffs, "b_ub": np.zeros(30), "lb": -np.inf}
    result = solve(Problem(chances @ payoffs, prices @ returns @ mixtures, beta=0.1, **rows), sparse)
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(0, abs=1e-12))
