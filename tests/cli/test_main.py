import os
import subprocess
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import pytest

import linfrac
from linfrac import backend
from linfrac.cli import main
from linfrac.cli.exit_codes import MEANINGS, ExitCode, for_statuses


@pytest.fixture
def problem_file(tmp_path):
    (path := tmp_path / "p.json").write_text(
        '{"sense": "min", "c": [1], "d": [1], "beta": 1, "variable_names": ["\\u53d8"]}'
    )
    return str(path)


def process(*argv, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-m", "linfrac", *argv]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, env=os.environ | environment)


@pytest.mark.parametrize(
    ("error", "code", "line"),
    [
        (ValueError("two\n  lines"), 1, "error: two lines"),
        (PermissionError(13, "Permission denied", "p.json"), 1, "error: p.json: Permission denied"),
        (MemoryError(), 1, "error: out of memory"),
        (ImportError("install it"), 1, "error: install it"),
        (linfrac.BackendUnavailableError("no driver"), 1, "error: no driver"),
        (KeyError(7), 1, "error: unexpected KeyError: 7 (`python -X dev -m linfrac ...` shows the traceback)"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_is_one_line(monkeypatch, capsys, problem_file, error, code, line):
    def fail(*args, **options):
        raise error

    monkeypatch.setattr(linfrac, "solve", fail)
    assert main(["solve", problem_file]) == code
    assert capsys.readouterr() == ("", f"linfrac: {line}\n")


def test_a_warning_is_a_one_line_notice(monkeypatch, capsys):
    monkeypatch.setattr(backend, "survey", lambda: warnings.warn("look\nout", stacklevel=1) or [])
    assert main(["backends"]) == 0
    assert capsys.readouterr().err == "linfrac: notice: look out\n"


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["frobnicate"], "invalid choice"),
        (["solve"], "FILE"),
        (["solve", "p.json", "--max", "--min"], "not allowed with"),
        (["solve", "p.json", "--tol", "small"], "--tol"),
        (["solve", "p.json", "--verb"], "unrecognized arguments: --verb"),
        (["solve", "p.json", "--denominator", "-x"], "--denominator=-"),
    ],
)
def test_a_wrong_command_line_is_one_line(capsys, argv, message):
    assert main(argv) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_help_and_version(capsys):
    assert main([]) == 2
    assert "exit codes" in capsys.readouterr().err
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"linfrac {version('linfrac')}\n"


def test_backends_lists_the_survey(monkeypatch, capsys):
    survey = [backend.Availability("numpy", True, "2.4"), backend.Availability("cupy", False, "no driver;\nget one")]
    monkeypatch.setattr(backend, "survey", lambda: survey)
    assert main(["backends"]) == 0
    assert capsys.readouterr().out == "numpy  ready        2.4\ncupy   unavailable  no driver; get one\n"


def test_a_closed_pipe_is_quiet(problem_file):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        done = process("solve", problem_file, stdout=pipe)
    assert (done.returncode, done.stderr) == (141, "")


@pytest.mark.parametrize("module", ["argparse", "numpy", "linfrac.problem"])
def test_ctrl_c_during_start_up_is_one_line(problem_file, module):
    script = f"""
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits SIG_IGN
sys.addaudithook(lambda event, args: event == "import" and args[0] == {module!r} and signal.raise_signal(signal.SIGINT))
runpy.run_module("linfrac", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", script, "solve", problem_file], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (ExitCode.INTERRUPTED, "", "linfrac: interrupted\n")


def test_a_name_that_the_terminal_cannot_show_is_escaped(problem_file):
    done = process("solve", problem_file, PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, "")
    assert "\\u53d8" in done.stdout


def test_the_worst_status_decides_the_exit_code():
    assert [for_statuses([0, status]) for status in linfrac.Status] == [0, 3, 3, 3, 3, 3, 4, 4, 4, 4]


def test_every_exit_code_is_documented():
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    for code in ExitCode:
        assert f"| {code:d} | {MEANINGS[code]} |" in manual
