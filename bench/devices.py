"""Check the answers of cupy, jax and torch against the CPU's, and time each on its own device.

python bench/devices.py --out DIR
"""

import argparse
import itertools
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from workloads import Answers, Batch, dense

import linfrac
from linfrac.arrays import to_numpy

#: Each way to solve, with its backend and its `compile`. The first is the reference.
PATHS = {
    "numpy": ("numpy", True),
    "cupy fused": ("cupy", True),
    "cupy eager": ("cupy", False),
    "jax": ("jax", "auto"),
    "torch": ("torch", "auto"),
}
TOLERANCES = {"float64": 1e-6, "float32": 2e-3}


class Timing(NamedTuple):
    solve: float  # from arrays on the device to results on the device
    transfers: float  # there and back
    on_gpu: bool
    answers: Answers
    status: np.ndarray
    compiled: bool


class Row(NamedTuple):
    path: str
    size: str
    count: int
    first: Timing
    seconds: float  # the median of the later solves
    transfers: float
    wrong: int  # claims that differ from the reference's, or whose x does not bear them out
    undecided: int

    @property
    def label(self) -> str:
        return f"{self.path} ({'GPU' if self.first.on_gpu else 'CPU'})"


def time_solve(backend: str, batch: Batch, clock: Callable[[], float], compile: bool | str = "auto") -> Timing:
    """A backend that cannot run raises `BackendUnavailableError`; NumPy never stands in for it."""
    linfrac.backend.select(backend, ())
    start = clock()
    arrays = {key: _to_device(backend, array) for key, array in batch.keywords().items()}
    _wait(backend, list(arrays.values()))
    arrived = clock()
    result = linfrac.solve(linfrac.Problem(**arrays), backend, fallback=False, compile=compile, progress=False)
    _wait(backend, result._arrays.solution)
    solved = clock()
    status, fun, x = map(to_numpy, (result.status, result.fun, result.x))
    returned = clock()
    rows = result._mapped(to_numpy).eqlin if batch.equalities else result._mapped(to_numpy).ineqlin
    answers = Answers(status == linfrac.Status.OPTIMAL, fun, x, rows.marginals)
    transfers = arrived - start + returned - solved
    return Timing(solved - arrived, transfers, _is_on_gpu(result.x), answers, status, result.compiled)


def compare(paths: list[str], batch: Batch, repeats: int) -> Iterator[Row | str]:
    """A row for each path, or the reason to skip it. Every solve is checked, not only the first."""
    size, reference = "x".join(map(str, batch.A.shape[1:])), None
    exact = Batch(*(part.astype(np.float64) if isinstance(part, np.ndarray) else part for part in batch))
    for path in paths:
        backend, compile = PATHS[path]
        try:
            with warnings.catch_warnings(action="error", category=linfrac.BackendFallbackWarning):  # a failed trial
                first, *later = (time_solve(backend, batch, time.perf_counter, compile) for _ in range(1 + repeats))
        except linfrac.BackendUnavailableError as error:
            yield f"{path}: {error}"
            continue
        except Exception as error:  # as when the device's memory is full; the other rows are still wanted
            yield f"{path}, {batch.count:,} of {size}: FAILED with {type(error).__name__}: {error}"
            continue
        if path == "cupy fused" and not first.compiled:
            yield f"{path}, {size}: too large to fuse, or an earlier kernel failed"
            continue
        reference = reference or time_solve("numpy", exact, time.perf_counter)
        wrong = max(_count_wrong(exact, each, reference, TOLERANCES[batch.c.dtype.name]) for each in (first, *later))
        seconds, transfers = median(each.solve for each in later), median(each.transfers for each in later)
        yield Row(path, size, batch.count, first, seconds, transfers, wrong, int(np.sum(~_is_claim(first))))


def table(rows: list[Row]) -> str:
    lines = [
        "| Size | Members | Path | Solve, µs each | Transfers, µs each | First call, s | Wrong | Undecided |",
        "|---|---:|---|---:|---:|---:|---:|---:|",
    ]
    for row in rows:
        times = f"{1e6 * row.seconds / row.count:,.2f} | {1e6 * row.transfers / row.count:,.2f} | {row.first.solve:.1f}"
        lines.append(f"| {row.size} | {row.count:,} | {row.label} | {times} | {row.wrong} | {row.undecided} |")
    return "\n".join(lines)


def plot(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    sizes = list(dict.fromkeys(row.size for row in rows))
    figure = Figure(figsize=(max(6, 4 * len(sizes)), 4.4), layout="constrained")
    panels = figure.subplots(1, len(sizes), sharey=True, squeeze=False)[0]
    for (axes, size), (place, name) in itertools.product(zip(panels, sizes, strict=True), enumerate(PATHS)):
        if line := [row for row in rows if (row.size, row.path) == (size, name) and not row.wrong]:
            speeds = [row.count / row.seconds for row in line]
            axes.loglog([row.count for row in line], speeds, "o-", color=f"C{place}", label=line[0].label)
        axes.set(title=f"{size} (rows x columns)", xlabel="members in the batch")
    panels[0].set_ylabel("problems a second")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)


def size_of(text: str) -> tuple[int, int]:
    rows, _, columns = text.partition("x")
    return positive(rows), positive(columns)


def positive(text: str) -> int:
    if not text.isdigit() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a count of 1 or more")
    return int(text)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True, help="the folder for devices.md and devices.png")
    parser.add_argument("--sizes", type=size_of, nargs="+", default=[(5, 10), (10, 20), (25, 50)], metavar="ROWSxCOLS")
    parser.add_argument("--counts", type=positive, nargs="+", help="default: 100, 1000, and with a GPU up to 100000")
    parser.add_argument("--paths", choices=PATHS, nargs="+", default=list(PATHS))
    parser.add_argument("--dtype", choices=TOLERANCES, default="float64")
    parser.add_argument("--repeats", type=positive, default=3)
    options = parser.parse_args(arguments)
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # or JAX would leave the others no memory
    options.out.mkdir(parents=True, exist_ok=True)

    rows: list[Row] = []
    skipped: dict[str, None] = {}
    for size, count in itertools.product(options.sizes, options.counts or (100, 1000, 10_000, 100_000)):
        paths = options.paths
        if options.counts is None and count > 1000:
            on_gpu = {row.path for row in rows if row.first.on_gpu}
            paths = [path for path in paths if path in on_gpu or (on_gpu and path == "numpy")]
            if others := [path for path in options.paths if path not in paths]:
                skipped[f"batches of more than 1,000 where no GPU ran: {', '.join(others)}"] = None
            if not paths:
                continue
        print(f"{count:,} of {size[0]}x{size[1]}", file=sys.stderr)
        batch = dense(np.random.default_rng(0), count, *size)
        batch.b[4::5, 0] = -1  # a fifth are infeasible
        batch = Batch(*(part.astype(options.dtype) if isinstance(part, np.ndarray) else part for part in batch))
        for found in compare(paths, batch, options.repeats):
            rows.append(found) if isinstance(found, Row) else skipped.setdefault(found)

    try:
        plot(rows, options.out / "devices.png") if rows else skipped.setdefault("the picture: nothing ran")
    except ImportError:
        skipped["the picture: install linfrac's plot extra"] = None
    used = {PATHS[row.path][0] for row in rows}
    notes = [f"- {each.name}: {each.detail}" for each in linfrac.backend.survey() if each.name in used]
    heading = f"Random dense problems in {options.dtype}, a fifth infeasible, checked against numpy in float64."
    report = "\n".join([heading, "", *notes, "", table(rows), "", *(f"- Skipped {reason}" for reason in skipped)])
    (options.out / "devices.md").write_text(report + "\n", "utf-8")
    print(report)
    return int(any(row.wrong for row in rows) or any("FAILED" in reason for reason in skipped))


def _is_claim(timing: Timing) -> np.ndarray:
    return timing.status < linfrac.Status.INACCURATE


def _count_wrong(batch: Batch, found: Timing, reference: Timing, tolerance: float) -> int:
    """Points may tie, so x is not compared: it must be feasible, and have the value claimed."""
    success, fun, x, *_ = found.answers
    ratio = (np.vecdot(batch.c, x) + batch.alpha) / (np.vecdot(batch.d, x) + batch.beta)
    room = batch.b - np.matvec(batch.A, x) + tolerance * np.matvec(abs(batch.A), abs(x))
    attains = np.isclose(ratio, fun, tolerance, tolerance) & (room >= 0).all(axis=1) & (x >= -tolerance).all(axis=1)
    is_close = np.isclose(fun, reference.answers.fun, tolerance, tolerance, equal_nan=True)
    is_right = (found.status == reference.status) & is_close & (attains | ~success)
    return int(np.sum(_is_claim(found) & _is_claim(reference) & ~is_right))


def _to_device(backend: str, array: np.ndarray) -> Any:
    if backend == "cupy":
        import cupy

        return cupy.asarray(array)
    if backend == "jax":
        import jax

        with jax.enable_x64(True):
            return jax.device_put(array)
    if backend == "torch":
        import torch

        return torch.as_tensor(array, device="cuda" if torch.cuda.is_available() else "cpu")
    return array


def _wait(backend: str, arrays: Any) -> None:
    """The libraries return as soon as the work is queued."""
    if backend == "cupy":
        import cupy

        cupy.cuda.Device().synchronize()
    elif backend == "jax":
        import jax

        jax.block_until_ready(arrays)
    elif backend == "torch":
        import torch

        if torch.cuda.is_available():
            torch.cuda.synchronize()


def _is_on_gpu(array: Any) -> bool:
    """Judged by where the answer lies, not by what was asked for."""
    if hasattr(array, "devices"):
        return all(device.platform == "gpu" for device in array.devices())
    return hasattr(array, "__cuda_array_interface__")


if __name__ == "__main__":
    sys.exit(main())
