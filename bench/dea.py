"""Time linfrac.dea beside highspy on made-up units: input orientation, CPU time, each side on one core.

    python bench/dea.py scores       one score for each unit, from 100 to 100,000 units
    python bench/dea.py first        the first call alone, on ordinary and on awkward tables
    python bench/dea.py bootstrap    2,000 draws for 100 units

Every time is measured in full. linfrac's first call is in a new process with an empty cache; the ratios are for calls
that have the compiled code. highspy keeps one model for a set of reference units, and changes only the unit's column
and right-hand side, so each solve starts from the last basis. It finds scores only; linfrac's time includes peers,
weights, slacks and targets.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from linfrac import dea
from linfrac.dea.resampling import _Sampler

MOST_FOR_HIGHSPY = 10_000  # units; ten times as many would take it hours
DRAWS = 2000


class Case(NamedTuple):
    units: int
    columns: int
    rts: str
    kind: str = "plain"


CASES = (
    Case(100, 4, "crs"),
    Case(100, 6, "crs"),
    Case(1_000, 6, "crs"),
    Case(10_000, 6, "crs"),
    Case(10_000, 6, "vrs"),
    Case(100_000, 6, "crs"),
    Case(2_000, 20, "crs"),
)
FIRST_CASES = (
    *(Case(units, 6, rts) for units in (100, 300, 1_600, 10_000) for rts in ("crs", "vrs")),
    Case(2_000, 20, "crs"),
    Case(1_000, 6, "vrs", "one digit"),
    Case(1_000, 6, "vrs", "copies to 1e-6"),
    Case(1_000, 6, "vrs", "copies to 1e-9"),
    Case(3_000, 6, "crs", "1e-9 for 0"),
)


def made_up_units(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Cobb-Douglas production with half-normal inefficiency, and a random mix of outputs."""
    rng, side = np.random.default_rng(0), case.columns // 2
    inputs = rng.uniform(10, 100, (case.units, side))
    made = np.prod(inputs ** (0.9 / side), axis=1) * np.exp(-np.abs(rng.normal(0, 0.3, case.units)))
    mix = rng.uniform(0.1, 1, (case.units, side))
    values = np.hstack([inputs, made[:, None] * mix / np.linalg.norm(mix, axis=1, keepdims=True)])
    if case.kind == "one digit":
        values = np.ceil(9 * values / values.max(axis=0))
    elif case.kind.startswith("copies to"):
        values[1::2] = values[::2] * rng.normal(1, float(case.kind.split()[-1]), values[::2].shape)
    elif case.kind == "1e-9 for 0":
        values[rng.random(values.shape) < 0.1] = 1e-9
    return values[:, :side], values[:, side:]


def one_core() -> None:
    threadpool_limits(1)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def timed(call):
    """CPU seconds and the answer. A quick call is repeated for a second, and its median time is taken."""
    times = []
    while sum(times) < 1:
        start, answer = time.process_time(), call()
        times.append(time.process_time() - start)
    return float(np.median(times)), answer


def highspy_scores(units, reference, rts):
    (inputs, outputs), count, inf = units, len(reference[0]), highspy.kHighsInf
    convexity, side = [np.ones(count)] * (rts == "vrs"), inputs.shape[1]
    matrix = sparse.csc_array(np.vstack([reference[0].T, reference[1].T, *convexity]))
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "presolve": "off", "simplex_scale_strategy": 0}.items():
        highs.setOptionValue(option, value)
    for lower, upper in [(-inf, 0)] * side + [(0, inf)] * side + [(1, 1)] * len(convexity):
        highs.addRow(lower, upper, 0, [], [])
    zeros = np.zeros(count)
    highs.addCols(count, zeros, zeros, zeros + inf, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.addCol(1, 0, inf, 0, [], [])
    scores = []
    for used, made in zip(inputs.tolist(), outputs.tolist(), strict=True):
        for row in range(side):
            highs.changeCoeff(row, count, -used[row])
            highs.changeRowBounds(side + row, made[row], inf)
        highs.run()
        scores.append(highs.getObjectiveValue())
    return np.array(scores)


def first_and_later(study, *data, **options):
    """Seconds for the first call and for one that has its compiled code, the peak memory in MB, and the result."""
    one_core()
    run = partial(study, *data, **options, fallback=False, progress=False)
    with tempfile.TemporaryDirectory() as os.environ["LINFRAC_CACHE_DIR"]:
        start = time.process_time()
        run()
        first = time.process_time() - start
        if options["backend"] == "auto":  # most tables' code is compiled only after many calls, or when asked for
            run(backend="llvm")
        later, result = timed(run)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return first, later, peak / 1e6, result


def first_only(study, *data, **options):
    """Seconds with an empty cache, and whether the call left compiled code there."""
    one_core()
    with tempfile.TemporaryDirectory() as os.environ["LINFRAC_CACHE_DIR"]:
        start = time.process_time()
        study(*data, **options, fallback=False, progress=False)
        return time.process_time() - start, bool(os.listdir(os.environ["LINFRAC_CACHE_DIR"]))


def in_new_process(*arguments, timing=first_and_later, **options):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(timing, *arguments, **options).result()


def compare_scores(backend: str) -> None:
    print("| Units | Columns | Returns | Efficient | First call | linfrac | Peak memory | highspy | Ratio ", end="")
    print("| highspy, given the frontier | Ratio |\n" + "|---:" * 11 + "|")
    differences = []
    for case in CASES:
        units = made_up_units(case)
        first, seconds, memory, result = in_new_process(dea.efficiency, *units, case.rts, backend=backend)
        frontier = np.flatnonzero(result.scores == 1)
        cells = [f"{case.units:,}", case.columns, case.rts, f"{len(frontier):,}"]
        cells += [f"{first:.2g} s", f"{seconds:.2g} s", f"{memory:.0f} MB"]
        for peers in (np.arange(case.units), frontier):
            if len(peers) > MOST_FOR_HIGHSPY:
                cells += ["not run", ""]
                continue
            theirs, found = timed(partial(highspy_scores, units, [side[peers] for side in units], case.rts))
            differences.append(np.abs(result.scores - found).max())
            cells += [f"{theirs:.3g} s", f"{theirs / seconds:.1f}"]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(f"\nThe scores differ by at most {max(differences):.0e}.\n")


def first_calls(backend: str) -> None:
    """The median of three new processes."""
    print("| Units | Columns | Returns | Data | First call | Compiled |\n" + "|---:" * 6 + "|")
    for case in FIRST_CASES:
        run = partial(in_new_process, dea.efficiency, *made_up_units(case), case.rts, backend=backend)
        seconds, has_compiled = sorted(run(timing=first_only) for _ in range(3))[1]
        cells = [f"{case.units:,}", *map(str, case[1:]), f"{seconds:.2g} s", "yes" if has_compiled else "no"]
        print("|", " | ".join(cells), "|", flush=True)
    print()


def highspy_bootstrap(units, rts, bandwidth):
    """The corrected scores, from the same draws as linfrac's."""
    distances = 1 / highspy_scores(units, units, rts)
    sampler = _Sampler(distances, bandwidth, seed=0)
    samples = ((units[0] * (sampler.draw() / distances)[:, None], units[1]) for _ in range(DRAWS))
    return 1 / (2 * distances - np.mean([1 / highspy_scores(units, sample, rts) for sample in samples], axis=0))


def compare_bootstrap(backend: str) -> None:
    print("| Returns | First call | linfrac | highspy | Ratio | Largest difference | Memory | with 8,000 draws |")
    print("|---:" * 8 + "|")
    for rts in ("crs", "vrs"):
        units = made_up_units(Case(100, 4, rts))
        first, seconds, _, result = in_new_process(dea.bootstrap, *units, rts, draws=DRAWS, seed=0, backend=backend)
        theirs, corrected = timed(partial(highspy_bootstrap, units, rts, result.bandwidth))
        cells = [rts, f"{first:.2g} s", f"{seconds:.2g} s", f"{theirs:.3g} s", f"{theirs / seconds:.1f}"]
        cells.append(f"{np.abs(result.corrected - corrected).max():.0e}")
        run = partial(dea.bootstrap, *units, rts, seed=0, backend=backend, progress=False)
        run(draws=DRAWS)  # so that compiling takes none of the memory
        for draws in (DRAWS, 4 * DRAWS):
            tracemalloc.start()
            run(draws=draws)
            cells.append(f"{tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
            tracemalloc.stop()
        print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parts = {"scores": compare_scores, "first": first_calls, "bootstrap": compare_bootstrap}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", nargs="?", choices=parts, help="by default, all")
    parser.add_argument("--backend", default="auto")
    args = parser.parse_args()
    one_core()
    for part in [args.part] if args.part else parts:
        parts[part](args.backend)


if __name__ == "__main__":
    main()
