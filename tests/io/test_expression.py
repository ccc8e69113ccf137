import re

import numpy as np
import pytest

from linfrac.io.expression import Affine, Vocabulary, resolve

COLUMNS = ["x", "y", "x-y", "EX_glc(e)", "10fthf", "oak 2", "7", "e1", "-z", "both", "twin", "twin"]
ROW = Affine(np.arange(len(COLUMNS)), 5.0)
VOCABULARY = Vocabulary(COLUMNS, ["cost", "both"], lambda name: ROW)


@pytest.mark.parametrize(
    ("text", "terms", "constant"),
    [
        ("x", {"x": 1}, 0),
        ("-x", {"x": -1}, 0),
        ("3", {}, 3),
        ("2*x - y/4 + 1", {"x": 2, "y": -0.25}, 1),
        (" 2x+3 y - -1.5e-1 ", {"x": 2, "y": 3}, 0.15),
        ("x*2*3 + x + 1/4", {"x": 7}, 0.25),
        ("x-y", {"x-y": 1}, 0),
        ("x - y", {"x": 1, "y": -1}, 0),
        ("y-x", {"x": -1, "y": 1}, 0),
        ("-EX_glc(e)+10fthf", {"EX_glc(e)": -1, "10fthf": 1}, 0),
        ("2 oak 2", {"oak 2": 2}, 0),
        ("1*7 + 7*x + 7.0", {"7": 1, "x": 7}, 7),
        ("2*e1 + 7e+2", {"e1": 2}, 700),
        ("-z", {"-z": 1}, 0),
        ("1*both", {"both": 1}, 0),
    ],
)
def test_expressions(text, terms, constant):
    notices = []
    affine = resolve("numerator", text, VOCABULARY, notices)
    assert affine.coefficients.tolist() == [terms.get(name, 0) for name in COLUMNS]
    assert (affine.constant, notices) == (constant, [])


def test_a_row_wins_over_a_column_with_a_notice():
    notices = []
    assert resolve("numerator", "cost", VOCABULARY, notices) is ROW
    assert not notices
    assert resolve("numerator", "both", VOCABULARY, notices) is ROW
    assert "'1*both' for the column" in notices[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "missing at the end"),
        ("x +", "missing at the end"),
        ("x ** 2", "missing before '*'"),
        ("x y", "an operator is missing before 'y'"),
        ("2 3", "an operator is missing"),
        ("1/2x", "an operator is missing"),
        ("x*y", "not linear in 'y'"),
        ("1/x", "not linear in 'x'"),
        ("x/0", "divides by 0"),
        ("1e999*x", "too large"),
        ("Cost", "no row or column is called 'Cost' (did you mean 'cost'?)"),
        ("x + 10fthg", "no column is called '10fthg' (did you mean '10fthf'?)"),
        ("2*cost", "'cost' is a row"),
        ("2*(x + y)", "brackets"),
        ("x + 7", "7 is a number and a column"),
        ("2e1", "a number or a multiple of 'e1'"),
        ("twin", "2 columns are called 'twin'"),
    ],
)
def test_mistakes_and_ambiguities_are_refused(text, message):
    with pytest.raises(ValueError, match="^denominator .*" + re.escape(message)):
        resolve("denominator", text, VOCABULARY, [])
