"""A result as a table: every column for files, and a ranking for the terminal."""

import math
import shutil
import textwrap
import unicodedata
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from linfrac.status import Status

if TYPE_CHECKING:
    from linfrac.dea.result import Efficiency

_ENDS = 10  # units shown at each end of a ranking that is too long
_NAME_WIDTH = 28


def columns_of(result: "Efficiency") -> dict[str, list[Any]]:
    """The table that is saved, by column."""
    columns: dict[str, list[Any]] = {
        "unit": result.names,
        "score": result.scores.tolist(),
        "rank": [None if math.isnan(rank) else int(rank) for rank in result.ranks.tolist()],
        "efficient": result.efficient.tolist(),
        "status": [Status(code).name for code in result.status.tolist()],
        "reason": result.reasons,
        "peers": [
            "; ".join(f"{name} ({share:.10g})" for name, share in result._peers_at(unit)) for unit in range(len(result))
        ],
    }
    for kind, arrays in vectors_of(result).items():
        columns |= {f"{kind}_{name}": values for name, values in zip(labels_of(result), arrays.T.tolist(), strict=True)}
    return columns | {"intercept": result.intercepts.tolist()}


def vectors_of(result: "Efficiency") -> dict[str, np.ndarray]:
    """What each unit has for every input and output."""
    return {
        "target": np.hstack([result.input_targets, result.output_targets]),
        "slack": np.hstack([result.input_slacks, result.output_slacks]),
        "weight": np.hstack([result.input_weights, result.output_weights]),
    }


def labels_of(result: "Efficiency") -> list[str]:
    """The names of the inputs and outputs, told apart if an input and an output share one."""
    units = result._units
    if len(set(units.columns)) == len(units.columns):
        return list(units.columns)
    return [f"input_{name}" for name in units.input_names] + [f"output_{name}" for name in units.output_names]


def ranked_table(result: "Efficiency", limit: int) -> str:
    """The units from best to worst, or both ends of that list if there are more than `limit`, and a summary."""
    order = np.argsort(np.where(np.isnan(result.ranks), np.inf, result.ranks - result.efficient / 2), kind="stable")
    is_cut = len(order) > limit
    shown = [*order[:_ENDS], *order[-_ENDS:]] if is_cut else order
    rows = [("rank", "unit", "score"), *(_cells(result, unit) for unit in shown)]
    rank, name, score = (max(map(_width, column)) for column in zip(*rows, strict=True))
    width = max(shutil.get_terminal_size((100, 24)).columns, 60)
    remarks = ["peers (share)", *(_remark(result, unit, width - rank - name - score - 7) for unit in shown)]
    lines = [
        f"{row[0]:>{rank}}  {row[1]}{' ' * (name - _width(row[1]))}  {row[2]:>{score}}  {remark}".rstrip()
        for row, remark in zip(rows, remarks, strict=True)
    ]
    if is_cut:
        lines.insert(_ENDS + 1, f"{'...':>{rank}}  {len(order) - 2 * _ENDS:,} more, which a saved table lists")
    summary = [textwrap.fill(line, min(width, 100), subsequent_indent="  ") for line in _summary(result)]
    return "\n".join([*lines, "", *summary])


def _meaning_of_score(result: "Efficiency") -> str:
    if result._model.measure == "sbm":
        return "1 is efficient; a score falls with the waste in every input and output"
    if result._model.expands_outputs:
        return "1 is on the frontier; 1.25 means that the same inputs could make 25% more of every output"
    return "1 is on the frontier; 0.8 means that 80% of every input could make the same outputs"


def _cells(result: "Efficiency", unit: int) -> tuple[str, str, str]:
    score, rank = result.scores[unit], result.ranks[unit]
    if math.isnan(score):
        return "-", _short(result.names[unit]), "-"
    return f"{rank:.0f}", _short(result.names[unit]), _score_text(score)


def _score_text(score: float) -> str:
    text = f"{score:.4f}" if score == 0 or 1e-3 <= score < 1e5 else f"{score:.2e}"
    if text == "1.0000" and score != 1:  # only a unit on the frontier reads as 1
        return "0.9999" if score < 1 else "1.0001"
    return text


def _remark(result: "Efficiency", unit: int, room: int) -> str:
    if result.status[unit] != Status.OPTIMAL:
        return Status(result.status[unit]).name
    parts = [f"{_short(name)} ({share:.3g})" for name, share in result._peers_at(unit)]
    lead = ""
    if result.scores[unit] == 1:
        if result.efficient[unit]:
            return "efficient"
        if not (result.input_slacks[unit].any() or result.output_slacks[unit].any()):
            return "may have slack"
        lead = "has slack: "
    for count in range(len(parts), 0, -1):
        text = lead + ", ".join(parts[:count]) + (f" and {len(parts) - count} more" if count < len(parts) else "")
        if _width(text) <= room or count == 1:
            return text
    return ""


def _summary(result: "Efficiency") -> list[str]:
    has_score = result.status == Status.OPTIMAL
    scores = result.scores[has_score]
    against = "" if result._reference is result._units else f", against {len(result._reference):,} reference units"
    side = "Below" if result._model.expands_outputs else "Above"
    is_any_ahead = (scores[result.efficient[has_score]] != 1).any()
    beyond = f" {side} 1, a unit is ahead of every mix of the others." if is_any_ahead else ""
    counts = f"{np.count_nonzero(result.efficient):,} of {len(result):,} units are efficient"
    middle = f"the median score is {_score_text(np.median(scores))}" if scores.size else "none has a score"
    lines = [
        f"Model: {result._model}{against}.",
        f"Score: {_meaning_of_score(result)}.{beyond}",
        f"{counts}; {middle}.",
    ]
    named = defaultdict(list)
    for name, reason in zip(result.names, result.reasons, strict=True):
        if reason:
            named[reason].append(name)
    for reason, names in list(named.items())[:_ENDS]:
        more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
        lines.append(f"{', '.join(map(_short, names[:5]))}{more}: {reason}")
    if len(named) > _ENDS:
        lines.append(f"A saved table has {len(named) - _ENDS:,} more such reasons.")
    return lines


def _short(name: Any) -> str:
    text = "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in str(name))
    return text if len(text) <= _NAME_WIDTH else f"{text[: _NAME_WIDTH - 11]}...{text[-8:]}"


def _width(text: str) -> int:
    """The columns that `text` takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
