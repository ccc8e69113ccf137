"""Sparse models beside a hand-written transform on HiGHS and Clarabel, on one core. Prints Markdown tables.

python bench/sparse.py [models] [growth] [factors] [--data FOLDER] [--each]
"""

import argparse
import multiprocessing
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path

import numpy as np
import qdldl
import sparse_models as models
from display import table
from scipy import sparse
from scipy.sparse.linalg import splu
from sparse_peers import SOLVERS, TIME_LIMIT
from threadpoolctl import threadpool_limits

from linfrac import Status

SHIFT = 1.0  # seconds, in the shifted geometric mean
GRADES = ("solved", "unsolved", "false")


def compare_on_models(data: Path, *, each: bool) -> None:
    names = list(models.netlib_optima(data))
    sets = {
        "Netlib LPs": [models.netlib_lp(data, name) for name in names],
        "Netlib ratios": [models.netlib_ratio(data, name) for name in names],
        "infeasible": [models.infeasible_ratio(data, name) for name in models.infeasible_names(data)],
        "yields": models.yields(data),
        "Omega": models.omegas(data),
    }
    timings = {
        title: [[timed(solver, case, each=each) for case in cases] for solver in SOLVERS]
        for title, cases in sets.items()
    }
    timings["all"] = [list(chain(*runs)) for runs in zip(*timings.values(), strict=True)]
    counts, means = [], []
    for title, runs in timings.items():
        tallies = [Counter(grade for grade, _ in run) for run in runs]
        counts.append([f"{title} ({len(runs[0])})", *(" / ".join(str(t[grade]) for grade in GRADES) for t in tallies)])
        seconds = [np.array([spent for _, spent in run]) for run in runs]
        means.append([title, *(f"{np.exp(np.log(s + SHIFT).mean()) - SHIFT:.3f} ({s.max():.2f})" for s in seconds)])
    print(table([" / ".join(GRADES), *SOLVERS], counts))
    print(table(["Seconds: shifted geometric mean (longest)", *SOLVERS], means))


def timed(solver: str, case: models.Case, *, each: bool) -> tuple[str, float]:
    start = time.perf_counter()
    answer = SOLVERS[solver](case.problem)
    seconds, grade = time.perf_counter() - start, case.grade(*answer)
    if each or (solver == "linfrac" and grade != "solved"):
        print(f"{case.name:48}{solver:22}{grade:10}{answer[0].name:14}{seconds:7.2f} s", file=sys.stderr)
    return grade, seconds


def compare_growth() -> None:
    rows = []
    for variables in (10_000, 100_000):
        runs = []
        for solver in SOLVERS:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                runs.append(fresh.submit(plan_in_this_process, solver, variables).result())
        values = [fun for fun, _, _ in runs if np.isfinite(fun)]
        if np.ptp(values) > 1e-6 * (1 + abs(values[0])):
            raise SystemExit(f"the solvers disagree at {variables:,} variables: {values}")
        cells = (f"{spent:.2f} s, {memory:.0f} MB" if np.isfinite(fun) else "unsolved" for fun, spent, memory in runs)
        rows.append([f"{variables:,}", *cells])
    print(table([f"Variables (limit {TIME_LIMIT:.0f} s)", *SOLVERS], rows))


def plan_in_this_process(solver: str, variables: int) -> tuple[float, float, float]:
    """The value, the seconds, and the megabytes by which the solve raised the process's peak."""
    with threadpool_limits(1):
        SOLVERS[solver](models.production_plan(30))  # imports
        problem = models.production_plan(variables)
        before, start = peak_megabytes(), time.perf_counter()
        status, fun, _ = SOLVERS[solver](problem)
        return fun if status == Status.OPTIMAL else np.nan, time.perf_counter() - start, peak_megabytes() - before


def peak_megabytes() -> float:
    """From Linux's own record, which, unlike `getrusage`, is not inherited from the parent process."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1000


def compare_factors(data: Path) -> None:
    """The candidates for the factorisation, on [-I A'; A I], once the ordering is known."""
    rows = []
    for name in ("25fv47", "stocfor3", "fit2p", "pilot87", "maros-r7"):
        problem = models.netlib_lp(data, name).problem
        A = sparse.vstack([problem.A_ub, problem.A_eq])
        blocks = [[-sparse.eye_array(A.shape[1]), A.T], [A, sparse.eye_array(A.shape[0])]]
        whole = sparse.csc_matrix(sparse.block_array(blocks))
        upper = sparse.triu(whole, format="csc")
        ldl = qdldl.Solver(upper, upper=True)
        order = np.asarray(ldl.factors()[2])
        ordered = whole[order][:, order].tocsc()
        unpivoted = {"permc_spec": "NATURAL", "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
        times = milliseconds(ldl.update, upper, upper=True), milliseconds(splu, ordered, **unpivoted)
        rows.append([name, *times, milliseconds(splu, whole)])
    print(table(["Milliseconds a factorisation", "qdldl", "SuperLU, same order", "SuperLU, pivoting"], rows))


def milliseconds(function, *arguments, **options) -> str:
    start = time.perf_counter()
    function(*arguments, **options)
    return f"{1e3 * (time.perf_counter() - start):,.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["models", "growth", "factors"], help="models, growth or factors")
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    parser.add_argument("--each", action="store_true", help="also print a line for each solve")
    options = parser.parse_args()
    parts = {
        "models": lambda: compare_on_models(options.data, each=options.each),
        "growth": compare_growth,
        "factors": lambda: compare_factors(options.data),
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}, not {', '.join(unknown)}")
    if options.parts != ["growth"] and not options.data.is_dir():
        parser.error(f"the public problems are not in {options.data}; name their folder with --data")
    with threadpool_limits(1):
        for part in options.parts:
            parts[part]()


if __name__ == "__main__":
    main()
