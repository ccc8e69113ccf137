"""xlsx, xls, ods and Stata files, whole and damaged. All tables are made up."""

import datetime
import io
import random
import tracemalloc

import openpyxl
import pandas as pd
import pytest
import xlwt

from dea.tables import ods, reader, text, workbook
from linfrac.dea.reading import files

TABLE = [["shop", "staff", "sales"], ["Århus", 2, 30.5], ["B", 5, 90], ["C", 4, 40], ["D", 7, 70]]
NAMES, VALUES = [row[0] for row in TABLE[1:]], [row[1:] for row in TABLE[1:]]
FRAME = pd.DataFrame(TABLE[1:], columns=TABLE[0])


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: reader(tmp_path / "shops")(content, "staff", "sales", **options)


def xls(rows, more=()):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for cell in [*((r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row)), *more]:
        sheet.write(*cell)
    book.save(file)
    return file.getvalue()


def stata(frame=FRAME, **options):
    frame.to_stata(file := io.BytesIO(), write_index=False, time_stamp=datetime.datetime(2025, 1, 1), **options)
    return file.getvalue()


@pytest.mark.parametrize("byteorder", ["little", "big"])
@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata(read, version, byteorder):
    options = {"version": version, "byteorder": byteorder}
    frames = [FRAME.astype({"staff": kind, "sales": "float32"}) for kind in ("int8", "int16", "int32", "float64")]
    saved = [stata(frame, **options) for frame in [*frames, FRAME.astype({"shop": "category"})]]
    if version > 114 and byteorder == "little":
        saved.append(stata(convert_strl=["shop"], **options))
    for units in map(read, saved):
        assert (units.names, units.values.tolist(), units.notes) == (NAMES, VALUES, [])


@pytest.mark.parametrize("kind", ["Int8", "Int16", "Int32", "float32", "float64"])
def test_statas_missing_values_are_not_numbers(read, kind):
    with pytest.raises(ValueError, match=r"row 2 \(unit 'B'\), column 'staff' is empty;"):
        read(stata(FRAME.assign(staff=pd.Series([2, None, 4, 7], dtype=kind))))


def test_a_labelled_number_is_measured_by_its_value(read):
    assert read(stata(value_labels={"staff": {2: "two"}})).values.tolist() == VALUES


def far_xlsx():
    book = openpyxl.load_workbook(io.BytesIO(workbook(data=TABLE)))
    book.active["XFD1048576"] = book.active["XFD1"] = "stray"
    for row in range(6, 500):
        book.active.cell(row, 16384).number_format = "0.0"
    book.save(file := io.BytesIO())
    return file.getvalue()


BLANKS = '<t:table-row t:number-rows-repeated="1048000"><t:table-cell t:number-columns-repeated="16384"/></t:table-row>'
STRAY = '<t:table-row><t:table-cell t:number-columns-repeated="16383"/><t:table-cell><x:p>x</x:p></t:table-cell></t:table-row>'  # noqa: E501


@pytest.mark.parametrize(
    "make",
    [far_xlsx, lambda: xls(TABLE, [(9999, 255, "x")]), lambda: ods(TABLE, BLANKS + STRAY)],
    ids=["xlsx", "xls", "ods"],
)
def test_far_cells_take_no_memory(read, make, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10**6)  # as much is reserved to read the file
    read(content := make())
    tracemalloc.start()
    units = read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (units.names, units.values.tolist(), peak < 20e6) == (NAMES, VALUES, True)


def test_ods_repeats_spaces_and_comments(read):
    twice = '<t:table-cell t:number-columns-repeated="2" o:value-type="float" o:value="3"><x:p>3 m</x:p></t:table-cell>'
    name = (
        "<t:table-cell><o:annotation><x:p>ask</x:p></o:annotation><x:p>E<x:s/><x:span>2</x:span></x:p></t:table-cell>"
    )
    units = read(ods([*TABLE, [name, twice]]))
    assert (units.names[-1], units.values[-1].tolist()) == ("E 2", [3, 3])


ERROR = '<t:table-cell t:formula="of:=1/0" o:value-type="float" o:value="0"><x:p>#DIV/0!</x:p></t:table-cell>'
ENDLESS = '<t:table-row t:number-rows-repeated="999999999"><t:table-cell><x:p>x</x:p></t:table-cell></t:table-row>'
REFUSED = {
    "row 6.*'True', which is not a number": xls([*TABLE, ["E", True, 1]]),
    "row 6.*'2025-01-02.*not a number": xls(
        [*TABLE, ["E", 1]], [(5, 2, 45659, xlwt.easyxf(num_format_str="D-MMM-YY"))]
    ),
    "row 6.*'#DIV/0!', which is not a number": ods([*TABLE, ["E", ERROR, 1]]),
    "row 6 repeats to over the limit": ods(TABLE, ENDLESS),
    "has a password": b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
    "the workbook is empty": workbook(data=[]),
    "damaged or cut short at byte": stata(version=118)[:-200],
    "format 121, and 113 to 119 are read": stata(version=118).replace(b"118", b"121", 1),
    "4,294,967,295 rows of 3 cells; the limit": stata()[:6] + b"\xff" * 4 + stata()[10:],
    "SPSS": b"$FL2@(#) SPSS DATA FILE",
}


@pytest.mark.parametrize("message", REFUSED)
def test_names_the_cause(read, message):
    with pytest.raises(ValueError, match=f"shops: .*{message}"):
        read(REFUSED[message])


SEEDS = {
    "csv": text(
        [TABLE[0], ["", "FTE", "EUR"], *TABLE[1:], ["Total", 18, 230.5], [], ["Workings"], ["v", 0.5, 1]]
    ).encode(),
    "xls": xls(TABLE),
    "Stata 114": stata(FRAME.astype({"shop": "category"})),
    "Stata 118": stata(version=118, convert_strl=["shop"]),
}


@pytest.mark.parametrize("kind", SEEDS)
def test_a_damaged_file_is_read_or_refused_in_one_line(read, kind):
    chance, messages = random.Random(kind), []
    for _ in range(40):
        content = bytearray(SEEDS[kind])
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(content))
            content[at : at + chance.choice([0, 1, 1, 1, 5])] = chance.choice(
                [b"", b",", b"\n", b'"', chance.randbytes(1)]
            )
        try:
            read(bytes(content))
        except ValueError as error:
            messages.append(str(error))
    assert messages
    assert all("shops: " in message and "\n" not in message for message in messages)
