import csv
import json
import math
import re
import sys

import numpy as np
import openpyxl
import pytest

from linfrac.cli import main

# At (7, 0) the ratio is -12/11, and only the second row binds.
TEXTBOOK = {
    "sense": "min",
    "c": [-2, 1],
    "alpha": 2,
    "d": [1, 3],
    "beta": 4,
    "A_ub": [[-1, 1], [2, 1]],
    "b_ub": [4, 14],
    "ub": [None, 6],
}
INFEASIBLE = {"c": [1], "d": [1], "beta": 1, "A_ub": [[1]], "b_ub": [-1], "ub_names": ["cap"]}
MILLIONS = {"c": [20, 72], "d": [70, 25], "beta": 209e6, "ub": [19e6, 7e6], "sense": "max"}
UNBOUNDED = {"c": [-1], "d": [0], "beta": 1}
NOT_ATTAINED = {"c": [0], "alpha": 1, "d": [1], "beta": 1}
SIGN_CHANGE = {"c": [0], "alpha": 1, "d": [1], "lb": -1, "ub": 2}


@pytest.fixture
def solve(tmp_path, capsys):
    """Run the command on a problem's keys or on a file: the exit code, the output and the errors."""

    def solve(problem, *flags):
        if isinstance(problem, dict):
            (path := tmp_path / "p.json").write_text(json.dumps(problem))
            problem = path
        return main(["solve", str(problem), *flags]), *capsys.readouterr()

    return solve


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def words(text):
    return [line.split() for line in text.splitlines()]


def test_the_report_has_names_and_only_meaningful_digits(solve):
    code, out, err = solve(TEXTBOOK | {"variable_names": ["chairs", "tables"]})
    assert (code, err) == (0, "")
    assert ["Optimum", "-1.090909"] in words(out)
    assert words(out)[-2:] == [["chairs", "7"], ["tables", "0"]]


@pytest.mark.parametrize("backend", ["numpy", "generic"])
def test_json_has_the_names_of_the_result(solve, backend):
    code, out, err = solve(TEXTBOOK, "--json", "--verbose", "--backend", backend, "--no-fallback")
    report = strict(out)
    assert (code, report["status"], report["success"], report["backend"]) == (0, "OPTIMAL", True, backend)
    assert report["fun"] == pytest.approx(-12 / 11, abs=1e-7)
    assert report["x"] == pytest.approx([7, 0], abs=1e-6)
    assert report["ineqlin"]["marginals"] == pytest.approx([0, -5 / 121], abs=1e-6)
    assert report["upper"]["residual"][0] == "Infinity"
    assert err.strip()


def test_a_backend_that_cannot_run_gives_a_notice_or_an_error(solve, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    code, out, err = solve(TEXTBOOK, "--json", "--backend", "cupy")
    assert (code, strict(out)["backend"]) == (0, "numpy")
    assert re.fullmatch(r"linfrac: notice: the cupy backend cannot run: .*\n", err)
    code, out, err = solve(TEXTBOOK, "--backend", "cupy", "--no-fallback")
    assert (code, out, err.count("\n")) == (1, "", 1)


def test_the_log_precedes_the_report(solve):
    _, quiet, _ = solve(TEXTBOOK)
    _, verbose, err = solve(TEXTBOOK, "--verbose")
    assert (verbose.endswith(quiet), len(verbose) > len(quiet), err) == (True, True, "")


@pytest.mark.parametrize(
    ("problem", "status", "fun", "shown"),
    [
        (INFEASIBLE, "INFEASIBLE", None, r"(?m)^cap +1$"),
        (UNBOUNDED, "UNBOUNDED", "-Infinity", r"Limit +-inf(.|\n)* ray"),
        (NOT_ATTAINED, "NOT_ATTAINED", pytest.approx(0, abs=1e-7), r"Limit +0\n(.|\n)* ray"),
        (SIGN_CHANGE, "SIGN_CHANGE", None, r"--denominator-sign(.|\n)*positive_point +negative_point"),
    ],
    ids=["infeasible", "unbounded", "not attained", "sign change"],
)
def test_problems_with_no_optimum(solve, problem, status, fun, shown):
    code, out, _ = solve(problem, "--json")
    assert (code, strict(out)["status"], strict(out)["fun"]) == (3, status, fun)
    code, out, _ = solve(problem)
    assert (code, "Optimum" in out) == (3, False)
    assert re.search(shown, out)


@pytest.mark.parametrize(
    ("problem", "flags", "fun"),
    [
        (TEXTBOOK, ["--max"], 0.5),
        (TEXTBOOK | {"sense": "max"}, ["--min"], -12 / 11),
        (TEXTBOOK, ["--max", "--numerator", "x[0] + 1", "--denominator=-x[1] + 8"], 2.5),
        (TEXTBOOK, ["--kernel", "log", "--tol", "1e-9", "--time-limit", "100"], -12 / 11),
        (TEXTBOOK, ["--kernel", "power:q=3"], -12 / 11),
        (SIGN_CHANGE, ["--denominator-sign", "positive"], 0.5),
    ],
)
def test_flags_change_the_question(solve, problem, flags, fun):
    code, out, _ = solve(problem, "--json", *flags)
    assert (code, strict(out)["fun"]) == (0, pytest.approx(fun, abs=1e-7))


def test_an_undecided_problem_claims_nothing(solve):
    code, out, _ = solve(TEXTBOOK, "--max-iter", "1")
    assert (code, "Optimum" in out) == (4, False)
    assert re.search(r"ITERATION_LIMIT.*--max-iter(.|\n)*Residuals", out)


def test_a_batch(solve):
    batch = {"c": [1], "d": [1], "beta": 1, "ub": [[[1], [3], [-1]]], "sense": "max"}
    code, out, _ = solve(batch, "--json")
    report = strict(out)
    assert (code, report["status"], report["batch_shape"]) == (3, [["OPTIMAL", "OPTIMAL", "INFEASIBLE"]], [1, 3])
    np.testing.assert_allclose(np.array(report["fun"], dtype=float), [[0.5, 0.75, math.nan]], atol=1e-7)
    rows = [row[:-1] for row in words(solve(batch)[1])[-3:]]
    assert rows == [["0,0", "OPTIMAL", "0.5"], ["0,1", "OPTIMAL", "0.75"], ["0,2", "INFEASIBLE"]]


def test_long_tables_skip_zeros_and_are_cut_only_on_a_terminal(solve, monkeypatch):
    problem = {"c": [-1] * 40 + [1] * 10, "d": [0] * 50, "beta": 1, "ub": 1}
    _, out, _ = solve(problem)
    assert (out.count("x["), "10 variables that are 0" in out) == (40, True)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    _, out, _ = solve(problem)
    assert (out.count("x["), "and 10 more" in out) == (30, True)


def test_a_yield_from_an_ordinary_lp_file(solve, shared_data):
    ratio = ["--max", "--numerator", "EX_etoh_e", "--denominator=-EX_glc__D_e"]
    code, out, err = solve(shared_data / "yield" / "e_coli_core.mps.gz", *ratio)
    assert (code, err) == (0, "")
    assert ["Optimum", "2"] in words(out)  # a glucose makes at most two ethanols


@pytest.mark.parametrize(
    ("problem", "flags", "message"),
    [
        ("absent.json", [], "absent.json: No such file"),
        ({"c": [1, 2], "d": [1]}, [], "d has 1 entries"),
        (TEXTBOOK, ["--numerator", "y"], "no row or column is called 'y'"),
        (TEXTBOOK, ["--backend", "nmupy"], "backend"),
        (TEXTBOOK, ["--kernel", "lgo"], "kernel"),
        (TEXTBOOK, ["--kernel", "power:q=1"], "q must be"),
        (TEXTBOOK, ["--save", "out.txt"], "must end in one of .csv, .xlsx"),
        (TEXTBOOK, ["--save", "absent/out.csv"], "the folder absent does not exist"),
        (TEXTBOOK, ["--tol=-1"], "--tol must be"),
        (TEXTBOOK, ["--max-iter", "0"], "--max-iter must be"),
    ],
)
def test_bad_input_is_one_line(solve, problem, flags, message):
    code, out, err = solve(problem, "--json", *flags)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("problem", "line"),
    [
        ({"c": [1], "alpha": 2e-9, "d": [1], "beta": 1}, ["Optimum", "2e-09"]),
        ({"c": [1], "d": [0], "beta": 1, "lb": 1.234567e-20}, ["Optimum", "1.234567e-20"]),
        ({"c": [-1], "d": [0], "beta": 1, "ub": 15_600_001}, ["x[0]", "15600001"]),
        (MILLIONS, ["x[0]", "0"]),
        ({"c": [1, -1], "d": [0, 0], "beta": 3, "lb": [1e9 + 0.01, 0], "ub": [None, 1e9]}, ["x[0]", "1000000000.01"]),
        ({"c": [1], "d": [1], "beta": -2020.00001, "lb": 2020, "ub": 2020.00002}, ["x[0]", "2020.00002", "2020"]),
    ],
)
def test_small_and_large_numbers_are_printed_truly(solve, problem, line):
    assert line in words(solve(problem)[1])


def test_only_the_constraints_that_conflict_are_listed(solve):
    rows = {"A_ub": [[1, 1], [1, 0], [-1, -1], [0, 1]], "b_ub": [10, 50, -20, 50], "ub_names": list("abcd")}
    _, out, _ = solve({"c": [1, 2], "d": [1, 1], "beta": 1} | rows)
    assert sorted(words(out.split("multiplier\n")[1])) == [["a", "1"], ["c", "1"]]


def test_the_work_is_counted(solve):
    report = strict(solve(TEXTBOOK, "--json", "--compile", "no")[1])
    assert report["compiled"] is False
    assert re.search(rf"{report['nit']} steps and {report['pivots']} pivots?, on numpy\n", solve(TEXTBOOK)[1])


def test_a_tie_ends_at_a_vertex_on_request(solve):
    tie = {"c": [1, 1], "d": [0, 0], "beta": 1, "A_eq": [[1, 1]], "b_eq": [1]}
    assert min(strict(solve(tie, "--json")[1])["x"]) > 0.1
    assert sorted(strict(solve(tie, "--json", "--vertex")[1])["x"]) == [0, 1]


def test_marginals(solve):
    lines = words(solve(TEXTBOOK, "--marginals")[1])
    assert ["x[1]", "0", "0.4297521"] in lines  # 52/121
    assert lines[-3:] == [["Constraint", "room", "marginal"], ["ub[0]", "11", "0"], ["ub[1]", "0", "-0.04132231"]]


def test_a_batch_with_its_variables_and_marginals(solve):
    heading, *rows = words(solve(TEXTBOOK | {"b_ub": [[4, 14], [4, 10]]}, "--variables", "--marginals")[1])[-3:]
    members = [dict(zip(heading, row, strict=True)) for row in rows]
    assert [(each["x[0]"], each["marginal_ub[1]"]) for each in members] == [("7", "-0.04132231"), ("5", "-0.0617284")]


@pytest.mark.parametrize(("sense", "c", "never"), [("max", -1, "positive"), ("min", 1, "negative")])
def test_a_losing_numerator_is_named(solve, sense, c, never):
    losing = {"sense": sense, "c": [c, 0], "d": [0, 1], "beta": 1, "lb": [1, 0]}
    assert f"the numerator is never {never}" in solve(losing)[1]
    assert f"In 1 of them the ratio is never {never}" in solve(losing | {"c": [[c, 0], [c, -c]]})[1]
    assert "never" not in solve(losing | {"c": [c, -c]})[1]


def test_saving_keeps_names_as_text(solve, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    problem = TEXTBOOK | {"variable_names": ["=1+1", "007"]}
    assert solve(problem, "--save", str(tmp_path / "out.xlsx"))[0] == 0
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert [(cell.value, cell.data_type) for cell in book["solution"]["A"][1:3]] == [("=1+1", "s"), ("007", "s")]
    assert dict(book["summary"].values)["fun"] == pytest.approx(-12 / 11)
    assert solve(problem | {"beta": [4, 5]}, "--save", str(tmp_path / "out.csv"))[0] == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [float(row[key]) for row in rows for key in ("fun", "'=1+1")] == pytest.approx([-12 / 11, 7, -1, 7])


def test_integers_are_relaxed_on_request(solve, tmp_path):
    (path := tmp_path / "p.lp").write_text("max\n x\nst\n 2 x <= 3\ngeneral\n x\nend")
    code, _, err = solve(path)
    assert (code, "--relax" in err) == (1, True)
    code, out, err = solve(path, "--relax")
    assert (code, ["Optimum", "1.5"] in words(out), "notice" in err) == (0, True, True)
