"""Rows of numbers at a table's edges: first, last, or below its total or a gap.

Their place alone shows nothing, since a unit may have been added later. So it raises a doubt, and no more.
"""

import numpy as np

from linfrac.dea.reading import words
from linfrac.dea.reading.arithmetic import SURE, Figures
from linfrac.dea.reading.body import Body
from linfrac.dea.reading.cells import text_of

_MOST_BELOW = 20


def leave_out_memos(body: Body, summaries: list[int]) -> list[int]:
    """Of the few rows below the table's total or mean, leave out the remarks on it. Returns them all."""
    is_counted = (body.is_unit | body.is_skipped) & ~np.isnan(body.values).all(axis=1)
    is_counted[summaries] = False
    rows = np.flatnonzero(is_counted)
    closing = sorted(summaries)[-_MOST_BELOW:]
    stops = np.searchsorted(rows, closing).tolist()
    if not any(_are_few(len(rows) - stop, stop) for stop in stops):
        return []
    figures = Figures(body.values[[*rows, *closing]])

    def chance(row: int, start: int, stop: int) -> float:
        return float(figures.chance_of_moment(np.array([row]), start, stop)[0])

    def covers(row: int, start: int, stop: int) -> bool:
        return chance(row, start, stop) < np.inf or figures.is_statistic(row, start, stop)

    end = 0  # of the units that some summary covers, with the groups that follow a total of all above them
    for row, stop in enumerate(stops, start=len(rows)):
        if stop > end and any(covers(row, start, stop) for start in {0, end}):
            end = stop
    if not _are_few(len(rows) - end, end):
        return []
    above, total = figures.values[:end], figures.sums[end]

    def is_memo(row: int) -> bool:
        at = rows[row]
        label = ("" if body.label is None else text_of(body.cells[at][body.label])) or body.filled(at)[0]
        is_percent = [all("%" in str(body.cells[each][column]) for column in body.measured) for each in (at, rows[0])]
        is_all_but_one = len(total) > 1 and np.isclose(above, total - figures.values[row], 1e-9).all(axis=1).any()
        is_named = words.PART.match(label) or words.MEMO.match(label) or words.WORKINGS.fullmatch(label)
        return bool(is_named or is_percent == [True, False] or is_all_but_one or chance(row, 0, end) < SURE / 10)

    body.leave_out(
        [int(rows[row]) for row in range(end, len(rows)) if is_memo(row)],
        "is a remark on the totals above it, and was left out",
        "are remarks on the totals above them, and were left out",
    )
    return rows[end:].tolist()


def tell_of_margins(body: Body, repeats: list[int]) -> None:
    """Once all that is surely no unit has been left out. A gap before one of the header's `repeats` ends a page."""
    units = body.units()
    if body.label is not None:
        names = {at: str(body.cells[at][body.label]).strip() for at in units}
        body.doubt([at for at in units if words.PART.match(names[at])], "is named like a part of another row")
        body.doubt([at for at in units if words.WORKINGS.fullmatch(names[at])], "is named like workings")
    if len(units) < 4:
        return
    if (np.abs(body.values[units[1:-1]]) >= 1).all():
        edges = {at: np.abs(body.values[at]) for at in (units[0], units[-1])}
        small = [
            at for at, sizes in edges.items() if (sizes <= 1).all() and (sizes < 1).mean() > 0.5 and any(sizes % 1)
        ]
        body.doubt(small, "has fractions unlike the other rows' numbers, as weights are")
    jumps = np.flatnonzero(np.diff(body.numbers) > body.spacing).tolist()
    gap = next((at for at in jumps if at >= units[0] and _is_gap(body, at)), units[-1])
    stop = int(np.searchsorted(units, gap, side="right"))
    if _are_few(len(units) - stop, stop) and not any(gap < at < units[stop] for at in repeats):
        body.doubt(units[stop:], "stands below a gap, as workings do")


def _is_gap(body: Body, above: int) -> bool:
    """In a text file, rows are numbered by line, and a cell may take several."""
    breaks = sum(str(cell).count("\n") for cell in body.cells[above] + body.cells[above + 1])
    return body.numbers[above + 1] - body.numbers[above] > body.spacing + breaks * bool(body.header.sheet.separator)


def _are_few(below: int, above: int) -> bool:
    return above > 2 and 0 < below <= min(above / 2, _MOST_BELOW)
