"""`linfrac dea`, on made-up clinics."""

import csv

import pytest

from linfrac.cli import main
from linfrac.cli.exit_codes import ExitCode

CLINICS = "Clinic;Doctors;Nurses;Visits\nA;4;3;1\nB;7;3;1\nC;8;1;1\nD;4;2;1\nE;1;2;0,5\n"


@pytest.fixture
def dea(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clinics.csv").write_text(CLINICS)

    def run(*options, inputs="doctors, nurses"):
        code = main(["dea", "clinics.csv", "--inputs", inputs, "--outputs", "visits", *options])
        return code, *capsys.readouterr()

    return run


def saved_scores():
    with open("out.csv", newline="") as file:
        return {row["unit"]: float(row["score"] or "nan") for row in csv.DictReader(file)}


def test_prints_a_ranking_and_saves_in_the_files_order(dea, tmp_path):
    code, out, err = dea("--id", "clinic", "--save", "out.csv", "--plot", "out.png")
    assert (code, err) == (ExitCode.OK, "")
    assert [line.split()[1] for line in out.splitlines()[1:6]] == list("CDEAB")
    assert list(saved_scores()) == list("ABCDE")
    assert list(saved_scores().values()) == pytest.approx([6 / 7, 12 / 19, 1, 1, 1])
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "unit", "score"),
    [
        ("--rts vrs", "A", 1),
        ("--orientation output", "A", 7 / 6),
        ("--model sbm", "A", 5 / 6),
        ("--super-efficiency", "C", 2),
        ("--weight-bound nurses/doctors=1:1", "C", 6 / 9),
        ("--weight-bound nurses/doctors=:1", "C", 6 / 9),
        ("--reference best.csv", "D", 0.5),
    ],
)
def test_model_options(dea, tmp_path, options, unit, score):
    (tmp_path / "best.csv").write_text("visits,nurses,doctors\n1,1,2\n")
    assert dea(*options.split(), "--save", "out.csv")[0] == ExitCode.OK
    assert saved_scores()[unit] == pytest.approx(score)


def test_a_unit_with_no_score_is_listed_and_sets_the_exit_code(dea, tmp_path):
    (tmp_path / "clinics.csv").write_text(CLINICS + "F;0;0;0\n")
    code, out, _ = dea("--save", "out.csv")
    assert code == ExitCode.NO_OPTIMUM
    assert "F: It uses no inputs" in out
    assert list(saved_scores()) == list("ABCDEF")


@pytest.mark.filterwarnings("default")
def test_what_was_left_out_is_told(dea, tmp_path):
    (tmp_path / "clinics.csv").write_text(CLINICS + "Total;24;11;4,5\n")
    code, out, err = dea()
    assert (code, "of 5 units" in out) == (ExitCode.OK, True)
    assert "row 7 ('Total')" in err


@pytest.mark.parametrize(
    ("options", "inputs", "message"),
    [
        ("", "doctros", "did you mean 'Doctors'?"),
        ("", "doctors,visits", "'Visits' is given twice"),
        ("--save clinics.csv", "doctors", "holds the data"),
        ("--save out.txt", "doctors", "must end in one of .csv"),
        ("--save nowhere/out.csv", "doctors", "nowhere: No such file"),
        ("--model sbm --orientation input", "doctors", "leave out --orientation"),
        ("--weight-bound nurses=2", "doctors,nurses", "must look like"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_no_file(dea, tmp_path, options, inputs, message):
    code, out, err = dea(*options.split(), inputs=inputs)
    assert (code, out, err.count("\n")) == (ExitCode.ERROR, "", 1)
    assert message in err
    assert [path.read_text() for path in tmp_path.iterdir()] == [CLINICS]


def test_a_negative_input_is_named_by_its_place_in_the_file(dea, tmp_path):
    (tmp_path / "clinics.csv").write_text(CLINICS.replace("7;3", "7;-3"))
    assert "clinics.csv, row 3 (unit 'B'), column 'Nurses' is -3" in dea()[2]
