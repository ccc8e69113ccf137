"""The batch benchmark checks what it times, and says truly where it ran."""

import importlib
import subprocess
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import linfrac

BENCH = Path(__file__).resolve().parents[2] / "bench"


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.syspath_prepend(BENCH)
    names = "devices", "display", "peers", "throughput", "workloads"
    return SimpleNamespace(**{name: importlib.import_module(name) for name in names})


def run(folder, *arguments):
    command = [sys.executable, BENCH / "batch.py", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300, check=False)


def answers_to(bench, batch):
    return bench.throughput.plain_call(batch, lambda: 0, compile=False)[1]


@pytest.mark.parametrize("workload", ["dense", "bounded", "sign", "sweep", "paper"])
def test_the_check_passes_optima_and_nothing_else(bench, workload):
    is_proved, batch = bench.workloads.is_proved, bench.workloads.WORKLOADS[workload](np.random.default_rng(0), 8, 4, 8)
    best, worst = answers_to(bench, batch), answers_to(bench, batch._replace(c=-batch.c, alpha=-batch.alpha))
    assert is_proved(batch, best).all()
    for wrong in (
        worst._replace(fun=-worst.fun, marginals=-worst.marginals),  # feasible and stationary, but the maximum
        best._replace(x=worst.x, fun=-worst.fun),
        best._replace(fun=best.fun + 1e-4),
        best._replace(x=best.x + 1e-3),
        best._replace(x=best.x * np.nan),
        best._replace(success=~best.success),
        best._replace(success=~best.success, conflict=np.ones((8, 4))),
    ):
        assert not is_proved(batch, wrong).any()


def test_the_check_knows_of_upper_bounds_and_of_conflicts(bench):
    workloads, rng = bench.workloads, np.random.default_rng(0)
    batch = workloads.bounded(rng, 8, 4, 8)
    for other in (None, 0.95 * batch.ub):
        assert not workloads.is_proved(batch, answers_to(bench, batch._replace(ub=other))).any()
    batch = workloads.infeasible(rng, 10, 4, 8)
    answers = answers_to(bench, batch)
    assert np.flatnonzero(~answers.success).tolist() == [0, 5]
    assert workloads.is_proved(batch, answers).all()
    for conflict in (None, -answers.conflict, answers.conflict * [1, 1, 1, 0]):
        np.testing.assert_array_equal(workloads.is_proved(batch, answers._replace(conflict=conflict)), answers.success)


@pytest.mark.parametrize(
    "peer", ["daqp", "highspy-dual", "highspy-primal", "clarabel", "moreau", "moreau-active-set", "scipy-linprog"]
)
def test_each_peer_solves_the_same_problems(bench, peer):
    pytest.importorskip(peer.split("-")[0])
    for make in bench.workloads.WORKLOADS.values():
        batch = make(np.random.default_rng(0), 6, 4, 8)
        ours, (_, theirs) = answers_to(bench, batch), bench.peers.timed(peer, batch.part(2, 6), lambda: 0)
        np.testing.assert_allclose(theirs, np.where(ours.success, ours.fun, np.inf)[2:], atol=1e-6)


def test_a_devices_queued_work_is_counted_where_it_belongs(bench, monkeypatch):
    """On this stand-in for a GPU the clock moves only when the host waits: 1 s an array sent, 100 s a solve."""
    devices, device = bench.devices, SimpleNamespace(now=0, queued=0)
    batch = bench.workloads.dense(np.random.default_rng(0), 2, 2, 4)
    answer = linfrac.solve(linfrac.Problem(**batch.keywords()))

    def queue(seconds, result):
        device.queued += seconds
        return result

    def synchronize():
        device.now, device.queued = device.now + device.queued, 0

    cuda = SimpleNamespace(Device=lambda: SimpleNamespace(synchronize=synchronize))
    monkeypatch.setitem(
        sys.modules, "cupy", SimpleNamespace(asarray=partial(queue, 1), cuda=cuda, ndarray=SimpleNamespace)
    )
    monkeypatch.setattr(devices, "to_numpy", np.asarray)
    monkeypatch.setattr(linfrac.backend, "select", lambda *_: None)
    monkeypatch.setattr(linfrac, "solve", lambda *_, **__: queue(100, answer))
    timing = devices.time_solve("cupy", batch, lambda: device.now)
    assert (timing.solve, timing.transfers) == (100, 6)
    assert not timing.on_gpu  # whatever was asked for, the answer lies on the host


def test_the_rival_is_the_fastest_peer_that_is_right_on_the_whole_batch(bench):
    case, each = bench.throughput.Case("dense", 2, 4, 64), {"wrong": 1, "wrong later": 3, "best": 4, "slow": 8}
    values, ticks = answers_to(bench, case.batch(0)).fun, iter(np.arange(0, 10, 0.064))

    def time_peer(peer, batch):
        is_wrong = np.arange(batch.count) >= {"wrong": 0, "wrong later": 40}.get(peer, np.inf)
        return 1e-3 * each[peer] * batch.count, values[: batch.count] + is_wrong

    bench.throughput.Race([], list(each), time_peer, ticks.__next__, cores=1, rounds=2, seed=0).run(case)
    assert (case.rival, case.peers["best"].checked, case.multiple()) == ("best", 128, pytest.approx(4))
    table = bench.display.times([case])
    for row in ("| wrong later | 3,000 (24 of 64 failed) |", "| slow | ~8,000 |", "multiple** | **4.0** |"):
        assert row in table


def test_a_cpu_run_is_not_passed_off_as_a_gpu_run(tmp_path):
    done = run(tmp_path, "--backend", "numpy", "--gpu")
    assert (done.returncode, done.stdout) == (1, "")
    assert "not a GPU run" in done.stderr


def test_a_quick_run_prints_every_table_and_draws_the_plot(tmp_path):
    pytest.importorskip("matplotlib")
    choices = "--peers scipy-linprog --sizes 2x4 --workloads dense infeasible --count 8 --rounds 1"
    done = run(tmp_path, *choices.split(), "--parts", "throughput", "first", "single", "warm", "memory")
    assert done.returncode == 0, done.stderr
    for row in ("scipy-linprog", "in multiples of", "a second process", "`linprog`", "`start=`", "MB of results"):
        assert row in done.stdout
    assert (tmp_path / "throughput.png").read_bytes().startswith(b"\x89PNG")
