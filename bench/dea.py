"""Time linfrac.dea beside highspy on made-up units: input orientation, CPU time, each side on one core.

    python bench/dea.py             highspy solves every unit, up to 10,000, which takes a few minutes
    python bench/dea.py --sample    highspy is timed on a sample of the units, and its time is scaled up

highspy keeps one model, and changes only the unit's column and right-hand side, so each solve starts from the last
basis. It finds scores only; linfrac's time includes peers, weights, slacks and targets.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from linfrac import dea

SAMPLE_SECONDS = 2.5


class Case(NamedTuple):
    units: int
    columns: int
    rts: str


CASES = (
    Case(100, 6, "crs"),
    Case(1_000, 6, "crs"),
    Case(10_000, 6, "crs"),
    Case(10_000, 6, "vrs"),
    Case(100_000, 6, "crs"),
    Case(2_000, 20, "crs"),
)


def made_up_units(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Cobb-Douglas production with half-normal inefficiency, and a random mix of outputs."""
    rng, side = np.random.default_rng(0), case.columns // 2
    inputs = rng.uniform(10, 100, (case.units, side))
    made = np.prod(inputs ** (0.9 / side), axis=1) * np.exp(-np.abs(rng.normal(0, 0.3, case.units)))
    mix = rng.uniform(0.1, 1, (case.units, side))
    return inputs, made[:, None] * mix / np.linalg.norm(mix, axis=1, keepdims=True)


def one_core() -> None:
    threadpool_limits(1)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def time_linfrac(case: Case, backend: str) -> tuple[float, float, np.ndarray]:
    """Seconds, the process's peak memory in MB, and the scores."""
    one_core()
    inputs, outputs = made_up_units(case)
    dea.efficiency(inputs[:100], outputs[:100], case.rts, backend=backend, fallback=False)  # imports are not timed
    start = time.process_time()
    scores = dea.efficiency(inputs, outputs, case.rts, backend=backend, progress=False).scores
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, peak / 1e6, scores


def time_highspy(case: Case, peers: np.ndarray, budget: float) -> tuple[float, np.ndarray]:
    """Seconds for all units, and the scores of those that were solved within the budget."""
    inputs, outputs = made_up_units(case)
    start, side, inf = time.process_time(), inputs.shape[1], highspy.kHighsInf
    convexity = [np.ones(len(peers))] * (case.rts == "vrs")
    matrix = sparse.csc_array(np.vstack([inputs[peers].T, outputs[peers].T, *convexity]))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("presolve", "off")
    for lower, upper in [(-inf, 0)] * side + [(0, inf)] * side + [(1, 1)] * len(convexity):
        highs.addRow(lower, upper, 0, [], [])
    zeros = np.zeros(len(peers))
    highs.addCols(len(peers), zeros, zeros, zeros + inf, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.addCol(1, 0, inf, 0, [], [])
    built, scores = time.process_time(), []
    for used, made in zip(inputs.tolist(), outputs.tolist(), strict=True):
        for row in range(side):
            highs.changeCoeff(row, len(peers), -used[row])
            highs.changeRowBounds(side + row, made[row], inf)
        highs.run()
        scores.append(highs.getObjectiveValue())
        if time.process_time() - built > budget:
            break
    return built - start + (time.process_time() - built) * case.units / len(scores), np.array(scores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sample", action="store_true", help=f"stop highspy after {SAMPLE_SECONDS} s in each case")
    parser.add_argument("--backend", default="numpy")
    args = parser.parse_args()
    one_core()
    print(
        "| units | columns | returns | on the frontier | linfrac | peak memory | highspy | ratio "
        "| highspy, given the frontier | ratio | largest difference |"
    )
    print("|---:" * 11 + "|")
    times = {}
    for case in CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:  # for a true peak of memory
            seconds, memory, scores = fresh.submit(time_linfrac, case, args.backend).result()
        times[case] = seconds
        budget = SAMPLE_SECONDS if args.sample or case.units > 10_000 else np.inf
        frontier = np.flatnonzero(scores == 1)
        cells = [
            f"{case.units:,}",
            case.columns,
            case.rts,
            f"{len(frontier):,}",
            f"{seconds:.2f} s",
            f"{memory:.0f} MB",
        ]
        differences = []
        for peers in (np.arange(case.units), frontier):
            theirs, their_scores = time_highspy(case, peers, budget)
            differences.append(np.abs(scores[: len(their_scores)] - their_scores).max())
            shown = f"{theirs:,.{2 if theirs < 10 else 0}f} s{'*' * (len(their_scores) < case.units)}"
            cells += [shown, f"{theirs / seconds:.1f}"]
        print("|", " | ".join(map(str, cells)), f"| {np.max(differences):.0e} |", flush=True)
    print(f"\n\\* Scaled up from the units that highspy solved in {SAMPLE_SECONDS} s.")
    growth = times[Case(100_000, 6, "crs")] / times[Case(10_000, 6, "crs")]
    print(f"100,000 units take {growth:.1f} times as long as 10,000.")


if __name__ == "__main__":
    main()
