"""The batch benchmark checks what it times, and says truly where it ran."""

import importlib
import math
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


@pytest.mark.parametrize("workload", ["dense", "shared", "paper"])
def test_the_check_passes_optima_and_nothing_else(bench, workload):
    is_proved, batch = bench.workloads.is_proved, bench.workloads.WORKLOADS[workload](np.random.default_rng(0), 8, 4, 8)
    best = bench.devices.time_solve("numpy", batch, lambda: 0).answers
    assert is_proved(batch, best).all()

    worst = bench.devices.time_solve("numpy", batch._replace(c=-batch.c, alpha=-batch.alpha), lambda: 0).answers
    for wrong in (
        worst._replace(fun=-worst.fun, marginals=-worst.marginals),  # feasible and stationary, but the maximum
        best._replace(x=worst.x, fun=-worst.fun),
        best._replace(fun=best.fun + 1e-4),
        best._replace(x=best.x + 1e-3),
        best._replace(x=best.x * np.nan),
        best._replace(success=~best.success),
    ):
        assert not is_proved(batch, wrong).any()


@pytest.mark.parametrize("peer", ["highspy", "highspy-tuned", "clarabel", "moreau", "moreau-active-set", "linprog"])
def test_each_peer_solves_the_same_problems(bench, peer):
    pytest.importorskip(peer.split("-")[0].replace("linprog", "scipy"))
    for make in bench.workloads.WORKLOADS.values():
        batch = make(np.random.default_rng(0), 6, 4, 8)
        ours = bench.devices.time_solve("numpy", batch, lambda: 0).answers.fun
        np.testing.assert_allclose(bench.peers.solve(peer, batch.part(2, 6)), ours[2:], atol=1e-6)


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


def test_multiples_are_of_the_fastest_peer_that_is_right(bench):
    Score = bench.throughput.Score
    peers = {
        "highspy": Score([8e-6], 100),
        "clarabel": Score([1e-6], 100, failed=30),
        "highspy-tuned": Score([4e-6], 100),
    }
    ours = {"numpy": Score([16e-6], 100), "llvm": Score([2e-6], 100, compile_seconds=1.2)}
    case = bench.throughput.Case("dense", 5, 10, 100, ours, peers)
    table = bench.display.times([case])
    assert "| **linfrac llvm, multiple** | **4.0** (2.0) |" in table
    assert "| **linfrac numpy, multiple** | **0.50** (0.25) |" in table
    assert "30 of 100 failed" in table
    assert "| linfrac llvm, dense | 1.2 s; 200,000; 85,715 |" in bench.display.compilation([case])
    assert bench.throughput.break_even(1.0, 2e-6, 1e-6) == math.inf


def test_a_cpu_run_is_not_passed_off_as_a_gpu_run(tmp_path):
    done = run(tmp_path, "--backend", "numpy", "--gpu")
    assert (done.returncode, done.stdout) == (1, "")
    assert "not a GPU run" in done.stderr


def test_a_quick_run_prints_every_table_and_draws_the_plot(tmp_path):
    pytest.importorskip("matplotlib")
    choices = "--backend numpy --peers linprog --sizes 2x4 --workloads dense --count 8 --rounds 1 --cores 1"
    done = run(tmp_path, "--quick", *choices.split())
    assert done.returncode == 0, done.stderr
    for row in ("linprog, µs", "linfrac numpy, multiple", "One problem alone", "MB beyond", "`import linfrac`"):
        assert row in done.stdout
    assert (tmp_path / "throughput.png").read_bytes().startswith(b"\x89PNG")
