import gzip
import re
import warnings

import highspy
import numpy as np
import pytest
from numpy import inf
from scipy import sparse

from linfrac import io

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*neither min nor max")

CLEAN = """\
NAME          shop
OBJSENSE
    MAX
ROWS
 N  profit
 N  denom
 L  wood
 G  demand
 E  mix
COLUMNS
    chair     profit              3.   denom               2.
    chair     wood           1.5E+01   demand              1.
    chair     mix                 1.
    table     profit              5.   denom               4.
    table     wood               40.   mix                -2.
RHS
    rhs       profit              7.   denom              -1.
    rhs       wood              600.   demand              2.
BOUNDS
 UP bnd       table              10.
ENDATA
"""


def tiny(rows="", columns="", rest=""):
    return f"NAME\nROWS\n N cost\n{rows}COLUMNS\n x cost 1\n{columns}{rest}ENDATA\n"


def test_a_clean_file(load):
    problem = load(CLEAN)
    assert (problem.name, problem.sense) == ("shop", "max")
    assert (problem.c.tolist(), problem.alpha, problem.d.tolist(), problem.beta) == ([3, 5], -7, [2, 4], 1)
    assert sparse.issparse(problem.A_ub)
    assert (problem.A_ub.toarray().tolist(), problem.b_ub.tolist()) == ([[15, 40], [-1, 0]], [600, -2])
    assert (problem.A_eq.toarray().tolist(), problem.b_eq.tolist()) == ([[1, -2]], [0])
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([0, 0], [inf, 10])
    assert problem.variable_names == ("chair", "table")
    assert (problem.ub_names, problem.eq_names) == (("wood", "demand"), ("mix",))


VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "DOS end mark": CLEAN + "\x1a",
    "no last newline": CLEAN.rstrip(),
    "tabs": re.sub(" +", "\t", CLEAN),
    "lower case": CLEAN.lower(),
    "Fortran D": CLEAN.replace("1.5E+01", "1.5D+01").replace("600.", "6d2"),
    "Fortran without a letter": CLEAN.replace("1.5E+01", "1.5+001"),
    "nothing indented": re.sub("(?m)^ +", "", CLEAN),
    "all indented": re.sub("(?m)^", "  ", CLEAN),
    "comments and blank lines": "* hello\n\n" + CLEAN.replace("RHS\n", "RHS\n* note\n  \n") + "* bye\n",
    "dollar comment": CLEAN.replace("mix                 1.", "mix 1. $ a note of many more than six words"),
    "sense on one line": CLEAN.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
    "sense as PuLP has it": "*SENSE:Maximize\n" + CLEAN.replace("OBJSENSE\n    MAX\n", ""),
    "no set names": CLEAN.replace("rhs", "   ").replace("bnd", "   "),
    "blank column name": CLEAN.replace("chair     mix", "          mix"),
    "space in a set name": CLEAN.replace("rhs  ", "rhs 1"),
    "column in two parts": CLEAN.replace("    chair     mix                 1.\n", "").replace(
        "RHS\n", " chair mix 1\nRHS\n"
    ),
    "gzip, whatever the name": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_read_as_the_clean_file(load, assert_same, variant):
    assert_same(load(VARIANTS[variant]), load(CLEAN))


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_accented_names(load, encoding):
    assert load(CLEAN.replace("chair", "sièga").encode(encoding)).variable_names == ("sièga", "table")


def test_fixed_columns_keep_spaces_in_names(load, assert_same):
    problem = load(CLEAN.replace("chair  ", "a chair").replace("wood", "w  d"))
    assert_same(problem, load(CLEAN).replace(variable_names=["a chair", "table"], ub_names=["w  d", "demand"]))


def test_an_error_in_fixed_columns_is_reported_where_it_is(load):
    with pytest.raises(ValueError, match=r"line 18: '6o0\.' is not a number"):
        load(CLEAN.replace("wood", "w  d").replace("600.", "6o0."))


@pytest.mark.parametrize(
    ("kind", "size", "low", "high"),
    [
        *(("L", size, 7, 10) for size in (3, -3)),
        *(("G", size, 10, 13) for size in (3, -3)),
        ("E", 3, 10, 13),
        ("E", -3, 7, 10),
        ("L", 1e30, -inf, 10),
        ("E", 1e30, 10, inf),
    ],
)
def test_ranges(load, kind, size, low, high):
    problem = load(tiny(f" {kind} r\n", " x r 1\n", f"RHS\n s r 10\nRANGES\n s r {size}\n"))
    sides = dict(zip(problem.A_ub.toarray()[:, 0], problem.b_ub, strict=True))
    assert (-sides.get(-1, inf), sides.get(1, inf)) == (low, high)
    assert problem.ub_names == ("r", "r:range")[: len(sides)]
    assert problem.b_eq.size == 0


@pytest.mark.parametrize("kind", "LGE")
def test_a_range_of_zero_is_an_equality(load, kind):
    problem = load(tiny(f" {kind} r\n", " x r 2\n", "RHS\n s r 10\nRANGES\n s r 0\n"))
    assert (problem.A_eq.toarray().tolist(), problem.b_eq.tolist(), problem.b_ub.size) == ([[2]], [10], 0)


@pytest.mark.parametrize(
    ("lines", "lb", "ub"),
    [
        ("UP b x 4", 0, 4),
        ("LO b x -4", -4, inf),
        ("FX b x -4", -4, -4),
        ("FR b x", -inf, inf),
        ("FR b x 0", -inf, inf),
        ("FR x", -inf, inf),
        ("MI b x", -inf, inf),
        ("PL b x", 0, inf),
        ("MI b x; UP b x -4", -inf, -4),
        ("FR b x; UP b x 4", -inf, 4),
        ("UP b x -4; LO b x 0", 0, -4),
        ("LO b x -1e30; UP b x 1e20", -inf, inf),
        ("LO b x -Infinity; UP b x 1e19", -inf, 1e19),
    ],
)
def test_bounds(load, lines, lb, ub):
    problem = load(tiny(rest="BOUNDS\n " + lines.replace(";", "\n") + "\n"))
    assert (problem.lb[0], problem.ub[0]) == (lb, ub)


def test_a_lone_negative_upper_bound_frees_the_lower_one_with_a_notice(load):
    with pytest.warns(UserWarning, match="negative upper bound.*: x"):
        problem = load(tiny(rest="BOUNDS\n UP b x -4\n"))
    assert (problem.lb[0], problem.ub[0]) == (-inf, -4)


def test_only_the_first_set_is_used_with_a_notice(load):
    with pytest.warns(UserWarning, match="RHS holds several sets: one is used, and not two"):
        assert load(tiny(" L r\n", " x r 1\n", "RHS\n one r 1\n two r 2\n")).b_ub.tolist() == [1]


@pytest.mark.parametrize("name", ["DENOM", "Denominator", "dEnOm"])
def test_the_denominator_is_found_in_any_case(load, name):
    problem = load(tiny(f" N {name}\n", f" x {name} 3\n"))
    assert (problem.d.tolist(), problem.beta) == ([3], 0)


def test_without_a_denominator_it_is_a_plain_lp(load):
    problem = load(tiny())
    assert (problem.d.tolist(), problem.beta) == ([0], 1)
    with pytest.warns(UserWarning, match="plain LP.*: time, risk"):
        assert load(tiny(" N time\n N risk\n", " x time 3\n")).d.tolist() == [0]


def test_unused_n_rows_are_listed_beside_a_denominator_too(load):
    with pytest.warns(UserWarning, match="cost / DENOM.*not used: risk"):
        load(tiny(" N risk\n N DENOM\n"))


def test_the_denominator_may_come_first(load):
    with pytest.warns(UserWarning, match="numerator is the next, profit"):
        problem = load(CLEAN.replace(" N  profit\n N  denom\n", " N  denom\n N  profit\n"))
    assert (problem.c.tolist(), problem.d.tolist()) == ([3, 5], [2, 4])


def test_objname_chooses_the_numerator(load):
    with pytest.warns(UserWarning, match="plain LP.*: cost"):
        assert load(tiny(" N time\n", " x time 3\n").replace("ROWS", "OBJNAME\n time\nROWS")).c.tolist() == [3]


def test_the_caller_chooses_rows_expressions_and_sense(load):
    problem = load(CLEAN, numerator="denom", denominator="profit", sense="min")
    assert (problem.c.tolist(), problem.alpha, problem.d.tolist(), problem.beta) == ([2, 4], 1, [3, 5], -7)
    assert problem.sense == "min"
    problem = load(CLEAN, numerator="demand", denominator="2*table + 1")
    assert (problem.c.tolist(), problem.alpha, problem.d.tolist(), problem.beta) == ([1, 0], 0, [0, 2], 1)
    assert problem.ub_names == ("wood", "demand")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tiny(columns=" m 'MARKER' 'INTORG'\n y cost 1\n"), "line 7: MARKER INTORG marks integer variables"),
        (tiny(columns=" m 'marker' 'intorg'\n y cost 1\n"), "--relax (relax=True in Python)"),
        (tiny("USERCUTS\n L cut\n"), "line 5: section USERCUTS"),
        (tiny(columns=" S1 set 'MARKER' 'SOSORG'\n"), "line 6: MARKER SOSORG"),
        *(
            (tiny(rest=f"{name}\n x x 1\n"), f"line 6: section {name.split()[0].upper()} holds quadratic")
            for name in ("QUADOBJ", "qmatrix", "QSECTION cost", "QCMATRIX r")
        ),
        (tiny() + "NAME q\nQUADOBJ\n x x 1\nENDATA\n", "line 8: section QUADOBJ"),
        (tiny(rest="SOS\n"), "line 6: section SOS"),
        *((tiny(rest=f"BOUNDS\n {kind} b x 1\n"), f"line 7: bound type {kind}") for kind in ("BV", "LI", "UI", "SC")),
        (tiny(rest="BOUND\n"), "line 6: 'BOUND' is not a section of MPS (did you mean 'BOUNDS'?)"),
        (tiny() + tiny(), "line 7: 'NAME' comes after ENDATA"),
        (tiny().replace("ENDATA\n", ""), "line 5: the file ends without ENDATA"),
        ("NAME\nROWS\n N cost\nCOLUMNS\nENDATA\n", "no columns"),
        ("Maximize\n obj: x\nEnd\n", "line 1: expected a section of MPS"),
        (tiny(" X r\n"), "line 4: a row's type"),
        (tiny(" L cost\n"), "line 4: row 'cost' is declared twice"),
        (tiny(columns=" y cots 1\n"), "line 6: row 'cots' is not in ROWS (did you mean 'cost'?)"),
        (tiny(columns=" y cost\n"), "line 6: a line of COLUMNS holds"),
        (tiny(columns=" y cost 1\n x cost 2\n"), "line 7: column 'x' has a second value in row 'cost'"),
        *(
            (tiny(columns=f" y cost {bad}\n"), f"line 6: '{bad}' is not a number")
            for bad in ("nan", "1_0", "1,5", "1-2")
        ),
        (tiny(columns=" y cost 1e999\n"), "line 6: a coefficient must be finite"),
        (tiny(rest="RHS\n s cost 1 cost 2\n"), "line 7: row 'cost' has two values in RHS"),
        (tiny(rest="RHS\n s cost\n"), "line 7: a line of RHS holds"),
        (tiny(rest="RHS\n s cost inf\n"), "line 7: 'cost' is an N row, whose right-hand side must be finite"),
        (tiny(" L r\n", rest="RHS\n s r 1e30\nRANGES\n s r 1\n"), "line 4: row 'r' has a range"),
        (tiny(rest="BOUNDS\n UP y 1\n"), "line 7: column 'y' is not in COLUMNS"),
        (tiny(rest="BOUNDS\n UP b x\n"), "line 7: a line of BOUNDS holds"),
        (tiny(rest="BOUNDS\n UP b x 1\n UP b x 2\n"), "line 8: column 'x' has two upper bounds"),
        (tiny(rest="BOUNDS\n XX b x 1\n"), "line 7: a bound's type"),
        ("OBJSENSE\n UP\n" + tiny(), "line 2: OBJSENSE must be MIN or MAX"),
        ("OBJNAME gain\n" + tiny(), "line 1: OBJNAME is 'gain'"),
        (tiny(" N DENOM\n N denominator\n"), "line 5: each of the N rows DENOM, denominator could be the denominator"),
        (tiny(rest=" QSECTION cost\n"), "QSECTION holds quadratic terms"),
        (tiny(rest="BOUNDS\n QSECTION cost\n"), "QSECTION holds quadratic terms"),
        (tiny().replace("cost", "DENOM"), "give a numerator"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_errors_give_the_line_and_the_cause(load, text, message):
    with pytest.raises(ValueError, match=r"model\.mps: .*" + re.escape(message)):
        load(text)


def assert_agrees_with_highs(problem, path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("small_matrix_value", 1e-12)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    lp = highs.getLp()
    stored = lp.a_matrix_
    matrix = sparse.csc_array((stored.value_, stored.index_, stored.start_), shape=(lp.num_row_, lp.num_col_)).tocsr()
    assert list(problem.variable_names) == [name.strip() for name in lp.col_names_]
    assert (problem.c.tolist(), problem.alpha) == (list(lp.col_cost_), lp.offset_)
    assert (problem.lb.tolist(), problem.ub.tolist()) == (lp.col_lower_, lp.col_upper_)

    index = {name.strip(): row for row, name in enumerate(lp.row_names_)}
    rows = np.array([index[name.removesuffix(":range")] for name in problem.ub_names or ()], dtype=int)
    equalities = np.array([index[name] for name in problem.eq_names or ()], dtype=int)
    assert (problem.A_eq != matrix[equalities]).nnz == 0
    is_upper, is_lower = (abs(problem.A_ub - sign * matrix[rows]).sum(axis=1) == 0 for sign in (1, -1))
    assert np.all(is_upper | is_lower)
    lower, upper = np.full(lp.num_row_, -inf), np.full(lp.num_row_, inf)
    lower[equalities] = upper[equalities] = problem.b_eq
    is_upper &= ~is_lower | (np.array(lp.row_upper_)[rows] == problem.b_ub)  # an empty row fits either way
    upper[rows[is_upper]], lower[rows[~is_upper]] = problem.b_ub[is_upper], -problem.b_ub[~is_upper]
    assert (lower.tolist(), upper.tolist()) == (lp.row_lower_, lp.row_upper_)


@pytest.mark.parametrize(("folder", "count"), [("netlib", 58), ("netlib-infeasible", 17), ("yield", 4)])
def test_public_files_agree_with_highs(shared_data, tmp_path, folder, count):
    paths = sorted((shared_data / folder).glob("*.mps.gz"))
    assert len(paths) == count
    for path in paths:
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always")
            problem = io.read(path, sense="min")
        if path.name == "greenbea.mps.gz":  # HiGHS merges its two sets of bounds, where MPS means the first
            assert any("85BOUND" in str(notice.message) for notice in notices)
            first_set = re.sub(rb"(?m)^ .. 85BOUND.*\n", b"", gzip.decompress(path.read_bytes()))
            (path := tmp_path / "greenbea.mps").write_bytes(first_set)
        else:
            assert not notices
        assert_agrees_with_highs(problem, path)


@pytest.mark.parametrize("name", ["boeing2", "capri", "e226", "forplan", "seba"])
def test_written_files_suit_highs_and_read_back(shared_data, tmp_path, assert_same, name):
    problem = io.read(shared_data / "netlib" / f"{name}.mps.gz")
    io.write(problem, tmp_path / "copy.mps")
    assert_agrees_with_highs(problem, tmp_path / "copy.mps")
    assert_same(io.read(tmp_path / "copy.mps"), problem)


def test_columns_that_only_look_the_same_give_a_notice(load):
    with pytest.warns(UserWarning, match="look the same, but are read as different columns"):
        problem = load("ROWS\n N cost\n L cap\nCOLUMNS\n \u00e9 cost 1\n e\u0301 cap 1\nENDATA\n")
    assert problem.c.tolist() == [1, 0]
