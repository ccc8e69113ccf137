"""Time CVXPY's `method="linfrac"` beside its bisection, `qcp=True`, on made-up ratios.

    python bench/cvxpy_bridge.py

Times are CPU time, the median over the instances, and cover `problem.solve`, compilation included. "Again" solves the
same problem with a new value of a parameter. The denominator's sign is declared, as the bisection needs. "By hand" is
the Charnes-Cooper linear program, written in CVXPY and solved by HiGHS; errors are measured against it.
"""

import argparse
import time
import warnings
from statistics import median

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

import linfrac.cvxpy  # noqa: F401

SIZES = ((10, 20), (50, 100))
WAYS = {
    "linfrac": {"method": "linfrac"},
    "qcp=True, Clarabel": {"qcp": True, "solver": cp.CLARABEL},
    "qcp=True, HiGHS": {"qcp": True, "solver": cp.HIGHS},
    "by hand, HiGHS": {"solver": cp.HIGHS},
}


def model(rows: int, columns: int, seed: int, *, by_hand: bool) -> tuple[cp.Problem, cp.Parameter]:
    rng = np.random.default_rng(seed)
    A, c, d = rng.random((rows, columns)), rng.normal(size=columns), rng.random(columns)
    x, b = cp.Variable(columns, nonneg=True), cp.Parameter(rows, value=rng.uniform(1, 2, rows))
    if not by_hand:
        return cp.Problem(cp.Maximize((c @ x + 1) / (d @ x + 1)), [A @ x <= b]), b
    t = cp.Variable(nonneg=True)
    return cp.Problem(cp.Maximize(c @ x + t), [A @ x <= t * b, d @ x + t == 1]), b


def measure(way: str, rows: int, columns: int, instances: int) -> tuple[list[float], np.ndarray]:
    """Seconds for a first and a second solve, and every value found: NaN where the status is not optimal."""
    seconds, values = ([], []), []
    for seed in range(instances):
        problem, b = model(rows, columns, seed, by_hand=way.startswith("by hand"))
        for taken in seconds:
            started = time.process_time()
            try:
                problem.solve(**WAYS[way])
                values.append(problem.value if problem.status == cp.OPTIMAL else np.nan)
            except (cp.SolverError, ValueError):
                values.append(np.nan)
            taken.append(time.process_time() - started)
            b.value = 1.1 * b.value
    return [median(taken) for taken in seconds], np.array(values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--instances", type=int, default=3, help="problems of each size")
    instances = parser.parse_args().instances
    warnings.simplefilter("ignore")  # the bisection warns of each inaccurate step
    for way in WAYS:
        measure(way, 2, 3, 1)  # imports

    print("| Rows x columns | Way | First, ms | Again, ms | First, over linfrac's | Worst error |")
    print("|---|---|---:|---:|---:|---:|")
    for rows, columns in SIZES:
        with threadpool_limits(1):
            found = {way: measure(way, rows, columns, instances) for way in WAYS}
        for way, ((first, again), values) in found.items():
            errors, failed = np.abs(values - found["by hand, HiGHS"][1]), np.isnan(values).sum()
            error = f"{np.nanmax(errors):.0e}" if np.nansum(errors) else "-"
            error += f" ({failed} of {values.size} not optimal)" if failed else ""
            cells = f"{1e3 * first:,.1f}", f"{1e3 * again:,.1f}", f"{first / found['linfrac'][0][0]:.1f}", error
            print(f"| {rows} x {columns} | {way} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
