"""Rows that are not units are left out with a notice, and units never are. All tables are made up."""

import csv
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from dea.tables import reader, text

HEADER, *_CELLS = csv.reader((Path(__file__).parents[2] / "examples" / "clinics.csv").read_text().splitlines())
UNITS = [[name, *map(int, numbers)] for name, *numbers in _CELLS]
NAMES = [unit[0] for unit in UNITS]
A, B, C, D = (UNITS[start : start + 3] for start in range(0, 12, 3))
GAP = []
YEW = ["Yew", 5, 11, 7000, 900]


def total(label, rows, of=np.sum, places=0):
    figures = of([row[1:] for row in rows], axis=0).round(places).tolist()
    return [label, *figures]


def mean(label, rows, places=1):
    return total(label, rows, np.mean, places)


def grouped(sizes, label="{}", of=total, above=False):
    rows, start = [], 0
    for number, size in enumerate(sizes):
        group, start = UNITS[start : start + size], start + size
        summary = of(label.format(f"Region {number}"), group)
        rows += [summary, *group] if above else [*group, summary]
    return rows


@pytest.fixture
def read(tmp_path):
    def read(rows, inputs="doctors,nurses", outputs="visits,treatments", header=HEADER, **options):
        return reader(tmp_path / "clinics.csv")(text([header, *rows]), inputs, outputs, **options)

    return read


NUMBERS = ["(1)", "(2)", "(3)", "(4)", "(5)"]
MEASURES = ["", "FTE", "FTE", "per year", "per year"]
EXTRA_ROWS = {
    "a total in any language": [*UNITS, total("Cyfanswm", UNITS)],
    "a total on top": [total("Wales", UNITS), *UNITS],
    "a total sorted into the middle": [*A, *B, total("Gwent", UNITS), *C, *D],
    "a total with no name": [*UNITS, total("", UNITS)],
    "a total with a remark": [*UNITS, total("Total (incl. islands)", UNITS)],
    "a total with more than is listed": [*UNITS, total("Total (incl. islands)", UNITS + A[:1])],
    "a rounded total": [*UNITS, ["Wales", 96, 230, 124000, 18900]],
    "a total with a blank": [*UNITS, ["Wales", 96, "", 123800, 18940]],
    "a total that averages a rate": [*UNITS, ["Wales", 96, 19.2, 123800, 18940]],
    "subtotals": grouped([6, 6]),
    "subtotals of pairs": grouped([2] * 6),
    "subtotals with groups of one": grouped([4, 1, 6, 1]),
    "named subtotals with groups of one": grouped([1, 10, 1], "{} total"),
    "subtotals above": grouped([3, 4, 5], above=True),
    "totals above": [total("Wales", UNITS), *grouped([3, 4, 5], above=True)],
    "one subtotal": [*A, total("North", A), *B, *C, *D],
    "one subtotal in the middle": [*A, *B, *C, total("North", B + C), *D],
    "subtotals and a total": [*grouped([5, 7]), total("Wales", UNITS)],
    "subtotals and a named total": [*grouped([5, 7]), total("Total", UNITS)],
    "nested subtotals": [
        *[*A, total("a", A), *B, total("b", B), total("North", A + B)],
        *[*C, total("c", C), *D, total("d", D), total("South", C + D), total("Wales", UNITS)],
    ],
    "subtotals at the end": [*UNITS, total("Urban", UNITS[::2]), total("Rural", UNITS[1::2])],
    "subtotals and a total at the end": [
        *[*UNITS, total("Urban", UNITS[::2]), total("Rural", UNITS[1::2]), total("Total", UNITS)]
    ],
    "named subtotals at the end": [*UNITS, total("Total urban", UNITS[::2]), total("Total rural", UNITS[1::2])],
    "a total that counts the subtotals too": [*grouped([6, 6]), total("Total", grouped([6, 6]))],
    "a rule": [["-"] * 5, *UNITS],
    "column numbers as floats": [[1.0, 2.0, 3.0, 4.0, 5.0], *UNITS],
    "a mean": [*UNITS, mean("Cymedr", UNITS)],
    "a mean in whole numbers": [*UNITS, mean("Cymedr", UNITS, 0)],
    "a mean on top": [mean("Cymedr", UNITS), *UNITS],
    "a total and a mean": [*UNITS, total("Cyfanswm", UNITS), mean("Cymedr", UNITS)],
    "means of groups": grouped([4, 4, 4], of=mean),
    "named means of groups": grouped([4, 8], "{} average", of=mean),
    "subtotals and means": [*A, *B, total("N", A + B), mean("n", A + B), *C, *D, total("S", C + D), mean("s", C + D)],
    "statistics": [*UNITS, GAP, total("Isaf", UNITS, np.min), mean("Cymedr", UNITS), total("Uchaf", UNITS, np.max)],
    "headings and subtotals": [["North"], *A, *B, total("Swm", A + B), ["South"], *C, *D, total("Swm", C + D)],
    "headings after gaps": [["North"], *A, *B, GAP, ["South"], *C, *D],
    "a heading with a colon": [*A, ["Others:", "", "", "", ""], *B, *C, *D],
    "column numbers": [[1, 2, 3, 4, 5], *UNITS],
    "column numbers in brackets": [NUMBERS, *UNITS],
    "column numbers that Excel took as negative": [[-1, -2, -3, -4, -5], *UNITS],
    "column numbers after a blank": [["", 1, 2, 3, 4], *UNITS],
    "column numbers after a letter": [["A", 1, 2, 3, 4], *UNITS],
    "column numbers with gaps": [[1, 2, 3, 7, "8=6+7"], *UNITS],
    "units of measure": [MEASURES, *UNITS],
    "labelled units of measure": [["Unit", "FTE", "FTE", "'000", "1000"], *UNITS],
    "units of measure in brackets": [["name", "(FTE)", "(FTE)", "", "[n]"], *UNITS],
    "years": [["", 2024, 2024, 2025, 2025], *UNITS],
    "units of measure and column numbers": [MEASURES, NUMBERS, *UNITS],
    "a header on each page": [*A, HEADER, *B, *C, GAP, HEADER, *D],
    "all of a page's header": [
        *[MEASURES, [1, 2, 3, 4, 5], *A, *B, ["Page 1"], GAP],
        *[["Table 3 (continued)"], HEADER, MEASURES, [1, 2, 3, 4, 5], *C, *D, ["Page 2 of 2"]],
    ],
    "a total for each page": [*A, *B, total("Tudalen", A + B), HEADER, *C, *D, total("Tudalen", C + D)],
    "workings": [*UNITS, GAP, ["Workings"], ["prices", 5, 12, 9000, 900]],
    "workings in any language": [*UNITS, GAP, ["Gwaith"], ["pwysau", 0.5, 0.25, 0.001, 0.02]],
    "workings with no heading": [*UNITS, GAP, ["u and v", 0.5, 0.25, 0, 0.02], ["score", 0.83]],
    "another table": [*UNITS, GAP, ["clinic", "score", "rank", "", ""], ["Ash", 0.99, 5, "", ""]],
    "a total and then workings": [*UNITS, total("Total", UNITS), GAP, ["Solver"], ["theta", 1], GAP, ["Source: us"]],
    "a solver's constraints": [
        *UNITS,
        GAP,
        ["mix", 6, 19, 8600, 1500],
        ["", "<=", "<=", ">=", ">="],
        ["own", *B[1][1:]],
    ],
    "correlations": [*UNITS, GAP, ["", *HEADER[1:]], *([name, 1, 1, 1, 1] for name in HEADER[1:])],
    "weights under the header": [["Weights", 0.5, 0.5, 0.3, 0.7], *UNITS],
    "a part of the total": [*UNITS, total("Total", UNITS), total("of which private", UNITS[::3])],
    "a part of the total of subtotals": [*grouped([6, 6]), total("Land", UNITS), total("davon privat", UNITS[::3])],
    "the total less one unit": [*UNITS, total("Cymru", UNITS), total("heb Ash", UNITS[1:])],
    "last year's total": [*UNITS, total("Total", UNITS), ["Previous year", 91, 221, 119000, 18000]],
    "percentages of the total": [*UNITS, total("Total", UNITS), ["Newid", "5%", "4%", "4%", "2%"]],
    "a total with no values saved": [*UNITS, ["Total", "", "", "", ""]],
    "statistics below the mean": [
        *UNITS,
        mean("Mean", UNITS),
        total("Amrywiant", UNITS, np.var, 2),
        ["CV", *[0.4] * 4],
    ],
    "pandas' describe": [
        *[*UNITS, ["count", 12, 12, 12, 12], mean("mean", UNITS), total("std", UNITS, np.std, 2)],
        *(total(f"{q}%", UNITS, partial(np.percentile, q=q), 2) for q in (25, 50, 75)),
    ],
    "a range below its ends": [
        *[*UNITS, total("Min", UNITS, np.min), total("Max", UNITS, np.max), total("Range", UNITS, np.ptp)]
    ],
    "column numbers from 0": [[0, 1, 2, 3, 4], *UNITS],
    "column numbers of two digits": [["", "01", "02", "03", "04"], *UNITS],
    "labelled column numbers": [["Col.", 2, 3, 4, 5], *UNITS],
    "column numbers alone on the next page": [[1, 2, 3, 4, 5], *A, *B, [1, 2, 3, 4, 5], *C, *D],
    "labelled years": [["Year", 2023, 2023, 2024, 2024], *UNITS],
    "days and years": [["", "31.12.2024", "31.12.2024", 2024, 2024], *UNITS],
    "scales": [["Unit", 1, 1, 1000, 1000], *UNITS],
}


@pytest.mark.parametrize("kind", EXTRA_ROWS)
def test_rows_that_are_not_units_are_left_out_with_a_notice(read, kind):
    units = read(EXTRA_ROWS[kind])
    assert (units.names, units.values.tolist()) == (NAMES, [unit[1:] for unit in UNITS])
    assert units.notes
    assert all("left out" in note for note in units.notes)


@pytest.mark.parametrize("kind", ["a total in any language", "subtotals", "nested subtotals", "column numbers"])
def test_two_columns_are_evidence_enough(read, kind):
    assert read(EXTRA_ROWS[kind], "doctors", "visits").names == NAMES


REAL_UNITS = {
    "a merger of two": ([*UNITS[:2], total("Ash-Birch", UNITS[:2]), *UNITS[2:]], "is the sum of rows 2 to 3"),
    "a merger at the end": ([*UNITS, total("Both", UNITS[-2:])], "is the sum of rows 12 to 13"),
    "a firm called Total": ([*UNITS, ["Total Care", 5, 11, 7000, 900]], "is named like a summary"),
    "a giant": ([*UNITS, ["City", 99, 250, 131000, 20100]], "is about the sum of the other rows"),
    "a tiny unit": ([["Hut", 1, 2, 3, 4], *UNITS], "may only number the columns"),
    "a late unit below a gap": ([*UNITS, GAP, YEW], "stands below a gap"),
    "a part of a unit": ([*A, ["of which annex", 1, 3, 900, 80], *B], "is named like a part"),
    "fractions on top": ([["Pwysau", 0.5, 0.5, 0.3, 0.7], *UNITS], "as weights are"),
    "fractions at the end": ([*UNITS, ["u", 0.03, 0.02, 0, 0.0005]], "as weights are"),
    "twins": ([*UNITS, ["Larch II", *UNITS[6][1:]], ["Larch III", *UNITS[6][1:]]], None),
    "huge twins": (
        [*UNITS, *([name, 91234, 312345, 98765432, 12345678] for name in ("East", "West"))],
        "is about the sum",
    ),
    "groups after gaps": ([*A, GAP, *B, GAP, GAP, *C, GAP, ["Hut", 0.5, 1.5, 400, 30], GAP, *D], None),
    "double spacing": ([row for unit in [*UNITS, ["Hut", 0.1, 0.2, 1, 1]] for row in (unit, GAP)], None),
    "names like statistics": ([["Max", 3, 7, 3000, 500], *UNITS, ["All Saints", 5, 9, 800, 90]], None),
    "steady growth": ([[f"U{n}", 10 * n, 20 * n, 300 * n, 70 * n] for n in range(1, 12)], None),
}


@pytest.mark.parametrize("kind", REAL_UNITS)
def test_units_stay_and_a_doubt_names_the_flag(read, kind):
    rows, doubt = REAL_UNITS[kind]
    units = read(rows)
    assert units.names == [row[0] for row in rows if row]
    assert doubt in units.notes[0] if doubt else not units.notes
    assert all("--skip-rows" in note for note in units.notes)


@pytest.mark.parametrize("seed", range(2))
def test_no_unit_of_small_whole_numbers_is_left_out(read, seed):
    random = np.random.default_rng(seed)
    for _ in range(10):
        values = random.integers(1, random.choice([4, 10, 30]), (random.integers(3, 30), 4)).tolist()
        rows = [[f"U{number}", *row] for number, row in enumerate(values)]
        assert len(read(rows, "doctors", "visits").names) == len(rows)


def test_a_giant_that_some_run_of_units_adds_up_to_stays(read):
    values = np.random.default_rng(0).lognormal(15, 2.5, (150, 1)) * np.random.default_rng(1).uniform(1, 2, (150, 4))
    values[90] = values[30:90].sum(axis=0) * [1.002, 1, 0.999, 1]
    rows = [[f"U{number}", *row] for number, row in enumerate(values.round().tolist())]
    assert len(read(rows, "doctors", "visits").names) == 150


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*UNITS, ["Total (public)", 40, 90, 50000, 7000]], "row 14.*named like a summary.*--skip-rows 14"),
        ([*A, ["South"], *B], "row 5.*is empty.*--drop-incomplete"),
        ([["Yew", "closed", "closed", "closed", "closed"], *UNITS], "row 2.*not a number.*--drop-incomplete"),
        ([*A, ["clinic", "nurses", "doctors", "visits", "treatments"], *B], "row 5 has the column names again"),
        ([*A, GAP, HEADER, *A], "row 6 starts another table of the same units.*--range, such as 1:4"),
        ([*A, GAP, ["Weights"], ["v", 0.1, 0.1, 0.1, 0.1], GAP, *B], "row 9.*more units.*--skip-rows 6-7"),
    ],
)
def test_what_is_in_doubt_is_refused_with_a_way_out(read, rows, message):
    with pytest.raises(ValueError, match=message):
        read(rows, drop_incomplete="--drop-incomplete" not in message)


def test_column_numbers_on_each_page_are_no_numbered_unit(read):
    rows = [[number, *unit[1:]] for number, unit in enumerate(UNITS, 1)]
    assert read([[1, 2, 3, 4, 5], *rows[:6], [1, 2, 3, 4, 5], *rows[6:]]).values.tolist() == [row[1:] for row in rows]


def test_a_remark_on_the_total_may_be_labelled_in_another_column(read):
    rows = [["North", *unit] for unit in UNITS] + [["Land", *total("", UNITS)], ["davon privat", "", *YEW[1:]]]
    assert read(rows, header=["region", *HEADER]).names == NAMES


def test_a_line_break_in_a_name_is_no_gap(read):
    assert not read([*A, *B, *C, ['"Yew\nRoad"', *YEW[1:]], *D]).notes


def test_a_unit_below_the_total_stays_and_is_told_of(read):
    rows = [*UNITS, total("Total", UNITS), YEW]
    units = read(rows)
    assert units.names == [*NAMES, "Yew"]
    assert "row 15 ('Yew') stands below a summary" in units.notes[1]
    assert len(read(rows, keep_rows="Yew").notes) == 1


@pytest.mark.parametrize("kind", ["a total in any language", "a total with a remark", "subtotals", "a mean"])
def test_skipping_units_hides_no_summary(read, kind):
    assert read(EXTRA_ROWS[kind], skip_rows="Ash,Birch,Elm,Larch").names == [NAMES[2], *NAMES[4:6], *NAMES[7:]]


@pytest.mark.parametrize(
    ("titles", "start", "first", "note"),
    [
        (["", "branch"], 0, "101", "named by the column 'branch'"),
        (["No", "branch code"], 1, "101", None),
        (["No", "branch"], 1, "1", "give --id 'branch'"),
        (["line", "branch"], 1, 1, "give --id 'branch'"),
    ],
)
def test_a_count_of_the_rows_does_not_hide_the_ids(read, titles, start, first, note):
    units = read([[start + at, 101 + at, *unit[1:]] for at, unit in enumerate(UNITS)], header=titles + HEADER[1:])
    assert units.names[0] == first
    assert note in units.notes[0] if note else not units.notes


def test_flags_overrule_the_reader(read):
    rows = [*UNITS, total("Total", UNITS)]
    assert [read(rows, keep_rows=row).names[-1] for row in (14, "total")] == ["Total"] * 2
    units = read(rows, skip_rows="2-4,Elm,14")
    assert (units.names, units.notes) == (NAMES[4:], [])
    assert "no row of the table" in read(UNITS, skip_rows="Yew").notes[0]


def test_incomplete_units_are_named_and_do_not_hide_a_total(read):
    rows = [["Yew", 5, "?", 7000, 900], *UNITS, total("Wales", [*UNITS, ["Yew", 5, 11, 7000, 900]])]
    units = read(rows, drop_incomplete=True)
    assert units.names == NAMES
    assert "row 2 ('Yew') lacks a number and was left out" in units.notes[1]
