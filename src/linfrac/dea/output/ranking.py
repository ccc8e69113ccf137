"""The units from best to worst, for the terminal."""

import math

import numpy as np

from linfrac.dea.model import Model
from linfrac.dea.output import text
from linfrac.dea.scores import Scores
from linfrac.status import Status


def ranked_table(result: Scores, limit: int) -> str:
    """The ranking, or both ends of it if there are more than `limit` units, and a summary."""
    places = np.where(np.isnan(result.ranks), np.inf, result.ranks - result.efficient / 2)
    order, header = np.argsort(places, kind="stable").tolist(), ("rank", "unit", "score")
    cells = {unit: _cells(result, unit) for unit in text.shown_rows(order, limit)}
    taken = sum(max(map(text.width, column)) + 2 for column in zip(header, *cells.values(), strict=True))
    room, slacks = text.terminal_width() - taken - 1, result._for_all_columns("slacks")

    def row(unit: int) -> tuple[str, ...]:
        return *cells[unit], _remark(result, unit, bool(slacks[unit].any()), room)

    return text.report(text.table((*header, "peers (share)"), "><><", order, row, limit), _summary(result))


def meaning_of_score(model: Model) -> str:
    free = " that is not fixed" if model.fixed else ""
    if model.measure == "sbm":
        return "1 is efficient; a score falls with the waste in every input and output"
    if model.direction is not None:
        return "0 is on the frontier; 0.2 means that a unit could improve by 0.2 times its direction"
    if model.is_directional:
        column = "column" if model.orientation == "both" else model.orientation
        return f"0 is on the frontier; 0.2 means that every {column}{free} could be 20% better at once"
    if model.lower_is_better:
        return f"1 is on the frontier; 1.25 means that the same inputs could make 25% more of every output{free}"
    return f"1 is on the frontier; 0.8 means that 80% of every input{free} could make the same outputs"


def _cells(result: Scores, unit: int) -> tuple[str, str, str]:
    rank = "-" if math.isnan(result.ranks[unit]) else f"{result.ranks[unit]:.0f}"
    return rank, text.short(result.names[unit]), text.score_text(result.scores[unit], result._model.frontier_score)


def _remark(result: Scores, unit: int, has_slack: bool, room: int) -> str:
    if result.status[unit] != Status.OPTIMAL:
        return Status(result.status[unit]).name
    parts = [f"{text.short(name)} ({share:.3g})" for name, share in result._peers_at(unit)]
    lead = ""
    if result.scores[unit] == result._model.frontier_score:
        if result.efficient[unit]:
            return "efficient"
        if not has_slack:
            return "may have slack"
        lead = "has slack: "
    for count in range(len(parts), 0, -1):
        line = lead + ", ".join(parts[:count]) + (f" and {len(parts) - count} more" if count < len(parts) else "")
        if text.width(line) <= room or count == 1:
            return line
    return ""


def _summary(result: Scores) -> list[str]:
    model, has_score = result._model, result.status == Status.OPTIMAL
    scores, frontier = result.scores[has_score], model.frontier_score
    against = "" if result._reference is result._units else f", against {len(result._reference):,} reference units"
    side = "Below" if model.lower_is_better else "Above"
    is_any_ahead = (scores[result.efficient[has_score]] != frontier).any()
    beyond = f" {side} {frontier:g}, a unit is ahead of every mix of the others." if is_any_ahead else ""
    counts = f"{np.count_nonzero(result.efficient):,} of {len(result):,} units are efficient"
    middle = (
        f"the median score is {text.score_text(np.median(scores), frontier)}" if scores.size else "none has a score"
    )
    return [
        f"Model: {model}{against}.",
        *text.disposability(result._units),
        f"Score: {meaning_of_score(model)}.{beyond}",
        f"{counts}; {middle}.",
        *text.cautions(result._units, len(result._reference)),
        *text.reason_lines(result.names, result.reasons),
    ]
