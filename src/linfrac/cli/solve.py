"""`linfrac solve`: solve the problem in a file."""

import argparse
import sys
import warnings
from contextlib import nullcontext, redirect_stdout
from typing import Any

import numpy as np

import linfrac
from linfrac import io
from linfrac.arrays import to_numpy
from linfrac.cli import digits, exit_codes, json_report, saving, text_report
from linfrac.cli.kernels import KERNEL_HELP, parse_kernel

_READER_OPTIONS = ("numerator", "denominator", "sense", "relax")
_SOLVER_OPTIONS = ("backend", "denominator_sign", "fallback", "tol", "max_iter", "time_limit", "verbose", "vertex")
_COMPILE = {"auto": "auto", "yes": True, "no": False}


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "solve",
        help="solve the problem in an MPS, LP or JSON file",
        description="Solve the problem, or the batch, in an MPS, LP or JSON file.",
        epilog="The exit code is 0 for OPTIMAL, 3 if there is no optimum, 4 if undecided, and 1 or 2 for a mistake.",
    )
    parser.add_argument("file", metavar="FILE", help="MPS, CPLEX LP or JSON; plain, .gz, .bz2 or .xz")
    parser.set_defaults(run=run)
    parser.add_argument("--relax", action="store_true", help="let integer variables take fractions")

    ratio = parser.add_argument_group("the ratio, in place of the file's")
    sense = ratio.add_mutually_exclusive_group()
    sense.add_argument("--max", dest="sense", action="store_const", const="max", help="maximise")
    sense.add_argument("--min", dest="sense", action="store_const", const="min", help="minimise")
    ratio.add_argument("--numerator", metavar="EXPR", help="a row's name, or an expression such as '2*x - y + 1'")
    ratio.add_argument("--denominator", metavar="EXPR", help="likewise; write a leading minus as --denominator=-x")
    ratio.add_argument(
        "--denominator-sign",
        choices=("auto", "positive", "negative"),
        default="auto",
        help="optimise only where the denominator has this sign",
    )

    solver = parser.add_argument_group("the solver")
    solver.add_argument("--backend", metavar="NAME", default="auto", help="auto, or a name from `linfrac backends`")
    solver.add_argument(
        "--no-fallback", dest="fallback", action="store_false", help="fail if the backend cannot run, not use NumPy"
    )
    solver.add_argument(
        "--compile", choices=_COMPILE, default="auto", help="generate machine code (auto: if it repays)"
    )
    solver.add_argument("--vertex", action="store_true", help="where optima tie, give a vertex, not a point between")
    solver.add_argument("--kernel", default="log", help=f"from `linfrac kernels`: {KERNEL_HELP} (default: log)")
    solver.add_argument("--tol", type=float, help="the relative tolerance")
    solver.add_argument("--max-iter", metavar="N", type=int, help="stop after this many iterations")
    solver.add_argument("--time-limit", metavar="SECONDS", type=float, help="stop after this long")

    output = parser.add_argument_group("the output")
    output.add_argument("--marginals", action="store_true", help="show the marginals, and each constraint's room")
    output.add_argument(
        "--variables", action="store_true", help="show all of x: its zeros, and each member's in a batch"
    )
    output.add_argument("--save", metavar="FILE", help="write values, room and marginals to a .csv or .xlsx file")
    output.add_argument("--json", action="store_true", help="print the whole result as JSON")
    output.add_argument("--verbose", action="store_true", help="log each iteration (to standard error with --json)")


def run(args: argparse.Namespace) -> int:
    options = {option: getattr(args, option) for option in _SOLVER_OPTIONS}
    options |= {"kernel": parse_kernel(args.kernel), "compile": _COMPILE[args.compile]}
    if args.save is not None:
        saving.check_target(args.save)
    with warnings.catch_warnings(record=True) as notices:  # held back, so that an error is the only line
        problem = io.read(args.file, **{option: getattr(args, option) for option in _READER_OPTIONS})
    try:
        with redirect_stdout(sys.stderr) if args.json else nullcontext():
            result = linfrac.solve(problem, **options)
    except ValueError as error:
        raise ValueError(text_report.in_flags(str(error))) from error
    for notice in notices:
        warnings.warn(notice.message, stacklevel=1)
    style = text_report.Style(digits.wanted(args.tol), sys.stdout.isatty(), args.variables, args.marginals)
    try:
        if args.save is not None:
            saving.save(problem, result, args.save)
    finally:  # a full disk must not lose the answer, nor a closed pipe the file
        print(json_report.render(problem, result) if args.json else text_report.render(problem, result, style))
    return exit_codes.for_statuses(np.unique(to_numpy(result.status)).tolist())
