"""Rows that have no column in common: how they are found, and whole solves on them."""

import numpy as np
import pytest

import linfrac
import oracle
from backends.stages import pattern
from linfrac_backends.numpy.groups import Groups

MEMBERS = 18


def test_an_entry_of_any_one_member_counts_against_the_groups():
    entries = np.tile(pattern(16, 30, 0).astype(float), (MEMBERS, 1, 1))
    assert Groups.find([entries]).links.places.size == 0
    entries[-1, 0, 3] = 1e-300
    assert Groups.find([entries]).links.places.size == 1
    entries[-1] = 1.0
    assert Groups.find([entries]) is None


def plants_and_customers(seed, plants=2, customers=9, **bounds):
    """The plants' capacities are inequalities, and link the customers' demands, which are equalities."""
    rng, routes = np.random.default_rng(seed), plants * customers
    order = rng.permutation(routes)
    sent, received = np.kron(np.eye(plants), np.ones(customers)), np.tile(np.eye(customers), plants)
    A_ub, A_eq = (block[:, order] * rng.uniform(0.5, 1.5, (MEMBERS, len(block), routes)) for block in (sent, received))
    c, d, x = rng.uniform(0.5, 1.5, (3, MEMBERS, routes))
    blocks = {"A_ub": A_ub, "b_ub": 1.1 * np.matvec(A_ub, x), "A_eq": A_eq, "b_eq": np.matvec(A_eq, x)}
    return linfrac.Problem(c, d, 1.0, 1.0, **blocks, **bounds)


@pytest.mark.parametrize("compile", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_iteration_solves_groups_in_any_order_of_columns(compile):
    """The second pattern runs the code that was compiled for the first. Pivots would hide a fault in the steps."""
    for batch in (plants_and_customers(seed, lb=0.1, ub=2.0) for seed in (0, 1)):
        assert Groups.find([batch.A_ub, batch.A_eq]).links.places.tolist() == [0, 1]
        result = linfrac.solve(batch, compile=compile)
        np.testing.assert_allclose(result.fun, oracle.answers(batch)[1], rtol=1e-12)
        assert (result.compiled, result.pivots.mean() < 1, result.nit.max() < 15) == (compile, True, True)


def test_members_of_a_grouped_batch_that_have_no_optimum_get_their_own_statuses():
    batch = plants_and_customers(0)
    capacities, denominators = batch.b_ub.copy(), batch.d.copy()
    capacities[3], capacities[5, 0], denominators[7, ::2] = 0.1, np.inf, -1.0
    batch = batch.replace(b_ub=capacities, d=denominators)
    result, (statuses, values) = linfrac.solve(batch), oracle.answers(batch)
    assert {linfrac.Status.INFEASIBLE, linfrac.Status.SIGN_CHANGE} < set(statuses)
    np.testing.assert_array_equal(result.status, statuses)
    np.testing.assert_allclose(result.fun, values, rtol=1e-12)
