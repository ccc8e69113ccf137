"""`linfrac dea`: from a spreadsheet of units to their efficiency."""

import argparse
import errno
import os
from pathlib import Path
from typing import Any

from linfrac.cli.dea_study import add_study_flags, chosen_study, run_study
from linfrac.cli.dea_table import add_table_flags, list_columns, read_tables
from linfrac.cli.exit_codes import for_statuses

_LISTED_UNITS = 1000


def register(subparsers: Any) -> None:
    """Add the command."""
    parser = subparsers.add_parser(
        "dea",
        help="score the efficiency of the units in a spreadsheet",
        description="Data envelopment analysis: compare each unit (a row) with the best mix of the others. "
        "With periods, it gives Malmquist indices of the change from each to the next.",
        epilog="example: linfrac dea clinics.xlsx --inputs doctors,nurses --outputs visits --rts vrs --save scores.csv",
    )
    parser.set_defaults(run=run)
    add_table_flags(parser)
    add_study_flags(parser)

    add = parser.add_argument_group("output").add_argument
    add("--save", type=Path, metavar="FILE", help="write every row and column of the result to .csv, .xlsx or .json")
    add("--plot", type=Path, metavar="FILE", help="draw the result to .png, .svg or .pdf")

    add = parser.add_argument_group("solver").add_argument
    add("--backend", default="auto", metavar="NAME", help="one that `linfrac backends` lists (default: auto)")
    add("--no-fallback", action="store_true", help="fail if that backend cannot run, instead of using NumPy")


def run(args: argparse.Namespace) -> int:
    if not (args.inputs and args.outputs):
        return list_columns(args)
    study = chosen_study(args)
    _check_destinations(args)
    result = run_study(study, args, *read_tables(args))
    if args.save:
        result.save(args.save)
    if args.plot:
        result.plot(args.plot)
    print(result._report(_LISTED_UNITS))
    for path in filter(None, (args.save, args.plot)):
        print(f"Saved {path}")
    return for_statuses(code for code in result.status.tolist() if code >= 0)  # a missing pair is no failure


def _check_destinations(args: argparse.Namespace) -> None:
    """Fail before a long run, not after it."""
    from linfrac.dea.output.study import FORMATS
    from linfrac.io.spreadsheets import suffix_of
    from linfrac.plot.canvas import writable_picture

    if args.plot:
        writable_picture(str(args.plot))
    if args.save:
        suffix_of(args.save, FORMATS)
        if not args.save.parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(args.save.parent))
        if args.save.exists() and any(args.save.samefile(source) for source in (args.file, args.reference) if source):
            raise ValueError(f"{args.save} holds the data; save the result under another name")
