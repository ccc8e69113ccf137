"""Finding the columns, naming the units, and periods. All tables are made up."""

import pickle

import pytest

from dea.tables import reader, workbook
from linfrac import dea

SHOPS = [[2, 30], [5, 90], [4, 40], [7, 70]]
SCORES = [5 / 6, 1, 5 / 9, 5 / 9]
PLAIN = "shop,staff,sales\nA,2,30\nB,5,90\nC,4,40\nD,7,70\n"


@pytest.fixture
def read(tmp_path):
    def read(content, inputs="staff", outputs="sales", **options):
        return reader(tmp_path / "shops")(content, inputs, outputs, **options)

    return read


def labelled(header, labels):
    rows = (f"{label},{staff},{sales}\n" for label, (staff, sales) in zip(labels.split(), SHOPS, strict=True))
    return f"{header},staff,sales\n" + "".join(rows)


def test_a_table_goes_straight_into_an_analysis(read):
    table = pickle.loads(pickle.dumps(read(PLAIN).table))
    result = dea.efficiency(*table, reference=table)
    assert (list(result.names), result.scores.tolist()) == (list("ABCD"), pytest.approx(SCORES))
    assert "target_staff" in result.to_frame()
    assert table.to_frame().loc["B"].to_dict() == {"staff": 5, "sales": 90}
    assert table.inputs["staff"].tolist() == [2, 5, 4, 7]
    assert table.spelling(["SALES", "2"]) == ["sales", "staff"]


def test_undesirable_outputs_are_kept_apart(read):
    table = read("shop,waste,staff,sales\nA,9,2,30\nB,8,5,90\n", undesirable="waste").table
    assert (table.outputs.columns, table.undesirable["waste"].tolist()) == (("sales",), [9, 8])


@pytest.mark.parametrize(
    ("header", "labels", "names", "note"),
    [
        ("branch", "3 1 12 7", "3|1|12|7", "named by the column 'branch'"),
        ("Filiale", "00417 88120 5 930", "00417|88120|5|930", "named by the column 'Filiale'"),
        ("branch", "2001 2004 1999 2010", "2001|2004|1999|2010", "named by the column 'branch'"),
        ("shopID", "3 1 12 7", "3|1|12|7", None),
        ("branch", "01-7 01-9 02-1 02-5", "01-7|01-9|02-1|02-5", None),
        ("region,branch", "N,3 N,1 S,12 S,7", "3|1|12|7", "named by the column 'branch'"),
        ("year,branch", "2020,3 2020,1 2020,12 2020,7", "3|1|12|7", "named by the column 'branch'"),
        ("branch", "1.1 1.2 2.1 2.2", "1|2|3|4", "give --id 'branch'"),
        ("branch", "7 7 9 8", "1|2|3|4", "give --id 'branch'"),
        ("land,year", "N,2020 S,2020 N,2021 S,2021", "N 2020|S 2020|N 2021|S 2021", "--period 'year'"),
        ("year,firm", "2020,7 2020,9 2021,7 2021,9", "7 2020|9 2020|7 2021|9 2021", "--period 'year'"),
        ("bank,t", "7,1 7,2 9,1 9,2", "7 1|7 2|9 1|9 2", "--period 't'"),
        (",land,year", "0,N,2020 1,S,2020 2,N,2021 3,S,2021", "N 2020|S 2020|N 2021|S 2021", "--period 'year'"),
        ("land,year", "N,2020 ,2021 S,2020 ,2021", "N 2020|N 2021|S 2020|S 2021", "--period 'year'"),
        ("land,pryd", "N,haf S,haf N,gaeaf S,gaeaf", "N haf|S haf|N gaeaf|S gaeaf", "by it and by 'pryd'"),
        ("town,state", "Ada,OK Ada,OH Bath,ME Cary,NC", "Ada|Ada|Bath|Cary", "more than one row is called 'Ada'"),
        ("branch", "3.0 1.0 12.0 7.0", "3|1|12|7", "named by the column 'branch'"),
        ("land,year,quarter", "N,20,1 N,20,2 N,21,1 S,20,1", "N 20 1|N 20 2|N 21 1|S 20 1", "'year' and 'quarter'"),
        ("land", "N S N S", "N|S|N|S", "more than one row is called 'N'"),
    ],
)
def test_ids_never_silently_become_row_numbers(read, header, labels, names, note):
    units = read(labelled(header, labels))
    assert ("|".join(map(str, units.names)), units.values.tolist()) == (names, SHOPS)
    assert note in units.notes[-1] if note else not units.notes


def test_ids_after_the_numbers_are_pointed_out(read):
    assert "give --id 'branch'" in read("staff,sales,branch\n2,30,17\n5,90,4\n").notes[0]


@pytest.mark.parametrize(
    "labels", ["N,9 S,9 N,10 S,10", "N,9 S, N,10 S,", "7,9 8,9 7,10 8,10"], ids=["text", "merged", "numbers"]
)
def test_periods_from_a_column(read, labels):
    table = read(labelled("land,wave", labels), period="wave").table
    assert (table.names, table.periods) == ([labels[0], labels[4]] * 2, [9, 9, 10, 10])


def test_a_total_for_each_period_is_left_out(read):
    rows = "A,1,2,30 A,2,3,41 Bloc,1,11,161 Bloc,2,13,190 C,1,5,91 C,2,6,97 D,1,4,40 D,2,4,52"
    assert read("shop,t,staff,sales\n" + rows.replace(" ", "\n"), period="t").names == list("AACCDD")


@pytest.mark.parametrize(
    "more",
    ["Cyfanswm,18,230", "Cymedr,4.5,57.5", "N,4,4", "Source: us, 2025", "weights,0.5,0.02", "\nA,0.4,0.5\nB,1.1,1.6"],
)
def test_four_units_are_enough_to_tell_what_is_none(read, more):
    units = read(PLAIN + more)
    assert (units.names, len(units.notes)) == (list("ABCD"), 1)


def test_periods_from_sheets(read):
    def year(*rows):
        return [["shop", "staff", "sales"], *rows]

    content = workbook(Notes=[["made up"]], Old=year(["A", 2, 30], ["B", 5, 90]), New=year(["B", 4, 40]))
    units = read(content, period_sheets=True)
    assert (units.names, units.table.periods, units.values.tolist()) == (list("ABB"), ["Old", "Old", "New"], SHOPS[:3])
    assert "'Notes' lacks these columns" in units.notes[0]
    assert read(content, period_sheets=["new", "old"]).table.periods == ["New", "Old", "Old"]
    with pytest.raises(ValueError, match="sheet 'Notes': there is no column 'staff'"):
        read(content, period_sheets=["Old", "Notes"])


BESIDE = "shop,staff,sales,,staff,sales\nA,2,30,,.4,.5\nB,5,90,,1.1,1.6\nC,4,40,,.9,.7\nD,7,70,,1.6,1.2\n"
ROWS = PLAIN.partition("\n")[2]
FOUND = {
    "DEAP": ("30\t2\n90\t5\n40\t4\n70\t7\n", 2, 1, {}),
    "DEAP, lined up": ("  30   2\r\n\t90 \t5\r\n 40.0\t\t4\r\n70 7 \r\n\x1a", 2, 1, {}),
    "no header, decimal commas": ("2,0;30\n5,0;90\n4,0;40\n7,0;70\n", 1, 2, {}),
    "no header, decimal commas and spaces": ("2,0 30,0\n5,0 90,0\n4,0 40,0\n7,0 70,0\n", 1, 2, {}),
    "no header, but names and a title": ("Shops\n" + ROWS, 2, 3, {}),
    "no header, in a workbook": (workbook(data=SHOPS), 1, 2, {}),
    "numbers for named columns": ("Shops, 2025\n" + PLAIN, 2, 3, {}),
    "a name and a number": (PLAIN, "staff", 3, {}),
    "years as names": ("shop,2020,2021\n" + ROWS, 2020, 2021, {}),
    "small numbers as names": ("shop,1,2\n" + ROWS, 1, 2, {}),
    "pandas' names": (",0,1\n" + ROWS, 0, 1, {}),
    "a given header": ("shop,3,2\n" + ROWS, 3, 2, {"header": 1}),
    "commas in names": ('shop,"Staff, FTE","Sales,\nnet"\n' + ROWS, "staff, fte", ["Sales", "net"], {}),
    "two rows of names": ("shop,Inputs,sales\n,staff,\n" + ROWS, "staff", "sales", {}),
    "names under years": (",2020,,2021,\n" + BESIDE.replace(",,", ","), "2020 staff", "2020 sales", {}),
    "a range of columns": (BESIDE, "staff", "sales", {"range": "A:C"}),
    "a range of cells": (BESIDE + "E,1,1,,1,1\n", "staff", "sales", {"range": "$a$1:$C$5"}),
    "a range of rows": ("shop,staff,sales\nZ,1,1\n" + PLAIN, "staff", "sales", {"range": "3:7"}),
    "a range on a sheet": (workbook(a=[[1, 1]], b=SHOPS), 1, 2, {"range": "'b'!A1:B4"}),
    "numbers for a copy": (BESIDE, 2, 3, {}),
}


@pytest.mark.parametrize("form", FOUND)
def test_finds_the_columns(read, form):
    content, inputs, outputs, options = FOUND[form]
    assert read(content, inputs, outputs, **options).values.tolist() == SHOPS


def test_a_first_unit_that_looks_like_the_column_numbers_stays(read):
    units = read("1 2\n2 4\n3 5\n", 2, 1)
    assert units.values.tolist() == [[2, 1], [4, 2], [5, 3]]
    assert "give --header 1" in units.notes[0]
    assert read("A,2,3\nB,5,7\n", 2, 3, header=0).names == ["A", "B"]
    assert len(read("2000 1950\n2 4\n", 2, 1).names) == 2


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (BESIDE, {}, "columns 2 and 5 of row 1 are both called 'staff'; choose with --range, such as A:D"),
        ("shop,staff,,sales\n,full,part,\nA,1,2,3\n", {}, "both called 'staff'; choose with 'full' or 'part'"),
        ("A,2,3\nB,5,7\n", {"inputs": 2, "outputs": 3}, "give --header 0 or --header 1"),
        ("30 2\n90 5\n", {}, "give the columns by their numbers, 1 to 2"),
        ("30 2\n90 5\n", {"inputs": 3, "outputs": 1}, "'3'.*1 to 2"),
        ("30 2 1\n90 5\n40 4 1\n", {"inputs": 2, "outputs": 1}, "row 2 has 2 cells, but most rows take 3"),
        ("? 2\n90 5\n40 4\n", {"inputs": 2, "outputs": 1}, "row 1, column '1' is '.'"),
        (",2\n90,5\n40,4\n", {"inputs": 2, "outputs": 1}, "row 1, column '1' is empty"),
        (PLAIN, {"range": "C3:A1"}, "--range must go from top left"),
        (PLAIN, {"range": "A2:C5"}, "no row names the columns"),
        (PLAIN.replace("B,5", "B,5,5"), {"range": "A:C"}, "row 3 has 4 cells"),
        (PLAIN, {"sheet": "one"}, "only a workbook has sheets"),
        (PLAIN, {"decimal": ";"}, "decimal must be"),
        (PLAIN, {"inputs": []}, "at least one column"),
        (PLAIN, {"skip_rows": "2-5"}, "no row below row 1 is left"),
        (labelled("year", "1 1 2 2"), {"period": "year"}, "no column names the units"),
        (labelled("land,year", "N,1 S,1 N, S,2"), {"period": "year"}, "row 4 .* has no period"),
    ],
)
def test_names_the_cause(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)
