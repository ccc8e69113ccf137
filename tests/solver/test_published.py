"""Real input with known answers, on NumPy and JAX."""

import json

import numpy as np
import pandas as pd
import pytest

from linfrac import Problem, paper
from solver.evidence import assert_proved

pytestmark = [pytest.mark.parametrize("backend", ["numpy", "jax"], indirect=True), pytest.mark.slow_on("jax")]


def test_the_small_problems_of_other_solvers(backend, shared_data):
    entries = json.loads((shared_data / "small-problems.json").read_text())
    problems = [Problem(**entry["problem"]) for entry in entries]
    assert len(problems) == 20
    for entry, problem, result in zip(entries, problems, backend.solve(problems), strict=True):
        assert result.status.name == entry["status"], entry["name"]
        assert_proved(problem, result)
        if entry["fun"] is not None:
            assert result.fun == pytest.approx(entry["fun"], rel=1e-7, abs=1e-7), entry["name"]
        if "fun_on_positive_side" in entry:
            one_side = backend.solve(problem, denominator_sign="positive")
            assert one_side.fun == pytest.approx(entry["fun_on_positive_side"], rel=1e-7), entry["name"]


def test_the_70_schools_as_one_batch_with_a_shared_matrix(backend, shared_data):
    schools, published = (pd.read_csv(shared_data / "dea" / f"charnes1981{kind}.csv") for kind in ("", ".published"))
    inputs, outputs = (schools.filter(regex=f"^{letter}[0-9]").to_numpy() for letter in "xy")
    c, d = np.c_[outputs, 0 * inputs], np.c_[0 * outputs, inputs]
    result = backend.solve(Problem(c, d, A_ub=c - d, b_ub=0, sense="max"))
    assert result.success.tolist() == [True] * 70
    np.testing.assert_allclose(result.fun, published["ccr_input"], rtol=0, atol=1e-6)


def test_the_omega_ratio_of_250_days(backend, shared_data):
    prices = pd.read_csv(shared_data / "portfolio" / "sp500_20_prices.csv.gz", index_col=0)
    known = json.loads((shared_data / "portfolio" / "reference.json").read_text())["cases"][0]
    days, shares = known["last_n_returns"], prices.shape[1]
    returns = prices.pct_change().to_numpy()[-days:]
    is_weight = np.r_[np.ones(shares), np.zeros(days)]  # the other variables are each day's loss
    rows = {"A_ub": -np.c_[returns, np.eye(days)], "b_ub": 0, "A_eq": [is_weight], "b_eq": 1}
    gain, loss = np.r_[returns.mean(axis=0), np.zeros(days)], (1 - is_weight) / days
    result = backend.solve(Problem(gain, loss, **rows, sense="max"))
    assert (days, result.success) == (250, True)
    assert 1 + result.fun == pytest.approx(known["omega"], rel=1e-7)
    np.testing.assert_allclose(result.x[:shares], [known["weights"].get(name, 0) for name in prices], atol=1e-5)


def test_the_papers_family_in_one_call(backend):
    sizes = np.arange(1, 101) if backend.name == "numpy" else np.r_[1:5, 65:101]  # two programs
    results = backend.solve([paper.instance(m) for m in sizes])
    assert all(result.success for result in results)
    np.testing.assert_allclose([result.fun for result in results], 4 * sizes**2 / (2 * sizes + 1), rtol=1e-12)
    for m, result in zip(sizes, results, strict=True):
        np.testing.assert_allclose(result.x, np.repeat([2, 0], m), atol=1e-12)
    assert max(result.nit for result in results) <= 20
