"""Files as people save them. Apart from `shared_data`, the tables are made up."""

import datetime
import io
import zipfile

import numpy as np
import pytest

from dea.tables import read_file, reader, workbook
from linfrac.dea.reading import files, workbooks

CLEAN = "Clinic,Staff,Budget,Visits\nÅrhus,3,1200.25,970\nZürich Süd,4.5,13400.5,1358\nDelta,2,950,600\n"
NAMES = ["Århus", "Zürich Süd", "Delta"]
VALUES = [[3, 1200.25, 970], [4.5, 13400.5, 1358], [2, 950, 600]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
TABLE = [["Clinic", "Staff", "Budget", "Visits"], *([name, *row] for name, row in zip(NAMES, VALUES, strict=True))]


def with_understated_range(content):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        assert b'ref="A1:D4"' in old.read("xl/worksheets/sheet1.xml")
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'ref="A1:D4"', b'ref="A1:D2"'))
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, inputs=("Staff", "Budget"), outputs=("Visits",), **options):
        units = reader(tmp_path / "clinics")(content, inputs, outputs, **options)
        return units, units.notes

    return read


SAME = {
    "clean": CLEAN,
    "marked UTF-8": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "decimal commas": GERMAN,
    "quoted decimal commas": CLEAN.replace("4.5", '"4,5"')
    .replace("1200.25", '"1200,25"')
    .replace("13400.5", '"13400,5"'),
    "thousands points": GERMAN.replace("13400", "13.400").replace("1358", "1.358"),
    "thousands spaces": GERMAN.replace("13400", "13\u202f400"),
    "thousands commas": CLEAN.replace("13400.5", '"13,400.5"').replace("1358", '"1,358"'),
    "currency": GERMAN.replace("1200,25", "1.200,25 €").replace("950", "950,00 €"),
    "currency by name": GERMAN.replace("1200,25", "1 200,25 zł").replace("950", "950,00 zł"),
    "a remark that ends some rows": CLEAN.replace("Visits", "Visits,Remark").replace("970", "970,new"),
    "xlsx, remarks beside the table": workbook(data=[*TABLE[:2], [None] * 5 + ["ask"], *TABLE[2:], [None] * 5 + ["x"]]),
    "exponents": CLEAN.replace("950", "9.5E+02"),
    "separator line": "sep=;\n" + GERMAN,
    "title": 'Clinics, 2025; "draft\u201d\n\nStaff\n' + CLEAN,
    "empty rows and columns": "\n" + "".join(f",{line},,\n,,,,,,\n" for line in CLEAN.splitlines()),
    "spaces and case": CLEAN.replace("Staff", "STAFF").replace(",", " , "),
    "spaces between cells": CLEAN.replace("Zürich Süd", '"Zürich Süd"').replace(",", "   "),
    "dates before the names": "Opened,"
    + CLEAN.replace("\nÅ", "\n1/2/19,Å").replace("\nZ", "\n3/4/20,Z").replace("\nD", "\n5/6/21,D"),
    "xlsx": workbook(data=TABLE),
    "xlsx, offset": workbook(notes=[["Read me"]], data=[["Clinics"], [], *([None, *row] for row in TABLE)]),
    "xlsx, numbers as text": workbook(data=[list(map(str, row)) for row in TABLE]),
    "xlsx, names last and unheaded": workbook(data=[TABLE[0][1:], *([*row[1:], row[0]] for row in TABLE[1:])]),
    "xlsx, understated range": with_understated_range(workbook(data=TABLE)),
}


@pytest.mark.parametrize("form", SAME)
def test_reads_as_the_clean_file(read, form):
    units, notes = read(SAME[form])
    assert (units.names, units.values.tolist(), notes) == (NAMES, VALUES, [])


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN.encode("cp1252"), "read as cp1252"),
        (CLEAN + "Total,9.5,15551,2928\n", "row 5 ('Total') sums up the other rows"),
        (CLEAN + "Average,3.17,5183.6,976\n", "row 5 ('Average') sums up"),
        (CLEAN + "Average,3.2,5184,976\n", "row 5 ('Average') sums up"),
        (CLEAN + "Total (3 clinics),9.5,15551,2928\n", "row 5 ('Total (3 clinics)') sums up"),
        (CLEAN.replace("Å", "All clinics,9.5,15551,2928\nÅ"), "row 2 ('All clinics') sums up"),
        (CLEAN + ",9.5,15550.75,2928\n", "row 5 ('9.5') sums up"),
        (CLEAN + "Source: made up\n", "row 5 ('Source: made up') was left out as a footnote"),
        (CLEAN + "\nSource: made up\n", "row 6 ('Source: made up') was left out as a footnote"),
    ],
)
def test_says_what_it_assumed(read, content, note):
    units, notes = read(content)
    assert (units.names, units.values.tolist()) == (NAMES, VALUES)
    assert len(notes) == 1
    assert note in notes[0]


REFUSED = [
    (CLEAN.replace("4.5", ""), r"row 3 \(unit 'Zürich Süd'\), column 'Staff' is empty"),
    (CLEAN + "Echo,,,\n", r"row 5 \(unit 'Echo'\), column 'Staff' is empty"),
    *(
        (CLEAN.replace("950", bad), "row 4.*'Budget'.*not a number")
        for bad in ("n/a", "nan", "1e999", "1_0", "10²", "9$5")
    ),
    (CLEAN.replace("4.5", "4,5"), "row 3 has 5 cells.*put quotes"),
    (CLEAN.replace("\n", ",\n").replace("4.5", "4,5"), "row 3 has 6 cells"),
    (CLEAN.replace("4.5,", ""), "row 3 has 3 cells"),
    (CLEAN.replace("Århus", '"Århus').replace("Delta", 'Delta"'), "row 2 opens a quotation mark"),
    (GERMAN.replace("1200,25", "1200.25"), "one decimal mark"),
    (CLEAN.replace("950", "95%"), "one unit of measure"),
    (CLEAN.replace("950", "$950").replace("1200.25", "£1200.25"), "one unit of measure"),
    ("Staff;Budget;Visits\n1;2;1.358\n3;4;600\n", "row 2, column 'Visits'.*1.358 with --decimal point and 1358 with"),
    ("Staff;Budget;Visits;Code\n1;2;1.358;2.1\n3;4;600;2.2\n", "give one of the two"),
    ('Staff,Budget,Visits,Rate\n1,2,1.358,"0,5"\n3,4,600,"0,25"\n', "give one of the two"),
    ('Staff,Budget,Visits\n1,2,"1,358"\n3,4,600\n', "give one of the two"),
    ("Staff Budget Visits\nA 1 2 3\nB 4 5 6\n", "give every column a name"),
    ("Staff,Budget,Visits,Rooms,Remark\n1,2,3,4,new\n1,3,4\n", "row 3 has 3 cells"),
    (CLEAN.replace("\n", "\r").encode("mac-roman"), "line 2.*mac-roman reads 'Århus'"),
    ("<html><table>", "HTML"),
    (workbook(data=[*TABLE, ["Echo", 1, "=1+1", 1]]), "row 5.*'Budget'.*a formula saved without its value"),
    (CLEAN.replace("Budget", "Budjet"), r"no column 'Budget' \(did you mean 'Budjet'\?\); row 1 has 'Clinic'"),
    (CLEAN.replace("Clinic", "Staff"), "columns 1 and 2 of row 1 are both called 'Staff'"),
    (CLEAN + "Total,1,2,3\n", "row 5.*named like a summary"),
    (CLEAN.replace("Århus", "Москва").replace("ü", "u").encode("cp1251"), "line 2.*cp1251 reads 'Москва'"),
    (CLEAN.replace("Århus", "Łódź").encode("cp1250"), "line 2.*cp1250 reads 'Łódź'"),
    (CLEAN.encode().replace(b"Delta", b"D\xe9lta"), "line 4 has a byte that is not UTF-8"),
    ("1,2,3\n4,5,6\n", "needs a row of column names"),
    (CLEAN.splitlines()[0], "no units below"),
    ("", "the file is empty"),
    (b"\xd0\xcf\x11\xe0\xa1", "damaged or not a workbook"),
    (workbook(data=TABLE)[:900], "damaged"),
    (workbook(one=TABLE, two=TABLE), "'one', 'two' all have these columns"),
    *(
        (workbook(data=[*TABLE, ["Echo", 1, bad, 1]]), "row 5.*'Budget'.*not a number")
        for bad in (True, datetime.date(2025, 1, 2))
    ),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_names_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"clinics: .*{message}"):
        read(content)


def test_options_settle_what_the_file_leaves_open(read):
    doubtful = "Staff;Budget;Visits\n1;2;1.358\n"
    assert [read(doubtful, decimal=mark)[0].values[0, 2] for mark in ".,"] == [1.358, 1358]
    assert read(CLEAN.replace("Århus", "Łódź").encode("cp1250"), encoding="cp1250")[0].names[0] == "Łódź"
    assert read(workbook(one=TABLE, two=TABLE[:2]), sheet="Two")[0].names == NAMES[:1]
    assert read("No,Staff,Budget,Visits\n007,1,2,3\n", id="no")[0].names == ["007"]


def test_statistics_are_left_out_and_units_with_such_names_are_not(read):
    below = "\nMin,2,950,600\nMax,4.5,13400.5,1358\nMedian,3,1200.25,970\nStd. dev.,1.26,7117,379\n"
    units, notes = read(CLEAN + below)
    assert (units.names, len(notes)) == (NAMES, 1)
    assert "rows 6 ('Min'), 7 ('Max'), 8 ('Median'), 9 ('Std. dev.') sum up" in notes[0]
    people = CLEAN.replace("Århus", "All Saints").replace("Delta", "Max")
    units, notes = read(people + "Total,9.5,15551,2928\n")
    assert (units.names, len(notes)) == (["All Saints", "Zürich Süd", "Max"], 1)


@pytest.mark.parametrize(
    ("content", "value"),
    [('Staff,Budget,Visits\n1,2,"1,350"\n3,4,600\n', 1350), ("Staff;Budget;Visits;Rate\n1;2;1,358;0,5\n", 1.358)],
)
def test_a_decimal_mark_that_is_only_hinted_at_gets_a_note(read, content, value):
    units, (note,) = read(content)
    assert units.values[0, 2] == value
    assert f"was read as {value}; if that is wrong, give --decimal" in note


def test_units_are_called_by_a_first_column_of_identifiers(read):
    table = ",Staff,Budget,Visits\n101,1,2,3\n107,4,5,6\n"
    assert [list(read(first + table)[0].names) for first in ("Clinic ID", "Rooms")] == [["101", "107"]] * 2


def test_lakhs_and_an_accountants_zero(read):
    units, _ = read('Staff,Budget,Visits\n"12,34,567.5", $-   ,1\n"1,23,456"," $1,200.00 ",1\n')
    assert units.values.tolist() == [[1234567.5, 0, 1], [123456, 1200, 1]]


def test_a_column_name_identifies_the_code_page(read):
    units, _ = read("Город;Врачи;Визиты\nМосква;1;2\n".encode("cp1251"), ["врачи"], ["Визиты"])  # noqa: RUF001
    assert units.names == ["Москва"]


def test_percentages_and_bracketed_losses(read):
    units, _ = read("Staff,Budget,Visits\n50%,1,(12.5)\n12.5%,1,\u22123\n")
    assert units.values.tolist() == [[0.5, 1, -12.5], [0.125, 1, -3]]


@pytest.mark.parametrize(("module", "limit"), [(files, "MAX_FILE_BYTES"), (workbooks, "MAX_UNPACKED_BYTES")])
def test_size_limits(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1000)
    with pytest.raises(ValueError, match="over the limit"):
        read(workbook(data=TABLE))


CHARNES = ["x1", "x2", "x3", "x4", "x5"], ["y1", "y2", "y3"]
TONE = ["Doctors", "Nurses"], ["Outpatients", "Inpatients"]


@pytest.mark.parametrize(
    ("saved", "clean", "columns"),
    [
        ("charnes1981.csv", "charnes1981.csv", CHARNES),
        ("dataFromDEAbook_page181.xlsx", "tone_hospitals14.csv", TONE),
    ],
)
def test_authors_files_match_their_clean_copies(shared_data, saved, clean, columns):
    table = np.genfromtxt(shared_data / "dea" / clean, delimiter=",", names=True)
    units = read_file(shared_data / "dea" / "as-saved" / saved, *columns)
    assert units.values.tolist() == [list(row) for row in table[[*columns[0], *columns[1]]].tolist()]


@pytest.mark.parametrize(
    ("saved", "columns", "count", "last"),
    [
        ("ccr81.txt", (["x1"], ["y1"]), 70, (70, [10.44, 13.69])),
        ("DEA_example2_data_with_header.csv", (["I1"], ["O2"]), 11, ("K", [5, 37])),
        ("electricityFirms.csv", (["OPEX"], ["PerUndGr"]), 89, (89, [891, 0.59])),
        ("with_zeros.xlsx", (["rein"], ["aus"]), 6, ("G", [3, 4])),
    ],
)
def test_authors_other_files(shared_data, saved, columns, count, last):
    units = read_file(shared_data / "dea" / "as-saved" / saved, *columns)
    assert (len(units.names), (units.names[-1], units.values[-1].tolist()), units.notes) == (count, last, [])
