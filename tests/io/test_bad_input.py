import bz2
import gzip
import lzma
import random
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import linfrac
from linfrac import Problem, io
from linfrac.io import limits, text

VERSION_1 = Path(__file__).parent / "version1"
SAMPLES = {path.name: path for folder in (VERSION_1, VERSION_1.with_name("written")) for path in folder.iterdir()}
SMALL = Problem([1, 2], [3, 4])
SPLINTERS = [
    *("", " ", "\n", "\t", "*", "$", "-", "1e999", "nan", "1e30", "0", "-1", "N", "E", "FR", "RHS", "RANGES", "é"),
    *("ENDATA", "DENOM", "wood", "x[0]", "[", "]", "[]", "{}", "null", "true", '"c"', '"Infinity"', "\0", "9" * 30),
]
LP_SPLINTERS = [
    *SPLINTERS[:12],
    "<=",
    ">=",
    "=",
    ":",
    "+",
    "\\",
    "free",
    "inf",
    "-inf",
    "Bounds",
    "End",
    "st",
    "2x",
    "^",
]


def mutated(original, rng, splinters):
    lines = original.splitlines(keepends=True)
    for _ in range(rng.randint(1, 2)):
        here, there = rng.randrange(len(lines)), rng.randrange(len(lines))
        if (choice := rng.random()) < 0.15:
            lines.insert(there, lines[here])
        elif choice < 0.3:
            lines.insert(there, lines.pop(here))
        elif choice < 0.4:
            del lines[here]
        else:
            words = re.split(r"(\[[^\[]*\]|[\s,:]+)", lines[here])
            words[rng.randrange(len(words))] = rng.choice(splinters)
            lines[here] = "".join(words)
    return "".join(lines)


@pytest.mark.parametrize("name", ["named.mps", "unnamed.mps", "named.json", "batch.json", "gurobi.lp", "glpk.lp"])
def test_a_damaged_file_gives_a_problem_or_one_clear_line(load, tmp_path, assert_same, name):
    rng, original = random.Random(name), SAMPLES[name].read_text(encoding="utf-8")
    problems, messages, splinters = [], [], LP_SPLINTERS if name.endswith(".lp") else SPLINTERS
    for _ in range(400):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", UserWarning)
            try:
                problems.append(load(mutated(original, rng, splinters), name, relax=True))
            except ValueError as error:
                messages.append(str(error).removeprefix(f"{tmp_path / name}: "))
    assert min(len(problems), len(messages)) > 20
    for message in messages:
        assert re.fullmatch(r"(line \d+|.*(missing|JSON object)).{5,400}", message), message
    for problem in problems[:20]:
        io.write(problem, tmp_path / "copy.json")
        assert_same(io.read(tmp_path / "copy.json"), problem)


@pytest.mark.parametrize("name", ["named.mps", "named.json", "glpk.lp"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_file_cut_short_is_never_accepted(load, name, pack):
    whole = pack(SAMPLES[name].read_bytes().rstrip())
    for length in range(len(whole)):
        with pytest.raises(ValueError, match=name):
            load(whole[:length], name)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04", "zip archive"),
        (gzip.compress(bytes(257) + b"ustar\0"), "tar archive"),
        (lzma.compress(b"NAME")[:-20] + bytes(20), "xz data is damaged"),
        (bz2.compress(b"NAME")[:10] + bytes(30), "bzip2 data is damaged"),
        (gzip.compress(b"NAME")[:-8] + bytes(8), "gzip data is damaged"),
        ("NAME\nROWS".encode("utf-16-le"), "line 1: a NUL byte"),
        (b"\xef\xbb\xbfNAME \xe9", "byte-order mark"),
    ],
    ids=["zip", "tar", "xz", "bzip2", "checksum", "unmarked UTF-16", "false mark"],
)
def test_files_that_are_not_text(load, content, message):
    with pytest.raises(ValueError, match=message):
        load(content)


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.mps", "wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="holds more than the limit of 536,870,912 bytes"):
        io.read(tmp_path / "huge.mps")


def test_decompressed_size_is_limited(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    for module in (gzip, bz2, lzma):
        with pytest.raises(ValueError, match="decompresses to more than the limit"):
            load(module.compress(b" " * 6_000) * 2)
    with pytest.raises(ValueError, match="cut short, or decompresses to more than the limit"):
        load(gzip.compress(b" " * 12_000))


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_lines_are_limited(load, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_LINES", 100)
    with pytest.raises(ValueError, match="limit of 100 lines"):
        load("NAME" + "\n" * 101, name)


@pytest.mark.parametrize("depth", [17, 100_000])
def test_nesting_is_limited(load, depth):
    with pytest.raises(ValueError, match="nested more deeply than the limit of 16"):
        load('{"d": [1], "c": ' + "[" * depth + "1" + "]" * depth + "}", "deep.json")


def test_a_dense_problem_too_large_for_memory_is_refused(tmp_path, monkeypatch):
    io.write(SMALL.replace(A_ub=np.ones((1000, 2)), b_ub=1), tmp_path / "p.json")
    monkeypatch.setattr(limits, "memory_size", lambda: 100_000)
    with pytest.raises(MemoryError, match=r"p\.json: reading the file would take .* sparse form"):
        io.read(tmp_path / "p.json")


def test_a_file_that_could_not_be_read_is_not_written(tmp_path, monkeypatch, assert_same):
    io.write(SMALL, path := tmp_path / "p.mps.gz")
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000)
    with pytest.raises(ValueError, match="would hold more than the limit"):
        io.write(Problem(np.ones(100), np.ones(100)), path)
    assert_same(io.read(path), SMALL)
    assert list(tmp_path.iterdir()) == [path]


def test_lines_are_whole_across_blocks(monkeypatch):
    monkeypatch.setattr(text, "_CHUNK", 3)
    assert list(text.lines("ab\n\ncdefg\n\n\nh")) == ["ab", "", "cdefg", "", "", "h"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: io.write(SMALL, "p.lp"), r"must end in \.json, \.mps"),
        (lambda: io.write("p.json", SMALL), r"write\(problem, path\)"),
        (lambda: io.read(0), "path must be"),
        (lambda: io.read("p.json", sense="maximum"), "sense must be"),
        (lambda: io.read("p.json", numerator=[1, 2]), "numerator must be a string"),
    ],
)
def test_wrong_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_dense_json_does_not_wait_for_scipy():
    code = "import sys, linfrac.io; linfrac.io.read(sys.argv[1]); print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code, VERSION_1 / "batch.json"], text=True) == "False\n"


def test_a_sense_with_no_value_is_not_taken_for_min(tmp_path):
    (tmp_path / "plan.mps").write_text("NAME\nOBJSENSE\nROWS\n N COST\nCOLUMNS\n X COST 1\nENDATA\n")
    with pytest.raises(ValueError, match=r"line 3.*neither MIN nor MAX"):
        linfrac.read(tmp_path / "plan.mps")
