"""Files as other programs write them.

Those in written/ hold one made-up model, saved by the program that each is named after:

    max 3 chairs + 5 tables - stock / 2 + debt / 4 + 7, where tables is an integer,
    2 chairs + 4 tables <= 40, 1 <= chairs - stock <= 5, tables + debt = 2,
    0 <= chairs <= 9, tables >= 0, stock free, debt <= 3, and 0 <= spare <= 4, which is in no row.

Each program finds that the relaxation has the optimum 58.625, with 9 chairs and 5.5 tables.
"""

import bz2
import lzma
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from linfrac import Problem, io

WRITTEN = Path(__file__).parent / "written"
SHOP = """\
NAME shop
OBJSENSE MAX
ROWS
 N profit
 L wood
COLUMNS
 a profit 3 wood 2
 b profit 5 wood 4
RHS
 R wood 40
BOUNDS
 UP B a 9
ENDATA
"""


def optimum(problem):
    sign = -1 if problem.sense == "max" else 1
    found = linprog(
        sign * problem.c, problem.A_ub, problem.b_ub, problem.A_eq, problem.b_eq, np.c_[problem.lb, problem.ub]
    )
    return sign * found.fun + problem.alpha


@pytest.fixture
def noticed(load):
    """The problem in a text, and all the notices as one string."""

    def noticed(*args, **options):
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always")
            return load(*args, **options), "\n".join(str(notice.message) for notice in notices)

    return noticed


@pytest.mark.parametrize("path", sorted(WRITTEN.iterdir()), ids=lambda path: path.name)
def test_each_writers_file_has_its_writers_optimum(noticed, path):
    with pytest.raises(ValueError, match=r"line \d+: .*integer variables.*--relax"):
        io.read(path)
    problem, notices = noticed(path.read_bytes(), "model", relax=True, sense="max" if path.name == "glpk.mps" else None)
    assert optimum(problem) == pytest.approx(58.625 - 7 * (path.stem == "pulp"))  # PuLP does not write the constant
    assert "relaxed" in notices
    assert ("GLPK" in notices, "OR-Tools" in notices) == (path.stem == "glpk", path.name == "ortools.lp")


@pytest.mark.parametrize(
    ("old", "new", "value", "notice"),
    [
        (" L wood", "LAZYCONS\n L wood", 54.5, ""),
        (" L wood", "LAZYCONS\nLAZYCONS 3\n L wood", 54.5, ""),
        (" N profit", " N profit 0 1 1e-06 0\n N cost 2 1 1e-06 0", 54.5, "priorities and weights are not used"),
        ("BOUNDS", "RANGES\n G profit 3\nBOUNDS", 54.5, "range on an N row"),
        ("ENDATA", " UP B spare 4\nENDATA", 54.5, "in no row: spare"),
        ("UP B a", "UP B aa", 60, "in no row: aa (did you mean 'a'?)"),
        ("OBJSENSE MAX\n", "", 0, "neither min nor max, so it is minimised"),
        ("R wood 40", "R wood 40 profit 7", 47.5, ""),
    ],
)
def test_extensions_of_mps(noticed, old, new, value, notice):
    problem, notices = noticed(SHOP.replace(old, new))
    assert optimum(problem) == pytest.approx(value)
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    ("bounds", "lb", "ub"),
    [
        ("", 0, 1),
        ("PL B b", 0, np.inf),
        ("LI B b 2", 2, np.inf),
        ("UI B b 7", 0, 7),
        ("BV B b", 0, 1),
        ("BV B b 1", 0, 1),
    ],
)
def test_the_bounds_of_a_relaxed_integer(noticed, bounds, lb, ub):
    text = SHOP.replace(" b profit", " M 'MARKER' 'INTORG'\n b profit").replace("ENDATA", f" {bounds}\nENDATA")
    problem, notices = noticed(text, relax=True)
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([0, lb], [9, ub])
    assert ("between 0 and 1" in notices) == (not bounds)


@pytest.mark.parametrize("sense", ["MAX", "Max", "maximize", "Maximise"])
def test_json_takes_any_spelling_of_the_sense(load, sense):
    assert load(f'{{"c": [1], "d": [1], "sense": "{sense}"}}', "p.json").sense == "max"


def test_a_missing_sense_is_noticed_unless_the_caller_gives_one(noticed):
    for text in ('{"c": [1], "d": [1]}', SHOP.replace("OBJSENSE MAX\n", "")):
        assert "minimised" in noticed(text, "model")[1]
        assert not noticed(text, "model", sense="min")[1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("suffix", "module"), [("bz2", bz2), ("XZ", lzma)])
@pytest.mark.parametrize("kind", ["mps", "json"])
def test_bzip2_and_xz(load, tmp_path, assert_same, kind, suffix, module):
    io.write(problem := Problem([1, 2], [3, 4]), path := tmp_path / f"p.{kind}.{suffix}")
    for copy in (io.read(path), load(path.read_bytes(), "p"), load(module.decompress(path.read_bytes()), "p")):
        assert_same(copy, problem)
