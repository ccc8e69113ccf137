import numpy as np
import pytest

import linfrac
from linfrac import paper

PROBLEM, (Y, Z, S) = paper.instance(2), paper.start(2, 1)
PARTS = ("Y > 0", "s > 0", "B Y = (0, 1)", "B'z + s = C", "A_ub y < b_ub t", "z < 0")
# The least of (x + 3) / (x + 1) for x <= 2 is 5/3.
WITH_A_ROW = linfrac.Problem([1], [1], alpha=3, beta=1, A_ub=[[1]], b_ub=[2])


def solve(problem, *start):
    return linfrac.solve(problem, method=paper.Algorithm(start=start))


@pytest.mark.parametrize(
    ("problem", "start", "broken"),
    [
        (PROBLEM, ([0.4, 0.2, 0.0, 0.2, 0.2], Z, S), ["Y > 0"]),
        (PROBLEM, (Y, [0, 0, 3], S - 3), ["s > 0"]),
        (PROBLEM, (2 * Y, Z, S), ["B Y = (0, 1)"]),
        (PROBLEM, (Y, Z, S + 1e-4), ["B'z + s = C"]),
        (PROBLEM, (-Y, Z, -S), list(PARTS[:4])),
        (WITH_A_ROW, ([0.8, 0.2], [-1, 0], [2, 1]), ["A_ub y < b_ub t"]),
        (WITH_A_ROW, ([0.5, 0.5], [0, 0], [1, 3]), ["z < 0"]),
    ],
)
def test_exactly_the_broken_parts_are_named(problem, start, broken):
    with pytest.raises(ValueError, match="interior-point condition") as caught:
        solve(problem, *start)
    assert [part for part in PARTS if part in str(caught.value)] == broken


def test_a_start_with_inequalities_and_for_a_maximum():
    assert solve(WITH_A_ROW, [0.5, 0.5], [-1, 0], [2, 1]).fun == pytest.approx(5 / 3)
    assert solve(WITH_A_ROW.replace(sense="max"), [0.5, 0.5], [-1, -6], [6, 1]).fun == pytest.approx(3)


def test_the_member_with_the_bad_start_is_named():
    with pytest.raises(ValueError, match=r"B Y = \(0, 1\) fails, as the residual is 1 at index \(1, 2\)"):
        solve(PROBLEM.replace(beta=np.ones(2)), [Y, 2 * Y], Z, S)


@pytest.mark.parametrize(
    ("problem", "start", "message"),
    [
        (PROBLEM, (Y, Z), "three arrays"),
        (PROBLEM, (Y[:-1], Z, S), r"Y has shape \(4,\), but needs 5 entries"),
        (PROBLEM, ([Y, Y], Z, S), r"Y has batch shape \(2,\)"),
        (PROBLEM, (Y, [0, np.nan, 0], S), "z is nan at index 1"),
        (PROBLEM.replace(ub=5), (Y, Z, S), "leave it out"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(problem, start, message):
    with pytest.raises(ValueError, match=message):
        solve(problem, *start)
