import json
import re

import numpy as np
import pytest
from numpy import inf
from scipy import sparse

from linfrac import Problem, io

BASE = {"c": [1, 2], "d": [3, 4]}
SPARSE = {"shape": [2, 2], "row": [1, 0], "col": [0, 1], "data": [5, 6]}


@pytest.fixture
def load_keys(load):
    return lambda keys, **options: load(json.dumps(keys, indent=1), "model.json", **options)


def test_the_keys_are_the_keywords_of_problem(load_keys, shared_data, assert_same):
    for entry in json.loads((shared_data / "small-problems.json").read_text()):
        assert_same(load_keys(entry["problem"]), Problem(**entry["problem"]))


def test_null_is_no_bound(load_keys):
    problem = load_keys(BASE | {"lb": None, "ub": [1, None], "A_ub": [[1, 1]], "b_ub": [None], "A_eq": None})
    assert (problem.lb.tolist(), problem.ub.tolist(), problem.b_ub.tolist()) == ([-inf, -inf], [1, inf], [inf])


def test_the_infinity_that_python_writes_is_understood(load_keys):
    assert load_keys(BASE | {"ub": [inf, 1e30]}).ub.tolist() == [inf, 1e30]


def test_the_sparse_form(load_keys):
    problem = load_keys(BASE | {"A_eq": SPARSE, "b_eq": [1, 2]})
    assert sparse.issparse(problem.A_eq)
    assert problem.A_eq.toarray().tolist() == [[0, 6], [5, 0]]


def test_the_flat_form_is_in_row_order(load_keys):
    assert load_keys(BASE | {"c": {"shape": [2, 2], "data": [1, 2, 3, 4]}}).c.tolist() == [[1, 2], [3, 4]]


def test_the_content_tells_the_format_when_the_name_does_not(load):
    assert load(("\n" + json.dumps(BASE)).encode("utf-16"), "model.txt").d.tolist() == [3, 4]


def test_written_files_are_strict_json(tmp_path):
    io.write(Problem([1, 2], [3, 4], lb=[inf, -inf], ub=[-inf, inf]), tmp_path / "p.json")
    document = json.loads((tmp_path / "p.json").read_text(), parse_constant=pytest.fail)
    assert (document["version"], document["lb"], document["ub"]) == (1, ["Infinity", None], ["-Infinity", None])


def test_the_caller_chooses_the_ratio(load_keys):
    keys = {"c": [1, 2], "alpha": 9, "A_ub": SPARSE, "b_ub": [1, 1], "ub_names": ["wood", "glue"]}
    problem = load_keys(keys, numerator="glue", denominator="x[1] + 2", sense="max")
    assert (problem.c.tolist(), problem.alpha, problem.d.tolist(), problem.beta) == ([5, 0], 0, [0, 1], 2)
    assert problem.sense == "max"
    batch = load_keys(BASE | {"A_eq": np.arange(4).reshape(2, 1, 2).tolist(), "b_eq": [1]}, denominator="eq[0]")
    assert batch.d.tolist() == [[0, 1], [2, 3]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"version": 2, "novelty": 1}, "version is 2, but this linfrac reads files up to version 1; upgrade"),
        *(({"version": bad}, "version must be a whole number") for bad in ("1", 0, 1.5, True, None, inf)),
        ({"a_ub": [[1, 1]]}, "line 10: the key 'a_ub' is unknown (did you mean 'A_ub'?)"),
        ({"d": [1, True]}, "line 6: d[1] must be a number, not true"),
        ({"d": [1, "2"]}, 'd[1] must be a number, not "2"'),
        ({"d": [1, None]}, "d[1] must be a number, not null"),
        ({"d": [1, np.nan]}, "d[1] is NaN"),
        ({"d": [1, 10**400]}, "d[1] is inf"),
        ({"d": [1]}, "line 6: d has 1 entries"),
        ({"A_ub": [[1, 2], [3]], "b_ub": [1, 1]}, "A_ub[1] has 1 entries"),
        ({"sense": "maximum"}, "line 10: sense must be one of"),
        ({"d": SPARSE}, "only A_ub and A_eq have a sparse form"),
        ({"d": {"shape": [3], "data": [1, 2]}}, "d.data has 2 entries, but shape [3] needs 3"),
        ({"A_ub": {"rows": [0]}}, "must have the keys shape, row, col and data"),
        ({"A_ub": SPARSE | {"row": [0, 2]}}, "A_ub.row[1] must be a whole number from 0 to 1, not 2"),
        ({"A_ub": SPARSE | {"col": [-1, 0.5]}}, "A_ub.col[0] must be a whole number"),
        ({"A_ub": SPARSE | {"data": [1]}}, "2 entries in row, 2 in col and 1 in data"),
        ({"A_ub": SPARSE | {"row": [1, 1], "col": [0, 0]}}, "A_ub[1, 0] is given more than once"),
        ({"A_ub": SPARSE | {"shape": [10**12, 2]}, "b_ub": 1}, "A_ub.shape[0] must be a whole number from 0 to"),
        ({"A_ub": SPARSE | {"shape": [1, 2, 2]}}, "a batch shares one sparse matrix"),
    ],
)
def test_bad_values_are_named(load_keys, keys, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        load_keys(BASE | keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"c": [1],\n "d": [1,]}', r"line 2, column \d+: not valid JSON: a comma after the last item"),
        ('{"c": [1], "d": [1],\n}', "a comma after the last item"),
        ('{"c": [1], // profit\n"d": [1]}', "line 1, column 12: not valid JSON: it has no comments"),
        ("{'c': [1], 'd': [1]}", "straight double quotes"),
        ('{"c": [1], "d": [1], "ub": [inf]}', "null for no bound"),
        ('{"c": [.5], "d": [1]}', "a digit before its point"),
        ('{"c": [1] "d": [1]}', "not valid JSON: Expecting ','"),
        ('{"c": [1], "d": [1],\n"c": [2]}', "line 2: the key 'c' is given twice"),
        ('{"c": [1]}', "d, the denominator's coefficients, is missing"),
        ('{"d": [1]}', "c, the numerator's coefficients, is missing"),
        ("[1, 2]", "one JSON object"),
        (" \n", "empty"),
    ],
)
def test_bad_documents_are_explained(load, text, message):
    with pytest.raises(ValueError, match=message):
        load(text, "model.json")
