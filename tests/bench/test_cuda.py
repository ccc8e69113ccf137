"""The two commands for GPUs, behind the CuPy double."""

import importlib
import shutil
from pathlib import Path

import pytest

from backends import cupy_double, ptx
from linfrac_backends.cupy import kernel

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(ptx.COMPILER is None, reason="running PTX on the CPU needs a C compiler, cc"),
    pytest.mark.xdist_group("ptx"),
]
SMALL = ["--sizes", "2x3"]


@pytest.fixture
def command(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "bench")
    monkeypatch.setenv("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # so that the command's own setting does not last
    return lambda name, *arguments: importlib.import_module(name).main(["--out", str(tmp_path), *SMALL, *arguments])


def rows_of(text):
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if line.startswith("| 2x3")]


def test_the_report_has_the_ptx_and_the_counts_of_both_paths(command, tmp_path, capsys):
    command("cuda_report", "--members", "10")
    fused, eager = rows_of(capsys.readouterr().out)
    assert ".entry run(" in (tmp_path / "2x3-float64.ptx").read_text()
    assert (fused[1], eager[1]) == ("fused", "eager")
    assert 0 < int(fused[2]) < 20 < 1000 < int(eager[2].replace(",", ""))
    assert 0 < int(fused[4]) <= 255 if shutil.which("ptxas") else fused[4] == "no ptxas"


def test_both_cupy_paths_are_checked_and_timed(command, tmp_path):
    with cupy_double.installed():
        assert command("devices", "--counts", "10", "--paths", "cupy fused", "cupy eager", "--repeats", "1") == 0
    rows = rows_of((tmp_path / "devices.md").read_text("utf-8"))
    assert [(row[2], *row[-2:]) for row in rows] == [("cupy fused (CPU)", "0", "0"), ("cupy eager (CPU)", "0", "0")]
    assert (tmp_path / "devices.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("member", "said"), [(0, "FAILED with BackendFallbackWarning"), (2, "| 1 | 0 |")])
def test_a_wrong_point_fails_the_command_whether_or_not_the_trial_sees_it(command, monkeypatch, capsys, member, said):
    launch = kernel.Kernel.__call__

    def spoiled(*arguments):
        solution, evidence = launch(*arguments)
        solution.x._values[:, member] += 1
        return solution, evidence

    monkeypatch.setattr(kernel.Kernel, "__call__", spoiled)
    with cupy_double.installed():
        assert command("devices", "--counts", "10", "--paths", "cupy fused", "--repeats", "1") == 1
    assert said in capsys.readouterr().out
