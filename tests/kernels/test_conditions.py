import math
from dataclasses import dataclass

import numpy as np
import pytest

from linfrac import kernels


class Given(kernels.Kernel):
    def __init__(self, value, slope):
        self.value, self.slope = value, slope

    def psi(self, t):
        return self.value(t)

    def dpsi(self, t):
        return self.slope(t)


def failures(value, slope):
    return {failure.condition: failure for failure in kernels.check(Given(value, slope)).failures}


@pytest.mark.parametrize("name", kernels.available())
def test_two_methods_are_enough_to_define_a_kernel(name):
    exact = kernels.get(name)
    kernel, t = Given(exact.psi, exact.dpsi), np.array([0.2, 1.0, 2.0])
    assert kernels.check(kernel).eligible
    np.testing.assert_allclose(kernel.d2psi(t), exact.d2psi(t), rtol=1e-6)
    np.testing.assert_allclose(kernel.d3psi(t), exact.d3psi(t), rtol=1e-5)
    np.testing.assert_allclose(kernel.default_step(t), exact.default_step(t), rtol=1e-6)


def test_a_users_kernels_are_equal_by_value():
    assert len({Given(np.log, np.exp), Given(np.log, np.exp), Given(np.exp, np.log)}) == 2


def test_a_kernel_may_be_a_dataclass_or_hold_arrays():
    """JAX looks its compiled code up by the kernel's hash."""

    @dataclass
    class Mixture(Given):
        weights: list

    assert len({Mixture([1, 2]), Mixture([1, 2]), Mixture([1, 3])}) == 2
    assert len({Given(np.log, np.array([1.0, last])) for last in (2.0, 2.0, 2.0 + 1e-12)}) == 2


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("power", {"q": 40}), ("self-regular", {"q": 200}), ("tangent-power", {"p": 500}), ("log-power", {"q": 5000})],
)
def test_a_steep_kernel_is_eligible_but_not_with_a_wrong_slope(name, parameters):
    kernel = kernels.get(name, **parameters)
    assert kernels.check(kernel).eligible
    assert "psi' is the derivative of psi" in failures(kernel.psi, lambda t: 1.01 * kernel.dpsi(t))


def test_a_function_with_no_barrier_is_not_a_kernel():
    report = kernels.check(Given(lambda t: (t - 1) ** 2, lambda t: 2 * (t - 1)))
    assert not report.valid
    assert [failure.condition for failure in report.failures if failure.defining] == ["psi -> infinity as t -> 0"]
    assert "is not a kernel" in str(report)


def test_a_misplaced_minimum_is_found():
    assert {"psi(1) = 0", "psi'(1) = 0"} <= set(failures(lambda t: t**2 - np.log(t), lambda t: 2 * t - 1 / t))


def test_a_wrong_derivative_is_found():
    assert "psi' is the derivative of psi" in failures(kernels.get("log").psi, kernels.get("power").dpsi)


def test_lost_convexity_is_located():
    found = failures(lambda t: np.log(t) ** 2, lambda t: 2 * np.log(t) / t)
    assert found["psi'' > 0"].t[0] == pytest.approx(np.e, rel=0.03)


def test_a_function_that_is_not_defined_everywhere_is_located():
    found = failures(lambda t: -np.log(t * (2 - t)), lambda t: 1 / (2 - t) - 1 / t)
    assert found["psi and psi' are numbers"].t[0] == pytest.approx(2, rel=0.03)


def test_cubic_growth_is_a_kernel_but_not_eligible():
    report = kernels.check(Given(lambda t: (t**3 - 1) / 3 - np.log(t), lambda t: t**2 - 1 / t))
    found = {failure.condition: failure for failure in report.failures}
    assert report.valid
    assert not report.eligible
    assert found["psi''' < 0"].t[0] == pytest.approx(1, rel=0.03)  # psi''' = 2 - 2/t^3
    assert "psi''' < 0 fails between t = 1" in str(report)


def test_a_weak_barrier_fails_exponential_convexity():
    # t psi' = 3t - 2 sqrt(t) - 1 falls until t = 1/9.
    found = failures(lambda t: 3 * t - 4 * t**0.5 + 1 - np.log(t), lambda t: 3 - 2 / t**0.5 - 1 / t)
    assert found["t psi'' + psi' > 0 for t < 1"].t[1] == pytest.approx(1 / 9, rel=0.03)


def test_a_barrier_that_sets_in_suddenly_fails_the_third_condition():
    log, steep = kernels.get("log"), kernels.get("power", q=30)
    found = failures(lambda t: log.psi(t) + 1e-9 * steep.psi(t), lambda t: log.dpsi(t) + 1e-9 * steep.dpsi(t))
    first, last = found["2 psi''^2 > psi' psi''' for t < 1"].t

    def margin(t):
        slope, curvature = log.dpsi(t) + 1e-9 * steep.dpsi(t), log.d2psi(t) + 1e-9 * steep.d2psi(t)
        return 2 * curvature**2 - slope * (log.d3psi(t) + 1e-9 * steep.d3psi(t))

    assert max(margin(first), margin(last)) < 0 < min(margin(first / 1.03), margin(last * 1.03))


def test_a_growth_rate_that_picks_up_fails_the_condition_on_two_variables():
    slow, fast = kernels.get("linear-growth"), kernels.get("log")
    kernel = Given(lambda t: slow.psi(t) + fast.psi(t) / 100, lambda t: slow.dpsi(t) + fast.dpsi(t) / 100)
    (failure,) = kernels.check(kernel).failures
    t, b = failure.t[0], failure.b
    assert kernel.d2psi(t) * kernel.dpsi(b * t) < b * kernel.dpsi(t) * kernel.d2psi(b * t)


@pytest.mark.parametrize("value", [math.log, lambda t: t if t > 1 else 1 / t, np.sum])
def test_a_function_that_does_not_act_on_each_entry_is_refused(value):
    with pytest.raises(ValueError, match=r"^psi must act on each entry"):
        kernels.check(Given(value, np.log))
