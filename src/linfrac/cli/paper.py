"""`linfrac paper`: the tables of Bouafia and Yassine (2023), computed afresh."""

import argparse
import json
import math
from dataclasses import replace
from typing import Any

from linfrac import kernels, paper
from linfrac.cli.exit_codes import ExitCode
from linfrac.cli.kernels import KERNEL_HELP, parse_kernel
from linfrac.paper.algorithm import STEP_RULES
from linfrac.paper.tables import PUBLISHED, Row, rows_for

_LINE = "{:>5}{:>5}{:>8}{:>7}{:>9}{:>7}{:>8}{:>9}{:>14}"


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "paper",
        help="compute the paper's tables",
        description="Run the paper's algorithm on (LFP)_m from its three starts, beside the published counts.",
    )
    add = parser.add_argument
    add("--sizes", type=_sizes, nargs="+", metavar="M", help="the values of m (default: 5 25 50 75 100)")
    add("--tau", type=_tau, default=1.0, help="a number, or n for the 2m of the paper's text (default: 1)")
    add("--theta", type=float, default=0.5, help="the share by which mu is lowered (default: 0.5)")
    add("--eps", type=float, default=1e-4, help="the gap at which to stop (default: 1e-4)")
    add("--step", choices=STEP_RULES, help="the step rule (default: printed for the log kernel, otherwise default)")
    add("--kernel", default="log", help=f"{KERNEL_HELP} (default: log)")
    add("--backend", default="auto", help="the array library to run on (default: auto)")
    add("--json", action="store_true", help="print a list of rows as JSON")
    parser.set_defaults(run=_run)


def _sizes(text: str) -> list[int]:
    parts = text.split(",")
    if not all(part.isdecimal() and int(part) > 0 for part in parts):
        raise argparse.ArgumentTypeError(f"a size must be a whole number, 1 or more, not {text!r}")
    return list(map(int, parts))


def _tau(text: str) -> float | None:
    try:
        return None if text == "n" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a number or n, not {text!r}") from None


def _run(args: argparse.Namespace) -> int:
    kernel = parse_kernel(args.kernel)
    step = args.step or ("printed" if kernel == kernels.get("log") else "default")
    algorithm = paper.Algorithm(theta=args.theta, tau=args.tau, eps=args.eps, step=step)
    rows: list[Row] = []
    for m in [m for group in args.sizes or [PUBLISHED] for m in group]:
        found = rows_for(m, replace(algorithm, tau=args.tau or 2 * m), kernel, args.backend)
        if not args.json:
            if not rows:
                tau = f"{args.tau:g}" if args.tau else "n"
                print(f"{args.kernel} kernel, {step} step, tau = {tau}, theta = {args.theta:g}, eps = {args.eps:g}\n")
                print(_LINE.format("m", "ipc", "outer", "paper", "total", "paper", "off", "default", "fun"))
            print(*map(_line, found), sep="\n", flush=True)
        rows += found
    if args.json:
        print(json.dumps([row._asdict() | ({} if math.isfinite(row.fun) else {"fun": None}) for row in rows], indent=2))
    else:
        print("\npaper: the published count. default: the steps that the default method takes, with no start given.")
    return ExitCode.OK if all(row.finished for row in rows) else ExitCode.UNDECIDED


def _line(row: Row) -> str:
    off = f"{row.total / row.published_total - 1:+.1%}" if row.published_total else "-"
    counts = row.outer, row.published_outer or "-", row.total, row.published_total or "-", off, row.default_total
    return _LINE.format(row.m, row.ipc, *counts, f"{row.fun:.6f}") + ("" if row.finished else "  stopped short")
