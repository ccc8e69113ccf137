"""What `solve` takes besides the problem, and what it leaves alone."""

import re
import subprocess
import sys

import numpy as np
import pytest

import linfrac
import oracle
from linfrac import Problem
from linfrac.arrays import to_numpy

PROBLEM = Problem([-2, 1], [1, 3], 2, 4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": "plan.json"}, "problem must be a linfrac.Problem or a list of them, not str"),
        ({"problem": [PROBLEM, None]}, "problem[1] must be a linfrac.Problem, not NoneType"),
        ({"backend": "nunpy"}, "not 'nunpy' (did you mean 'numpy'?)"),
        ({"kernel": "Log"}, "not 'Log' (did you mean 'log'?)"),
        ({"denominator_sign": 1}, "denominator_sign must be one of 'auto', 'positive', 'negative', not 1"),
        ({"denominator_sign": "neg"}, "(did you mean 'negative'?)"),
        ({"tol": 0}, "tol must be a number above 0, not 0"),
        ({"tol": np.nan}, "tol must be a number above 0, not nan"),
        ({"tol": "1e-6"}, "tol must be a number above 0, not '1e-6'"),
        ({"tol": 1}, "tol must be below 1"),
        ({"max_iter": 2.5}, "max_iter must be a whole number above 0, not 2.5"),
        ({"max_iter": True}, "max_iter must be a whole number above 0, not True"),
        ({"time_limit": -1}, "time_limit must be a number of 0 or more, not -1"),
        ({"vertex": "yes"}, "vertex must be True or False, not 'yes'"),
        ({"compile": 1}, "compile must be True, False or 'auto', not 1"),
        ({"start": [7, 0]}, "start must be the linfrac.Result of an earlier solve, not list"),
        ({"method": "highs"}, "method must be None or a linfrac.paper.Algorithm"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        linfrac.solve(**{"problem": PROBLEM} | options)


def test_the_callers_arrays_are_unchanged_and_results_stay_on_their_device(backend):
    batch = backend.problem(oracle.degenerate_batch(0, 30, 6, 3, 1))
    before = {key: to_numpy(getattr(batch, key)).copy() for key in oracle.AXES}
    result = linfrac.solve(batch, backend.name, fallback=False)
    for key, array in before.items():
        np.testing.assert_array_equal(to_numpy(getattr(batch, key)), array)
    if backend.name != "jax":  # which is given NumPy arrays here
        assert result.x.device == result.status.device == result.ray.device == batch.c.device


def test_the_log_and_the_history_have_an_entry_for_each_step(capsys):
    quiet = linfrac.solve(PROBLEM)
    assert (capsys.readouterr(), quiet.history) == (("", ""), None)
    result = linfrac.solve(PROBLEM, verbose=True, record=True)
    header, *lines = capsys.readouterr().out.splitlines()
    assert header.split()[:3] == ["step", "question", "ratio"]
    assert len(lines) == result.nit == quiet.nit
    np.testing.assert_allclose([float(line.split()[2]) for line in lines], result.history.fun, rtol=1e-8)
    np.testing.assert_array_equal(result.x, quiet.x)
    distances = abs(result.history.x - quiet.x).max(axis=1)
    assert 0 < distances[-1] < 1e-2 * distances[0]  # the steps end inside, near the vertex


def test_the_callers_floating_point_traps_are_not_sprung():
    batch = oracle.degenerate_batch(0, 30, 6, 3, 1)
    with np.errstate(all="raise"):
        result = linfrac.solve(batch)
        assert set(np.geterr().values()) == {"raise"}
    np.testing.assert_array_equal(result.status, linfrac.solve(batch).status)


@pytest.mark.parametrize("blocked", ["cupy", "torch"])
def test_a_library_blocked_in_sys_modules_does_no_harm(blocked):
    """`sys.modules[name] = None` is how people keep an import from happening."""
    program = f"import sys; sys.modules[{blocked!r}] = None; import linfrac; "
    program += "print(linfrac.solve(linfrac.Problem([1], [1], 1, 2, ub=3), 'llvm', compile=False).fun)"
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert float(printed) == pytest.approx(0.5)


def test_a_method_must_be_an_instance():
    with pytest.raises(ValueError, match=r"Algorithm\(\.\.\.\)"):
        linfrac.solve(linfrac.paper.instance(2), method=linfrac.paper.Algorithm)
