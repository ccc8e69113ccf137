"""Section 3's promises, on real runs with the default step."""

import numpy as np
import pytest

import linfrac
from linfrac import kernels, paper


class Watched(kernels.Kernel):
    """A kernel that notes each v from which a default step is taken."""

    def __init__(self, kernel):
        self.kernel, self.points = kernel, []

    def psi(self, t):
        return self.kernel.psi(t)

    def dpsi(self, t):
        self.latest = t
        return self.kernel.dpsi(t)

    def default_step(self, delta):
        self.points.append(self.latest[:, 0])
        return self.kernel.default_step(delta)


def centred_problem(rows, columns):
    """A random problem, and a start for it at which Y s = 1."""
    rng = np.random.default_rng(5)
    A, x, d = rng.normal(size=(rows, columns)), rng.lognormal(size=columns), rng.uniform(0.1, 1, columns)
    Y, z = np.append(x, 1) / (d @ x + 1), 5 * rng.normal(size=rows + 1)
    C = np.block([[A, -(A @ x)[:, None]], [d, 1]]).T @ z + 1 / Y
    return linfrac.Problem(C[:-1], d, C[-1], 1, A_eq=A, b_eq=A @ x), (Y, z, 1 / Y)


def check_run(name, problem, n, start, **settings):
    analysis = kernels.analyse(name, n, **settings)
    kernel, watched = analysis.kernel, Watched(analysis.kernel)
    method = paper.Algorithm(step="default", start=start, mu0=1, **settings)
    result = linfrac.solve(problem, method=method, kernel=watched, record=True)
    v = np.transpose(watched.points)
    assert v.shape[1] == result.nit > 10

    before, delta = kernel.psi(v).sum(axis=0), np.linalg.norm(kernel.dpsi(v), axis=0) / 2
    decrease = before - result.history.phi
    np.testing.assert_allclose(result.history.step, 1 / kernel.d2psi(kernel.rho(2 * delta)))
    assert (decrease >= analysis.decrease(delta)).all()
    assert (decrease >= analysis.kappa * before ** (1 - analysis.gamma)).all()
    assert (delta >= analysis.least_delta(before)).all()
    assert analysis.tau < before.min() <= before.max() <= analysis.phi0
    assert result.history.gap[-1] < analysis.eps
    assert result.nit <= analysis.iterations


@pytest.mark.parametrize("update", ["large", "small"])
@pytest.mark.parametrize("name", kernels.available())
def test_from_a_centred_start(name, update):
    problem, start = centred_problem(2, 4)
    check_run(name, problem, 5, start, update=update, eps=1.0 if update == "small" else 3.0)


@pytest.mark.parametrize("name", ["log", "exponential"])
def test_in_the_embedding(name):
    problem = linfrac.Problem([-2, 1], [1, 3], alpha=2, beta=4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14], ub=[6, np.inf])
    check_run(name, problem, 7, None, tau=1, eps=0.1)  # 3 bounds, 2 rows, t and the embedding's own pair
