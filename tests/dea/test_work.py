"""How many programs an analysis sends to the solver, and when it asks for compiled code."""

import numpy as np
import pytest

import linfrac
from dea import oracle
from linfrac import Status
from linfrac.dea import efficiency
from linfrac.dea.envelopment import frontier, programs, solver

RETURNS = ("crs", "vrs", "nirs", "ndrs")


@pytest.fixture
def batches(monkeypatch):
    """The size, the rows and the `compile` option of each batch. NumPy solves them."""

    def solve(problem, *arguments, compile, **options):
        seen.append((*problem.b_ub.shape, compile))
        return linfrac.solve(problem, *arguments, **options, compile=False)

    seen = []
    monkeypatch.setattr(solver, "solve", solve)
    return seen


@pytest.mark.usefixtures("in_rounds")
def test_an_analysis_compiles_at_its_start_or_not_at_all(monkeypatch, batches):
    monkeypatch.setattr(solver, "_WORTH_COMPILING", 100 * 4 * 12)
    monkeypatch.setattr(solver, "_LEFT_TO_AUTO", 1)
    monkeypatch.setattr(frontier, "_FIRST_WAVE", 8)
    for count, first in ((99, "auto"), (100, True)):
        batches.clear()
        efficiency(*oracle.made_up("plain", 0, count=count))
        assert (batches[0][-1], {batch[-1] for batch in batches[1:]}) == (first, {False})


@pytest.mark.slow
@pytest.mark.usefixtures("in_rounds")
def test_compiled_code_gets_one_shape_of_program(monkeypatch):
    def solve(problem, *arguments, compile, **options):
        seen.append((problem.b_ub.shape[-1], compile))
        return linfrac.solve(problem, *arguments, **options, compile=True)

    seen = []
    monkeypatch.setattr(solver, "solve", solve)
    monkeypatch.setattr(solver, "_LEFT_TO_AUTO", 1)
    monkeypatch.setattr(frontier, "_FIRST_WAVE", 8)
    efficiency(*oracle.made_up("plain", 0, count=100))
    assert len(seen) > 1
    assert set(seen) == {(14, "auto")}


@pytest.mark.parametrize("rts", RETURNS)
@pytest.mark.parametrize("orientation", ["input", "output"])
def test_units_on_a_known_facet_need_no_program(batches, rts, orientation):
    X, Y = oracle.made_up("plain", 2, count=4000, inputs=2, outputs=1)
    result = efficiency(X, Y, rts, orientation)
    oracle.assert_radial_scores_are_proved(result, X, Y, rts, orientation)
    assert sum(batch[0] for batch in batches) < len(X)
    frontier = X[result.efficient], Y[result.efficient]
    expected = oracle.scores(X[:20], Y[:20], rts, orientation, reference=frontier)
    np.testing.assert_allclose(result.scores[:20], expected, rtol=1e-11)


@pytest.mark.parametrize("rts", RETURNS)
def test_most_corners_need_no_program(batches, rts):
    X, Y = oracle.made_up("plain", 4, count=400, inputs=5, outputs=5)
    result = efficiency(X, Y, rts)
    oracle.assert_radial_scores_are_proved(result, X, Y, rts, "input")
    assert sum(batch[0] for batch in batches) < len(X) - result.efficient.sum() / 2


def test_near_copies_do_not_crowd_a_working_set(batches):
    values = np.repeat(np.hstack(oracle.made_up("plain", 6, count=200, inputs=3, outputs=3)), 8, axis=0)
    X, Y = np.hsplit(values * np.random.default_rng(0).normal(1, 1e-6, values.shape), 2)
    oracle.assert_radial_scores_are_proved(efficiency(X, Y, "vrs"), X, Y, "vrs", "input")
    assert sum(batch[0] for batch in batches) < len(X)


@pytest.mark.parametrize("guess", [np.zeros_like, np.ones_like, np.negative, lambda planes: planes[::-1]])
def test_a_wrong_tilt_changes_no_score(monkeypatch, guess):
    X, Y = oracle.made_up("plain", 5, count=600)
    expected, tilted = efficiency(X, Y, "vrs"), frontier.tilted
    monkeypatch.setattr(frontier, "tilted", lambda *arguments: guess(tilted(*arguments)))
    result = efficiency(X, Y, "vrs")
    np.testing.assert_allclose(result.scores, expected.scores, rtol=1e-12)
    assert result.efficient.tolist() == expected.efficient.tolist()


def test_a_plane_with_no_weights_is_not_broken(batches):
    X, Y = oracle.made_up("zeros", 22, count=700)
    assert (efficiency(X, Y, fixed=["x1"]).scores == 0).any()
    assert len(batches) < 8


@pytest.mark.parametrize(
    ("kind", "seed", "options"), [("zeros", 16, {"rts": "nirs"}), ("flat", 51, {"rts": "vrs", "model": "sbm"})]
)
def test_rounding_makes_no_program_infeasible_that_has_its_own_unit(kind, seed, options):
    result = efficiency(
        *oracle.made_up(kind, seed, count=2000 if kind == "zeros" else 700, inputs=2 + seed % 2), **options
    )
    assert (result.status == Status.OPTIMAL).all()
    assert not any(result.reasons)


@pytest.mark.parametrize("rts", ["crs", "vrs"])
@pytest.mark.parametrize("small", [1e-6, 1e-9, 1e-12])
def test_a_small_number_in_place_of_zero_leaves_the_largest_slacks(rts, small):
    rng = np.random.default_rng(1)
    X, Y = (np.where(rng.random(side.shape) < 0.25, small, side.round(1)) for side in oracle.made_up("plain", 3, 20, 3))
    result = efficiency(X, Y, rts)
    scores, slacks = np.transpose([oracle.largest_slacks(x, y, X, Y, rts) for x, y in zip(X, Y, strict=True)])
    np.testing.assert_allclose(result.scores, scores, rtol=1e-9, atol=1e-13)
    ours = (result.input_slacks / (scores[:, None] * X)).sum(axis=1) + (result.output_slacks / Y).sum(axis=1)
    np.testing.assert_allclose(ours, slacks, rtol=1e-5, atol=1e-5)


def test_a_tiny_weight_that_puts_a_peer_on_the_plane_spares_the_second_program(monkeypatch):
    """One unit makes its outputs from next to nothing, so every other unit has weights of about 1e-10."""

    def largest_slacks(technology, points):
        counts.append(len(points))
        return original(technology, points)

    counts, original, rng = [], programs.largest_slacks, np.random.default_rng(0)
    monkeypatch.setattr(programs, "largest_slacks", largest_slacks)
    X, Y = oracle.made_up("plain", 0, count=300, inputs=3)
    X[rng.random(X.shape) < 0.1], X[0] = 1e-9, 1e-9
    assert (efficiency(X, Y).status == Status.OPTIMAL).all()
    assert sum(counts) < 30


def test_the_slacks_based_programs_take_few_steps_and_pivots(monkeypatch):
    """Their first predictors are short, and a whole second-order term would then throw the point far off."""

    def solve(*arguments, compile, **options):
        results.append(linfrac.solve(*arguments, **options, compile=False))
        return results[-1]

    results = []
    monkeypatch.setattr(solver, "solve", solve)
    efficiency(*oracle.made_up("plain", 0, count=600, inputs=3, outputs=3), "vrs", model="sbm")
    assert max(result.nit.max() for result in results) < 20
    assert np.concatenate([result.pivots > 0 for result in results]).mean() < 0.02
