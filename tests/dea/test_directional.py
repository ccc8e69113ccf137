"""The directional model, undesirable outputs and fixed columns, against HiGHS. The data is made up."""

import numpy as np
import pandas as pd
import pytest

from dea import oracle
from linfrac import Status
from linfrac.dea import efficiency

RETURNS = ("crs", "vrs", "nirs", "ndrs")
SIGNS = np.array([1, 1, -1, -1, 1])
X, Y, BAD = {"staff": [2, 4, 5]}, {"power": [2, 2, 4]}, {"soot": [1, 3, 2]}


def plants(kind, seed, count=20):
    """Two inputs, two outputs and an undesirable output, side by side."""
    used, made = oracle.made_up(kind, seed, count, inputs=3)
    return np.column_stack([used[:, :2], made, used[:, 2]])


def directional(values, **options):
    return efficiency(values[:, :2], values[:, 2:4], undesirable=values[:, 4], model="directional", **options)


def assert_proved(result, values, directions, reference):
    """The peers reach each score, and the weights show that no mix goes farther."""
    ok = result.status == Status.OPTIMAL
    weights, slacks, targets = (result._for_all_columns(kind)[ok] for kind in ("weights", "slacks", "targets"))
    moved = values[ok] - SIGNS * (result.scores[ok, None] * directions[ok] + slacks)
    np.testing.assert_allclose((targets - moved) / abs(values).max(axis=0), 0, atol=1e-9)
    np.testing.assert_allclose(targets, result.peers[ok] @ reference)
    margins = (weights * SIGNS) @ reference.T - result.intercepts[ok, None]
    assert (margins >= -1e-9 * (weights @ abs(reference).T + abs(result.intercepts[ok, None]))).all()
    np.testing.assert_allclose(np.vecdot(weights, directions[ok]), 1)
    bound = np.vecdot(weights * SIGNS, values[ok]) - result.intercepts[ok]
    np.testing.assert_allclose(bound, result.scores[ok], rtol=1e-7, atol=1e-8)


def test_a_case_worked_by_hand():
    # With soot, b is held to 2/3 of a's staff: 4 (1 - beta) = 2 share and 2 (1 + beta) = 2 share.
    result = efficiency(X, Y, undesirable=BAD, model="directional", names=["a", "b", "c"])
    assert result.scores == pytest.approx([0, 1 / 3, 0])
    assert result.ranks.tolist() == [1, 3, 1]
    assert result.efficient.tolist() == [True, False, False]  # twice a makes what c does, with less staff
    assert result.to_frame().loc["b", ["target_soot", "slack_soot"]].tolist() == pytest.approx([4 / 3, 2 / 3])
    assert "has slack: a (2)" in repr(result)
    assert "Strong disposability" in repr(result)


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_awkward_data_against_highs(kind):
    seed = oracle.KINDS.index(kind)
    values, others = plants(kind, seed), plants(kind, seed + 50)
    result = directional(values, rts=RETURNS[seed % 4])
    expected = oracle.all_steps(values, values, SIGNS, RETURNS[seed % 4])
    np.testing.assert_allclose(result.scores, expected, rtol=1e-7, atol=1e-9)
    assert_proved(result, values, values, values)

    rts, outputs_only = RETURNS[(seed + 1) % 4], values * [0, 0, 1, 1, 1]
    result = directional(values, rts=rts, orientation="output", reference=np.split(others, [2, 4], axis=1))
    expected = oracle.all_steps(values, outputs_only, SIGNS, rts, reference=others)
    np.testing.assert_allclose(result.scores, expected, rtol=1e-7, atol=1e-9)
    assert (result.status == Status.INFEASIBLE).tolist() == np.isnan(expected).tolist()
    assert_proved(result, values, outputs_only, others)

    rts, given = RETURNS[(seed + 2) % 4], np.random.default_rng(seed).integers(1, 4, values.shape) * [1, 0, 1, 1, 1]
    for is_super in (False, True):
        result = directional(values, rts=rts, direction=given, super_efficiency=is_super)
        expected = oracle.all_steps(values, given, SIGNS, rts, super_efficiency=is_super)
        np.testing.assert_allclose(result.scores, expected, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize(
    "direction",
    [
        {"staff": 1, "soot": 2},
        (1, 0, 2),
        [1, 0, 2],
        ([1], [0], [2]),
        np.tile([1, 0, 2], (3, 1)),
        pd.Series({"soot": 2, "staff": 1}),
        pd.DataFrame({"soot": [2] * 3, "staff": [1] * 3}),
        ({"staff": [1, 1, 1]}, 0, pd.Series([2, 2, 2])),
    ],
    ids=lambda direction: type(direction).__name__,
)
def test_ways_to_give_a_direction(direction):
    result = efficiency(X, Y, undesirable=BAD, model="directional", direction=direction)
    assert result.scores == pytest.approx([0, 1, 0])


@pytest.mark.parametrize("length", [1e-12, 1e12])
def test_scores_are_in_steps_of_any_length(length):
    result = efficiency(X, Y, model="directional", direction={"staff": length})
    assert result.scores * length == pytest.approx([0, 2, 1])
    assert efficiency(X, Y, model="directional", direction="mean").scores[1] == pytest.approx(2 / (11 / 3 + 8 / 3))


def test_the_radial_scores_are_special_cases():
    used, made = oracle.made_up("plain", 1, count=12)
    steps = {side: efficiency(used, made, "vrs", side, model="directional").scores for side in ("input", "output")}
    assert 1 - steps["input"] == pytest.approx(oracle.scores(used, made, "vrs", "input"))
    assert 1 + steps["output"] == pytest.approx(oracle.scores(used, made, "vrs", "output"))


def test_negative_numbers_under_variable_returns():
    values = plants("plain", 2) - 4
    expected = oracle.all_steps(values, abs(values), SIGNS, "vrs")
    np.testing.assert_allclose(directional(values, rts="vrs").scores, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("rts", RETURNS)
@pytest.mark.parametrize(("orientation", "fixed", "moved"), [("input", "x2", 0), ("output", "y1", 3)])
def test_fixed_columns_in_the_radial_model(rts, orientation, fixed, moved):
    values = np.hstack(oracle.made_up("ties", 3, count=20))
    result = efficiency(values[:, :2], values[:, 2:], rts, orientation, fixed=[fixed])
    steps = oracle.all_steps(values, values * (np.arange(4) == moved), SIGNS[:4], rts)
    np.testing.assert_allclose(result.scores, 1 - steps if orientation == "input" else 1 + steps, rtol=1e-7)
    assert f"{fixed} fixed" in repr(result)


def test_a_unit_with_nothing_to_move_has_a_reason():
    result = efficiency({"staff": [0, 1], "land": [1, 1]}, [1, 1], fixed="land")
    assert result.status.tolist() == [Status.ZERO_DENOMINATOR, Status.OPTIMAL]
    assert ("that the score may move" in result.reasons[0], "but the fixed ones" in result.reasons[1]) == (True, True)
    result = efficiency([1, 1], [0, 1], orientation="output", model="directional")
    assert (result.scores.tolist(), result.status[0], result.reasons[1]) == ([np.inf, 0], Status.UNBOUNDED, "")


def test_an_orientation_that_sbm_ignores_gets_a_warning():
    with pytest.warns(UserWarning, match="has no orientation") as warned:
        assert efficiency(X, Y, orientation="input", model="sbm").scores == pytest.approx([1, 0.5, 0.8])
    assert warned[0].filename == __file__


REFUSED = [
    ({"model": "radial", "undesirable": BAD}, "undesirable outputs go with the model 'directional', not 'radial'"),
    ({"model": "sbm", "direction": "mean"}, "a direction goes with the model 'directional', not 'sbm'"),
    ({"model": "sbm", "fixed": ["staff"]}, "fixed columns go with"),
    ({"model": "radial", "fixed": ["staff"]}, "every column that the score would move is fixed"),
    ({"fixed": ["staf"]}, "did you mean 'staff'"),
    ({"direction": "mean", "orientation": "input"}, "leave out the orientation"),
    ({"direction": {"staf": 1}}, "did you mean 'staff'"),
    ({"direction": [-1, 1]}, "direction of 'staff' is -1"),
    ({"direction": [0, 0]}, "0 in every column"),
    ({"direction": [1, 1, 1]}, r"not shape \(3,\)"),
    ({"direction": {"staff": "one"}}, "must be numbers"),
    ({"undesirable": [1, 2]}, "inputs has 3 rows, but undesirable has 2"),
    ({"undesirable": {"power": [1, 2, 3]}}, "'power' is given twice"),
    ({"undesirable": [1, -2, 3]}, "column 'b1' is -2, but .* variable returns"),
    ({"undesirable": BAD, "reference": (X, Y)}, r"reference must be \(inputs, outputs, undesirable\)"),
]


@pytest.mark.parametrize(("arguments", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_names_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        efficiency(X, Y, **({"model": "directional"} | arguments))
