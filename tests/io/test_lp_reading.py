import re

import highspy
import numpy as np
import pytest
from numpy import inf
from scipy.optimize import linprog

from linfrac import io

pytestmark = pytest.mark.filterwarnings("error", r"ignore:.*not as arithmetic. \.ETHSD")

CLEAN = """\
Maximize
 profit: 3 a + 5 b - 7
Subject To
 wood: 15 a + 40 b <= 600
 demand: a >= 2
 mix: a - 2 b = 0
Bounds
 b <= 10
End
"""


def tiny(rows="", rest=""):
    return f"min\n x + y\nst\n{rows}\n{rest}\nend\n"


def test_a_clean_file(load):
    problem = load("\\Problem name: shop\n" + CLEAN, "model.lp")
    assert (problem.name, problem.sense) == ("shop", "max")
    assert (problem.c.tolist(), problem.alpha, problem.d.tolist(), problem.beta) == ([3, 5], -7, [0, 0], 1)
    assert (problem.A_ub.toarray().tolist(), problem.b_ub.tolist()) == ([[15, 40], [-1, 0]], [600, -2])
    assert (problem.A_eq.toarray().tolist(), problem.b_eq.tolist()) == ([[1, -2]], [0])
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([0, 0], [inf, 10])
    assert (problem.variable_names, problem.ub_names, problem.eq_names) == (("a", "b"), ("wood", "demand"), ("mix",))


VARIANTS = {
    "no spaces": CLEAN.replace(" ", "").replace("SubjectTo", "s.t."),
    "a word on each line": CLEAN.replace(" ", "\n").replace("Subject\nTo", "ST"),
    "all indented": re.sub("(?m)^", "\t", CLEAN),
    "after the headings": re.sub(r"(Maximize|To|Bounds)\n", r"\1", CLEAN),
    "colons": CLEAN.replace("Maximize", "MAX:").replace("Subject To", "such  that:"),
    "other relations": CLEAN.replace("<= 600", "=< 600").replace(">=", ">").replace("<=", "<").replace("= 0", "== 0"),
    "comments": "\\ hello\n" + CLEAN.replace("\n", " \\ End\n\n"),
    "a variable twice": CLEAN.replace("15 a", "10 a + 5 a"),
    "a constant on the left": CLEAN.replace("<= 600", "+ 100 <= 700"),
    "signs and stars": CLEAN.replace("+ 5 b", "- - 5 * b").replace("40 b", ".4e2b"),
    "a bound backwards": CLEAN.replace("b <= 10", "10 >= b"),
    "empty sections": CLEAN.replace("End", "Generals\nBinaries\nSemi-Continuous\nSOS\nEnd"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_read_as_the_clean_file(load, assert_same, variant):
    assert_same(load(VARIANTS[variant], "known by its content"), load(CLEAN, "model.lp"))


@pytest.mark.parametrize(
    "name", ["end", "st", "bin", "free", "bounds", "max", "inf", "e1", "x(a-b)", "y[1,New-York]", "größe"]
)
def test_no_name_is_reserved(load, name):
    text = f"min\n {name} + z\nst\n {name} - z >= 1\n z + {name} <= 5\nbounds\n {name} free\n {name} <= 4\nend"
    problem = load(text, "model.lp")
    assert (problem.variable_names, problem.ub_names) == ((name, "z"), ("R1", "R2"))
    assert (problem.A_ub.toarray().tolist(), problem.lb[0], problem.ub[0]) == ([[-1, 1], [1, 1]], -inf, 4)


@pytest.mark.parametrize(
    ("rows", "A_ub", "b_ub", "names"),
    [
        ("r: -0.1 <= x - y <= 0.7", [[1, -1], [-1, 1]], [0.7, 0.1], ("r", "r:range")),
        ("r: 7 >= x + 1 >= 2", [[-1, 0], [1, 0]], [-1, 6], ("r", "r:range")),
        ("r: -inf <= x <= 1e30", [[1, 0], [-1, 0]], [inf, inf], ("r", "r:range")),
        ("r: <= 1\n s: 0 >= -5\n t: x <= 1", [[0, 0], [0, 0], [1, 0]], [1, 5, 1], ("r", "s", "t")),
        ("0 >= -5\n - x <= 1", [[0, 0], [-1, 0]], [5, 1], ("R1", "R2")),
        (
            "x <= 1\n - y <= 2\n R1: y <= 3 R1: y <= 4",
            [[1, 0], [0, -1], [0, 1], [0, 1]],
            [1, 2, 3, 4],
            ("R1_", "R2", "R1", "R1#4"),
        ),
    ],
)
def test_constraints(load, rows, A_ub, b_ub, names):
    problem = load(tiny(rows), "model.lp")
    assert (problem.A_ub.toarray().tolist(), problem.b_ub.tolist(), problem.ub_names) == (A_ub, b_ub, names)


@pytest.mark.parametrize(
    ("lines", "lb", "ub"),
    [
        ("x >= -4", -4, inf),
        ("x = -4", -4, -4),
        ("x FREE", -inf, inf),
        ("-Infinity <= x <= -2", -inf, -2),
        ("inf >= x >= 1", 1, inf),
        ("-1e30 <= x <= +1e30", -inf, inf),
        ("x >= 1\n -3 <= y\n x <= 2", 1, 2),
    ],
)
def test_bounds(load, lines, lb, ub):
    problem = load(tiny(rest=f"bounds\n {lines}"), "model.lp")
    assert (problem.lb[0], problem.ub[0]) == (lb, ub)


def test_a_negative_upper_bound_keeps_the_lower_one_with_a_notice(load):
    with pytest.warns(UserWarning, match="lower bound at 0.*: x"):
        assert load(tiny(rest="bounds\n x <= -4"), "model.lp").lb.tolist() == [0, 0]


def test_relaxed_binaries_lie_between_0_and_1(load):
    with pytest.warns(UserWarning, match="relaxed.* 2 in all"):
        problem = load(tiny(rest="bounds\n x free\nbinary x\ngeneral\n y"), "model.lp", relax=True)
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([0, 0], [1, inf])


def test_the_denominator_is_an_objective_a_row_or_an_expression(load):
    text = CLEAN.replace("Maximize", "Maximize multi-objectives").replace("Subject", " DENOM: 2 a + 4 b + 1\nSubject")
    problem = load(text, "model.lp")
    assert (problem.c.tolist(), problem.alpha, problem.d.tolist(), problem.beta) == ([3, 5], -7, [2, 4], 1)
    assert load(CLEAN, "model.lp", denominator="wood").d.tolist() == [15, 40]
    assert load(CLEAN, "model.lp", denominator="b + 1").d.tolist() == [0, 1]


@pytest.mark.parametrize("header", ["\\ LP format - for model browsing", "\\* shop *\\"])
def test_names_that_look_like_arithmetic_are_kept_where_the_writer_keeps_them(load, header):
    with pytest.warns(UserWarning, match="one name, not as arithmetic: 1st, 2nd"):
        problem = load(f"{header}\nMaximize\nOBJ: 1st + 3 2nd\nSubject To\nc: 1st + 2nd <= 4\nEnd\n", "model.lp")
    assert (problem.variable_names, problem.c.tolist()) == (("1st", "2nd"), [1, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("NAME\nROWS\n", "line 1: expected Minimize or Maximize, but found 'NAME'"),
        ("max: 3x + 2y;\nc1: x + y <= 4;\n", "lp_solve's format"),
        ("/* shop */\nmax: 3x;", "lp_solve's format"),
        ("min\n x\n c: x >= 1\nend", "line 3: expected +, - or Subject To"),
        ("min\n x + [ x ^ 2 ] / 2\nst\nend", "line 2: the file has quadratic terms"),
        ("min\n (x + 1) / (y + 2)\nst\nend", "brackets cannot group terms"),
        ("min\nst\nend", "no variables"),
        (tiny("x * y <= 1"), "line 4: the file has quadratic terms"),
        (tiny("x = 1 -> y <= 0"), "line 4: the file has indicator constraints"),
        (tiny("x + y\n c: x <= 1"), "line 5: expected <=, >= or =, but found 'c' after 'y'"),
        (tiny("x y <= 1"), "line 4: expected <=, >= or ="),
        (tiny("x \u2212 y <= 1"), "line 4: expected <=, >= or ="),
        (tiny("x[New York] <= 1"), "a name cannot hold a space"),
        (tiny("x >= y"), "line 4: expected a number, but found 'y'"),
        (tiny("x >= 2 y\n + x <= 3"), "line 4: expected a new line"),
        (tiny("x >= 2 + y\n - x <= 3"), "line 4: expected a new line"),
        (tiny("x <= 1,5"), "use a decimal point"),
        (tiny("5 >= x + y"), "line 4: a constraint has its variables on the left"),
        (tiny("x + <= 1"), "line 4: expected a number or a variable"),
        (tiny("1e999 x <= 1"), "line 4: a coefficient is too large"),
        (tiny("x = inf"), "line 4: the right-hand side of an equality"),
        (tiny(rest="bounds\n 2 x <= 1"), "line 6: expected <=, >= or ="),
        (tiny(rest="bounds\n 1 <= x >= 2"), "line 6: the two relations"),
        (tiny(rest="bounds\n x <= 1\n x <= 2"), "line 7: column 'x' has two upper bounds"),
        (tiny(rest="bounds\n x <= 2 y"), "line 6: expected a new line"),
        (tiny(rest="general\n x"), "line 6: 'x' is among the integer variables"),
        (tiny(rest="semi-continuous\n x"), "line 6: the file has semi-continuous variables"),
        (tiny(rest="sos\n s1: S1:: x:1 y:2"), "line 6: the file has special ordered sets"),
        (tiny(rest="General Constraints\n g: y = ABS ( x )"), "line 6: the file has general constraints"),
        (tiny() + "x <= 1", "line 7: 'x' comes after End"),
        (tiny("x <= 1").replace("end", ""), "line 4: the file ends without End"),
        (tiny("x" * 10_001 + " <= 1"), "longer than the limit of 10,000 characters"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_errors_give_the_line_and_the_cause(load, text, message):
    with pytest.raises(ValueError, match=r"model\.lp: .*" + re.escape(message)):
        load(text, "model.lp")


@pytest.mark.parametrize("name", ["afiro", "boeing2", "capri", "e226"])
def test_a_public_model_is_the_same_once_highs_has_written_it_as_lp(shared_data, tmp_path, name):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(shared_data / "netlib" / f"{name}.mps.gz"))
    highs.writeModel(str(tmp_path / "model.lp"))
    highs.run()
    problem = io.read(tmp_path / "model.lp")
    found = linprog(problem.c, problem.A_ub, problem.b_ub, problem.A_eq, problem.b_eq, np.c_[problem.lb, problem.ub])
    assert found.fun + problem.alpha == pytest.approx(highs.getObjectiveValue(), rel=1e-9)
