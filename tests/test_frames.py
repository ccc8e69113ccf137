import sys

import numpy as np
import pytest

from linfrac import Problem, solve

# At (7, 0) the ratio is -12/11. Its derivatives are -5/121 for wood, and 52/121 for the lower bound of tables.
PLAN = Problem([-2, 1], [1, 3], 2, 4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14], ub=[10, 6])
NAMED = PLAN.replace(variable_names=["chairs", "tables"], ub_names=["mix", "wood"])


def test_one_problem_has_a_row_for_each_name():
    frame = solve(NAMED).to_frame()
    assert list(frame.index) == ["chairs", "tables", "mix", "wood"]
    assert list(frame.pop("kind")) == ["variable", "variable", "inequality", "inequality"]
    assert list(frame) == ["value", "room", "marginal"]
    np.testing.assert_allclose(frame, [[7, 3, 0], [0, 0, 52 / 121], [-7, 11, 0], [14, 0, -5 / 121]])
    assert frame.attrs == {"status": "OPTIMAL", "fun": pytest.approx(-12 / 11)}


def test_a_batch_has_a_row_for_each_member():
    result = solve(NAMED.replace(b_ub=[[4, 14], [4, 10], [4, -1]]))
    frame = result.to_frame()
    assert (frame.index.name, list(frame.status)) == ("member", ["OPTIMAL", "OPTIMAL", "INFEASIBLE"])
    expected = [[-12 / 11, 7, 11, -5 / 121], [-8 / 9, 5, 9, -5 / 81], [np.nan] * 4]
    np.testing.assert_allclose(frame[["fun", "chairs", "room_mix", "marginal_wood"]], expected)
    assert result[1].to_frame().value["chairs"] == pytest.approx(5)


def test_several_axes_and_names_that_clash():
    frame = solve(PLAN.replace(beta=[[4, 5]], variable_names=["fun", "fun"])).to_frame()
    assert list(frame.index) == [(0, 0), (0, 1)]
    assert frame.loc[(0, 1), ["fun", "fun.1", "fun.2", "room_ub[0]"]].tolist() == pytest.approx([-1, 7, 0, 11])


def test_a_result_with_no_optimum_shows_its_status_and_evidence():
    frame = solve(Problem([1], [1], beta=1, A_eq=[[1]], b_eq=[-1])).to_frame()
    assert (list(frame.index), set(frame.status)) == (["x[0]", "eq[0]"], {"INFEASIBLE"})
    assert (frame.multiplier / frame.multiplier["eq[0]"]).tolist() == [-1, 1]
    assert solve(Problem([0], [1], 1, 1)).to_frame().ray["x[0]"] > 0


def test_without_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        solve(PLAN).to_frame()


def test_rows_have_values_and_pandas_labels_serve_as_names():
    pandas = pytest.importorskip("pandas")
    A = pandas.DataFrame([[2, 6], [3, 4], [1, 1]], index=["wood", "labour", "space"], columns=["chairs", "tables"])
    plan = Problem([30, 80], [40, 120], -600, 600, A_ub=A, b_ub=[[240, 210, 100], [240, 210, 1e30]], sense="max")
    near, far = (result.to_frame()["value"] for result in solve(plan))
    assert near.to_dict() == pytest.approx({"chairs": 30, "tables": 30, "wood": 240, "labour": 210, "space": 60})
    assert far.isna().tolist() == [False] * 4 + [True]
