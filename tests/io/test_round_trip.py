from pathlib import Path

import array_api_strict
import numpy as np
import pytest
from numpy import inf
from scipy import sparse

from linfrac import Problem, io

pytestmark = pytest.mark.filterwarnings("error")

VERSION_1 = Path(__file__).parent / "version1"
AWKWARD_NUMBERS = [0.0, 0.0, -0.0, 1.0, -1.0, 0.1, 1 / 3, 5e-324, 1e20, -1e30, 1.7976931348623157e308, 0.12345678901]
AWKWARD_NAMES = ["RHS", "BOUND", "NUMER", "DENOM", "denom", "ENDATA", "NAME", "'MARKER'", "$a", "*b", "1", "1e5"]
AWKWARD_NAMES += ["é", "变量", "r", "r:range", "x[0]", "ub[0]", "QUADOBJ", "RANGE", "inf", '"\\']


def random_problem(rng, batched=False):
    n, inequalities, equalities = rng.integers(1, 6), rng.integers(4), rng.integers(3)

    def numbers(*shape, extra=()):
        if batched and rng.random() < 0.3:
            shape = (*[(2,), (3, 1), (0, 1, 1)][rng.choice(3, p=[0.6, 0.3, 0.1])], *shape)
        plain = rng.normal(size=shape) * 10.0 ** rng.integers(-9, 9, shape)
        return np.where(rng.random(shape) < 0.6, rng.choice([*AWKWARD_NUMBERS, *extra], shape), plain)

    def matrix(rows):
        values = numbers(rows, n)
        return sparse.csr_array(values) if values.ndim == 2 and rng.random() < 0.5 else values

    def sometimes(names):
        return list(names) if len(names) and rng.random() < 0.7 else None

    pool = AWKWARD_NAMES + (["a b", "r  1", "x $y", "x r 1"] if rng.random() < 0.5 else ["a_rather_long_name"])
    rows, infinities, is_plain = rng.permutation(pool), [inf, -inf] * 3, rng.random() < 0.2
    return Problem(
        numbers(n),
        np.zeros(n) if is_plain else numbers(n),
        numbers(),
        1.0 if is_plain else numbers(),
        A_ub=matrix(inequalities),
        b_ub=numbers(inequalities, extra=infinities),
        A_eq=matrix(equalities),
        b_eq=numbers(equalities),
        lb=numbers(n, extra=infinities),
        ub=numbers(n, extra=infinities),
        sense=str(rng.choice(["min", "max"])),
        name=[None, "plan", "a  long plan $ for 2030"][rng.integers(3)],
        variable_names=sometimes(rng.permutation(pool)[:n]),
        ub_names=sometimes(rows[:inequalities]),
        eq_names=sometimes(rows[inequalities : inequalities + equalities]),
    )


@pytest.mark.parametrize(("name", "count"), [("p.mps", 150), ("p.json", 150), ("P.MPS.GZ", 5), ("p.json.gz", 5)])
def test_random_problems_come_back_bit_for_bit(tmp_path, assert_same, name, count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        problem = random_problem(rng, batched="json" in name)
        io.write(problem, tmp_path / name)
        assert_same(io.read(tmp_path / name), problem)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.lower().endswith(".gz")


def test_ranged_rows_are_written_as_ranges_again(load, tmp_path, assert_same):
    rng = np.random.default_rng(1)
    kinds = rng.choice(list("LGE"), 500)
    sides, sizes = (rng.normal(size=500) * 10.0 ** rng.integers(-3, 4, 500) for _ in range(2))
    text = "ROWS\n N cost\n" + "".join(f" {kind} r{i}\n" for i, kind in enumerate(kinds))
    for heading, values in (("COLUMNS", np.ones(500)), ("RHS", sides), ("RANGES", sizes)):
        text += heading + "\n" + "".join(f" x r{i} {value}\n" for i, value in enumerate(values))
    problem = load(text + "ENDATA\n", sense="min")
    io.write(problem, tmp_path / "copy.mps")
    assert ":range" not in (tmp_path / "copy.mps").read_text()
    assert_same(io.read(tmp_path / "copy.mps"), problem)


@pytest.mark.parametrize("name", ["p.mps", "p.json"])
def test_arrays_of_other_libraries_and_precisions(tmp_path, name):
    xp = array_api_strict
    c = xp.asarray([0.1, 2], dtype=xp.float32, device=xp.Device("device1"))
    io.write(Problem(c, xp.asarray([1, 2]), A_ub=xp.asarray([[True, False]]), b_ub=[1]), tmp_path / name)
    problem = io.read(tmp_path / name)
    assert (problem.c.tolist(), problem.d.tolist()) == ([float(np.float32(0.1)), 2], [1, 2])
    assert sparse.csr_array(problem.A_ub).toarray().tolist() == [[1, 0]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": [[1, 2], [3, 4]]}, r"batch of shape \(2,\)"),
        ({"variable_names": ["x", "x"]}, "2 columns are called 'x'"),
        ({"ub_names": ["r"], "eq_names": ["r"]}, "2 rows are called 'r'"),
        ({"variable_names": ["oak chair", "y"]}, "a space, as in 'oak chair'"),
        *(({"variable_names": [bad, "y"]}, "cannot hold the column name") for bad in ("", " x", "a\tb", "\ud800")),
        ({"name": "two\nlines"}, "cannot hold the name"),
    ],
)
def test_what_mps_cannot_hold_is_refused_and_json_holds_it(tmp_path, assert_same, changes, message):
    problem = Problem([1, 2], [1, 1], A_ub=[[1, 1]], b_ub=[1], A_eq=[[1, 0]], b_eq=[0]).replace(**changes)
    with pytest.raises(ValueError, match=message + ".*JSON"):
        io.write(problem, tmp_path / "p.mps")
    assert not list(tmp_path.iterdir())
    io.write(problem, tmp_path / "p.json")
    assert_same(io.read(tmp_path / "p.json"), problem)


def test_a_rename_in_a_file_outlives_the_hint_that_it_has_no_names(load, tmp_path):
    io.write(Problem([1, 2], [1, 1]), tmp_path / "p.mps")
    assert load((tmp_path / "p.mps").read_text().replace("x[0]", "oak")).variable_names == ("oak", "x[1]")


NAMED = Problem(
    [3, -0.0, 1 / 3],
    [2, 4, 0],
    alpha=-7,
    beta=0.5,
    A_ub=sparse.csr_array([[15.0, 40, 0], [-15, -40, 0], [0, 0, 0]]),
    b_ub=[600, -100, inf],
    A_eq=sparse.csr_array([[1.0, -2, 0]]),
    b_eq=[1],
    lb=[0, -inf, 0],
    ub=[inf, 10, -1],
    sense="max",
    name="shop",
    variable_names=["a chair", "table", "étagère"],
    ub_names=["wood", "wood:range", "spare"],
    eq_names=["mix"],
)
UNNAMED = Problem([1, 2], [0, 0], beta=1, A_ub=[[1, 1]], b_ub=[-inf], A_eq=[[1, 0]], b_eq=[2], ub=[1e30, inf])
BATCH = Problem([[1, 2], [3, 4]], [1, 1], beta=[[1], [2], [3]], A_ub=np.zeros((2, 0, 2)), b_ub=[], lb=[inf, -inf])
KEPT = {"named.mps": NAMED, "named.json": NAMED, "unnamed.mps": UNNAMED, "unnamed.json": UNNAMED, "batch.json": BATCH}


@pytest.mark.parametrize("name", KEPT)
def test_files_of_version_1_still_open(assert_same, name):
    """Users hold files like these, so a change that needs them rewritten is a broken promise."""
    assert_same(io.read(VERSION_1 / name), KEPT[name])
