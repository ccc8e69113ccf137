import math

import numpy as np
import pytest

from linfrac import kernels


@pytest.mark.parametrize(
    ("name", "parameters", "gamma"),
    [
        ("log", {}, 1),
        ("power", {"q": 4}, 5 / 8),
        ("linear-growth", {"q": 3}, 1),
        ("variable-growth", {"p": 0.5, "q": 3}, 3.5 / 4.5),
        ("tangent", {}, 3 / 4),
        ("tangent-power", {"p": 3}, 5 / 8),
    ],
)
def test_gamma_and_the_orders_follow_the_kernels_growth_and_barrier(name, parameters, gamma):
    # If psi' grows as t^p and falls as -t^-q, the decrease grows as Phi^(1 - gamma), gamma = (p + q)/(q (1 + p)).
    kernel = kernels.get(name, **parameters)
    large, small = kernels.analyse(kernel, 100), kernels.analyse(kernel, 100, update="small")
    assert large.gamma == pytest.approx(gamma, abs=1e-3)
    assert large.order == pytest.approx(gamma, abs=0.02)
    assert small.order == pytest.approx(0.5, abs=1e-3)
    assert (large.theta, large.tau, small.theta, small.tau) == (0.5, 100, 0.05, 1)


def test_each_step_matches_the_closed_forms_of_linear_growth():
    n, theta, tau, eps = 50, 0.3, 4.0, 1e-6
    analysis = kernels.analyse("linear-growth", n, theta=theta, tau=tau, eps=eps)

    def varrho(s):  # of t - 2 + 1/t
        return 1 + s / 2 + math.sqrt(s + s * s / 4)

    delta = (1 - varrho(tau) ** -2) / 2
    decrease = delta**2 / (2 * (1 + 4 * delta) ** 1.5)
    t = varrho(tau / n) / math.sqrt(1 - theta)
    phi0 = n * (t - 2 + 1 / t)
    assert analysis.least_delta(tau) == pytest.approx(delta)
    assert analysis.decrease(delta) == pytest.approx(decrease)
    assert analysis.kappa == pytest.approx(decrease)
    assert analysis.phi0 == pytest.approx(phi0)
    assert analysis.iterations == pytest.approx(phi0 / (theta * decrease) * math.log(n / eps))


def test_the_log_kernels_default_step():
    delta = np.array([0.1, 1.0, 30.0])
    expected = 1 / (1 + (2 * delta + np.sqrt(1 + 4 * delta**2)) ** 2)
    np.testing.assert_allclose(kernels.get("log").default_step(delta), expected)


@pytest.mark.parametrize("name", kernels.available())
def test_the_inequalities_hold_at_random_points(name):
    n, analysis = 6, kernels.analyse(name, 6, tau=2)
    kernel = analysis.kernel
    v = np.exp(np.random.default_rng(0).normal(size=(n, 4000)) * np.linspace(0.05, 0.9, 4000))
    phi, delta = kernel.psi(v).sum(axis=0), np.linalg.norm(kernel.dpsi(v), axis=0) / 2
    assert (delta >= analysis.least_delta(phi)).all()
    assert kernel.psi(v[:, phi <= 2] / math.sqrt(1 - analysis.theta)).sum(axis=0).max() <= analysis.phi0
    inner = (phi > 2) & (phi <= analysis.phi0)
    assert (analysis.decrease(delta[inner]) >= analysis.kappa * phi[inner] ** (1 - analysis.gamma)).all()


def test_an_ineligible_kernel_is_refused_with_the_reason():
    class Cubic(kernels.Kernel):
        def psi(self, t):
            return (t**3 - 1) / 3 - np.log(t)

        def dpsi(self, t):
            return t**2 - 1 / t

    with pytest.raises(ValueError, match="psi''' < 0 fails"):
        kernels.analyse(Cubic(), 10)


@pytest.mark.parametrize("bad", [{"n": 0}, {"n": 2.5}, {"theta": 1}, {"tau": 0}, {"eps": -1}, {"update": "huge"}])
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must be"):
        kernels.analyse("log", **{"n": 10, **bad})


def test_a_tau_beyond_the_numerical_inverse_is_refused():
    with pytest.raises(ValueError, match="tau = 1e"):
        kernels.analyse("log", n=10, tau=1e300)
