"""Problems with the traits that make solvers claim falsely, judged in exact arithmetic. bench/claims.py runs more."""

import json
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import linfrac
import oracle
from bench.claims import results as in_form
from bench.claims import solve_as_sparse
from exact import generators
from exact import oracle as exact
from exact.judge import judge, problem_of
from linfrac import Problem
from linfrac_backends.host import NumpyBackend

KNOWN = json.loads((Path(__file__).parents[1] / "exact" / "answers.json").read_text())


def assert_known(entry, result):
    assert result.status.name == entry["status"], entry["name"]
    if entry["fun"] is not None:
        assert result.fun == pytest.approx(entry["fun"], rel=1e-6, abs=1e-6), entry["name"]
    assert judge(entry["problem"], result)[:2] == ("right", ""), entry["name"]


@pytest.mark.parametrize("form", ["dense", "sparse", "kept sparse"])
@pytest.mark.parametrize("entry", KNOWN, ids=lambda entry: entry["name"])
def test_a_known_hard_problem(entry, form, monkeypatch):
    problem = problem_of(entry["problem"])
    if form != "dense":
        problem = problem.replace(A_ub=sparse.csr_array(problem.A_ub), A_eq=sparse.csr_array(problem.A_eq))
    if form == "kept sparse":  # as a large matrix is
        monkeypatch.setattr(NumpyBackend, "can", replace(NumpyBackend.can, sparse_above=0))
    assert_known(entry, linfrac.solve(problem))


def test_the_known_hard_problems_on_every_backend(backend):
    results = backend.solve_each([problem_of(entry["problem"]) for entry in KNOWN], oracle.LARGE)
    for entry, result in zip(KNOWN, results, strict=True):
        assert_known(entry, result)


@cache
def sample(float32):
    """Three problems of each trait, with their exact answers."""
    drawn = generators.problems(3 * len(generators.TRAITS), 0, list(generators.TRAITS))
    return [(*each, exact.solve(exact.in_float32(each[2]) if float32 else each[2])) for each in drawn]


def undecided_share(solve_each, *, float32=False):
    """Fails on any false claim."""
    verdicts = []
    for sign in ("auto", "positive", "negative"):
        cases = [case for case in sample(float32) if case[2].get("denominator_sign", "auto") == sign]
        problems = [problem_of(case[2]) for case in cases]
        results = solve_each(list(map(oracle.in_float32, problems)) if float32 else problems, denominator_sign=sign)
        for (trait, seed, keywords, answer), result in zip(cases, results, strict=True):
            verdict, reason, *_ = judge(keywords, result, float32=float32, answer=answer)
            assert verdict != "false", (trait, seed, reason)
            verdicts.append(verdict)
    return verdicts.count("undecided") / len(verdicts)


@pytest.mark.parametrize("vertex", [False, True])
def test_a_sample_of_every_trait_in_its_own_shape(vertex):
    assert undecided_share(partial(linfrac.solve, vertex=vertex)) <= 0.005


@pytest.mark.parametrize("backend", ["llvm", "jax"], indirect=True)
def test_the_sample_compiled(backend):
    assert undecided_share(partial(backend.solve_each, shape=oracle.LARGE)) <= 0.005


@pytest.mark.parametrize("after_neighbours", [False, True])
def test_the_sample_kept_sparse(after_neighbours):
    solve = partial(solve_as_sparse, after_neighbours=after_neighbours, vertex=after_neighbours)
    assert undecided_share(lambda problems, **options: [solve(each, **options) for each in problems]) <= 0.005


@pytest.mark.parametrize("form", ["embedded", "embedded-sparse"])
def test_the_traits_that_need_most_digits_in_a_larger_problem(form):
    traits = ["extreme_numbers", "far_bounds", "gain_over_a_baseline", "moments", "nearly_parallel_rows"]
    drawn = [generators.problem(trait, seed) for trait in traits for seed in range(7000016, 7000029)]
    assert {judge(*each)[0] for each in zip(drawn, in_form(drawn, form), strict=True)} == {"right"}


@pytest.mark.parametrize("backend", ["numpy", "llvm"], indirect=True)
@pytest.mark.parametrize("trait", ["growth_floor", "guard_row_at_capacity", "budget_with_a_reserve"])
@pytest.mark.usefixtures("without_rationals")
def test_a_denominator_that_cancels_needs_no_rationals(backend, trait):
    drawn = [keywords for *_, keywords in generators.problems(50, 7, [trait])]
    results = backend.solve_each(list(map(problem_of, drawn)), oracle.LARGE)
    assert {judge(*each)[0] for each in zip(drawn, results, strict=True)} == {"right"}


@pytest.mark.parametrize("float32", [False, True])
def test_a_tie_is_followed_to_a_tiny_denominator(float32):
    drawn = [keywords for *_, keywords in generators.problems(60, 1, ["gain_over_a_baseline"])]
    problems = [oracle.in_float32(problem_of(each)) if float32 else problem_of(each) for each in drawn]
    assert {judge(*each, float32=float32)[0] for each in zip(drawn, linfrac.solve(problems), strict=True)} == {"right"}


@pytest.mark.parametrize("seed", [7000419, 7000473, 7002350, 7002878])
def test_a_denominator_whose_terms_span_more_digits_than_pairs_have(seed):
    keywords = generators.problem("extreme_numbers", seed)
    assert judge(keywords, linfrac.solve(problem_of(keywords)))[:2] == ("right", "")


@pytest.mark.parametrize(("weight", "in_pairs"), [(1, "OPTIMAL"), (1e-12, "INACCURATE")])
def test_a_pole_made_by_rounding_is_let_pass_only_if_it_leaves_the_ratio_alone(weight, in_pairs, request):
    """The numerator is 0 as typed, and 9e-15 in binary. What pairs leave, rationals prove of the typed numbers."""
    problem = Problem([1.1, 1.1], [weight, 0], alpha=-110, A_eq=[[1, 1]], b_eq=[100], sense="max")
    result = linfrac.solve(problem)
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(0, abs=1e-12))
    request.getfixturevalue("without_rationals")
    assert linfrac.solve(problem).status.name == in_pairs


def test_a_basis_that_is_singular_in_floats_is_soon_left_to_rationals():
    """The second and fourth rows are nearly parallel, and the optimum is at x = 1e18."""
    c = np.array([0.7314012257571374, 0.512061211619263, -0.501289127204064])
    rows = [
        [*-c, 0],
        [-0.6848690827039642, -0.8151482908581706, 0.6395912576444752, -46.01354628394966],
        [-42.26732348394137, -0.021535414791338338, 0.669222265510867, 17.319627467678583],
        [-0.6848691363059214, -0.8151482539255493, 0.6395912576444752, -46.01354645480208],
        [-1.1959247148711367, -0.18848490179689653, 0.49070264259146595, -46.44555298518163],
    ]
    table = np.array([[0, 0, 0, 1], *rows])
    result = linfrac.solve(Problem(c, np.zeros(3), beta=1, A_ub=table[:, :3], b_ub=table[:, 3]))
    assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(0, abs=1e-9))
    assert result.pivots < 40


def test_a_marginal_that_float32_cannot_hold_gives_no_claim():
    problem = Problem([1e15, 0], [0, 1e-25], ub=1, lb=[0, 1])  # the marginal of the first lower bound is 1e40
    assert linfrac.solve(problem).lower.marginals[0] == pytest.approx(1e40)
    assert linfrac.solve(oracle.in_float32(problem)).status is linfrac.Status.NUMERICAL_ERROR


def test_the_sample_in_float32():
    assert undecided_share(linfrac.solve, float32=True) <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["llvm", "jax"], indirect=True)
def test_the_sample_compiled_in_float32(backend):
    assert undecided_share(partial(backend.solve_each, shape=oracle.LARGE), float32=True) <= 0.05
