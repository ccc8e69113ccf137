"""The flags of `linfrac dea` that say where the units are, and the reading of them."""

import argparse
import csv
import re
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linfrac.cli.exit_codes import ExitCode

if TYPE_CHECKING:
    from linfrac.dea.reading import Table
    from linfrac.dea.reading.survey import Heading

_INPUT, _OUTPUT = r"[xi]_?\d*$|\(i\)|input", r"[yo]_?\d*$|\(o\)|output"  # as DEA data sets name their columns


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    """Add FILE, its columns, the reference, and what settles how they are read."""
    add = parser.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="a row for each unit: CSV, xlsx, xls, ods, Stata or DEAP, up to 100 MB. Alone, its columns are listed",
    )
    listed: dict[str, Any] = {"type": column_names, "action": "extend", "default": [], "metavar": "A,B"}
    add("--inputs", **listed, help="the columns of what units use, by name or by number")
    add("--outputs", **listed, help="the columns of what units make")
    add("--undesirable", **listed, help="the columns of outputs of which less is better")
    add("--id", metavar="NAME", help="the column of the units' names (default: the first that holds text or IDs)")

    add = parser.add_argument_group("periods and references").add_argument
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
    add(
        "--reference-sheet", metavar="NAME", help="compare with the units on this sheet, of --reference or else of FILE"
    )
    add("--reference-range", metavar="CELLS", help="the cells to read of that file or sheet")

    add = parser.add_argument_group("when a file leaves it open").add_argument
    add("--sheet", metavar="NAME", help="the worksheet of FILE")
    add("--range", metavar="CELLS", help="the table's cells with its column names, such as A3:E20, B:D or 3:20")
    add("--header", type=int, metavar="ROW", help="the row of the column names, or 0 if there is none")
    rows: dict[str, Any] = listed | {"metavar": "ROWS"}
    add("--skip-rows", **rows, help="rows that are not units, by number or name, such as 8,14-20,North")
    add("--keep-rows", **rows, help="rows that are units, though they look like totals or workings")
    add("--drop-incomplete", action="store_true", help="leave out the units that lack a number")
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add("--encoding", metavar="NAME", help="the code page, such as cp1250")


def column_names(text: str) -> list[str]:
    """The `type` of a flag that lists columns."""
    names = [
        name.strip()
        for name in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
        if name.strip()
    ]
    if not names:
        raise argparse.ArgumentTypeError("give column names, separated by commas")
    return names


def list_columns(args: argparse.Namespace) -> int:
    """What the command does when it is not told the inputs and the outputs: show the columns, and a command to run."""
    from linfrac.dea.reading.layout import Layout
    from linfrac.dea.reading.survey import survey

    if args.inputs or args.outputs or args.save or args.plot:
        missing = " and ".join(f"--{side}" for side in ("inputs", "outputs") if not getattr(args, side))
        listing = shlex.join(["linfrac", "dea", str(args.file)])
        print(f"linfrac: error: give {missing} too; `{listing}` lists the columns", file=sys.stderr)
        return ExitCode.USAGE
    given = {name: getattr(args, name) for name in ("sheet", "range", "header", "encoding")}
    tables = survey(args.file, Layout(**given))
    for title, headings in tables.items():
        print(f"Columns of {args.file}{'' if title is None else f', sheet {title!r}'}:")
        width = max((len(heading.name) for heading in headings), default=0)
        for heading in headings:
            examples = ", ".join(text[:20] for text in heading.examples)
            print(f"{heading.number:4}  {heading.name:{width}}  {heading.kind:7}  {examples}, ...")
        print()
    title = max(tables, key=lambda title: len(_amounts(tables[title])))
    amounts = _amounts(tables[title])
    if len(amounts) < 2:
        print("An analysis needs two columns of numbers: one that units use, and one that they make.")
        return ExitCode.OK
    used, made = ([name for name in amounts if re.match(start, name, re.IGNORECASE)] for start in (_INPUT, _OUTPUT))
    if not (used and made):
        used, made = amounts[: len(amounts) // 2], amounts[len(amounts) // 2 :]
    flags = {"inputs": ",".join(used), "outputs": ",".join(made)} | given
    flags["sheet"] = title if len(tables) > 1 else args.sheet
    options = [word for name, value in flags.items() if value is not None for word in (f"--{name}", str(value))]
    print("Put what units use after --inputs, and what they make after --outputs. This split is only an example:")
    print(" ", shlex.join(["linfrac", "dea", str(args.file), *options]))
    return ExitCode.OK


def _amounts(headings: list["Heading"]) -> list[str]:
    return [heading.typed for heading in headings if heading.kind == "numbers"]


def read_tables(args: argparse.Namespace) -> tuple["Table", "Table | None"]:
    """The units to score, and those to compare them with if they are others."""
    from linfrac.dea.reading import read
    from linfrac.dea.reading.layout import row_span

    has_reference = args.reference or args.reference_sheet
    if args.reference_range and not has_reference:
        raise ValueError("--reference-range goes with --reference or --reference-sheet, which may be FILE's own")
    names = ("inputs", "outputs", "undesirable", "id", "drop_incomplete", "decimal", "encoding")
    shared = {name: getattr(args, name) for name in names}
    rows = {"skip_rows": args.skip_rows, "keep_rows": args.keep_rows}
    periods = {"period": args.period, "period_sheets": args.period_sheets}
    table = read(args.file, sheet=args.sheet, range=args.range, header=args.header, **periods, **rows, **shared)
    if not has_reference:
        return table, None
    # Row numbers are FILE's own, but a name means the same unit in both.
    rows = {flag: [item for item in items if row_span(item) is None] for flag, items in rows.items()}
    header = 0 if args.header == 0 else None
    try:
        return table, read(
            args.reference or args.file,
            sheet=args.reference_sheet,
            range=args.reference_range,
            header=header,
            **rows,
            **shared,
        )
    except ValueError as error:
        message = str(error).replace("--sheet,", "--reference-sheet,").replace("--range", "--reference-range")
        message = message.partition(", or give --period-sheets")[0].removesuffix(",")
        hint = " (for the reference, give the row by its name)" if "--skip-rows" in message else ""
        raise ValueError(f"in the reference, {message}{hint}") from None
