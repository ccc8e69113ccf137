"""Reading a result, and picking members from a batch's."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import linfrac
from linfrac import Problem, Status
from linfrac.status import MESSAGES

ONE = Problem([-2, 1], [1, 3], 2, 4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14], A_eq=np.zeros((2, 2)), b_eq=0, ub=[None, 6])
GRID = ONE.replace(b_ub=[[4, 14], [4, -1], [4, np.inf]], alpha=[[2], [3]])
ROW = [Status.OPTIMAL, Status.INFEASIBLE, Status.NOT_ATTAINED]


@pytest.fixture(scope="module")
def grid():
    return linfrac.solve(GRID)


@pytest.mark.slow_on("llvm")
def test_one_problem_gives_python_scalars(backend):
    result = linfrac.solve(backend.problem(ONE), backend.name, fallback=False)
    numbers = result.status, result.success, result.fun, result.gap, result.nit, result.pivots, result.compiled
    assert list(map(type, numbers)) == [Status, bool, float, float, int, int, bool]
    assert (result.batch_shape, result.ray, result.certificate) == ((), None, None)
    assert repr(result).startswith(f"<Result on {backend.name}: OPTIMAL, fun=-1.09090")


@pytest.mark.slow_on("llvm")
def test_a_member_is_like_the_result_of_one_problem(backend):
    result = linfrac.solve(backend.problem(GRID), backend.name, fallback=False)
    optimal, infeasible, limit = result[1]
    assert [optimal.status, infeasible.status, limit.status] == ROW
    assert (optimal.fun, limit.fun) == pytest.approx((-1, -2))
    assert (optimal.ray, optimal.certificate, infeasible.ray, limit.certificate) == (None,) * 4
    assert (infeasible.certificate.infeasible.ineqlin.shape, infeasible.certificate.pole) == ((2,), None)
    assert (optimal.upper.residual.shape, limit.ray.shape) == ((2,), (2,))
    with pytest.raises(IndexError):
        result[2]


@pytest.mark.parametrize("index", [-1, np.s_[:, 0], np.s_[..., 1:], np.s_[[1, 0], [2, 2]], np.eye(2, 3) > 0], ids=str)
def test_indexing_is_numpys_over_the_batch_axes(grid, index):
    places = np.arange(6).reshape(2, 3)[index]
    np.testing.assert_array_equal(grid[index].status, grid.status.ravel()[places])
    np.testing.assert_array_equal(grid[index].x, grid.x.reshape(6, 2)[places])
    np.testing.assert_array_equal(grid[index].upper.residual, grid.upper.residual.reshape(6, 2)[places])


def test_evidence_is_nan_for_the_members_that_have_none(grid):
    np.testing.assert_array_equal(np.isfinite(grid.ray).all(axis=-1), grid.status == Status.NOT_ATTAINED)
    np.testing.assert_array_equal(np.isfinite(grid.certificate.infeasible.lower[..., 0]), grid.status == ROW[1])


def test_a_batchs_message_counts_its_statuses_and_explains_them(grid):
    assert repr(grid) == "<Result of batch (2, 3) on numpy: 6 problems: 2 OPTIMAL, 2 NOT_ATTAINED, 2 INFEASIBLE>"
    assert MESSAGES[Status.INFEASIBLE] in grid.message
    assert grid[0, :1].message == "1 problem: 1 OPTIMAL."


def test_misuse_is_explained(grid):
    with pytest.raises(TypeError, match="one problem has no members"):
        grid[0, 0][0]
    with pytest.raises(TypeError, match=r"write result\.x"):
        grid["x"]


def test_pickle(grid):
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(grid)).ray, grid.ray)


def test_what_the_first_release_pickled_loads_whole(grid):
    """The file holds `(GRID, solve(GRID), solve(ONE, record=True))`."""
    problem, batch, one = pickle.loads((Path(__file__).parent / "first_release.pickle").read_bytes())
    np.testing.assert_array_equal(batch.status, grid.status)
    for ours, theirs in ((batch.fun, grid.fun), (batch.ray, grid.ray), (linfrac.solve(problem).fun, grid.fun)):
        np.testing.assert_allclose(ours, theirs, atol=1e-7)
    np.testing.assert_allclose(one.ineqlin.marginals, [0, -5 / 121], atol=1e-7)
    assert (batch[0, 1].certificate.infeasible.ineqlin.shape, batch.message) == ((2,), grid.message)
    assert (one.pivots, one.compiled, len(one.history.fun), batch.pivots.shape) == (0, False, one.nit, (2, 3))
    assert (repr(batch), len(batch.to_frame())) == (repr(grid), 6)
    np.testing.assert_array_equal(linfrac.solve(ONE, start=one).x, [7, 0])


def test_an_unbounded_problems_message_names_the_evidence_that_it_has():
    ray, pole = (linfrac.solve(Problem([c], [d], 1, 1 - d, sense="max")).message for c, d in [(1, 0), (0, 1)])
    assert ("s * ray" in ray, "pole" in ray, "s * ray" in pole, "pole" in pole) == (True, False, False, True)


def test_statuses_keep_their_numbers_print_their_names_and_have_messages():
    claims = "OPTIMAL NOT_ATTAINED UNBOUNDED INFEASIBLE SIGN_CHANGE ZERO_DENOMINATOR"
    assert " ".join(f"{Status(code)}" for code in range(10)) == (
        f"{claims} INACCURATE ITERATION_LIMIT TIME_LIMIT NUMERICAL_ERROR"
    )
    assert set(MESSAGES) == set(Status)
    assert "denominator_sign" in MESSAGES[Status.SIGN_CHANGE]


def test_editing_the_bounds_afterwards_does_not_change_a_result():
    ub = np.array([3.0])
    result = linfrac.solve(linfrac.Problem([1], [0], beta=1, ub=ub))
    ub[0] = 5
    assert result.upper.residual == pytest.approx([3])
