"""Malformed input is refused with the argument, the index and both sizes."""

import re
from functools import partial

import array_api_strict
import numpy as np
import pandas as pd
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


COSTS = pd.Series([1.0, 2], ["chairs", "tables"])
USES = pd.DataFrame([[1.0, 2], [3, 4]], ["wood", "labour"], COSTS.index)
STOCK = pd.Series([10.0, 20], USES.index)
LABELLED = {"c": COSTS, "d": COSTS + 1, "A_ub": USES, "b_ub": STOCK}
YEARS = pd.DataFrame([COSTS, COSTS], [2020, 2021])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"d": COSTS[::-1]},
            "c.index and d.index list the variables .* 0 is 'chairs' in one and 'tables' in the other",
        ),
        ({"A_ub": USES[["tables", "chairs"]]}, "c.index and A_ub.columns"),
        ({"A_ub": USES.T}, "c.index has the labels of A_ub's rows.*give A_ub.T"),
        ({"b_ub": STOCK.sort_index()}, "A_ub.index and b_ub.index list the inequalities"),
        ({"ub": pd.Series([5, 6], ["tables", "desks"])}, "ub.index"),
        ({"A_eq": [COSTS[::-1]], "b_eq": [1]}, r"A_eq\[0\].index"),
        ({"variable_names": ["tables", "chairs"]}, "variable_names"),
        ({"c": YEARS, "beta": pd.Series([1, 2], [2021, 2020])}, "members of the batch"),
        ({"A_ub": pd.DataFrame(USES.values), "b_ub": pd.Series([20, 10]).sort_values()}, "0 in one and 1 in"),
    ],
)
def test_labels_in_another_order_give_one_warning(changes, message):
    with pytest.warns(UserWarning, match=message) as caught:
        problem = Problem(**LABELLED | changes)
    assert [each.filename for each in caught] == [__file__]
    assert problem.b_ub.tolist() == list((LABELLED | changes)["b_ub"])


def test_replace_remembers_the_labels():
    problem = Problem(**LABELLED).replace(sense="max")
    with pytest.warns(UserWarning, match="b_ub.index and A_ub.index") as caught:
        problem.replace(b_ub=STOCK[::-1])
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_labels_that_do_not_disagree_give_none():
    Problem(**LABELLED, variable_names=COSTS.index, ub_names=["a", "b"]).replace(A_ub=USES[::-1], b_ub=STOCK[::-1])
    Problem(**LABELLED | {"d": pd.Series([1, 2]), "b_ub": pd.Series([1, 2], [pd.NA, NAN])})
    Problem(**LABELLED | {"A_ub": USES.set_axis([1, 2]), "b_ub": pd.Series([1, 2])})
    assert Problem(**LABELLED | {"c": YEARS, "alpha": pd.Series([1, 2], YEARS.index)}).batch_shape == (2,)


@pytest.mark.parametrize(("A", "b"), [(np.eye(2), [1, 2]), ([[1, 1]], [4]), ([[1, 1]], 4), (USES, STOCK)])
def test_constraints_in_the_constants_places_give_a_warning(A, b):
    with pytest.warns(UserWarning, match=re.escape("write Problem(c, d, A_ub=A, b_ub=b)")) as caught:
        assert Problem([1, 2], [3, 4], A, b).batch_shape == np.shape(A)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_constants_that_are_meant_give_none():
    assert Problem([1, 2], [3, 4], alpha=np.eye(2), beta=[1, 2]).batch_shape == (2, 2)
    assert Problem([1, 2], [3, 4], [1, 2], [3, 4]).batch_shape == (2,)
    with pytest.raises(ValueError, match=r"do not broadcast.*A_ub=A"):
        Problem([1, 2], [3, 4], np.ones((3, 2)), [1, 2, 3])


@pytest.mark.parametrize("library", ["torch", "jax.numpy"])
@pytest.mark.parametrize("dtype", ["bfloat16", "float16"])
def test_half_precision_counts_as_float32(library, dtype):
    xp = pytest.importorskip(library)
    half = partial(xp.asarray, dtype=getattr(xp, dtype))
    problem = Problem(half([1, 2]), half([3, 4]), ub=half(5), A_ub=[half([1, 1])], b_ub=half([2]))
    assert (problem._precision, problem.ub.tolist(), problem.A_ub.tolist()) == ("float32", [5, 5], [[1, 1]])
    with pytest.raises(ValueError, match=re.escape("c[1] is NaN")):
        Problem(half([1, NAN]), [3, 4])


@pytest.mark.filterwarnings("error")
def test_tensors_keep_their_gradients():
    torch = pytest.importorskip("torch")
    c, cap = torch.ones(2, requires_grad=True), torch.tensor(3.0, requires_grad=True)
    problem = Problem(c, [0.1, 2 * cap], A_ub=[c, [1, cap]], b_ub=[None, cap], ub=cap).replace(sense="max")
    assert problem.c is c
    assert (problem.d.tolist(), problem.b_ub.tolist()) == ([0.1, 6], [INF, 3])
    (problem.d.sum() + problem.A_ub.sum() + problem.b_ub[1] + problem.ub.sum()).backward()
    assert (c.grad.tolist(), cap.grad.item()) == ([1, 1], 6)
    with pytest.raises(ValueError, match="A_ub is not an array of numbers"):
        Problem(c, c, A_ub=[c, [cap]], b_ub=1)
    with pytest.raises(ValueError, match="A_ub is a sparse tensor"):
        Problem(c, c, A_ub=torch.eye(2).to_sparse(), b_ub=1)
