"""The flags of `linfrac dea` that say where the units are, and the reading of them."""

import argparse
import csv
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from linfrac.dea.reading import Table

_DECIMAL_MARKS = {"point": ".", "comma": ","}


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    """Add FILE, its columns, the reference, and what settles how they are read."""
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a CSV, TSV or xlsx table with a row for each unit, up to 100 MB")
    listed: dict[str, Any] = {"type": column_names, "action": "extend", "default": [], "metavar": "A,B"}
    add("--inputs", **listed, help="the columns of what units use")
    add("--outputs", **listed, help="the columns of what units make")
    add("--undesirable", **listed, help="the columns of outputs of which less is better")
    add("--id", metavar="NAME", help="the column of the units' names (default: the first that holds text)")

    add = parser.add_argument_group("periods and references").add_mutually_exclusive_group().add_argument
    add("--period", metavar="NAME", help="the column of periods, in a table with a row for each unit and period")
    add(
        "--period-sheets",
        nargs="?",
        const=True,
        default=False,
        type=column_names,
        metavar="A,B",
        help="each of these sheets is a period (default: every sheet that has the columns)",
    )
    add(
        "--reference", type=Path, metavar="FILE", help="compare with the units in this file, which has the same columns"
    )

    add = parser.add_argument_group("when a file leaves it open").add_argument
    add("--sheet", metavar="NAME", help="the worksheet of FILE")
    add("--decimal", choices=_DECIMAL_MARKS, help="the decimal mark")
    add("--encoding", metavar="NAME", help="the code page, such as cp1250")


def column_names(text: str) -> list[str]:
    """The `type` of a flag that lists columns."""
    names = [name.strip() for name in next(csv.reader([text], skipinitialspace=True), []) if name.strip()]
    if not names:
        raise argparse.ArgumentTypeError("give column names, separated by commas")
    return names


def list_columns(args: argparse.Namespace) -> int:
    """What the command does when it is not told the inputs and the outputs."""
    raise ValueError(f"give --inputs and --outputs, which name columns of {args.file}")


def read_tables(args: argparse.Namespace) -> tuple["Table", "Table | None"]:
    """The units to score, and those to compare them with if they are others."""
    from linfrac.dea.reading import read

    shared = {
        "inputs": args.inputs,
        "outputs": args.outputs,
        "undesirable": args.undesirable,
        "id": args.id,
        "decimal": _DECIMAL_MARKS.get(args.decimal),
        "encoding": args.encoding,
    }
    table = read(args.file, sheet=args.sheet, period=args.period, period_sheets=args.period_sheets, **shared)
    return table, read(args.reference, **shared) if args.reference else None
