import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import linfrac
from linfrac import Problem, Status, paper, plot

PROBLEM = Problem([-2, 1], [1, 3], alpha=2, beta=4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14], variable_names=["u", "w"])


@pytest.fixture(autouse=True)
def no_display():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def labelled(ax):
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


@pytest.mark.parametrize("method", [None, paper.Algorithm(update="small")])
def test_the_history_shows_the_gap_phi_and_the_step(method):
    result = linfrac.solve(PROBLEM, method=method, record=True)
    axes = plot.history(result).axes
    for ax, values in zip(axes, (result.history.gap, result.history.phi, result.history.step), strict=True):
        np.testing.assert_array_equal(ax.lines[0].get_xydata(), np.c_[1 : result.nit + 1, values])
    assert axes[0].get_yscale() == "log"


def test_the_path_ends_at_a_corner_of_the_region():
    result = linfrac.solve(PROBLEM, record=True)
    (ax,) = plot.path(PROBLEM, result).axes
    drawn = labelled(ax)
    corners = np.unique(drawn["feasible region"].get_xy().round(6) + 0.0, axis=0)
    np.testing.assert_allclose(corners, [[0, 0], [0, 4], [10 / 3, 22 / 3], [7, 0]], atol=1e-6)
    np.testing.assert_array_equal(drawn["iterates"].get_xydata(), result.history.x)
    np.testing.assert_allclose(drawn["optimum"].get_xydata(), [[7, 0]], atol=1e-6)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("u", "w")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("problem", "status", "shown"),
    [
        (Problem([1, 2], [1, 1], 5, 1), Status.NOT_ATTAINED, "ray"),
        (Problem([-1, 2], [0, 1], 5, 1), Status.UNBOUNDED, "ray"),
        (Problem([-1, 2], [1, 1], 5, 1, A_ub=[[1, 1]], b_ub=[-2]), Status.INFEASIBLE, "ruled out"),
        (Problem([-1, 2], [1, 1], 5, 1, lb=2, ub=1), Status.INFEASIBLE, "ruled out"),
        (Problem([-1, 2], [1, -1], 5, 0, ub=3), Status.SIGN_CHANGE, "denominator = 0"),
        (Problem([-1, 2], [0, 0], 5, 0, ub=3), Status.ZERO_DENOMINATOR, "feasible region"),
        (Problem([-1, 2], [1, 1], 5, 1, A_eq=[[1, 2]], b_eq=[4]), Status.OPTIMAL, "feasible region"),
        (Problem([0, 0], [0, 0], 5, 1, lb=-np.inf), Status.OPTIMAL, "optimum"),
    ],
)
def test_every_outcome_can_be_drawn(problem, status, shown):
    result = linfrac.solve(problem, record=True)
    (ax,) = plot.path(problem, result).axes
    assert ax.get_title().startswith(status.name)
    assert shown in labelled(ax)
    top = plot.history(result).axes[0]
    assert top.get_title().startswith(f"{ax.get_title()} after {result.nit} steps")
    assert f" {len(top.lines[0].get_xdata())} " in top.get_title()


def test_level_lines_that_are_close_have_different_labels():
    problem = PROBLEM.replace(alpha=1e6, d=[0, 0])
    (ax,) = plot.path(problem, linfrac.solve(problem, record=True)).axes
    assert len({text.get_text() for text in ax.texts}) > 5


def test_a_profile_counts_the_problems_within_each_factor():
    (ax,) = plot.profile({"slow": [20, 10, np.inf, 30], "quick": [10, 10, 5, 40]}).axes
    np.testing.assert_allclose(labelled(ax)["slow"].get_xydata(), [[1, 0.5], [2, 0.75], [2.1, 0.75]])
    np.testing.assert_allclose(labelled(ax)["quick"].get_xydata(), [[1, 0.75], [4 / 3, 1], [2.1, 1]])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["quick", "slow"]


def test_one_member_of_a_batch_can_be_drawn():
    batch = linfrac.solve(PROBLEM.replace(beta=[4, 5]), record=True)
    assert len(plot.history(batch[1]).axes[0].lines[0].get_xdata()) == batch[1].nit
    with pytest.raises(ValueError, match="choose one member"):
        plot.history(batch)


def test_what_cannot_be_drawn_is_explained():
    with pytest.raises(ValueError, match="record=True"):
        plot.history(linfrac.solve(PROBLEM))
    with pytest.raises(ValueError, match="2 variables"):
        plot.path(paper.instance(2), linfrac.solve(PROBLEM, record=True))
    with pytest.raises(ValueError, match="the same problems"):
        plot.profile({"a": [1, 2], "b": [1]})


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        with pytest.raises(ImportError, match=r"\[plot\]"):
            plot.profile({"a": [1]})
