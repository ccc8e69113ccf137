"""`linfrac dea`, on made-up clinics."""

import csv

import openpyxl
import pytest

from linfrac.cli import main
from linfrac.cli.exit_codes import ExitCode
from linfrac.dea import bootstrap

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
        ("--model directional", "A", 1 / 13),
        ("--model directional --direction DOCTORS=2", "A", 1 / 2),
        ("--fixed nurses", "A", 3 / 4),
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
        ("--model directional --direction doctors", "doctors", "--direction must be"),
        ("--undesirable nurses", "doctors", "go with the model 'directional'"),
        ("--scale --rts vrs", "doctors", "--scale does not go with --rts"),
        ("--bootstrap --model sbm", "doctors", "--bootstrap does not go with --model sbm"),
        ("--bootstrap 0", "doctors", "draws must be"),
        ("--period nurses --super-efficiency", "doctors", "--period does not go with --super-efficiency"),
        ("--seed 0", "doctors", "--seed goes with --bootstrap"),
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


def saved_column(name):
    with open("out.csv", newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


def test_scale_efficiency(dea):
    code, out, _ = dea("--scale", "--save", "out.csv", inputs="doctors")
    assert (code, saved_column("returns")[3:]) == (ExitCode.OK, ["decreasing", "constant"])
    assert list(map(float, saved_column("scale")))[3:] == pytest.approx([0.5, 1])
    assert "decreasing (too large) for 4" in " ".join(out.split())


def test_bootstrap(dea):
    code, out, _ = dea(*["--bootstrap", "20", "--seed", "0", "--level", "0.9", "--save", "out.csv"], inputs="doctors")
    expected = bootstrap([4, 7, 8, 4, 1], [1, 1, 1, 1, 0.5], draws=20, seed=0, level=0.9)
    assert (code, "20 draws, seed 0" in out) == (ExitCode.OK, True)
    assert list(map(float, saved_column("lower"))) == pytest.approx(expected.lower)


def test_periods_give_malmquist_indices_and_a_missing_pair_is_no_failure(dea, tmp_path):
    rows = "clinic,year,doctors,visits\nA,2021,1,3\nA,2020,1,2\nB,2020,2,2\nB,2021,4,2\nC,2021,1,1\n"
    (tmp_path / "clinics.csv").write_text(rows)
    code, out, _ = dea("--period", "year", "--save", "out.csv", "--plot", "out.svg", inputs="doctors")
    assert (code, saved_column("status")) == (ExitCode.OK, ["OPTIMAL", "OPTIMAL", "MISSING"])
    assert list(map(float, saved_column("malmquist")[:2])) == pytest.approx([1.5, 0.5])
    assert "C: It has no row for 2020." in out
    dea("--period", "year", "--period-order", "2021,2020", "--save", "out.csv", inputs="doctors")
    assert float(saved_column("malmquist")[1]) == pytest.approx(2)


def test_a_sheet_for_each_period(dea, tmp_path):
    book = openpyxl.Workbook(write_only=True)
    for year, visits in (("2021", 6), ("2020", 2)):
        sheet = book.create_sheet(year)
        for row in (("clinic", "doctors", "visits"), ("A", 1, visits), ("B", 2, 3)):
            sheet.append(row)
    book.save(tmp_path / "years.xlsx")
    assert main(["dea", "years.xlsx", "--inputs=doctors", "--outputs=visits", "--period-sheets", "--save=out.csv"]) == 0
    assert list(map(float, saved_column("malmquist"))) == pytest.approx([3, 1])


def test_undesirable_outputs(dea):
    code, out, _ = dea("--undesirable", "nurses", "--model", "directional", "--save", "out.csv", inputs="doctors")
    assert (code, "Undesirable: Nurses" in out) == (ExitCode.OK, True)
    assert saved_scores()["A"] == pytest.approx(1 / 13)
