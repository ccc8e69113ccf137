"""Rows of a table's layout: units of measure, column numbers, page headers, headings, footnotes and workings."""

import re
from functools import partial
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from linfrac.dea.reading import words
from linfrac.dea.reading.body import SAMPLE, Body
from linfrac.dea.reading.cells import code_of, is_amount, is_date, is_missing, is_text, key_of, text_of
from linfrac.dea.reading.numerals import is_number
from linfrac.dea.reading.sheets import is_filled

_COLUMN_NUMBER = re.compile(r"(?P<mark>[(\[]|-|col\w*\.? ?)?(?P<number>\d\d?)[)\].]?(?P<rule> ?=.*)?", re.IGNORECASE)
_SCALE = re.compile(r"\D{0,4}(000s?|1[ ,.']?000|1[ ,.']000[ ,.']000)\D{0,4}|\D")
_POWER_OF_TEN = re.compile(r"1([ ,.']?0+)*")
_RELATION = re.compile(r"[<>]=|=[<>]|[≤≥]")
_FAR = 10  # times larger or smaller than any unit's number


def leave_out_furniture(body: Body) -> list[int]:
    """Leave these rows out, with notices. Returns the rows at which the header is repeated."""
    wordy = np.flatnonzero(np.isnan(body.values).any(axis=1) & body.is_unit).tolist()
    rules = [at for at in wordy if not any(map(str.isalnum, "".join(body.filled(at))))]
    body.leave_out(rules, "has no name or number and was left out", "have no name or number and were left out")
    subheads = _leave_out_subheads(body)
    repeats = _leave_out_page_headers(body, wordy, subheads)
    _leave_out_below(body, [at for at in rules if any(map(_RELATION.fullmatch, body.filled(at)))])
    headings = [at for at in wordy if body.is_unit[at] and _is_lone(body, at) and _is_heading(body, at)]
    leave_out_headings(body, headings)
    return repeats


def leave_out_headings(body: Body, rows: list[int]) -> None:
    body.leave_out(rows, "is a heading and was left out", "are headings and were left out")


def _is_lone(body: Body, at: int) -> bool:
    return len(body.filled(at)) == 1 and bool(np.isnan(body.values[at]).all())


def _is_heading(body: Body, at: int) -> bool:
    """A lone name may be a unit whose numbers are missing, but not one in another column, with a colon, or Total."""
    is_elsewhere = body.label is not None and not is_filled(body.cells[at][body.label])
    text = body.filled(at)[0]
    return (is_elsewhere and not is_missing(text)) or text.endswith(":") or bool(words.NEVER_A_UNIT.fullmatch(text))


def _leave_out_subheads(body: Body) -> list[int]:
    """The rows between the column names and the first unit."""
    found: list[int] = []
    for at in body.units()[:4] if body.header.is_in_file else ():
        if _is_column_numbers(body, at):
            # A page may start with the numbers alone. Where names are numbers too, a unit may be their twin.
            later = np.flatnonzero((body.values == body.values[at]).all(axis=1)).tolist()
            is_plain = body.label is not None or not all(_is_like_others(body, at))
            again = [row for row in later if is_plain and body.filled(row) == body.filled(at)]
            body.leave_out([at, *again], "numbers the columns and was left out", "number the columns and were left out")
        elif _is_measures(body, at):
            body.leave_out([at], "holds units of measure or more of the header, and was left out", "")
        elif words.WORKINGS.fullmatch(body.filled(at)[0]) and not all(_is_like_others(body, at)):
            body.leave_out([at], "holds workings and was left out", "")
        else:
            break
        found.append(at)
    return found


def _is_measures(body: Body, at: int) -> bool:
    cells = [text for position in body.measured if (text := text_of(body.cells[at][position]))]
    first = body.unused()[0] if body.label is None else body.label
    label = text_of(body.cells[at][first]) if body.names[first] or body.label is not None else ""
    said = [text for text in cells if not is_missing(text) and not is_number(text)]
    is_nameless = not label and (body.label is not None or bool(said))
    if cells and all(map(is_date, cells)) and (is_nameless or words.PERIOD.fullmatch(label)):
        return bool(label or said) or not all(_is_like_others(body, at))
    if cells and words.MEASURE.fullmatch(label) and all(map(_POWER_OF_TEN.fullmatch, cells)):
        return True
    if is_nameless:
        return bool(said) and all(_SCALE.fullmatch(text) or not is_amount(text) for text in cells)
    if not said or any(is_number(text) and not _SCALE.fullmatch(text) for text in cells):
        return False
    # A unit whose every number is replaced by one remark, such as "closed", is an incomplete unit.
    is_whole = not any(map(is_number, cells)) and not any(text[0].isdigit() for text in said)
    return (bool(words.MEASURE.search(label) or label.casefold() == "name") and len(label.split()) != 2) or (
        is_whole and (len(set(said)) > 1 or said[0][0] in "([" or key_of(label) == key_of(body.names[first]))
    )


def _is_column_numbers(body: Body, at: int) -> bool:
    """1, 2, 3 or (1), (2), (3). Textbooks have units with just such numbers, so the rest of the table must disagree."""
    matches = {column: _COLUMN_NUMBER.fullmatch(code_of(cell)) for column, cell in enumerate(body.cells[at])}
    found = [match for match in matches.values() if match]
    if found and int(found[0]["number"]) > int(found[-1]["number"]):  # a sheet that runs from right to left
        found.reverse()
    others = [text for column, cell in enumerate(body.cells[at]) if not matches[column] and (text := text_of(cell))]
    steps = {int(later["number"]) - int(match["number"]) for match, later in pairwise(found)}
    if not all(map(matches.get, body.measured)) or min(steps) < 1 or any(map(is_number, others)):
        return False
    if all(match["mark"] for match in found) and (found[0]["mark"] != "-" or steps == {1}):
        return True
    is_far = not all(_is_like_others(body, at))
    if body.label is not None and is_number(body.cells[at][body.label]):
        return is_far or steps == {1}  # a number where the units have names
    if steps != {1} or int(found[0]["number"]) > 3:
        return False
    if (body.label is not None and not others) or (others and all(map(words.COLUMN.fullmatch, others))):
        return True
    # Statistical offices letter the column of names, as in A, 1, 2, 3.
    if any(match["rule"] for match in found) or (is_far and len(found) > 2 and all(len(text) == 1 for text in others)):
        return True
    ids = [code_of(cells[0]) for cells in body.cells[at : at + SAMPLE]]
    if not others and 0 not in body.measured and ids[0] in ids[1:] and len(set(ids)) == len(ids) - 1 > 2:
        return True  # its 1 would be the only ID that repeats
    if is_far or len(found) > 3:
        body.doubt([at], "may only number the columns")
    return False


def _is_like_others(body: Body, at: int) -> np.ndarray:
    """For each measured column, whether the row's number is of the size of those below it."""
    below = np.abs(body.values[at + 1 : at + 1 + SAMPLE])
    usual = np.array([np.median(column[column > 0]) if (column > 0).any() else np.nan for column in below.T])
    size = np.abs(body.values[at])
    return ~((size < usual / (2 * _FAR)) | (size > usual * 2 * _FAR))


def _leave_out_page_headers(body: Body, wordy: list[int], subheads: list[int]) -> list[int]:
    """The header again, with whatever came with it the first time, and the lone lines at a page's edge."""
    header = body.header

    def keys(cells: list[str]) -> tuple[str, ...]:
        return tuple(key_of(cells[position]) if position < len(cells) else "" for position in body.measured)

    tiers = {keys(tier) for tier in header.tiers if any(keys(tier))} if header.is_in_file else set()
    titles = takewhile(lambda row: row[0] <= header.row, header.sheet.rows())
    known = tiers | {keys(body.cells[at]) for at in subheads} | {keys(cells) for _, cells in titles if any(keys(cells))}
    names = {name for tier in tiers for name in tier if name}
    repeats = []
    found: set[Any] = set()
    for at in filter(body.is_unit.__getitem__, wordy):
        if keys(body.cells[at]) in tiers:
            repeats.append(at)
        elif names and names <= set(map(key_of, body.cells[at])):
            raise ValueError(
                f"row {body.numbers[at]} has the column names again, but in other columns; put them in one order, or "
                "choose one table with --range"
            )
    for at in repeats:
        before = takewhile(lambda near: _is_lone(body, near) or keys(body.cells[near]) in known, range(at, 0, -1))
        after = takewhile(lambda near: keys(body.cells[near]) in known, range(at, len(body.cells)))
        found.update(before if at - 1 not in found else (), after)
    body.leave_out(found, "repeats the header and was left out", "repeat the header or break a page, and were left out")
    return repeats


def _leave_out_below(body: Body, relations: list[int]) -> None:
    """Footnotes and workings. A gap may as well part groups of units, so the rows below it must show what they are."""
    units = body.units()
    starts = (np.flatnonzero(np.diff(np.array(body.numbers)[units]) > body.spacing) + 1).tolist()
    blocks = [units[start:stop] for start, stop in pairwise([0, *starts, len(units)])]
    workings: list[int] = []
    footnotes: list[int] = []
    while len(blocks) > 1 and all(_is_lone(body, at) or _is_footnote(body, at) for at in blocks[-1]):
        footnotes += blocks.pop()
    footnotes += takewhile(partial(_is_footnote, body), blocks[-1][:0:-1])
    body.leave_out(footnotes, "was left out as a footnote", "were left out as footnotes")
    blocks = [[at for at in block if body.is_unit[at]] for block in blocks]
    # Workings with no gap above them must be named as such.
    if tail := list(takewhile(lambda at: words.WORKINGS.match(body.filled(at)[0]), blocks[-1][:0:-1])):
        blocks[-1:] = [blocks[-1][: -len(tail)], tail[::-1]]
    seen = _Seen(body, blocks[0])
    for block in blocks[1:]:
        is_side = 0 < len(block) < 3 and (block[0] - 1 in relations or block[-1] + 1 in relations)  # of a constraint
        if is_side or _is_workings(body, block, seen):
            workings += block
        elif workings and not all(_is_statistic(body, at) or body.is_forced[at] for at in block):
            if all(_is_lone(body, at) or np.isnan(body.values[at]).any() for at in block):
                workings += block
                continue
            raise ValueError(
                f"{body.row(workings[0])} starts what look like workings, but {body.row(block[0])} starts what look "
                f"like more units; give the table's rows with --range, or --skip-rows {body.numbers[workings[0]]}-"
                f"{body.numbers[workings[-1]]}"
            )
        else:
            seen.add(block)
    body.leave_out(workings, "is below the table and was left out", "are workings below the table and were left out")
    # Where the first group has a heading too, a lone name after a gap is one.
    if len(blocks) > 1 and blocks[0] and _is_lone(body, blocks[0][0]):
        firsts = [block[0] for block in blocks if len(block) > 1 and body.is_unit[block[0]]]
        if len(firsts) > 1 and all(_is_lone(body, at) for at in firsts):
            leave_out_headings(body, firsts)


class _Seen:
    """What the units' numbers have been like so far."""

    def __init__(self, body: Body, rows: list[int]) -> None:
        self.body, self.names, width = body, set[object](), len(body.measured)
        self.count, self.least, self.most, self.is_whole = (
            0,
            np.full(width, np.inf),
            np.zeros(width),
            np.ones(width, bool),
        )
        self.add(rows)

    def add(self, rows: list[int]) -> None:
        if self.body.label is not None:
            self.names.update(self.body.cells[at][self.body.label] for at in rows)
        sizes = np.abs(np.nan_to_num(self.body.values[rows]))
        self.count += int(sizes.any(axis=1).sum())
        self.least = np.minimum(self.least, sizes.min(axis=0, where=sizes > 0, initial=np.inf))
        self.most = np.maximum(self.most, sizes.max(axis=0, initial=0))
        self.is_whole &= (sizes % 1 == 0).all(axis=0)

    def is_odd(self, values: np.ndarray) -> np.ndarray:
        """Which numbers are far below the units', or are small fractions where those are whole, as weights are."""
        sizes = np.abs(values)
        return (sizes < self.least / _FAR) | (self.is_whole & (sizes % 1 > 0) & (sizes < self.least))


def _is_footnote(body: Body, at: int) -> bool:
    """Commas may have cut it into cells, and then it must start as footnotes do."""
    text = body.filled(at)[0]
    is_worded = words.FOOTNOTE.match(text) or (_is_lone(body, at) and words.SENTENCE.match(text))
    return bool(is_worded and np.isnan(body.values[at]).any())


def _is_statistic(body: Body, at: int) -> bool:
    label = body.filled(at)[0]
    return any(pattern.search(label) for pattern in words.SUMMARIES.values())


def _is_workings(body: Body, block: list[int], seen: _Seen) -> bool:
    rows = [at for at in block if not _is_lone(body, at) and not _is_statistic(body, at)]
    if seen.count < 2 or body.is_forced[block].any():
        return False
    is_headed = _is_lone(body, block[0])
    title = body.filled(block[0])[0]
    if is_headed and (words.WORKINGS.search(title) or _is_footnote(body, block[0]) or len(block) == 1):
        return bool(words.WORKINGS.search(title)) or (not rows and len(block) > 1)
    if not rows:
        return False
    if {key_of(body.filled(at)[0]) for at in rows} >= set(map(key_of, body.measured_names)):
        return True  # a row for each column, as in a table of correlations
    values = body.values[rows]
    is_absent, is_odd = np.isnan(values), seen.is_odd(values)
    other_names = {text_of(body.cells[rows[0]][position]) for position in body.measured}
    if len(rows) > 1 and is_absent[0].all() and sum(is_text(name) and not is_missing(name) for name in other_names) > 1:
        return True  # another table, with a header of its own
    is_named = np.array([bool(words.WORKINGS.search(body.filled(at)[0])) for at in rows])
    is_unlike = (is_odd | is_absent).all(axis=1) & is_odd.any(axis=1)
    if is_headed:
        return bool(2 * (is_unlike | is_named).sum() >= len(rows))
    is_again = body.label is not None and all(body.cells[at][body.label] in seen.names for at in rows)
    if is_again and len(rows) > 1 and is_odd.any(axis=1).all():
        return True  # the same units on another scale
    is_fraction = (np.nan_to_num(values) % 1 > 0).any(axis=1)
    is_unlike &= is_fraction & (np.nan_to_num(np.abs(values)) <= 1).all(axis=1)
    return bool((is_unlike | (is_named & (is_odd | is_absent).any(axis=1))).all())
