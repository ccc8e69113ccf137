"""The figures other than throughput: one problem alone, the import, growth with the batch, and memory."""

import multiprocessing
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from statistics import median

import numpy as np
import peers
from devices import time_solve
from workloads import Batch, agrees, dense, is_proved

import linfrac

#: The rows, columns and upper bound of each problem that is timed alone.
ALONE = {"2x2": (2, 2, np.inf), "5x10": (5, 10, np.inf), "25x50": (25, 50, np.inf), "5x10, x <= 3": (5, 10, 3.0)}


def one_problem(backend: str, kind: str, repeats: int, clock: Callable[[], float]) -> tuple[float, float]:
    """Seconds for one problem of `ALONE`, with no batch axis: ours, and a `linprog` call's on its transform."""
    rng, ours, theirs = np.random.default_rng(0), [], []
    rows, columns, ub = ALONE[kind]
    for _ in range(repeats + 1):
        batch = dense(rng, 1, rows, columns)
        arrays = {key: array[0] for key, array in batch.keywords().items()}
        if ub < np.inf:  # after the transform, a bound is a row
            A, b = np.hstack([batch.A, np.eye(columns)[None]]), np.hstack([batch.b, np.full((1, columns), ub)])
            batch = batch._replace(A=A, b=b)
        programs = peers.Programs.of(batch)
        start = clock()
        fun = linfrac.solve(linfrac.Problem(**arrays, ub=ub), backend, fallback=False).fun
        middle = clock()
        y = peers.linprog(programs)
        theirs.append(clock() - middle)
        ours.append(middle - start)
        if not agrees(fun, np.vdot(programs.q, y)):
            raise SystemExit(f"{backend} and linprog disagree on one problem alone")
    return median(ours[1:]), median(theirs[1:])


def import_seconds(repeats: int, clock: Callable[[], float]) -> float:
    """In a new interpreter, NumPy's import included."""
    code = f"from time import {clock.__name__} as clock; start = clock(); import linfrac; print(clock() - start)"
    return median(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(repeats))


def tenfold(backend: str, count: int, clock: Callable[[], float]) -> float:
    """How many times longer 10 x `count` problems of 5x10 take than `count`."""
    rng = np.random.default_rng(0)

    def seconds(count: int) -> float:
        return _checked_seconds(backend, dense(rng, count, 5, 10), clock)

    # The sizes take turns, so that a change in the machine's speed touches both. The first turn is a rehearsal.
    return median([seconds(10 * count) / median(seconds(count) for _ in range(3)) for _ in range(4)][1:])


def megabytes(backend: str, count: int) -> float:
    """The most host memory that solving `count` problems of 5x10 takes beyond their data, results included."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(_megabytes, backend, count).result()


def _megabytes(backend: str, count: int) -> float:
    batch = dense(np.random.default_rng(0), count, 5, 10)
    if sys.platform == "linux":  # the resident set, which sees a compiler's memory too
        before = _status_bytes("VmRSS")
        timing = time_solve(backend, batch, time.perf_counter)
        peak = _status_bytes("VmHWM") - before
    else:
        tracemalloc.start()
        timing = time_solve(backend, batch, time.perf_counter)
        peak = tracemalloc.get_traced_memory()[1]
    _require(backend, is_proved(batch, timing.answers))
    return peak / 1e6


def _status_bytes(key: str) -> int:
    with open("/proc/self/status") as status:
        return 1024 * next(int(line.split()[1]) for line in status if line.startswith(key))


def _checked_seconds(backend: str, batch: Batch, clock: Callable[[], float]) -> float:
    timing = time_solve(backend, batch, clock)
    _require(backend, is_proved(batch, timing.answers))
    return timing.solve


def _require(backend: str, proved: np.ndarray) -> None:
    if not proved.all():
        raise SystemExit(f"{np.count_nonzero(~proved)} of {backend}'s {proved.size:,} answers failed their check")
