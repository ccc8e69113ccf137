import json

import numpy as np
import pytest

import linfrac
from linfrac import paper
from linfrac.cli import main

# Tables 1 to 3 of the paper: the outer count, and each start's total. The two larger sizes take too long for a test.
TABLES = {
    5: (19, 665, 663, 676),
    25: (21, 1730, 1734, 1867),
    50: (22, 2789, 2810, 3103),
}


def rows_of(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_runs_match_the_published_counts(capsys):
    rows = rows_of(capsys, "paper", "--sizes", *map(str, TABLES))
    assert [(row["m"], row["ipc"]) for row in rows] == [(m, ipc) for m in TABLES for ipc in (1, 2, 3)]
    for row in rows:
        m, published = row["m"], TABLES[row["m"]]
        assert (row["published_outer"], row["published_total"]) == (published[0], published[row["ipc"]])
        assert abs(row["outer"] - published[0]) <= 1
        assert row["total"] == pytest.approx(published[row["ipc"]], rel=0.03)
        assert row["fun"] == pytest.approx(4 * m**2 / (2 * m + 1), abs=1e-4)
        assert 0 < row["default_total"] < 15


def test_the_texts_tau_does_not_match_the_tables(capsys):
    assert rows_of(capsys, "paper", "--sizes", "5", "--tau", "n")[0]["total"] > 2 * TABLES[5][1]


def test_flags_reach_the_algorithm(capsys):
    flags = "--sizes 2,3 --tau 0.1 --theta 0.7 --eps 1e-3 --step search --kernel power:q=3"
    rows = rows_of(capsys, "paper", *flags.split())
    method = paper.Algorithm(tau=0.1, theta=0.7, eps=1e-3, start=paper.start(3, 3))
    run = linfrac.solve(paper.instance(3), method=method, kernel=linfrac.kernels.get("power", q=3))
    assert len(rows) == 6
    assert (rows[-1]["outer"], rows[-1]["total"], rows[-1]["published_total"]) == (run.outer_nit, run.nit, None)


def test_the_table_shows_the_published_counts(capsys):
    assert main(["paper", "--sizes", "5", "--step", "search"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [(line[3], line[5]) for line in lines if line[:1] == ["5"]] == [("19", "665"), ("19", "663"), ("19", "676")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("paper --sizes 0", "a size must be"),
        ("paper --tau 0", "tau must be"),
        ("paper --tau m", "a number or n"),
        ("paper --kernel power:q", "power:q=3"),
        ("kernels power:q=1", "q must be"),
        ("kernels lgo", "kernel must be"),
        ("kernels --plot profile.docx", "must end in"),
        ("kernels --plot nowhere/profile.png", "does not exist"),
    ],
)
def test_bad_arguments_are_explained(capsys, arguments, message):
    assert main(arguments.split()) != 0
    assert message in capsys.readouterr().err


def test_the_list_of_kernels(capsys):
    rows = rows_of(capsys, "kernels")
    assert [row["kernel"] for row in rows] == linfrac.kernels.available()
    assert rows[1] == {"kernel": "power", "parameters": {"q": 2}, "gamma": pytest.approx(0.75), "psi": "G + P(q)"}


def test_one_command_gives_the_comparison_and_its_picture(capsys, tmp_path):
    rows = rows_of(capsys, "kernels", "variable-growth", "log", "--plot", str(tmp_path / "profile.svg"))
    of_paper = [row for row in rows if row["method"] == "paper"]
    assert [row["solved"] for row in rows] == [90] * 4
    assert [row["kernel"] for row in of_paper] == ["log", "variable-growth"]
    assert of_paper[0]["mean"] == pytest.approx(paper.compare("log", method=paper.Algorithm())["log"].mean())
    assert "variable-growth" in (tmp_path / "profile.svg").read_text()


def test_a_run_that_proves_nothing_costs_infinity():
    problems = [paper.instance(2), paper.instance(3)]
    assert np.isinf(paper.compare(["log"], problems, method=paper.Algorithm(eps=0.1))["log"]).tolist() == [True, True]
