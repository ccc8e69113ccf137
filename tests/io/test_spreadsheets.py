import csv
import io
import os
import subprocess
import sys

import openpyxl
import pytest

from linfrac.io.spreadsheets import Table, write_csv, write_xlsx

TABLE = Table(["name", "=x"], [("=1+1", 0.1), ("007", float("nan")), ("#N/A", float("inf")), ("東\x01京", -2)])


def test_names_stay_text_in_csv():
    write_csv(TABLE, file := io.BytesIO())
    rows = list(csv.reader(file.getvalue().decode("utf-8-sig").splitlines()))
    assert rows == [["name", "'=x"], ["'=1+1", "0.1"], ["007", ""], ["#N/A", "inf"], ["東\x01京", "-2"]]


def test_names_stay_text_in_xlsx():
    write_xlsx({"sheet": TABLE}, file := io.BytesIO())
    sheet = openpyxl.load_workbook(file)["sheet"]
    assert list(sheet.values) == [("name", "=x"), ("=1+1", 0.1), ("007", None), ("#N/A", "inf"), ("東 京", -2)]
    assert {cell.data_type for cell in (*sheet["A"], *sheet[1])} == {"s"}


def test_a_table_too_wide_for_a_worksheet_is_refused():
    with pytest.raises(ValueError, match="holds 16,384 columns, not 20,000; save as CSV"):
        write_xlsx({"sheet": Table(["x"] * 20_000, [])}, io.BytesIO())


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_gives_one_error_and_no_traceback(tmp_path):
    script = """
import gc, resource
from linfrac.io.atomic import replacing
from linfrac.io.spreadsheets import Table, write_xlsx
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
for rows in (1, 100, 2000):  # the workbook fails; a sheet as it is closed; a sheet as it is filled
    try:
        with replacing("out.xlsx") as file:
            write_xlsx(dict.fromkeys("ab", Table(["x"], [[0.5]] * rows)), file)
    except OSError as error:
        print(error.filename)
    gc.collect()
"""
    run = subprocess.run([sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (run.stdout.split(), run.stderr, list(tmp_path.iterdir())) == (["out.xlsx"] * 3, "", [])
