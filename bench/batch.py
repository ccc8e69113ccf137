"""Time linfrac beside other solvers on batches, from arrays in to results out. Prints Markdown and draws a plot.

python bench/batch.py                          everything, on numpy, and on llvm if it is installed
python bench/batch.py --quick                  small batches of the two least sizes
python bench/batch.py --backend numpy jax      JAX adds minutes, most of them compiling
python bench/batch.py --backend cupy --gpu     stops if the answers do not come from a GPU
"""

import argparse
import importlib.util
import os
import platform
import re
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import display
import footprint
import numpy as np
import peers
from devices import time_solve
from threadpoolctl import threadpool_limits
from throughput import Case, Race, default_count
from workloads import WORKLOADS, dense

import linfrac

SIZES = [(5, 10), (10, 20), (25, 50), (50, 100), (100, 200)]


def main(argv: Sequence[str] | None = None) -> int:
    """0 if every answer of linfrac passed its check."""
    args = _arguments(argv)
    cores, clock = _keep_to_cores(args.cores), time.process_time if args.cpu_time else time.perf_counter
    backends = _backends(args.backend, clock, need_gpu=args.gpu)
    caption = f"{cores} core{'s' * (cores > 1)} of {_processor()}, float64, compile time apart"
    print(f"{caption}. {'CPU' if args.cpu_time else 'Wall'} time, the median of {args.rounds} rounds.\n", flush=True)

    results = []
    with peers.on_cores(cores, clock) as time_peer:
        effort = cores, args.rounds, 0.05 if args.quick else 0.25
        race = Race(backends, _installed(args.peers), time_peer, clock, *effort, np.random.default_rng(args.seed))
        for workload in args.workloads:
            counts = [args.count or max(16, default_count(*size) // (8 if args.quick else 1)) for size in args.sizes]
            results.append([race.run(Case(workload, *size, n)) for size, n in zip(args.sizes, counts, strict=True)])
            print(display.times(results[-1]), flush=True)
    cases = [case for workload in results for case in workload]
    print(display.compilation(cases), flush=True)
    if not importlib.util.find_spec("matplotlib"):
        print("There is no plot, because matplotlib is not installed.", file=sys.stderr)
    elif results:
        display.plot(results, caption, args.plot)
        print(f"The plot is in {args.plot}.", file=sys.stderr)
    if not args.throughput_only:
        print(_footprint(backends, clock, quick=args.quick))
    return int(any(score.failed for case in cases for score in case.backends.values()))


def _footprint(backends: list[str], clock: Callable[[], float], *, quick: bool) -> str:
    repeats, smaller, largest = (5, 1_000, 20_000) if quick else (40, 10_000, 500_000)

    def alone(name: str, kind: str) -> str:
        ours, theirs = footprint.one_problem(name, kind, repeats, clock)
        return f"{display.figure(1e3 * ours)} ({display.figure(ours / theirs)})"

    singles = [[kind, *(alone(name, kind) for name in backends)] for kind in footprint.ALONE]
    large = {
        f"time for {10 * smaller:,} over time for {smaller:,}": partial(footprint.tenfold, count=smaller, clock=clock),
        f"MB beyond the data for {largest:,}": partial(footprint.megabytes, count=largest),
    }
    growth = [[title, *(display.figure(measure(name)) for name in backends)] for title, measure in large.items()]
    tables = (
        display.table(["One problem alone, ms (in `linprog` calls)", *backends], singles),
        display.table(["Dense problems of 5x10", *backends], growth),
    )
    return "\n".join([*tables, f"`import linfrac` takes {footprint.import_seconds(1 if quick else 5, clock):.2f} s."])


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--backend", nargs="+", choices=["numpy", "llvm", "jax", "cupy", "generic"], help="one or more")
    add("--gpu", action="store_true", help="stop unless every backend runs on a GPU")
    add("--sizes", nargs="+", type=_size, metavar="ROWSxCOLUMNS", help="(LFP)_m needs twice as many columns as rows")
    add("--workloads", nargs="*", choices=WORKLOADS, default=list(WORKLOADS))
    add("--peers", nargs="*", choices=peers.PEERS, help="default: all that are installed")
    add("--cores", type=_positive, help="for linfrac and the peers alike; default: all")
    add("--count", type=_positive, help="problems in a batch; a GPU wants more than the default")
    add("--rounds", type=_positive, default=3)
    add("--seed", type=int, default=0)
    add("--quick", action="store_true", help="small batches of the two least sizes")
    add("--cpu-time", action="store_true", help="count CPU time, which a busy machine disturbs less")
    add("--throughput-only", action="store_true", help="skip one problem alone, growth, memory and the import")
    add("--plot", type=Path, default=Path("throughput.png"), help="default: throughput.png")
    args = parser.parse_args(argv)
    args.sizes = args.sizes or SIZES[: 2 if args.quick else None]
    args.backend = args.backend or (["numpy", "llvm"] if importlib.util.find_spec("llvmlite") else ["numpy"])
    if "paper" in args.workloads and any(columns != 2 * rows for rows, columns in args.sizes):
        parser.error("(LFP)_m has twice as many columns as rows; for other sizes pass --workloads dense shared")
    if args.count and args.count < 2 * (args.cores or _available_cores()):
        parser.error("--count must give each core two problems or more")
    if args.cores and args.cores > _available_cores():
        parser.error(f"--cores is {args.cores}, but {_available_cores()} are available")
    return args


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d*)x([1-9]\d*)", text)):
        raise argparse.ArgumentTypeError(f"a size is written like 5x10, not {text!r}")
    return int(match[1]), int(match[2])


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text!r}")
    return int(text)


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _keep_to_cores(asked: int | None) -> int:
    """Threads and processes that start later, XLA's and the peers', inherit the limit."""
    cores = asked or _available_cores()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-cores:])
    os.environ["LINFRAC_THREADS"] = str(cores)
    threadpool_limits(cores)
    return cores


def _backends(names: list[str], clock: Callable[[], float], *, need_gpu: bool) -> list[str]:
    """Each solves a tiny batch, which shows where it runs and keeps its imports out of the compile time."""
    for name in names:
        try:
            on_gpu = time_solve(name, dense(np.random.default_rng(0), 16, 1, 2), clock).on_gpu
        except linfrac.BackendUnavailableError as error:
            raise SystemExit(f"Nothing was timed: {error}") from None
        if not on_gpu and (need_gpu or name == "cupy"):
            raise SystemExit(f"Nothing was timed: the {name} backend runs on the CPU here, so this is not a GPU run")
        if on_gpu and clock is time.process_time:
            raise SystemExit(f"Nothing was timed: {name} runs on a GPU here, whose work --cpu-time does not count")
    return names


def _installed(asked: list[str] | None) -> list[str]:
    names = list(peers.PEERS) if asked is None else asked
    missing = [name for name in names if name != "linprog" and not importlib.util.find_spec(name.split("-")[0])]
    if missing and asked:
        raise SystemExit(f"Not installed: {', '.join(missing)}. Install linfrac's bench extra.")
    if missing:
        print(f"Left out, because they are not installed: {', '.join(missing)}.\n")
    return [name for name in names if name not in missing]


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor() or platform.machine()


if __name__ == "__main__":
    sys.exit(main())
