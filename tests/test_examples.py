"""Run each example, and check what it finds against an answer worked out another way."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import linfrac
import oracle
from linfrac import Status

EXAMPLES = Path(__file__).parents[1] / "examples"


def production_plan(found, printed):
    np.testing.assert_allclose(found.best_return.x, [50, 30, 0, 0], atol=1e-5)
    assert found.best_return.fun == pytest.approx(oracle.answer(found.plan)[1], abs=1e-7)
    more_labour = oracle.answer(found.plan.replace(b_ub=found.stock + np.array([0, 1e-3, 0])))[1]
    slope = (more_labour - oracle.answer(found.plan)[1]) / 1e-3
    np.testing.assert_allclose(found.best_return.ineqlin.marginals, [0, slope, 0], atol=1e-7)
    assert found.most_profit.fun == pytest.approx(oracle.answer(found.plan.replace(d=np.zeros(4), beta=1))[1])
    assert "46.2%" in printed


def omega_portfolio(found, printed):
    def omega(weights):
        excess = weights @ found.returns.T - found.thresholds[:, None]
        return np.maximum(excess, 0).sum(axis=-1) / np.maximum(-excess, 0).sum(axis=-1)

    assert "41 OPTIMAL" in printed
    np.testing.assert_allclose(found.weights.sum(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(found.omega, omega(found.weights), rtol=1e-6)
    rivals = np.random.default_rng(0).dirichlet(np.full(5, 0.5), (300, 1))
    assert (omega(rivals) <= found.omega + 1e-6).all()
    assert found.weights[0].argmax() == 0  # bonds for a low threshold
    assert found.weights[-1].argmax() == 4  # small caps for a high one


def metabolic_yield(found, printed):
    # With respiration at its limit of 3, the ATP balance is 2 uptake + 45 = 100 growth + 8. It pays up to growth 0.5.
    growth = np.maximum(found.least_growth, 0.5)
    uptake = (100 * growth - 37) / 2
    np.testing.assert_array_equal(found.results.status, np.where(uptake <= 20, Status.OPTIMAL, Status.INFEASIBLE))
    np.testing.assert_allclose(found.results.fun, np.where(uptake <= 20, growth / uptake, np.nan), atol=1e-7)
    assert printed.count("INFEASIBLE") == 3


def rank_products(found, printed):
    assert found.yields.success.all()
    for product, best in zip(found.products, found.yields.fun, strict=True):
        with found.model as model:  # at the best yield, and no other, the most of product - yield * uptake is 0
            surplus = product.flux_expression + float(best) * model.reactions.EX_glc__D_e.flux_expression
            model.objective = model.problem.Objective(surplus)
            assert model.slim_optimize() == pytest.approx(0, abs=1e-6)
    shares = [float(line.split()[-1].rstrip("%")) for line in printed.splitlines()[2:]]
    assert len(shares) > 5
    assert shares == sorted(shares, reverse=True)


def scenario_sweep(found, printed):
    problem, A, b = found.scenarios, found.plan.A_ub, found.scenarios.b_ub
    on_axes = [(b / A[:, j]).min(axis=1)[:, None] * np.eye(2)[j] for j in range(2)]
    corner = np.linalg.solve(A, b.T).T
    vertices = np.array([*on_axes, np.where((corner >= 0).all(axis=1)[:, None], corner, 0)])
    best = ((np.vecdot(vertices, problem.c) + problem.alpha) / (np.vecdot(vertices, problem.d) + problem.beta)).max(0)
    assert "100000 OPTIMAL" in printed
    np.testing.assert_allclose(found.result.fun, best, atol=1e-6)
    assert found.chance == pytest.approx(np.mean(best >= 0.4), abs=1e-4)


def design_by_gradient(found, printed):
    best = oracle.answers(found.workshop(np.asarray(found.capacity)))[1].mean()
    assert f"{best:.1%}" in printed.splitlines()[-1]
    assert best > oracle.answers(found.workshop(found.first_guess))[1].mean() + 0.1
    rivals = np.asarray(found.capacity) * np.random.default_rng(0).lognormal(0, 0.1, (100, 1, 3))
    assert linfrac.solve(found.workshop(rivals)).fun.mean(axis=1).max() < best + 1e-3


CHECKS = {
    check.__name__: check
    for check in (production_plan, omega_portfolio, metabolic_yield, rank_products, scenario_sweep, design_by_gradient)
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_example(path, capsys, tmp_path, monkeypatch):
    for library in ("jax", "cobra"):
        if f"import {library}" in path.read_text():
            pytest.importorskip(library)
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(path), run_name="__main__")
    assert path.stem in CHECKS, "each example needs a check of what it finds"
    CHECKS[path.stem](SimpleNamespace(**found), capsys.readouterr().out)


def test_the_plan_has_one_best_vertex():
    plan = linfrac.read(EXAMPLES / "plan.json")
    vertices = np.array([[0, 0], [70, 0], [0, 40], [30, 30]])
    ratios = (vertices @ plan.c + plan.alpha) / (vertices @ plan.d + plan.beta)
    assert ratios[:-1].max() < ratios[-1] == 0.5
    result = linfrac.solve(plan)
    np.testing.assert_allclose(result.x, [30, 30], atol=1e-5)
    assert result.fun == pytest.approx(0.5, abs=1e-8)
