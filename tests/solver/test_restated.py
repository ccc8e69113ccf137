"""An answer does not depend on how the model is written, as with the denominator or each slack made a variable."""

import numpy as np
import pytest

import linfrac
import oracle
from bench.claims import results as in_form
from exact import generators
from exact.judge import judge, problem_of
from exact.restatements import RESTATEMENTS, restated

#: The last variable is a sum of the others, on which one more row sets a limit.
NET_AMOUNTS = {
    "never negative": (
        {"c": [1.8, 1.7, 2.7, 0], "A_ub": [[5, 9, 1.6, 0], [-1.5, 8.5, -8.5, 0]], "b_ub": [100, 0]}
        | {"A_eq": [[1.5, -8.5, 8.5, -1]], "b_eq": [0], "d": [0, 0, 0, 1], "lb": [0, 0, 0, -np.inf]},
        ("OPTIMAL", 2.7 / 8.5),
    ),
    "never negative, at a large capacity": (
        {"c": [5.7, 14.3, 19.3, 19.2, 0], "A_ub": [[3.1, 6.2, 6.8, 7.4, 0], [-6.5, 4.1, 6.7, -4.2, 0]], "b_eq": [0]}
        | {"A_eq": [[6.5, -4.1, -6.7, 4.2, -1]], "b_ub": [1e12, 0], "d": [0, 0, 0, 0, 1], "lb": [0, 0, 0, 0, -np.inf]},
        ("OPTIMAL", 5.7 / 6.5),
    ),
    "a floor far below the capacity": (
        {"c": [3, 5, 0], "d": [0, 0, 1], "A_ub": [[-4.1, 2.3, 0]], "b_ub": [-1e-6], "A_eq": [[4.1, -2.3, -1]]}
        | {"b_eq": [0], "ub": [1e8, 1e8, np.inf], "sense": "max"},
        ("OPTIMAL", (3 * 2.3 / 4.1 + 5) * 1e14),
    ),
    "fixed far below the capacity": (
        {"c": [3, 5, 0], "d": [0, 0, 1], "A_eq": [[4.1, -2.3, -1], [4.1, -2.3, 0]], "b_eq": [0, 1e-6]}
        | {"ub": [1e9, 1e9, np.inf], "sense": "max"},
        ("OPTIMAL", (3 * 2.3 / 4.1 + 5) * 1e15),
    ),
    "a cent below 0 at most": (
        {"c": [5.1, 5.2, 0], "d": [0, 0, 1], "A_ub": [[2.2, 6, 0], [-1, 4.9, 0]], "b_ub": [1e12, 0.01]}
        | {"A_eq": [[1, -4.9, -1]], "b_eq": [0], "lb": [0, 0, -np.inf], "sense": "max"},
        ("SIGN_CHANGE", np.nan),
    ),
}


def assert_right(keywords, result):
    assert judge(keywords, result)[:3] == ("right", "", False)


def test_a_net_amount_as_the_denominator(backend):
    for sense in ("min", "max"):
        cases = [case for case in NET_AMOUNTS.values() if case[0].get("sense", "min") == sense]
        results = backend.solve_each([problem_of(keywords) for keywords, _ in cases], oracle.LARGE)
        for (keywords, (status, fun)), result in zip(cases, results, strict=True):
            assert (result.status.name, result.fun) == (status, pytest.approx(fun, rel=1e-12, nan_ok=True))
            assert_right(keywords, result)


def test_an_equality_and_a_floor_on_the_same_sum_conflict_at_any_capacity():
    rows = {"A_ub": [[2.5, 5], [-3.9, 2]], "b_ub": [1e12, -1e-6], "A_eq": [[3.9, -2]], "b_eq": [0]}
    result = linfrac.solve(linfrac.Problem([5.1, 5.1], [6.3, 7.4], beta=1, **rows, sense="max"))
    assert result.status.name == "INFEASIBLE"


@pytest.mark.parametrize("name", RESTATEMENTS)
def test_a_sample_of_every_trait(name):
    drawn = [keywords for *_, keywords in generators.problems(len(generators.TRAITS), 3)]
    pairs = zip(in_form(drawn, "batch"), in_form([restated(each, name) for each in drawn], "batch"), strict=True)
    for keywords, (given, result) in zip(drawn, pairs, strict=True):
        if result.status != given.status or result.fun != pytest.approx(given.fun, rel=1e-9, abs=1e-9, nan_ok=True):
            assert judge(restated(keywords, name), result)[:2] == ("right", "")


@pytest.mark.parametrize(
    ("trait", "seed", "names", "form"),
    [
        ("polynomial_in_dates", 21000045, ["activity_variables"], "dense"),
        ("polynomial_in_dates", 21000008, ["constants_as_variable", "slack_variables"], "dense"),
        ("pole", 21000058, ["denominator_variable", "slack_variables"], "dense"),
        ("pole", 21000002, ["denominator_variable", "denominator_variable", "slack_variables"], "dense"),
        ("guard_row_at_capacity", 21000020, [*["denominator_variable"] * 2, "activity_variables"], "dense"),
        ("guard_row_at_capacity", 21000018, ["denominator_variable", "repeated_rows", "slack_variables"], "dense"),
        ("guard_row_at_capacity", 21000104, ["denominator_variable", "activity_variables"], "dense"),
        ("gain_over_a_baseline", 21000084, ["denominator_variable"], "sparse"),
        ("gain_over_a_baseline", 21000047, ["split_variables"], "sparse"),
        ("penalised_flows", 61000186, ["split_variables"], "dense"),
    ],
)
def test_a_hard_problem(trait, seed, names, form):
    keywords = restated(generators.problem(trait, seed), *names)
    assert_right(keywords, *in_form([keywords], form))


@pytest.mark.usefixtures("without_rationals")
@pytest.mark.parametrize("seed", [21000015, 21000027])
def test_pairs_begin_anew_from_the_slacks_if_the_guess_is_singular(seed):
    keywords = restated(generators.problem("polynomial_fit", seed), "denominator_variable", "slack_variables")
    assert_right(keywords, linfrac.solve(problem_of(keywords)))
