import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import brentq

import linfrac
import oracle
from linfrac import Status, kernels, paper
from linfrac.paper import Algorithm


def figure_one(problem, start, kernel, step, theta, tau, eps, mu=1.0):
    """The algorithm as the paper states it, with a dense solve of (14). Gives the counts and Phi after each step."""
    B = np.block([[problem.A_eq, -problem.b_eq[:, None]], [problem.d, problem.beta]])
    (Y, _, s), outer, phis = start, 0, []
    while Y @ s >= eps:
        mu, outer = (1 - theta) * mu, outer + 1
        while kernel.psi(v := np.sqrt(Y * s / mu)).sum() > tau:
            right = -mu * v * kernel.dpsi(v)
            ds = B.T @ np.linalg.solve(B * (Y / s) @ B.T, B @ (right / s))
            delta = np.linalg.norm(kernel.dpsi(v)) / 2
            if step == "printed":
                alpha = 1 / (1 + (2 * delta + np.sqrt(1 + 4 * delta)) ** 2)
            else:
                alpha = 1 / kernel.d2psi(brentq(lambda t, delta=delta: kernel.dpsi(t) + 4 * delta, 0.01, 1))
            Y, s = Y + alpha * (right - Y * ds) / s, s + alpha * ds
            phis.append(kernel.psi(np.sqrt(Y * s / mu)).sum())
    return outer, np.array(phis)


class Inverse(kernels.Kernel):
    def psi(self, t):
        return (t - 1 / t) ** 2 / 2

    def dpsi(self, t):
        return t - t**-3


def optimum(m):
    return 4 * m**2 / (2 * m + 1)


@pytest.mark.parametrize(
    ("name", "step", "settings", "meaning"),
    [
        ("log", "printed", {"tau": 1}, (0.5, 1, 1.0)),
        ("log", "default", {"update": "small"}, (0.5 / 7**0.5, 1, 1.0)),
        ("tangent", "default", {"mu0": 0.3}, (0.5, 7, 0.3)),
        ("linear-growth", "default", {"theta": 0.8, "tau": 2}, (0.8, 2, 1.0)),
    ],
)
def test_a_run_follows_the_papers_algorithm(name, step, settings, meaning):
    problem, start, (theta, tau, mu0) = paper.instance(3), paper.start(3, 3), meaning
    outer, phis = figure_one(problem, start, kernels.get(name), step, theta, tau, 0.05, mu0)
    method = Algorithm(step=step, eps=0.05, start=start, **settings)
    result = linfrac.solve(problem, method=method, kernel=name, record=True)
    assert result.outer_nit == outer
    assert result.nit == pytest.approx(len(phis), rel=0.01)
    np.testing.assert_allclose(result.history.phi[:30], phis[:30], rtol=0.01)
    assert 0 < result.fun - optimum(3) < 0.05


@pytest.mark.parametrize(
    ("step", "update"), [("search", "large"), ("search", "small"), ("default", "small"), ("printed", "large")]
)
def test_with_no_start_and_no_eps_each_rule_reaches_full_accuracy(step, update):
    problem = linfrac.Problem([-2, 1], [1, 3], alpha=2, beta=4, A_ub=[[2, 1]], b_ub=[14])
    result = linfrac.solve(problem, method=Algorithm(step=step, update=update, tau=1))
    assert result.status == Status.OPTIMAL
    assert result.fun == pytest.approx(-12 / 11, abs=1e-7)


def test_the_search_finds_the_least_phi_along_the_line():
    problem, (Y, z, s), kernel = paper.instance(4), paper.start(4, 3), kernels.get("power")
    method = Algorithm(start=(Y, z, s), tau=0.01, mu0=0.4)
    first = linfrac.solve(problem, method=method, kernel=kernel, max_iter=1, record=True).history

    B, v = np.block([[problem.A_eq, -problem.b_eq[:, None]], [problem.d, problem.beta]]), np.sqrt(Y * s / 0.2)
    right = -0.2 * v * kernel.dpsi(v)
    ds = B.T @ np.linalg.solve(B * (Y / s) @ B.T, B @ (right / s))
    lengths = np.linspace(0, 1, 2001)[:, None]
    products = (Y + lengths * (right - Y * ds) / s) * (s + lengths * ds)
    phi = kernel.psi(np.sqrt(products[(products > 0).all(axis=1)] / 0.2)).sum(axis=1)
    assert 0 < phi.argmin() < len(phi) - 1
    assert first.step[0] == pytest.approx(lengths[phi.argmin(), 0], abs=2e-3)
    assert first.phi[0] == pytest.approx(phi.min(), rel=0.01)


@pytest.fixture(scope="module")
def mixed():
    batch = oracle.degenerate_batch(3, 40, 4, 3, 1)
    return batch, *oracle.answers(batch)


@pytest.mark.parametrize("eps", [1e3, 1e-1, 1e-4, 1e-6])
@pytest.mark.parametrize("scale", [1e-6, 1.0])
def test_a_stop_at_eps_claims_only_what_is_true(mixed, eps, scale):
    batch, status, fun = mixed
    result = linfrac.solve(batch.replace(c=scale * batch.c, alpha=scale * batch.alpha), method=Algorithm(eps=eps))
    claimed = result.status < Status.INACCURATE
    assert claimed.any()
    np.testing.assert_array_equal(result.status[claimed], status[claimed])
    np.testing.assert_allclose(result.fun[claimed], scale * fun[claimed], rtol=1e-6, atol=1e-6 * scale)


def test_the_papers_eps_is_short_of_optimal():
    result = linfrac.solve(paper.instance(5), method=Algorithm(eps=1e-4, start=paper.start(5, 1)))
    assert result.status == Status.INACCURATE
    assert 1e-6 * optimum(5) < result.fun - optimum(5) < 1e-4


@pytest.mark.slow_on("llvm", "jax", "generic", "torch")
def test_a_batch_with_a_users_kernel_gives_each_member_its_own_start_and_counts(backend):
    starts = [paper.start(4, ipc) for ipc in (1, 2, 3)]
    settings = {"tau": 0.02, "theta": 0.9, "mu0": 5}
    alone = [
        linfrac.solve(paper.instance(4), method=Algorithm(start=at, **settings), kernel=Inverse()) for at in starts
    ]
    method = Algorithm(start=[np.stack(parts) for parts in zip(*starts, strict=True)], **settings)
    batch = backend.solve(paper.instance(4).replace(beta=np.ones(3)), method=method, kernel=Inverse())
    assert len({result.nit for result in alone}) > 1
    assert batch.nit.tolist() == [result.nit for result in alone]
    assert batch.outer_nit.tolist() == [result.outer_nit for result in alone]
    assert batch.success.all()
    np.testing.assert_allclose(batch.fun, optimum(4), rtol=1e-7)


def test_sparse_matrices_and_lists_take_the_method():
    dense = paper.instance(6)
    problems = [dense, dense.replace(A_eq=scipy.sparse.csr_array(dense.A_eq)), dense]
    results = linfrac.solve(problems, method=Algorithm(start=paper.start(6, 2)))
    assert [result.fun for result in results] == pytest.approx([optimum(6)] * 3, rel=1e-7)
    assert len({(result.nit, result.outer_nit) for result in results}) == 1


def test_limits_end_a_run():
    problem = paper.instance(3)
    result = linfrac.solve(problem, method=Algorithm(step="default"), max_iter=7)
    assert (result.status, result.nit) == (Status.ITERATION_LIMIT, 7)
    assert linfrac.solve(problem, method=Algorithm(theta=1e-15), time_limit=0).status == Status.TIME_LIMIT


def test_a_run_does_not_creep_on_once_precision_is_spent():
    rows = {"A_ub": [[-2, 2, 1, 0], [1, -1, 0, -1], [-3, 3, -3, 1]], "A_eq": [[0, 2, 0, -2], [0, 1, -1, 0]]}
    problem = linfrac.Problem([0, 0, -2, -2], [0, 2, 0, -2], **rows, b_ub=[2, -2, 3], b_eq=[0, 2], ub=[3, 2, 3, 4])
    for name in ("log-power", "exponential"):
        result = linfrac.solve(problem, method=Algorithm(), kernel=name)
        assert result.status == Status.ZERO_DENOMINATOR
        assert result.nit < 200


@pytest.mark.parametrize(
    "bad", [{"theta": 1}, {"tau": 0}, {"eps": np.nan}, {"mu0": -1}, {"step": "long"}, {"update": "huge"}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must be"):
        Algorithm(**bad)
