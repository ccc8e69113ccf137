"""What a `Problem` takes, and how it holds it."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import linfrac
from linfrac import Problem

A = np.array([[-1.0, 1], [2, 1]])
GIVEN = {"c": [-2, 1], "d": [1, 3], "alpha": 2, "beta": 4, "A_ub": A.tolist(), "b_ub": [4, 14]}
SINGLE = np.float32([-2, 1])

SPELLINGS = {
    "tuples": {"c": (-2, 1), "A_ub": ((-1, 1), (2, 1))},
    "small integers": {"c": np.int8([-2, 1]), "b_ub": np.uint8([4, 14])},
    "exact numbers": {"c": [Fraction(-2), Decimal(1)]},
    "big-endian": {"A_ub": A.astype(">f8")},
    "column order": {"A_ub": np.asfortranarray(A)},
    "read-only": {"A_ub": np.broadcast_to(A, A.shape)},
    "rows as arrays": {"A_ub": list(A)},
    "pandas": {"c": pd.Series([-2, 1], index=["x", "y"], dtype="Int64"), "A_ub": pd.DataFrame(A).convert_dtypes()},
    "nothing masked": {"c": np.ma.array([-2.0, 1])},
    "sparse": {"A_ub": sparse.coo_matrix(A), "c": sparse.csr_array([[-2, 1]])},
    "None for no limit": {"b_ub": [None, 14], "ub": [None, 6]},
    "one bound for all": {"lb": [0], "ub": 7},
    "empty lists": {"A_eq": [], "b_eq": []},
    "empty arrays": {"A_eq": np.zeros((0, 2)), "b_eq": np.zeros(0)},
}


@pytest.mark.parametrize("changes", SPELLINGS.values(), ids=SPELLINGS)
def test_ways_to_write_one_problem(changes):
    result = linfrac.solve(Problem(**GIVEN | changes))
    assert (result.x.dtype, result.fun) == (np.float64, pytest.approx(-12 / 11, abs=1e-8))


def test_defaults_are_held_at_full_size():
    problem = Problem([1, 2], [3, 4])
    assert (problem.alpha, problem.beta, problem.sense, problem.batch_shape) == (0, 0, "min", ())
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([0, 0], [np.inf, np.inf])
    assert (problem.A_ub.shape, problem.b_eq.shape) == ((0, 2), (0,))


def test_arrays_are_not_copied():
    assert Problem(**GIVEN | {"A_ub": A}).A_ub is A


@pytest.mark.parametrize(
    ("changes", "dtype"),
    [
        ({"c": SINGLE}, np.float32),
        ({"c": np.float16(SINGLE)}, np.float32),
        ({"c": SINGLE, "alpha": np.float64(2)}, np.float32),
        ({"alpha": np.float32(2)}, np.float64),
        ({"c": SINGLE, "A_ub": A}, np.float64),
        ({"c": SINGLE, "A_ub": pd.DataFrame(A)}, np.float64),
        ({"c": SINGLE, "d": np.array([1, 3])}, np.float64),
        ({"c": SINGLE, "ub": 1e40}, np.float64),
        ({"c": SINGLE, "lb": 1e-50}, np.float64),
    ],
)
def test_float32_needs_every_array_to_be_single_and_every_number_to_fit(changes, dtype):
    assert linfrac.solve(Problem(**GIVEN | changes)).x.dtype == dtype


def test_replace_changes_only_what_it_is_given():
    problem = Problem(**GIVEN | {"c": SINGLE}, sense="max", name="plan", variable_names=np.array(["x", "y"]))
    changed = problem.replace(b_ub=[[1, 2]] * 3)
    assert (changed.batch_shape, changed.sense, changed.name, changed.variable_names) == (
        (3,),
        "max",
        "plan",
        ("x", "y"),
    )
    assert problem.b_ub.tolist() == [4, 14]
    assert linfrac.solve(changed).x.dtype == np.float32
    assert linfrac.solve(problem.replace(A_ub=A)).x.dtype == np.float64
    with pytest.raises(ValueError, match="b_ub has 3 entries"):
        problem.replace(b_ub=[1, 2, 3])


def test_repr_and_pickle():
    problem = Problem([[1], [2]], [1], A_ub=sparse.csr_array([[1]]), b_ub=1, name="plan")
    described = "<Problem 'plan': min, 1 variable, 1 inequality, 0 equalities, sparse, batch (2,)>"
    assert repr(problem) == repr(pickle.loads(pickle.dumps(problem))) == described


def test_none_is_no_bound_beside_a_value_that_jax_is_tracing():
    jax = pytest.importorskip("jax")
    assert jax.jit(lambda limit: Problem(**GIVEN, ub=[None, limit]).ub)(2.0).tolist() == [np.inf, 2]
    with pytest.raises(ValueError, match="c must hold real numbers, not None"):
        jax.jit(lambda cost: Problem([None, cost], [1, 1]).c)(2.0)


def test_a_problem_cannot_be_changed_behind_its_checks():
    problem = Problem([1], [1])
    with pytest.raises(AttributeError, match=r"problem.replace\(sense=...\)"):
        problem.sense = "minimise"
    assert problem.sense == "min"
