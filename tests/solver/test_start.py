"""Only speed, and the choice among ties, may depend on `start`."""

import re

import numpy as np
import pytest

import linfrac
import oracle
from solver.evidence import assert_proved

BATCH = oracle.regular_batch(6, 24)
NEAR = BATCH.replace(b_ub=BATCH.b_ub * np.random.default_rng(0).normal(1, 0.01, BATCH.b_ub.shape))
ONE = oracle.member(BATCH, 0)

eager_and_compiled = pytest.mark.parametrize("compile", [False, True])


@eager_and_compiled
def test_a_near_start_spares_the_steps(compile):
    earlier = linfrac.solve(BATCH)
    cold, warm = (linfrac.solve(NEAR, start=start, compile=compile) for start in (None, earlier))
    assert (warm.success.all(), warm.nit.max(), warm.compiled) == (True, 0, compile)
    assert warm.pivots.mean() < 1
    np.testing.assert_allclose(warm.x, cold.x, atol=1e-12)
    np.testing.assert_allclose(warm.ineqlin.marginals, cold.ineqlin.marginals, atol=1e-12)


@eager_and_compiled
@pytest.mark.parametrize("options", [{}, {"max_iter": 1}, {"denominator_sign": "negative"}], ids=str)
def test_a_useless_start_gives_the_right_answer(compile, options):
    """The starts are other problems' results, of every status."""
    batch, others = (oracle.degenerate_batch(seed, 80, *oracle.WIDE) for seed in (1, 2))
    cold = linfrac.solve(batch)
    warm = linfrac.solve(batch, start=linfrac.solve(others, **options), compile=compile)
    np.testing.assert_array_equal(warm.status, cold.status)
    np.testing.assert_allclose(warm.fun, cold.fun, atol=1e-12)
    assert_proved(batch, warm)


def test_one_result_starts_a_whole_batch_and_a_row_of_them_a_grid():
    sweep = ONE.replace(c=ONE.c * np.random.default_rng(0).normal(1, 0.05, (2, 3, 6)))
    cold = linfrac.solve(sweep)
    for start in (linfrac.solve(ONE), cold[0], cold[:, :1], linfrac.solve(oracle.in_float32(ONE))):
        warm = linfrac.solve(sweep, start=start)
        np.testing.assert_allclose(warm.x, cold.x, atol=1e-12)
        assert not warm.nit.any()


@pytest.mark.parametrize("variables", [(6, 5, 4), (6, 6, 4)], ids=["each of its own size", "two of one size"])
def test_a_list_takes_a_start_for_each_problem(variables):
    problems = [oracle.member(oracle.regular_batch(seed, 1, n), 0) for seed, n in enumerate(variables)]
    earlier = linfrac.solve(problems)
    for cold, warm in zip(earlier, linfrac.solve(problems, start=earlier), strict=True):
        np.testing.assert_allclose(warm.x, cold.x, atol=1e-12)
        assert (warm.nit, warm.pivots) == (0, 0)


@pytest.mark.parametrize(
    ("problem", "earlier", "message"),
    [
        (ONE, oracle.regular_batch(0, 1, 5), "with 5 variables, 3 inequalities and 1 equalities, but this one has 6 v"),
        (ONE, oracle.regular_batch(0, 1, 6, 4, 0), "4 inequalities and 0 equalities, but this one has"),
        (ONE, BATCH, "start has batch shape (24,), but the problem's is ()"),
        (BATCH, oracle.member(BATCH, slice(2)), "start has batch shape (2,), but the problem's is (24,)"),
        ([ONE, ONE], [ONE], "start has 1 result, but the list has 2"),
        ([ONE, ONE], [ONE, ONE.replace(A_eq=None, b_eq=None)], "start[1] is the result of a problem with"),
    ],
)
def test_a_start_of_the_wrong_size_is_explained(problem, earlier, message):
    start = linfrac.solve(earlier)
    with pytest.raises(ValueError, match=re.escape(message)):
        linfrac.solve(problem, start=start)


@pytest.mark.parametrize("compile", [True, False])
def test_a_long_sweep_begins_from_its_commonest_basis_and_keeps_ties(compile):
    one = oracle.member(oracle.regular_batch(0, 1), 0)
    costs = one.c * np.random.default_rng(0).normal(1, 0.02, (3000, 6))
    costs[-1] = one.alpha * one.d  # the ratio is the same everywhere
    swept, watched = (linfrac.solve(one.replace(c=costs), **each) for each in ({"compile": compile}, {"record": True}))
    assert np.mean(swept.nit == 0) > 0.9
    assert watched.nit.all()
    np.testing.assert_allclose(swept.x[:-1], watched.x[:-1], atol=1e-12)
    assert (swept.x[-1] > 0).all()
