"""The flags of `linfrac dea` that choose a study and its model, and the call that they stand for."""

import argparse
from typing import TYPE_CHECKING, Any

from linfrac.cli.dea_table import column_names

if TYPE_CHECKING:
    from linfrac.dea.output.study import Study
    from linfrac.dea.reading import Table

_OWNERS = {
    "--level": "--bootstrap",
    "--seed": "--bootstrap",
    "--bandwidth": "--bootstrap",
    "--period-order": "--period",
}
_OUTSIDERS = ("--super-efficiency", "--reference", "--reference-sheet")
_NOT_RADIAL = ("--model", "--direction", "--undesirable")
#: For the flag that chooses each further study, the flags that make no sense with it, and why.
_REFUSED = {
    "--period": {
        ("--scale", "--bootstrap"): "periods give Malmquist indices, which are another study",
        ("--rts",): "the index needs constant returns, and its pure and scale parts show the variable ones",
        _OUTSIDERS: "each period's frontier is made of all its own units",
    },
    "--bootstrap": {
        ("--scale",): "they are two studies; run one at a time",
        _NOT_RADIAL: "it is for radial scores",
        _OUTSIDERS: "it draws new frontiers from the units themselves",
    },
    "--scale": {
        ("--rts",): "it compares constant with variable returns",
        _NOT_RADIAL: "it compares radial scores",
        _OUTSIDERS: "a unit beyond the frontier has no returns to scale",
    },
}


def add_study_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    add(
        "--rts",
        choices=("crs", "vrs", "nirs", "ndrs"),
        type=str.lower,
        help="returns to scale: constant (default), variable, non-increasing or non-decreasing",
    )
    add("--orientation", choices=("input", "output"), help="use less (the radial model's default), or make more")
    add(
        "--model",
        choices=("radial", "sbm", "directional"),
        help="radial (default), the slacks-based measure, or the directional distance",
    )
    add(
        "--direction",
        metavar="A=1,B=5",
        help="by how much each column improves in a step, or `mean` (default: by the unit's own value)",
    )
    add("--fixed", type=column_names, action="extend", metavar="A,B", help="columns that the score does not move")
    add("--super-efficiency", action="store_true", help="leave each unit out of its own comparison")
    add(
        "--weight-bound",
        action="append",
        default=[],
        metavar="A/B=LOW:HIGH",
        help="hold the weight of A between LOW and HIGH times that of B; either may be left out; may be repeated",
    )

    add = parser.add_argument_group("further studies").add_argument
    add("--scale", action="store_true", help="scale efficiency, and each unit's returns to scale")
    add(
        "--bootstrap",
        nargs="?",
        const=2000,
        type=int,
        metavar="DRAWS",
        help="bias-corrected scores and confidence intervals (default: 2000 draws)",
    )
    add("--level", type=float, metavar="SHARE", help="the intervals' confidence (default: 0.95)")
    add("--seed", type=int, metavar="N", help="the same seed gives the same intervals")
    add("--bandwidth", type=float, metavar="H", help="the bootstrap's smoothing (default: by Silverman's rule)")
    add(
        "--period-order",
        type=column_names,
        metavar="A,B",
        help="the periods from first to last, if their names hide it",
    )


def chosen_study(args: argparse.Namespace) -> str | None:
    """The flag of the further study that is asked for, if any. Flags that do not go with it are refused."""
    if args.model == "sbm" and args.orientation:
        raise ValueError("the slacks-based measure counts inputs and outputs together; leave out --orientation")
    given = {f"--{key.replace('_', '-')}" for key, value in vars(args).items() if _is_set(value)}
    given |= {"--period"} if args.period_sheets else set()
    given -= {"--model"} if args.model == "radial" else set()
    given -= {"--rts"} if args.rts == "crs" and "--period" in given else set()
    for flag, owner in _OWNERS.items():
        if flag in given and owner not in given:
            raise ValueError(f"{flag} goes with {owner}")
    study = next((flag for flag in _REFUSED if flag in given), None)
    for flags, cause in _REFUSED.get(study or "", {}).items():
        for flag in given.intersection(flags):
            name = "--period-sheets" if study == "--period" and args.period_sheets else study
            raise ValueError(
                f"{name} does not go with {f'--model {args.model}' if flag == '--model' else flag}: {cause}"
            )
    return study


def run_study(study: str | None, args: argparse.Namespace, table: "Table", reference: "Table | None") -> "Study":
    from linfrac import dea

    options = {
        "orientation": args.orientation,
        "rts": None if study == "--period" else args.rts,
        "fixed": table.spelling(args.fixed) if args.fixed else None,
        "weight_bounds": _weight_bounds(args.weight_bound, table),
        "backend": args.backend,
        "fallback": not args.no_fallback,
    }
    call: Any = dea.scale_efficiency
    if study == "--bootstrap":
        call = dea.bootstrap
        options |= {"draws": args.bootstrap, "level": args.level, "seed": args.seed, "bandwidth": args.bandwidth}
    elif study != "--scale":
        call = dea.malmquist if study else dea.efficiency
        options |= {"model": args.model, "direction": _direction(args.direction, table), "order": args.period_order}
        options |= {"super_efficiency": args.super_efficiency or None, "reference": reference}
    return call(table, **{key: value for key, value in options.items() if value is not None})


def _is_set(value: Any) -> bool:
    return value is not None and value is not False and value != []


def _direction(text: str | None, table: "Table") -> dict[str, float] | str | None:
    if text is None or text == "mean":
        return text
    pairs, name = [], ""
    try:
        for piece in text.split(","):  # a piece with no size is the start of a name that holds a comma
            start, equals, size = piece.rpartition("=")
            name += start if equals else f"{piece},"
            if equals:
                pairs.append((name.strip(), float(size)))
                name = ""
    except ValueError:
        name = text
    if name:
        raise ValueError(f"--direction must be `mean` or look like staff=1,visits=200, not {text!r}")
    names, sizes = zip(*pairs, strict=True)
    direction = dict(zip(table.spelling(names), sizes, strict=True))
    if len(direction) < len(names):
        raise ValueError("--direction names a column twice")
    return direction


def _weight_bounds(texts: list[str], table: "Table") -> dict[tuple[str, str], tuple[Any, Any]]:
    columns = [name for side in (*table, table.undesirable) if side is not None for name in side.columns]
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
