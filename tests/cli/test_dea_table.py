"""The flags of `linfrac dea` that read tables. All tables are made up."""

import csv
import shlex
from pathlib import Path

import pytest

from dea.tables import workbook
from linfrac.cli import main
from linfrac.cli.exit_codes import ExitCode

pytestmark = pytest.mark.filterwarnings("default")
OLD = [["shop", "Staff, FTE", "Sales\n(net)"], ["A", 2, 30], ["B", 5, 90], ["C", 4, 40]]
NEW = [OLD[0], ["A", 2, 45], ["B", 5, 90], ["C", "?", 40]]
COLUMNS = '--inputs "Staff, FTE" --outputs "Sales\n(net)"'


@pytest.fixture
def dea(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("my shops.xlsx").write_bytes(workbook(old=OLD, new=NEW))
    return lambda flags="": (main(["dea", "my shops.xlsx", *shlex.split(flags)]), *capsys.readouterr())


@pytest.mark.parametrize(
    ("flags", "scores"),
    [
        ("--sheet old", [5 / 6, 1, 5 / 9]),
        ("--sheet old --skip-rows B", [1, 2 / 3]),
        ("--range old!A1:C3", [5 / 6, 1]),
        ("--sheet new --drop-incomplete --reference-sheet old", [1.25, 1]),
        ("--sheet old --reference-sheet old --reference-range 1:2", [1, 1.2, 2 / 3]),
    ],
)
def test_scores(dea, flags, scores):
    assert dea(f"{COLUMNS} {flags} --save out.csv")[0] == ExitCode.OK
    rows = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert [float(row["score"]) for row in rows] == pytest.approx(scores)


def test_a_file_alone_gets_its_columns_and_a_command_that_runs(dea):
    code, out, err = dea()
    assert (code, err) == (ExitCode.OK, "")
    assert "   2  Staff, FTE   numbers  2, 5, 4, ..." in out
    assert main(shlex.split(out.splitlines()[-1])[1:]) == ExitCode.OK


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--inputs 2", ExitCode.USAGE, "give --outputs too"),
        (f"{COLUMNS} --sheet old --reference-range 1:2", ExitCode.ERROR, "goes with --reference or"),
        (COLUMNS, ExitCode.ERROR, "choose one with --sheet"),
        (f"{COLUMNS} --sheet new", ExitCode.ERROR, "give --drop-incomplete"),
        (f"{COLUMNS} --sheet old --reference-sheet odl", ExitCode.ERROR, "the sheets are 'old', 'new'"),
        (f"{COLUMNS} --sheet old --reference 'my shops.xlsx'", ExitCode.ERROR, "choose one with --reference-sheet\n"),
    ],
)
def test_a_mistake_gets_one_line(dea, flags, code, message):
    found, out, err = dea(flags)
    assert (found, out, err.count("\n")) == (code, "", 1)
    assert message in err
