"""Every model against hand-worked cases, HiGHS, and the proof that peers and weights give together."""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import linfrac
from dea import exact, oracle
from linfrac import Status
from linfrac.dea import efficiency
from linfrac.dea.envelopment import findings, frontier, solver
from linfrac.dea.envelopment.working_sets import Outcome

RETURNS = ("crs", "vrs", "nirs", "ndrs")
MEASURES = ({"orientation": "input"}, {"orientation": "output"}, {"model": "sbm"})


def assert_right(X, Y, **options):
    result = efficiency(X, Y, **options)
    expected = oracle.scores(X, Y, **options)
    np.testing.assert_allclose(result.scores, expected, rtol=1e-7, atol=1e-9)
    assert result.status.tolist() == np.where(np.isnan(expected), Status.INFEASIBLE, Status.OPTIMAL).tolist()
    if "orientation" in options:
        oracle.assert_radial_scores_are_proved(result, X, Y, **options)
    else:
        worth = np.vecdot(result.output_weights, Y) + result.intercepts - np.vecdot(result.input_weights, X)
        np.testing.assert_allclose(1 + worth, expected, rtol=1e-7, atol=1e-9)
        assert (np.c_[result.input_weights, result.output_weights][result.efficient & (result.scores == 1)] > 0).all()
    if not options.get("super_efficiency"):
        for unit in np.flatnonzero(result.status == Status.OPTIMAL)[::3]:
            targets, among = (result.input_targets[unit], result.output_targets[unit]), options.get("reference", (X, Y))
            assert oracle.room_for_improvement(*targets, *among, options["rts"]) < 1e-6
    return result


def test_a_case_worked_by_hand():
    # C, D and E are the frontier of two inputs for one output. F is on its flat end, with slack.
    X = [[4, 3], [7, 3], [8, 1], [4, 2], [2, 4], [10, 1]]
    result = efficiency(X, [1] * 6, names=["A", "B", "C", "D", "E", "F"])
    assert result.scores == pytest.approx([6 / 7, 12 / 19, 1, 1, 1, 1], rel=1e-13)
    assert result.scores[2:].tolist() == [1, 1, 1, 1]
    assert result.efficient.tolist() == [False, False, True, True, True, False]
    assert result.ranks.tolist() == [5, 6, 1, 1, 1, 1]
    assert result.peers_of("A") == pytest.approx({"D": 5 / 7, "E": 2 / 7})
    assert result.peers_of("D") == {"D": 1}
    assert result.peers_of("F") == pytest.approx({"C": 1})
    assert result.input_slacks[5] == pytest.approx([2, 0])
    assert result.input_targets[0] == pytest.approx([24 / 7, 18 / 7])
    assert result.input_weights[0] == pytest.approx([1 / 7, 1 / 7])
    assert (result.input_weights[2:5] > 0).all()


@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.parametrize("measure", MEASURES, ids=str)
@pytest.mark.usefixtures("in_rounds")
def test_awkward_data_against_highs(kind, measure):
    seed = oracle.KINDS.index(kind) + MEASURES.index(measure)
    X, Y = oracle.made_up(kind, seed, count=30, inputs=2 + seed % 2)
    assert_right(X, Y, rts=RETURNS[seed % 4], **measure)
    assert_right(X, Y, rts=RETURNS[(seed + 1) % 4], super_efficiency=True, **measure)
    reference = oracle.made_up(kind, 100 + seed, inputs=X.shape[1])
    assert_right(X[:12], Y[:12], rts=RETURNS[(seed + 2) % 4], reference=reference, **measure)


@pytest.mark.parametrize("kind", oracle.DELICATE_KINDS)
@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_delicate_data_against_exact_arithmetic(monkeypatch, kind, measure):
    monkeypatch.setattr(oracle, "minimum", exact.minimum)
    seed = oracle.DELICATE_KINDS.index(kind) + MEASURES.index(measure)
    X, Y = oracle.made_up(kind, seed, count=14)
    options = {"rts": RETURNS[seed % 4], "super_efficiency": seed % 3 == 0, **measure}
    np.testing.assert_allclose(efficiency(X, Y, **options).scores, oracle.scores(X, Y, **options), 1e-6, 1e-9)


def test_super_efficiency_of_a_unit_that_rounding_puts_inside_the_frontier(monkeypatch):
    monkeypatch.setattr(oracle, "minimum", exact.minimum)
    X, Y = oracle.made_up("near zeros", 8, count=16, inputs=3, outputs=4)
    options = {"model": "sbm", "super_efficiency": True}
    np.testing.assert_allclose(efficiency(X, Y, **options).scores, oracle.scores(X, Y, **options), 1e-6, 1e-9)


def test_a_huge_value_leaves_no_dust_among_the_peers():
    X, Y = oracle.made_up("round", 0, count=40, outputs=4)
    Y[0, 1] *= 1e8
    result = efficiency(X, Y, "nirs")
    assert result.efficient.tolist() == (result.scores == 1).tolist()
    assert result.peers[result.efficient].data.tolist() == [1] * result.efficient.sum()


def test_slack_that_was_not_ruled_out_is_not_reported_as_found(monkeypatch):
    solved = [frontier.Task.optimise, lambda _, programs, candidates, start: Outcome.unsolved(1, programs, candidates)]
    monkeypatch.setattr(frontier.Task, "optimise", lambda *arguments: solved.pop(0)(*arguments))
    monkeypatch.setattr(findings, "TIE", 0.9)  # so that every weight but the largest counts as 0
    result = efficiency([[1, 2]], [1], "vrs")
    assert (result.scores.tolist(), result.efficient.tolist()) == ([1], [False])
    assert "could not be ruled out" in result.reasons[0]
    assert repr(result).splitlines()[1].endswith("may have slack")


@pytest.mark.slow_on("llvm", "jax", "torch", "cupy fused")
def test_on_every_backend(backend):
    X, Y = oracle.made_up("plain", 1, count=11)
    result = efficiency(backend.convert(X), backend.convert(Y), "vrs", backend=backend.name, fallback=False)
    assert result.backend == backend.name
    np.testing.assert_allclose(result.scores, oracle.scores(X, Y, "vrs"), rtol=1e-9)


def test_a_backend_that_cannot_run_warns_once(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.warns(linfrac.BackendFallbackWarning) as warned:
        result = efficiency([1, 2], [1, 1], super_efficiency=True, backend="cupy")
    assert (len(warned), result.backend, result.scores.tolist()) == (1, "numpy", [2, 0.5])
    with pytest.raises(linfrac.BackendUnavailableError):
        efficiency([1, 2], [1, 1], backend="cupy", fallback=False)


@pytest.mark.parametrize(("rts", "orientation"), list(itertools.product(RETURNS, ("input", "output"))))
def test_weight_bounds(rts, orientation):
    X, Y = oracle.made_up("zeros", 2, count=20)
    bounds = {("x1", "x2"): (0.5, 3), ("y2", "y1"): (2, None)}
    result = efficiency(X, Y, rts, orientation, weight_bounds=bounds)
    expected = oracle.scores(X, Y, rts, orientation, bounds=[(0, 1, 0.5, 3), (3, 2, 2, np.inf)])
    np.testing.assert_allclose(result.scores, expected, rtol=1e-7)
    v, u = result.input_weights.T, result.output_weights.T
    assert (np.array([v[0] - 0.5 * v[1], 3 * v[1] - v[0], u[1] - 2 * u[0]]) > -1e-9).all()


@pytest.mark.parametrize(
    "kind", ["plain", "sizes", "ties", "zeros", "nearly flat", pytest.param("near copies", marks=pytest.mark.slow)]
)
def test_many_units_in_waves(kind):
    X, Y = oracle.made_up(kind, 3, count=1600, inputs=3, outputs=3)
    order = np.argsort(Y.sum(axis=1) / X.sum(axis=1))  # as in a file sorted from worst to best
    result = efficiency(X[order], Y[order], "vrs")
    assert (result.status == Status.OPTIMAL).all()
    oracle.assert_radial_scores_are_proved(result, X[order], Y[order], "vrs", "input")
    assert kind in oracle.DELICATE_KINDS or result.efficient[result.peers.indices].all()


@pytest.mark.parametrize("measure", MEASURES, ids=str)
@pytest.mark.usefixtures("in_rounds")
def test_the_paths_for_large_sets_agree_with_highs(monkeypatch, measure):
    monkeypatch.setattr(frontier, "_FIRST_WAVE", 4)
    monkeypatch.setattr(findings, "_WORTH_A_FRONTIER", 1)
    X, Y = oracle.made_up("zeros", 4, count=50)
    assert_right(X, Y, rts="vrs", **measure)
    assert_right(X[:25], Y[:25], rts="vrs", reference=(X[20:], Y[20:]), **measure)


@pytest.mark.parametrize("kind", oracle.DELICATE_KINDS)
@pytest.mark.usefixtures("in_rounds")
def test_delicate_data_in_waves_against_exact_arithmetic(monkeypatch, kind):
    monkeypatch.setattr(oracle, "minimum", exact.minimum)
    monkeypatch.setattr(frontier, "_FIRST_WAVE", 2)
    X, Y = oracle.made_up(kind, 5, count=30, outputs=1)
    np.testing.assert_allclose(efficiency(X, Y, "vrs").scores, oracle.scores(X, Y, "vrs"), 1e-6, 1e-9)


@pytest.mark.usefixtures("in_rounds")
def test_twenty_columns():
    X, Y = oracle.made_up("plain", 5, count=120, inputs=10, outputs=10)
    result = efficiency(X, Y)
    assert (result.status == Status.OPTIMAL).all()
    oracle.assert_radial_scores_are_proved(result, X, Y, "crs", "input")


def test_tiny_and_huge_scores_keep_their_digits():
    X, Y = np.array([1, 1e6, 1e12, 3.0]), np.array([1, 2, 5, 1e-9])
    np.testing.assert_allclose(efficiency(X, Y).scores, Y / X, rtol=1e-9)
    np.testing.assert_allclose(efficiency(X, Y, orientation="output").scores, X / Y, rtol=1e-9)


def test_twins_and_infeasible_units_in_super_efficiency():
    result = efficiency([1, 1, 4, 6], [1, 1, 4, 5], "vrs", super_efficiency=True)
    assert result.scores == pytest.approx([1, 1, 4.75 / 4, np.nan], nan_ok=True)
    assert (result.peers_of(0), result.peers_of(1)) == ({1: 1}, {0: 1})
    assert result.status[3] == Status.INFEASIBLE
    assert "No mix of the other units" in result.reasons[3]
    assert result.efficient.all()


def test_one_unit():
    assert efficiency([[1, 2]], [[3]], "vrs").scores.tolist() == [1]
    assert efficiency([[1, 2]], [[3]], super_efficiency=True).status.tolist() == [Status.INFEASIBLE]


def test_units_with_nothing_to_scale_keep_their_rows():
    X, Y = [0, 2, 4, 4], [0, 2, 0, 2]
    shrunk, grown = efficiency(X, Y), efficiency(X, Y, orientation="output")
    assert shrunk.scores == pytest.approx([np.nan, 1, 0, 0.5], nan_ok=True)
    assert shrunk.status.tolist() == [Status.ZERO_DENOMINATOR, 0, 0, 0]
    assert grown.scores == pytest.approx([np.inf, 1, np.inf, 2])
    assert grown.status.tolist() == [Status.UNBOUNDED, 0, Status.UNBOUNDED, 0]
    for result in (shrunk, grown):
        assert [bool(reason) for reason in result.reasons] == [True, False, True, False]
    assert np.isnan(efficiency([0, 0], [1, 2]).scores).all()
    assert np.isnan(efficiency([0, 0], [1, 2], reference=([1], [1])).scores).all()


@pytest.mark.parametrize(("measure", "score"), list(zip(MEASURES, [0, np.inf, 0], strict=True)), ids=str)
def test_a_unit_that_makes_something_from_nothing_is_named(measure, score):
    result = efficiency([0, 2, 4], [1, 2, 2], names=["free", "b", "c"], **measure)
    assert result.scores[1:].tolist() == [score, score]
    assert "'free' makes outputs from no inputs" in result.reasons[1]


def test_negative_values_where_a_shift_changes_nothing():
    X, Y = oracle.made_up("plain", 6)
    assert efficiency(X, Y - 5, "vrs").scores == pytest.approx(efficiency(X, Y, "vrs").scores, rel=1e-9)
    shifted, plain = (efficiency(inputs, Y, "vrs", "output") for inputs in (X - 5, X))
    assert shifted.scores == pytest.approx(plain.scores, rel=1e-9)


@pytest.mark.parametrize(("rts", "orientation"), [*((rts, "input") for rts in RETURNS), ("vrs", "output")])
def test_negative_values_against_highs(rts, orientation):
    X, Y = oracle.made_up("plain", 10, count=16)
    X, Y = (X, Y - [0, 5]) if orientation == "input" else (X - [0, 5], Y)
    for is_super in (False, True):
        assert_right(X, Y, rts=rts, orientation=orientation, super_efficiency=is_super)


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_columns_of_zeros(measure):
    X, Y = oracle.made_up("plain", 11, count=12, inputs=3, outputs=3)
    assert_right(X * [1, 0, 1], Y * [0, 1, 1], rts="vrs", **measure)


def test_a_loss_has_no_slacks_based_score():
    result = efficiency([1, 2, 2], {"profit": [2, -1, 1]}, model="sbm")
    assert result.scores == pytest.approx([1, np.nan, 0.25], nan_ok=True)
    assert "'profit' is -1" in result.reasons[1]


def test_a_program_that_the_solver_leaves_undecided_gives_no_score(monkeypatch):
    monkeypatch.setattr(solver, "solve", partial(linfrac.solve, max_iter=1))
    X, Y = oracle.made_up("plain", 7, count=12)
    with pytest.warns(UserWarning, match="could not be verified"):
        result = efficiency(X, Y)
    failed = result.status == Status.INACCURATE
    assert np.isnan(result.scores[failed]).all()
    assert result.scores[~failed] == pytest.approx(oracle.scores(X, Y)[~failed])


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_what_the_multiplier_form_leaves_open_is_solved_in_envelopment_form(monkeypatch, measure):
    def solve(problem, *arguments, **options):
        return linfrac.solve(problem, *arguments, **options, max_iter=1 if problem.b_ub.size else None)

    monkeypatch.setattr(solver, "solve", solve)
    result = assert_right(*oracle.made_up("plain", 7, count=12), rts="vrs", super_efficiency=True, **measure)
    assert "model" in measure or Status.INFEASIBLE in result.status


def test_an_executor_gets_the_work():
    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, *args, **options):
            self.jobs += 1
            return super().submit(*args, **options)

    X, Y = oracle.made_up("plain", 8)
    with Counting(2) as executor:
        result = efficiency(X, Y, executor=executor)
    assert executor.jobs
    assert result.scores == pytest.approx(oracle.scores(X, Y))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_local_result():
    distributed = pytest.importorskip("distributed")
    X, Y = oracle.made_up("plain", 9, count=700)
    on_loopback = {"host": "127.0.0.1", "dashboard_address": None}
    on_loopback["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=2, threads_per_worker=1, set_as_default=False, **on_loopback) as client:
        spread = efficiency(X, Y, "vrs", executor=client)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    local = efficiency(X, Y, "vrs")
    np.testing.assert_allclose(spread.scores, local.scores, rtol=1e-12)
    np.testing.assert_allclose(spread.peers.toarray(), local.peers.toarray(), atol=1e-10)
    np.testing.assert_allclose(spread.input_weights, local.input_weights, rtol=1e-6)


def test_progress(capsys):
    efficiency([1, 2], [1, 1])
    assert not capsys.readouterr().err
    efficiency([1, 2], [1, 1], progress=True)
    assert "/2" in capsys.readouterr().err


@pytest.mark.slow
def test_compiled_code_gives_an_efficient_unit_a_weight_on_an_output_that_it_lacks():
    rng = np.random.default_rng(143)
    X, Y = rng.integers(1, 4, (20, 2)), rng.integers(0, 4, (20, 2))
    result = efficiency(X, Y, rts="vrs", model="sbm", backend="llvm")
    v, u, w = (each[result.efficient] for each in (result.input_weights, result.output_weights, result.intercepts))
    surplus = u @ Y.T + w[:, None] - v @ X.T
    assert min(v.min(), u.min()) > 0
    assert surplus.max() < 1e-9
    np.testing.assert_allclose(surplus[:, result.efficient].diagonal(), 0, atol=1e-9)
