"""The oracle against known answers and HiGHS, and the judge against results that are made by hand."""

import json
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from exact import generators, oracle
from exact.judge import CLAIMS, judge
from exact.plan import SHAPES

ANSWERS = json.loads(Path(__file__).with_name("answers.json").read_text())
PLAN = {"c": [-2, 1], "d": [1, 3], "alpha": 2, "beta": 4, "A_ub": [[-1, 1], [2, 1]], "b_ub": [4, 14]}
MARGINALS = {"ineqlin": [0, -5 / 121], "lower": [0, 52 / 121]}
RECIPROCAL = {"c": [0], "d": [1], "alpha": 1}
CONFLICT = {"c": [1], "d": [1], "beta": 1, "A_ub": [[1], [-1], [1]], "b_ub": [10, -20, 15]}
ROUNDED = {"c": [1, 1], "d": [0, 0], "beta": 1, "A_ub": [[1, 1]], "b_ub": [0.3], "lb": [0.1, 0.2]}


def assert_known(case):
    """The known values are those of the decimals, which differ a little from those of the floats."""
    answer, typed = oracle.solve(case["problem"]), oracle.outcome(oracle.as_typed(case["problem"]))
    assert answer.status == typed.status == case["status"]
    if case["fun"] is not None:
        assert float(typed.fun) == pytest.approx(case["fun"], rel=1e-15, abs=0)
        assert float(answer.fun) == pytest.approx(case["fun"], rel=1e-10, abs=0)
    return answer


@pytest.mark.parametrize("case", ANSWERS, ids=lambda case: case["name"])
def test_hard_problems(case):
    assert_known(case)


def test_published_problems(shared_data):
    for case in json.loads((shared_data / "small-problems.json").read_text()):
        answer = assert_known(case)
        if answer.unique:
            assert list(map(float, answer.x)) == pytest.approx(case["x"])
        if "fun_on_positive_side" in case:
            part = oracle.solve(case["problem"] | {"denominator_sign": "positive"})
            assert float(part.fun) == pytest.approx(case["fun_on_positive_side"])


def test_linear_programs_agree_with_highs():
    for seed in range(150):
        keywords = generators.problem("small_integers", seed)
        keywords |= {"d": [0] * len(keywords["c"]), "alpha": 0, "beta": 1, "sense": "min"}
        data, answer = oracle.arrays(keywords), oracle.solve(keywords)
        rows = {key: data[key] for key in ("A_ub", "b_ub", "A_eq", "b_eq")}
        other = linprog(data["c"], **rows, bounds=np.c_[data["lb"], data["ub"]], options={"presolve": False})
        assert answer.status == {0: "OPTIMAL", 2: "INFEASIBLE", 3: "UNBOUNDED"}[other.status]
        if other.success:
            assert float(answer.fun) == pytest.approx(other.fun)
            assert not answer.unique or list(map(float, answer.x)) == pytest.approx(other.x)
            for block, marginals in answer.marginals.items():
                pairs = zip(marginals, other[block].marginals, strict=True)
                assert all(float(mine) == pytest.approx(theirs) for mine, theirs in pairs if mine is not None)


def test_marginals_are_derivatives():
    for seed in range(5):
        keywords, step = generators.problem("mixed_signs", seed), Fraction(1, 10**30)
        exact, answer = oracle.model(keywords), oracle.solve(keywords)
        for (block, index), room in exact.rooms.items():
            raised = [*room[:-1], room[-1] + (-step if block == "lower" else step)]
            slope = (
                oracle.outcome(exact._replace(rooms=exact.rooms | {(block, index): raised})).fun - answer.fun
            ) / step
            assert answer.marginals[block][index] is None or abs(slope - answer.marginals[block][index]) < 1e-20


def test_what_is_unique():
    assert oracle.solve(PLAN)[1:4] == (Fraction(-12, 11), [7, 0], True)
    tied = oracle.solve({"c": [1, 1], "d": [0, 0], "beta": 1, "A_ub": [[-1, -1]], "b_ub": [-1]})
    assert (tied.unique, tied.marginals["ineqlin"]) == (False, [-1])
    assert oracle.solve(PLAN | {"ub": [7, None]}).marginals["ineqlin"] == [0, None]
    along_a_ray = oracle.solve({"c": [1, 2], "d": [1, 1]})  # 0/0 at the origin
    assert (along_a_ray.status, along_a_ray.unique, along_a_ray.marginals["lower"]) == ("OPTIMAL", False, [0, None])


def test_stability():
    assert oracle.is_stable(PLAN)
    assert oracle.is_stable(next(case["problem"] for case in ANSWERS if case["name"] == "one-unit-short"))
    assert not oracle.is_stable(ROUNDED)
    assert not oracle.is_stable(generators.problem("dependent_equalities", 33000181))  # one row is thrice another
    assert not oracle.is_stable(CONFLICT | {"b_ub": [10, -10 - 1e-8, 15]})


def test_generators_are_seeded_and_reach_every_status():
    cases = list(generators.problems(3 * len(generators.TRAITS)))
    assert all(generators.problem(trait, seed) == keywords for trait, seed, keywords in cases)
    assert {tuple(len(each[key]) for key in ("c", "b_ub", "b_eq")) for *_, each in cases} == set(SHAPES)
    assert {oracle.outcome(oracle.model(keywords)).status for *_, keywords in cases} == set(CLAIMS)


def made(status, fun=np.nan, x=None, ray=None, marginals=None, **certificate):
    blocks = {block: SimpleNamespace(marginals=(marginals or {}).get(block, [])) for block in oracle.BLOCKS}
    parts = {"fun": fun, "x": x, "ray": ray, "certificate": SimpleNamespace(**certificate)}
    return SimpleNamespace(status=SimpleNamespace(name=status), **parts, **blocks)


def weights(**given):
    return SimpleNamespace(**{block: given.get(block, []) for block in oracle.BLOCKS})


def optimum(fun=-12 / 11, x=(7, 0), marginals=None):
    full = {block: [0, 0] for block in ("ineqlin", "lower", "upper")}
    return made("OPTIMAL", fun, x, marginals=full | (marginals or MARGINALS))


@pytest.mark.parametrize(
    ("keywords", "result", "fault"),
    [
        (PLAN, optimum(), ""),
        (PLAN, optimum(fun=-1.0909), "fun"),
        (PLAN, optimum(x=[7 + 1e-7, 0]), "x breaks"),
        (PLAN, optimum(x=[6, 0]), "x gives"),
        (PLAN, optimum(marginals=MARGINALS | {"lower": [0, 0.43]}), "marginals miss"),
        (PLAN, optimum(marginals={"ineqlin": [0, -6 / 121], "lower": [2 / 121, 53 / 121]}), "marginals rest"),
        (PLAN, made("INFEASIBLE"), "status"),
        (ROUNDED, optimum(0.3, [0.1, 0.2], {"ineqlin": [0], "lower": [1, 1]}), ""),
        (RECIPROCAL, made("NOT_ATTAINED", 0, [1], [1]), ""),
        (RECIPROCAL, made("NOT_ATTAINED", 0, [1], [-1]), "ray breaks"),
        (RECIPROCAL, made("NOT_ATTAINED", 0, [0], [1]), "x has the denominator"),
        (RECIPROCAL, made("OPTIMAL", 1e-9, [1e9]), "status"),
        (RECIPROCAL | {"sense": "max"}, made("UNBOUNDED", np.inf, [1], pole=[0]), ""),
        (RECIPROCAL | {"sense": "max"}, made("UNBOUNDED", np.inf, [1], pole=[1e-3]), "certificate pole"),
        (RECIPROCAL | {"lb": -1}, made("SIGN_CHANGE", positive_point=[1], negative_point=[-1]), ""),
        (RECIPROCAL | {"lb": -1}, made("SIGN_CHANGE", positive_point=[1], negative_point=[0]), "certificate"),
        (
            RECIPROCAL | {"denominator_sign": "negative"},
            made("ZERO_DENOMINATOR", x=[1], never_negative=weights(lower=[1])),
            "",
        ),
        (CONFLICT, made("INFEASIBLE", infeasible=weights(ineqlin=[1, 1, 0])), ""),
        (CONFLICT, made("INFEASIBLE", infeasible=weights(ineqlin=[1, 2, 1])), "conflict"),
        (CONFLICT, made("INFEASIBLE", infeasible=weights(ineqlin=[1, 2, 0])), "certificate"),
    ],
)
def test_the_judge(keywords, result, fault):
    verdict, reason, *_ = judge(keywords, result)
    assert (verdict, reason[: len(fault)]) == ("false" if fault else "right", fault)


def test_the_judge_in_float32_and_with_no_claim():
    assert judge(PLAN, optimum(fun=-1.0909), float32=True).verdict == "right"
    assert judge(PLAN, optimum(fun=-1.08), float32=True).verdict == "false"
    assert judge(PLAN, made("INACCURATE")).verdict == "undecided"
