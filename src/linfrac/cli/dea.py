"""`linfrac dea`: from a spreadsheet of units to their efficiency."""

import argparse
import errno
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linfrac.cli.dea_table import add_table_flags, list_columns, read_tables
from linfrac.cli.exit_codes import for_statuses

if TYPE_CHECKING:
    from linfrac.dea.reading import Table
    from linfrac.dea.units import Units

_LISTED_UNITS = 1000


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "dea",
        help="score the efficiency of the units in a spreadsheet",
        description="Data envelopment analysis: compare each unit (a row) with the best mix of the others.",
        epilog="example: linfrac dea clinics.xlsx --inputs doctors,nurses --outputs visits --rts vrs --save scores.csv",
    )
    parser.set_defaults(run=run)
    add_table_flags(parser)

    add = parser.add_argument_group("model").add_argument
    add(
        "--rts",
        choices=("crs", "vrs", "nirs", "ndrs"),
        default="crs",
        type=str.lower,
        help="returns to scale: constant (default), variable, non-increasing or non-decreasing",
    )
    add("--orientation", choices=("input", "output"), help="use less (default), or make more")
    add("--model", choices=("radial", "sbm"), default="radial", help="radial (default), or the slacks-based measure")
    add("--super-efficiency", action="store_true", help="leave each unit out of its own comparison")
    add(
        "--weight-bound",
        action="append",
        default=[],
        metavar="A/B=LOW:HIGH",
        help="hold the weight of A between LOW and HIGH times that of B; either may be left out; may be repeated",
    )

    add = parser.add_argument_group("output").add_argument
    add("--save", type=Path, metavar="FILE", help="write scores, peers, targets and weights to .csv, .xlsx or .json")
    add(
        "--plot", type=Path, metavar="FILE", help="draw the scores, and the frontier if possible, to .png, .svg or .pdf"
    )

    add = parser.add_argument_group("solver").add_argument
    add("--backend", default="auto", metavar="NAME", help="one that `linfrac backends` lists (default: auto)")
    add("--no-fallback", action="store_true", help="fail if that backend cannot run, instead of using NumPy")


def run(args: argparse.Namespace) -> int:
    from linfrac.dea.analysis import BatchSolver, analyse
    from linfrac.dea.model import checked_model
    from linfrac.dea.report import ranked_table

    if not (args.inputs and args.outputs):
        return list_columns(args)
    if args.model == "sbm" and args.orientation:
        raise ValueError("the slacks-based measure counts inputs and outputs together; leave out --orientation")
    _check_destinations(args)
    table, others = read_tables(args)
    units, reference = _units(table), None if others is None else _units(others)
    model = checked_model(
        units,
        reference,
        measure=args.model,
        rts=args.rts,
        orientation=args.orientation or "input",
        is_super=args.super_efficiency,
        bounds=_weight_bounds(args.weight_bound, units.columns),
    )
    result = analyse(units, reference, model, BatchSolver(args.backend, not args.no_fallback), progress=None)
    if args.save:
        result.save(args.save)
    if args.plot:
        result.plot(args.plot)
    print(ranked_table(result, _LISTED_UNITS))
    for path in filter(None, (args.save, args.plot)):
        print(f"Saved {path}")
    return for_statuses(result.status.tolist())


def _check_destinations(args: argparse.Namespace) -> None:
    """Fail before a long run, not after it."""
    from linfrac.dea.saving import writer_for
    from linfrac.plot.canvas import writable_picture

    if args.plot:
        writable_picture(str(args.plot))
    if args.save:
        writer_for(args.save)
        if not args.save.parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(args.save.parent))
        if args.save.exists() and any(args.save.samefile(source) for source in (args.file, args.reference) if source):
            raise ValueError(f"{args.save} holds the data; save the result under another name")


def _units(table: "Table") -> "Units":
    from linfrac.dea.units import units_from

    units = replace(units_from(*table), source=table.source, file_rows=table.rows)
    return replace(units, names=table.names) if table.periods is None else units


def _weight_bounds(texts: list[str], columns: tuple[str, ...]) -> dict[tuple[str, str], tuple[Any, Any]]:
    spelling = {name.casefold(): name for name in columns} | {name: name for name in columns}
    bounds = {}
    for text in texts:
        ratio, _, limits = text.rpartition("=")
        # A column's name may hold a slash too, so every place to cut is tried.
        cuts = [(ratio[:at].strip(), ratio[at + 1 :].strip()) for at, letter in enumerate(ratio) if letter == "/"]
        pairs = [
            (spelling.get(a, spelling.get(a.casefold(), a)), spelling.get(b, spelling.get(b.casefold(), b)))
            for a, b in cuts
        ]
        try:
            low, high = (float(limit) if limit.strip() else None for limit in limits.split(":"))
            pair = max(pairs, key=lambda pair: sum(name in columns for name in pair))
        except ValueError:
            raise ValueError(f"--weight-bound must look like nurses/doctors=0.2:5, not {text!r}") from None
        if pair in bounds:
            raise ValueError(f"--weight-bound is given twice for {ratio}; put both limits in one, as LOW:HIGH")
        bounds[pair] = low, high
    return bounds
