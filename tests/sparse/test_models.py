"""Public models with known answers: a quick part of what `bench/sparse.py` runs."""

import numpy as np
import pytest

import linfrac
from bench import sparse_models as models
from bench.sparse_peers import highs
from linfrac import Status
from linfrac_backends.sparse import ldl
from solver.evidence import assert_proved

# Free variables, far-off bounds, dependent rows, dense columns and split variables, among others.
NETLIB = ["afiro", "e226", "forplan", "capri", "pilot4", "scfxm1", "share1b", "israel", "bore3d", "degen2"]
INFEASIBLE = ["galenet", "itest6", "box1", "ex72a", "klein2", "reactor", "qual"]


def assert_solved(case):
    result = linfrac.solve(case.problem)
    assert case.grade(result.status, result.fun, result.x) == "solved", f"{case.name}: {result}"
    return result


def dense(problem):
    return problem.replace(A_ub=problem.A_ub.toarray(), A_eq=problem.A_eq.toarray())


@pytest.mark.parametrize("name", NETLIB)
@pytest.mark.parametrize("make", [models.netlib_lp, models.netlib_ratio])
def test_netlib(shared_data, make, name):
    assert_solved(make(shared_data, name))


@pytest.mark.parametrize("name", INFEASIBLE)
def test_an_infeasible_model_gets_a_certificate(shared_data, name):
    case = models.infeasible_ratio(shared_data, name)
    assert_proved(dense(case.problem), assert_solved(case))


@pytest.mark.parametrize(("name", "seed"), [("klein3", 1), ("vol1", 2), ("vol1", 3)])
def test_a_conflict_that_highs_leaves_in_doubt_gets_a_certificate(shared_data, name, seed):
    case = models.infeasible_ratio(shared_data, name, seed)
    assert_proved(dense(case.problem), assert_solved(case))


def test_every_yield(shared_data):
    cases = models.yields(shared_data)
    assert len(cases) == 18
    for case in cases:
        assert_solved(case)


def test_every_omega_ratio(shared_data):
    cases = models.omegas(shared_data)
    assert len(cases) == 5
    for case in cases:
        assert_solved(case)


def test_the_grade_notices_a_false_claim(shared_data):
    case = models.netlib_ratio(shared_data, "afiro")
    x = linfrac.solve(case.problem).x
    assert case.grade(Status.OPTIMAL, 0.5001, x) == "false"
    assert case.grade(Status.OPTIMAL, 0.5, x + 0.01) == "false"
    assert case.grade(Status.INFEASIBLE, np.nan, None) == "false"
    assert case.grade(Status.INACCURATE, 0.5, x) == "unsolved"


@pytest.mark.parametrize("name", ["e_coli_core/ethanol", "e_coli_core/acetate", "iJO1366/ethanol", "iJO1366/succinate"])
@pytest.mark.parametrize(("seed", "decades"), [(2, 2), (3, 1)])
def test_a_yield_in_other_units_and_order(shared_data, name, seed, decades):
    """Rounding then breaks every tie and every degenerate zero, by a last place."""
    (case,) = (case for case in models.yields(shared_data) if case.name == name)
    assert_solved(case._replace(problem=models.disguised(case.problem, seed, decades)))


def test_a_yield_with_a_small_number_added_to_the_uptake(shared_data):
    (case,) = (case for case in models.yields(shared_data) if case.name == "iJO1366/ethanol")
    assert_solved(case._replace(problem=case.problem.replace(beta=1e-9)))


@pytest.mark.parametrize("legs", [300, pytest.param(1500, marks=pytest.mark.slow)])
def test_a_heavy_factor_with_dependent_rows(legs, monkeypatch):
    monkeypatch.delattr(ldl, "ColumnByColumn")
    problem = models.fleet_assignment(legs)
    assert_solved(models.Case("fleet", problem, *highs(problem, "ipm")[:2]))
