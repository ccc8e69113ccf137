import itertools

import numpy as np
import pytest
from array_api_compat import array_namespace

import linfrac
import oracle
from linfrac import Status, kernels, paper
from linfrac.ipm.centring import centring_term

METHODS = pytest.mark.parametrize("method", [None, paper.Algorithm()], ids=["default", "paper"])


class Mine(kernels.Kernel):
    def psi(self, t):
        return t**2 - 2 + 1 / t - array_namespace(t).log(t)

    def dpsi(self, t):
        return 2 * t - 1 / t**2 - 1 / t


def random_batch(count, rows, columns):
    """Feasible and bounded, with inequalities, equalities and both bounds."""
    rng = np.random.default_rng(1)
    x, A, E = rng.uniform(0.2, 1, (count, columns)), *rng.normal(size=(2, count, rows, columns))
    A[:, 0] = rng.uniform(0.1, 1, (count, columns))
    blocks = {"A_ub": A, "b_ub": np.matvec(A, x) + 0.5, "A_eq": E[:, :2], "b_eq": np.matvec(E[:, :2], x)}
    bounds = {"lb": rng.choice([0.0, -1.0], x.shape), "ub": rng.choice([np.inf, 2.0], x.shape)}
    return linfrac.Problem(rng.normal(size=x.shape), rng.uniform(0.1, 1, x.shape), 1, columns, **blocks, **bounds)


@pytest.fixture(scope="module")
def cases():
    batches = random_batch(16, 6, 10), oracle.degenerate_batch(1, 50, 4, 3, 1, sense="max")
    found = [(batch, *oracle.answers(batch)) for batch in batches]
    assert set(found[1][1]) == set(list(Status)[:6])
    return found


@METHODS
@pytest.mark.parametrize("kernel", [*kernels.available(), Mine()], ids=str)
def test_every_kernel_reaches_every_status_to_full_accuracy(cases, kernel, method):
    for batch, status, fun in cases:
        result = linfrac.solve(batch, kernel=kernel, method=method)
        np.testing.assert_array_equal(result.status, status)
        np.testing.assert_allclose(result.fun, fun, rtol=1e-9, atol=1e-9)


@METHODS
def test_no_two_kernels_take_the_same_path(method):
    problem = oracle.member(random_batch(1, 6, 10), 0)
    runs = [linfrac.solve(problem, kernel=name, method=method, record=True, max_iter=3) for name in kernels.available()]
    for one, other in itertools.combinations(runs, 2):
        assert np.abs(one.history.x[:3] - other.history.x[:3]).max() > 1e-7


@pytest.mark.parametrize("name", kernels.available())
def test_the_default_method_centres_along_the_kernels_direction(name):
    kernel, v, mean = kernels.get(name), np.array([[0.7], [0.9], [1.0], [1.4]]), np.array([3.0])
    expected = -mean * v * kernel.dpsi(v) * 2 / kernel.d2psi(1.0)
    np.testing.assert_allclose(centring_term(kernel, mean * v**2, mean, mean), expected, atol=1e-12)


def test_slow_growth_costs_the_default_method_little():
    batch = random_batch(4, 30, 60)
    assert linfrac.solve(batch, kernel="linear-growth").nit.sum() < 1.5 * linfrac.solve(batch).nit.sum()


@METHODS
def test_a_function_that_is_no_kernel_makes_no_false_claim(cases, method):
    class Backwards(Mine):
        def dpsi(self, t):
            return -super().dpsi(t)

    batch, status, fun = cases[1]
    result = linfrac.solve(batch, kernel=Backwards(), method=method, max_iter=100)
    claimed = result.status < Status.INACCURATE
    np.testing.assert_array_equal(result.status[claimed], status[claimed])
    np.testing.assert_allclose(result.fun[claimed], fun[claimed], rtol=1e-6, atol=1e-6)
