"""Each of the NumPy backend's matrices against the same algebra done densely, and whole solves on groups."""

import numpy as np
import pytest

import linfrac
import oracle
from linfrac.batch import chunks
from linfrac_backends.numpy import NumpyBackend
from linfrac_backends.generic.grouped import Grouped
from linfrac_backends.numpy.groups import Groups
from linfrac_backends.numpy.matrices import BlasStack, Lanes, SharedBlas

MEMBERS = 18


def pattern(rows, columns, links):
    """`links` full rows among rows that share no column. The last column is in no group, and row 1 is empty."""
    nonzero = np.arange(rows)[:, None] == np.arange(columns) % rows
    nonzero[:, -1], nonzero[1] = False, False
    nonzero[2 : 2 + 2 * links : 2] = True
    return nonzero


FORMS = {  # the class expected, the matrices stored, and their pattern
    "lanes": (Lanes, MEMBERS, np.ones((4, 7))),
    "lanes, tall": (Lanes, MEMBERS, np.ones((30, 3))),
    "stack": (BlasStack, MEMBERS, np.ones((20, 100))),
    "stack, large": (BlasStack, MEMBERS, np.ones((45, 60))),
    "stack, tall": (BlasStack, MEMBERS, np.ones((60, 45))),
    "shared": (SharedBlas, 1, np.ones((6, 9))),
    "shared, tall": (SharedBlas, 1, np.ones((9, 6))),
    "shared, large": (SharedBlas, 1, np.ones((45, 60))),
    "shared, large and tall": (SharedBlas, 1, np.ones((60, 45))),
    "groups": (Grouped, MEMBERS, pattern(16, 30, 0)),
    "linked groups": (Grouped, MEMBERS, pattern(16, 30, 3)),
    "linked groups, shared": (Grouped, 1, pattern(16, 30, 3)),
}


@pytest.fixture(params=FORMS)
def form(request):
    return FORMS[request.param]


def bordered(form, dtype):
    """The backend's bordered matrix, the same as a plain array, and the data h, w, f, g of a Newton system."""
    (kind, stored, nonzero), rng = form, np.random.default_rng(0)
    rows, columns = nonzero.shape
    entries = (rng.standard_normal((stored, rows, columns)) * nonzero).astype(dtype)
    core = NumpyBackend().fitted_to([entries], MEMBERS).matrix(entries, MEMBERS)
    assert type(core) is kind
    sizes = rows + 1, columns + 1, columns + 1, rows + 1, columns + 1, rows + 1
    column, row, *system = (rng.uniform(0.5, 2.0, (size, MEMBERS)).astype(dtype) for size in sizes)
    plain = np.empty((MEMBERS, rows + 1, columns + 1))
    plain[:, :-1, :-1], plain[:, -1], plain[:, :, -1] = entries, row.T, column.T
    return core.bordered(0 * column[:-1], row).with_last_column(column), plain, *system


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-10), (np.float32, 2e-3)])
def test_products_and_the_newton_system_are_those_of_the_plain_matrix(form, dtype, tolerance):
    matrix, plain, h, w, f, g = bordered(form, dtype)
    np.testing.assert_allclose(matrix.times(f), np.matvec(plain, f.T).T, atol=tolerance)
    np.testing.assert_allclose(matrix.map(abs).transposed_times(g), np.vecmat(g.T, abs(plain)).T, atol=tolerance)
    x, y = matrix.factor(h, w, np.zeros(MEMBERS, dtype), refine=False)(f, g)
    assert x.dtype == y.dtype == dtype
    np.testing.assert_allclose(np.vecmat(y.T, plain).T - h * x, f, atol=tolerance)
    np.testing.assert_allclose(np.matvec(plain, x.T).T + w * y, g, atol=tolerance)


@pytest.mark.parametrize("fault", [np.nan, np.inf, -1e-9], ids=["NaN", "inf", "not positive definite"])
def test_a_member_that_fails_spoils_no_other(form, fault):
    matrix, _, h, w, f, g = bordered(form, np.float64)
    shift, others = np.zeros(MEMBERS), ~np.isin(np.arange(MEMBERS), (4, 11))
    sound = matrix.factor(h, w, shift, refine=False)(f, g)
    h[:, 4] = w[:, 4] = g[:, 11] = fault
    with np.errstate(all="ignore"):
        beside = matrix.factor(h, w, shift, refine=False)(f, g)
    for ours, expected in zip(beside, sound, strict=True):
        np.testing.assert_allclose(ours[:, others], expected[:, others], atol=1e-11)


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


@pytest.mark.parametrize("name", ["numpy", "llvm"])
def test_the_first_pass_solves_groups_in_any_order_of_columns(name, monkeypatch):
    """On llvm the second pattern runs the code that was compiled for the first."""
    pytest.importorskip({"llvm": "llvmlite"}.get(name, name))
    monkeypatch.setattr(chunks, "inquire", lambda *_: pytest.fail("the first pass left a member open"))
    for batch in (plants_and_customers(seed, lb=0.1, ub=2.0) for seed in (0, 1)):
        assert Groups.find([batch.A_ub, batch.A_eq]).links.places.tolist() == [0, 1]
        result = linfrac.solve(batch, name, fallback=False)
        np.testing.assert_allclose(result.fun, oracle.answers(batch)[1], rtol=1e-7)


def test_members_of_a_grouped_batch_that_have_no_optimum_get_their_own_statuses():
    batch = plants_and_customers(0)
    capacities, denominators = batch.b_ub.copy(), batch.d.copy()
    capacities[3], capacities[5, 0], denominators[7, ::2] = 0.1, np.inf, -1.0
    batch = batch.replace(b_ub=capacities, d=denominators)
    result, (statuses, values) = linfrac.solve(batch), oracle.answers(batch)
    assert {linfrac.Status.INFEASIBLE, linfrac.Status.SIGN_CHANGE} < set(statuses)
    np.testing.assert_array_equal(result.status, statuses)
    np.testing.assert_allclose(result.fun, values, rtol=1e-7)
