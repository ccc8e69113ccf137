import math
import pickle

import array_api_strict
import numpy as np
import pytest
from numpy import e, exp, log, pi, tan
from scipy.special import expi

from linfrac import kernels


def G(t):
    return (t**2 - 1) / 2


def P(t, q):
    return (t ** (1 - q) - 1) / (q - 1)


def tangent_term(t, p):
    return 4 * (tan(pi / (2 * t + 2)) ** p - 1) / (pi * p)


def two_parameter_tangent(t, p=2, q=1):
    k = tan(pi / (q + 2))
    return G(t) + (q + 2) ** 2 / (pi * p * q * (k + 1 / k)) * ((tan(pi / (q * t + 2)) / k) ** p - 1)


# The formulas as they are written on paper, with no care for rounding.
TEXTBOOK = {
    "log": lambda t: G(t) - log(t),
    "power": lambda t, q=2: G(t) + P(t, q),
    "self-regular": lambda t, q=2: G(t) + P(t, q) / q - (q - 1) * (t - 1) / q,
    "exponential": lambda t: G(t) + exp(1 / t - 1) - 1,
    "exponential-integral": lambda t: G(t) - (t * exp(1 / t) - expi(1 / t) - e + expi(1.0)) / e,
    "linear-growth": lambda t, q=2: t - 1 + P(t, q),
    "reciprocal-exponential": lambda t: G(t) + (e - 1) ** 2 / (e * (exp(t) - 1)) - (e - 1) / e,
    "variable-growth": lambda t, p=0.5, q=2: (t ** (1 + p) - 1) / (1 + p) + P(t, q),
    "tangent": lambda t: G(t) + 6 / pi * tan(pi * (1 - t) / (4 * t + 2)),
    "tangent-power": lambda t, p=2: G(t) + tangent_term(t, p),
    "log-power": lambda t, q=2: G(t) - log(t) / 2 + P(t, q) / 2,
    "power-tangent": lambda t, p=2, q=2: 2 * G(t) + P(t, q) + tangent_term(t, p),
    "two-parameter-tangent": two_parameter_tangent,
}
CASES = [(name, {}) for name in TEXTBOOK] + [
    ("power", {"q": 4.5}),
    ("self-regular", {"q": 3}),
    ("linear-growth", {"q": 1.1}),
    ("variable-growth", {"p": 0, "q": 3}),
    ("variable-growth", {"p": 1, "q": 1.5}),
    ("tangent-power", {"p": 2.5}),
    ("log-power", {"q": 6}),
    ("power-tangent", {"p": 4, "q": 3}),
    ("two-parameter-tangent", {"p": 3.5, "q": 0.2}),
    ("two-parameter-tangent", {"p": 2, "q": 9}),
]


def derivatives(kernel):
    return kernel.psi, kernel.dpsi, kernel.d2psi, kernel.d3psi


def by_cauchy_integral(function, t, order):
    turns = np.exp(2j * pi * (np.arange(64) + 0.5) / 64)
    radius = 0.2 * t
    values = function(t[:, None] + radius[:, None] * turns)
    return math.factorial(order) * np.mean(values / turns**order, axis=1).real / radius**order


def test_every_form_has_a_name():
    assert kernels.available() == list(TEXTBOOK)


@pytest.mark.parametrize(("name", "parameters"), CASES)
def test_values_and_derivatives_match_the_textbook_formula(name, parameters):
    kernel, t = kernels.get(name, **parameters), np.array([0.03, 0.1, 0.4, 0.9, 1.0, 1.3, 3.0, 8.0])
    for order, derivative in enumerate(derivatives(kernel)):
        expected = by_cauchy_integral(lambda z: TEXTBOOK[name](z, **parameters), t, order)
        np.testing.assert_allclose(derivative(t), expected, rtol=1e-9, atol=1e-11)
    assert kernels.check(kernel).eligible


def test_the_exponential_integral_is_accurate_where_its_expansions_meet():
    t = 1 / np.array([20, 39.999, 40.001, 60, 300, 700])
    expected = TEXTBOOK["exponential-integral"](t)
    np.testing.assert_allclose(kernels.get("exponential-integral").psi(t), expected, rtol=1e-10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("name", "parameters"), CASES)
def test_extreme_arguments_give_the_right_sign_and_no_nan(name, parameters, dtype):
    decades = np.finfo(dtype).maxexp // 4
    t = (10.0 ** np.arange(-decades, decades + 1)).astype(dtype)
    t = t[t != 1]
    value, slope, curvature, third = (derivative(t) for derivative in derivatives(kernels.get(name, **parameters)))
    assert value.dtype == slope.dtype == curvature.dtype == third.dtype == dtype
    assert (value > 0).all()
    assert (np.sign(slope) == np.sign(t - 1)).all()
    assert (curvature >= 0).all()
    assert (third <= 0).all()


def test_digits_survive_near_a_pole_and_near_a_removable_singularity():
    assert kernels.get("tangent-power").psi(1e-12) == pytest.approx(2 / pi * (2e12 / pi) ** 2, rel=1e-11)
    assert kernels.get("power", q=1 + 1e-13).psi(0.5) == pytest.approx(TEXTBOOK["log"](0.5), rel=1e-12)


@pytest.mark.parametrize("name", kernels.available())
def test_inverses_invert(name):
    kernel, s = kernels.get(name), np.array([0.01, 1.0, 50.0, 1e6, 1e20])
    np.testing.assert_allclose(-kernel.dpsi(kernel.rho(s)) / 2, s, rtol=1e-7)
    np.testing.assert_allclose(kernel.psi(kernel.varrho(s)), s, rtol=1e-7)
    assert (kernel.rho(s) < 1).all()
    assert (kernel.varrho(s) > 1).all()
    assert kernel.rho(0) == pytest.approx(1)


@pytest.mark.parametrize("name", kernels.available())
def test_only_the_array_api_is_needed(name):
    kernel, t = kernels.get(name), np.array([0.01, 0.7, 5.0])
    for method in (*derivatives(kernel), kernel.default_step):
        np.testing.assert_allclose(np.from_dlpack(method(array_api_strict.asarray(t))), method(t), rtol=1e-12)


def test_kernels_are_equal_by_value():
    kernel = kernels.get("power", q=3)
    assert len({kernel, kernels.get("power", q=3.0), pickle.loads(pickle.dumps(kernel))}) == 1
    assert kernel != kernels.get("power")
    assert kernel != kernels.get("log-power", q=3)
    assert kernels.get(kernel) is kernel


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("power", {"q": 1}, "q must be a finite number, above 1, not 1"),
        ("power", {"q": math.inf}, "q must be a finite number"),
        ("power", {"q": math.nan}, "q must be a finite number"),
        ("power", {"q": "2"}, "not '2'"),
        ("variable-growth", {"p": 1.5}, "at least 0 and at most 1"),
        ("tangent-power", {"p": 1.9}, "at least 2"),
        ("two-parameter-tangent", {"q": 0}, "above 0"),
        ("log", {"q": 2}, "no parameter 'q'; it takes none"),
        ("tangnet", {}, "did you mean 'tangent'"),
        (kernels.Kernel, {}, "an instance, not a class"),
        (kernels.get("power"), {"q": 3}, "parameters go with a kernel's name"),
    ],
)
def test_bad_settings_are_named(name, parameters, message):
    with pytest.raises(ValueError, match=message):
        kernels.get(name, **parameters)
