"""Tables and summaries for the terminal."""

import math
import shutil
import textwrap
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from linfrac.dea.units import Units

_ENDS = 10  # rows shown at each end of a table that is too long
_NAME_WIDTH = 28


def table(
    header: Sequence[str], align: str, order: Sequence[int], cells: Callable[[int], Sequence[str]], limit: int
) -> list[str]:
    """A line for each of the rows `order`, or for both ends if there are more than `limit`.

    `align` has < or > for each column.
    """
    rows = [header, *map(cells, shown_rows(order, limit))]
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(_padded, row, widths, align)).rstrip() for row in rows]
    if len(order) > limit:
        lines.insert(
            _ENDS + 1,
            f"{_padded('...', widths[0], align[0])}  {len(order) - 2 * _ENDS:,} more, which a saved table lists",
        )
    return lines


def shown_rows(order: Sequence[int], limit: int) -> list[int]:
    return [*order[:_ENDS], *order[-_ENDS:]] if len(order) > limit else list(order)


def report(lines: Iterable[str], summary: Iterable[str]) -> str:
    """Tables, and under them sentences that are wrapped to the terminal."""
    wrapped = [textwrap.fill(line, min(terminal_width(), 100), subsequent_indent="  ") for line in summary]
    return "\n".join([*lines, "", *wrapped])


def terminal_width() -> int:
    return max(shutil.get_terminal_size((100, 24)).columns, 60)


def reason_lines(names: Iterable[Any], reasons: Iterable[str]) -> list[str]:
    """Each reason once, after the first few units that it is about."""
    named = defaultdict(list)
    for name, reason in zip(names, reasons, strict=True):
        if reason:
            named[reason].append(name)
    lines = []
    for reason, group in list(named.items())[:_ENDS]:
        more = f" and {len(group) - 5:,} more" if len(group) > 5 else ""
        lines.append(f"{', '.join(map(short, group[:5]))}{more}: {reason}")
    if len(named) > _ENDS:
        lines.append(f"A saved table has {len(named) - _ENDS:,} more such reasons.")
    return lines


def cautions(like: Units, count: int, where: str = "") -> list[str]:
    """For `count` units on a frontier. The rule of thumb is that of Cooper, Seiford and Tone."""
    outputs = len(like.output_names)
    wanted = max(3 * len(like.columns), outputs * (len(like.columns) - outputs))
    if count >= wanted:
        return []
    return [
        f"Caution: too few units for the columns. With {count}{where} for {len(like.columns)} columns, many look "
        f"efficient for want of a rival; have {wanted} or more, or drop columns."
    ]


def disposability(units: Units) -> list[str]:
    if not units.undesirable_names:
        return []
    names = ", ".join(units.undesirable_names)
    return [f"Undesirable: {names}. Strong disposability is assumed: a mix may make less of these, but never more."]


def score_text(score: float, frontier: float = 1.0) -> str:
    """Four places. Only a score that is on the frontier reads as if it were."""
    if math.isnan(score):
        return "-"
    text = f"{score:.4f}" if score == 0 or 1e-3 <= abs(score) < 1e5 else f"{score:.2e}"
    if text == f"{frontier:.4f}" and score != frontier:
        return f"{frontier + math.copysign(1e-4, score - frontier):.4f}"
    return text


def short(name: Any) -> str:
    text = "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in str(name))
    return text if len(text) <= _NAME_WIDTH else f"{text[: _NAME_WIDTH - 11]}...{text[-8:]}"


def width(text: str) -> int:
    """The columns that `text` takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _padded(text: str, room: int, align: str) -> str:
    padding = " " * (room - width(text))
    return text + padding if align == "<" else padding + text
