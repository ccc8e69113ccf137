"""Malformed input is refused with the argument, the index and both sizes."""

import re

import array_api_strict
import numpy as np
import pytest
from scipy import sparse

from linfrac import Problem

GIVEN = {"c": [1, 2], "d": [3, 4], "A_ub": np.ones((3, 2)), "b_ub": [1, 2, 3]}
NAN, INF = np.nan, np.inf

MALFORMED = [
    ({"c": 1}, "c must be a vector with one entry for each variable, not a scalar"),
    ({"c": []}, "c has 0 entries, but a problem needs at least 1 variable"),
    ({"d": [1, 2, 3]}, "d has 3 entries along its last axis, but c has 2"),
    ({"ub": [1, 2, 3]}, "ub has 3 entries along its last axis, but c has 2"),
    ({"A_ub": np.ones((3, 4))}, "A_ub has 4 columns, but c has 2 entries"),
    ({"A_ub": np.ones((2, 3))}, "A_ub has 3 columns, but c has 2 entries (is A_ub transposed?)"),
    ({"A_ub": [1, 2]}, "A_ub must be a matrix of shape (rows, 2), not of shape (2,)"),
    ({"A_ub": [[1, 2], [1, 2, 3], [1, 2]]}, "A_ub[1] has 3 entries, but A_ub[0] has 2 entries"),
    ({"b_ub": [1, 2]}, "b_ub has 2 entries along its last axis, but A_ub has 3 rows"),
    ({"b_ub": np.ones((3, 1))}, "(b_ub is a column, which is read as a batch; flatten it)"),
    ({"c": np.ones((2, 1))}, "(c is a column, which is read as a batch; flatten it)"),
    ({"c": np.ones((2, 1)), "d": np.ones((2, 1))}, "(c is a column, which is read as a batch; flatten it)"),
    ({"b_ub": None}, "A_ub is given without b_ub"),
    ({"b_eq": [1]}, "b_eq is given without A_eq"),
    ({"c": np.ones((4, 2)), "beta": np.ones(5)}, "the batch axes of c, (4,), do not broadcast with beta's, (5,)"),
    ({"c": [1, NAN]}, "c[1] is NaN, but must be a finite number"),
    ({"alpha": INF}, "alpha is inf, but must be a finite number"),
    ({"A_eq": [[1, 1]], "b_eq": [-INF]}, "b_eq[0] is -inf, but must be a finite number"),
    ({"ub": [[1, INF], [INF, NAN]]}, "ub[1, 1] is NaN, but must be a number"),
    ({"A_ub": sparse.csr_array([[1, 0], [0, 0], [0, NAN]])}, "A_ub[2, 1] is NaN"),
    ({"d": array_api_strict.asarray([NAN, 1])}, "d[0] is NaN"),
    ({"c": np.ma.array([1, 2], mask=[0, 1])}, "c[1] is masked"),
    ({"c": [1, None]}, "c[1] must be a real number, not None"),
    ({"c": [1, "2"]}, "c[1] must be a real number, not '2'"),
    ({"c": [1, 2j]}, "c[1] must be a real number, not 2j"),
    ({"c": [1, 10**400]}, "c[1] is too large for a floating-point number"),
    ({"c": np.array([1, 2], "datetime64[ns]")}, "c must hold real numbers, not datetime64[ns]"),
    ({"c": {"x": 1, "y": 2}}, "c must be a list or an array, not dict"),
    ({"c": (value for value in (1, 2))}, "c must be a list or an array, not generator"),
    ({"A_ub": [sparse.eye_array(3, 2)] * 2}, "A_ub[0] is sparse, but only a whole matrix may be"),
    ({"sense": "maximise"}, "sense must be one of 'min', 'max', not 'maximise' (did you mean 'max'?)"),
    ({"name": 1}, "name must be a string, not int"),
    ({"variable_names": "xy"}, "variable_names must be a list of strings, not str"),
    ({"variable_names": {"x", "y"}}, "variable_names must be a list of strings, not set"),
    ({"variable_names": ["x", 2]}, "variable_names[1] must be a string, not 2"),
    ({"ub_names": ["a", "b"]}, "ub_names has 2 entries, but there are 3 rows in A_ub"),
]


@pytest.mark.parametrize(("changes", "message"), MALFORMED, ids=[message[:40] for _, message in MALFORMED])
def test_the_cause_is_named(changes, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Problem(**GIVEN | changes)
