"""`linfrac kernels`: the kernel functions, or a race between them."""

import argparse
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from linfrac import kernels, paper, plot
from linfrac.cli.exit_codes import ExitCode
from linfrac.plot.canvas import save_panels, writable_picture

KERNEL_HELP = "a name, or a name with parameters such as power:q=3 or power-tangent:p=3,q=4"
_METHODS = {"default": ("Default method", None), "paper": ("Fig. 1, large update, line search", paper.Algorithm())}


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "kernels",
        help="list the kernel functions, or compare them",
        description="List the kernel functions, or count the Newton steps that each takes on random problems.",
    )
    parser.add_argument("names", nargs="*", metavar="KERNEL", help=f"{KERNEL_HELP} (default: all)")
    parser.add_argument("--compare", action="store_true", help="solve seeded random problems by both methods")
    parser.add_argument("--plot", metavar="FILE", help="compare, and save the performance profiles (.png, .svg, .pdf)")
    parser.add_argument("--json", action="store_true", help="print a list of rows as JSON")
    parser.set_defaults(run=_run)


def parse_kernel(text: str) -> kernels.Kernel:
    """The kernel that NAME or NAME:key=value,key=value stands for."""
    name, _, settings = text.partition(":")
    try:
        parameters = {key: float(value) for key, value in (pair.split("=") for pair in settings.split(",") if pair)}
    except ValueError:
        raise ValueError(f"the kernel must be {KERNEL_HELP}, not {text!r}") from None
    return kernels.get(name, **parameters)


def _run(args: argparse.Namespace) -> int:
    chosen = {name: parse_kernel(name) for name in args.names or kernels.available()}
    if not (args.compare or args.plot):
        _list(chosen, as_json=args.json)
        return ExitCode.OK
    picture = writable_picture(args.plot) if args.plot else None  # fail before the work, not after it
    steps = {
        key: {name: paper.compare([kernel], method=method)[repr(kernel)] for name, kernel in chosen.items()}
        for key, (_, method) in _METHODS.items()
    }
    _show_comparison(steps, as_json=args.json)
    if picture:
        save_panels(picture, plot.profile, {_METHODS[key][0]: counts for key, counts in steps.items()})
    return ExitCode.OK


def _list(chosen: dict[str, kernels.Kernel], *, as_json: bool) -> None:
    rows: list[dict[str, Any]] = [
        {"kernel": name, "parameters": vars(kernel), "gamma": kernels.analyse(kernel, 100).gamma, "psi": kernel.__doc__}
        for name, kernel in chosen.items()
    ]
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    lines = [(row["kernel"], _settings(row["parameters"]), f"{row['gamma']:.2f}", row["psi"] or "") for row in rows]
    _print_table([("kernel", "parameters", "gamma", "psi(t)"), *lines], "<<<<")
    print("\nG = (t^2 - 1)/2, P(q) = (t^(1-q) - 1)/(q - 1), T = tan(pi/(2t + 2)).")
    print("Large updates need of the order of n^gamma log(n/eps) steps at worst; gamma is a numerical estimate.")


def _settings(parameters: dict[str, float]) -> str:
    return ",".join(f"{key}={value:g}" for key, value in parameters.items())


def _show_comparison(steps: dict[str, dict[str, np.ndarray]], *, as_json: bool) -> None:
    summaries = {key: _summary(key, counts) for key, counts in steps.items()}
    if as_json:
        print(json.dumps([row for rows in summaries.values() for row in rows], indent=2))
        return
    for key, rows in summaries.items():
        print(f"{_METHODS[key][0]}: Newton steps on {rows[0]['problems']} random problems")
        lines = [
            (row["kernel"], str(row["solved"]), f"{row['mean'] or 0:.2f}", str(row["most"]), f"{row['best']:.0%}")
            for row in rows
        ]
        _print_table([("kernel", "solved", "mean", "most", "best"), *lines], "<>>>>")
        print()
    print("best: the share of problems on which no kernel took fewer steps.")


def _summary(method: str, counts: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """A row for each kernel, the most reliable and then the quickest first."""
    fewest = np.min(list(counts.values()), axis=0)
    rows: list[dict[str, Any]] = []
    for name, steps in counts.items():
        solved = np.isfinite(steps)
        rows.append(
            {
                "method": method,
                "kernel": name,
                "problems": steps.size,
                "solved": int(solved.sum()),
                "mean": float(steps[solved].mean()) if solved.any() else None,
                "most": int(steps[solved].max(initial=0)),
                "best": float(np.mean(solved & (steps == fewest))),
            }
        )
    return sorted(rows, key=lambda row: (-row["solved"], row["mean"] or 0))


def _print_table(lines: Sequence[Sequence[str]], alignments: Iterable[str]) -> None:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, alignments, widths, strict=True)
        print("  ".join(f"{cell:{alignment}{width}}" for cell, alignment, width in cells).rstrip())
