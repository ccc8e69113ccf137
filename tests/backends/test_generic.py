"""What the generic backend does beyond the suite that runs on every backend."""

from typing import NamedTuple

import array_api_strict as xp
import numpy as np
import pytest

import linfrac
from linfrac.arrays import to_numpy

SINGLE = xp.Device("no_float64") if "no_float64" in str(xp.__array_namespace_info__().devices()) else None
needs_single = pytest.mark.skipif(SINGLE is None, reason="this array-api-strict has no device without float64")


class Countdown(NamedTuple):
    active: object
    left: object
    total: object


def test_the_loop_gives_each_member_its_own_steps_and_drops_the_finished():
    steps, sizes = np.array([3, 0, 1, 40, 2, 1, 5, 0, 2]), []
    weights = np.arange(18.0).reshape(2, 9)

    def body(fixed, state):
        sizes.append(state.left.shape[0])
        return Countdown(state.left > 1, state.left - 1, state.total + fixed[0])

    left, weight = (xp.asarray(array, device=xp.Device("device1")) for array in (steps, weights))
    last = linfrac.backend.load("generic", [left]).loop(body, (weight, None), Countdown(left > 0, left, 0 * weight))
    np.testing.assert_array_equal(to_numpy(last.total), steps * weights)
    assert (len(sizes), set(sizes[5:])) == (40, {1})


def test_a_branch_runs_on_the_members_that_take_it():
    values, sizes = xp.asarray(np.arange(9.0), device=xp.Device("device1")), []
    engine = linfrac.backend.load("generic", [values])

    def doubled(fixed):
        sizes.append(fixed.shape[0])
        return 2 * fixed

    assert to_numpy(engine.when(values > 6, doubled, values, -values)).tolist() == [*range(0, -7, -1), 14, 16]
    assert to_numpy(engine.when(values > 9, doubled, values, values)).tolist() == list(range(9))
    assert sizes == [2]


def textbook(c):
    return linfrac.Problem(c, [1, 3], alpha=2, beta=4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14])


@needs_single
def test_a_device_without_float64_solves_float32():
    result = linfrac.solve(textbook(xp.asarray([-2, 1], dtype=xp.float32, device=SINGLE)), fallback=False)
    assert (result.backend, result.x.device, result.fun) == ("generic", SINGLE, pytest.approx(-12 / 11, abs=1e-3))


@needs_single
def test_a_float64_problem_is_never_rounded_to_fit_the_device():
    with pytest.warns(linfrac.BackendFallbackWarning, match="generic.*no float64; give float32"):
        result = linfrac.solve(textbook(xp.asarray([-2, 1], device=SINGLE)))
    assert (result.backend, result.fun) == ("numpy", pytest.approx(-12 / 11, abs=1e-7))
    with pytest.raises(ValueError, match="no float64"):
        linfrac.solve(textbook(xp.asarray([-2, 1], dtype=xp.float32, device=SINGLE)).replace(d=np.array([1.0, 3.0])))
