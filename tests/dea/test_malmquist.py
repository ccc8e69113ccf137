"""Malmquist and Malmquist-Luenberger indices of made-up panels, against HiGHS."""

import datetime

import numpy as np
import pandas as pd
import pytest

from dea import oracle
from linfrac import Status
from linfrac.dea import MISSING, efficiency, malmquist

INDICES = ["malmquist", "efficiency_change", "technical_change", "pure_efficiency_change", "scale_change"]
SIGNS = np.array([1, 1, -1, -1, 1])
SMALL = {"inputs": [2, 4, 1, 4], "outputs": [2, 2, 2, 3], "units": list("abab"), "periods": [1, 1, 2, 2]}


def made_up_panel(kind, seed, units=9, periods=3):
    """Shuffled rows of two inputs, two outputs and an undesirable output, with some of the rows left out."""
    used, made = oracle.made_up(kind, seed, units * periods, inputs=3)
    rows = np.random.default_rng(seed).permutation(units * periods)[4:]
    return np.column_stack([used[:, :2], made, used[:, 2]])[rows], rows % units, 2019 + rows // units


def expected_indices(values, units, periods, moved, efficiency_of):
    signs, found = SIGNS[: values.shape[1]], {}
    for row, (unit, period) in enumerate(zip(units, periods, strict=True)):
        for later in np.flatnonzero((units == unit) & (periods == period + 1)):

            def e(at, frontier, rts="crs"):
                return efficiency_of(
                    oracle.steps(values[at], values[at] * moved, values[periods == frontier], signs, rts)
                )

            index = np.sqrt(e(later, period) / e(row, period) * e(later, period + 1) / e(row, period + 1))
            change, pure = (e(later, period + 1, rts) / e(row, period, rts) for rts in ("crs", "vrs"))
            found[unit, period] = np.array([index, change, index / change, pure, change / pure]) + 0 * index
    return found


def assert_agrees(result, expected):
    frame = result.to_frame().set_index(["unit", "from_period"])
    assert set(frame.index[frame["status"] != "MISSING"]) == set(expected)
    np.testing.assert_allclose(frame.loc[list(expected), INDICES], list(expected.values()), rtol=1e-7)
    assert ((frame["reason"] != "") == frame[INDICES].isna().all(axis=1)).all()


@pytest.mark.parametrize("kind", ["plain", "ties", "sizes", "zeros"])
@pytest.mark.parametrize("orientation", ["input", "output"])
def test_ragged_panels_against_highs(kind, orientation):
    values, units, periods = made_up_panel(kind, 1)
    values = values[:, :4] + (kind == "zeros") * np.array([1, 0, 0, 0])
    scaled = values * [1e-7, 1e5, 1e9, 1]
    result = malmquist(scaled[:, :2], scaled[:, 2:], units=units, periods=periods, orientation=orientation)
    if orientation == "input":
        moved, efficiency_of = [1, 1, 0, 0], lambda steps: 1 - steps
    else:
        moved, efficiency_of = [0, 0, 1, 1], lambda steps: 1 / (1 + steps) if steps > -1 + 1e-9 else np.nan
    assert_agrees(result, expected_indices(values, units, periods, moved, efficiency_of))


@pytest.mark.parametrize("kind", ["plain", "ties"])
def test_malmquist_luenberger_against_highs(kind):
    values, units, periods = made_up_panel(kind, 2)
    result = malmquist(values[:, :2], values[:, 2:4], units=units, periods=periods, undesirable=values[:, 4])
    assert_agrees(result, expected_indices(values, units, periods, [0, 0, 1, 1, 1], lambda steps: 1 / (1 + steps)))
    assert "Malmquist-Luenberger" in repr(result)


def test_a_unit_in_one_period_shapes_its_frontier_and_gets_a_reason():
    result = malmquist([2, 2, 1], [2, 2, 4], units=["a", "a", "new"], periods=[2020, 2021, 2021])
    assert result.to_frame().loc[0, INDICES[:3]].tolist() == pytest.approx([1, 0.25, 4])
    assert (result.status.tolist(), result.reasons) == ([Status.OPTIMAL, MISSING], ["", "It has no row for 2020."])


def test_an_infeasible_pair_has_a_reason_and_no_number():
    result = malmquist([[1, 1], [1, 0]], [1, 1], units=["a", "a"], periods=[1, 2])
    assert result.status.tolist() == [Status.INFEASIBLE]
    assert result.reasons[0].startswith("In 2, against the frontier of 1: No mix")
    assert result.to_frame()[INDICES].isna().all(axis=None)
    assert "No pair has an index." in repr(result)


@pytest.mark.parametrize("seed", range(12))
def test_a_beta_of_minus_one_gives_no_index_however_it_is_rounded(seed):
    """Only the last unit does without the first input and makes the second output, so its 1 + beta is exactly 0."""
    values = np.random.default_rng(seed).uniform(1, 9, (8, 5))
    values[3, [0, 3]] = values[7, 0] = 0
    values[3, 4] = 0
    result = malmquist(values[:, :2], values[:, 2:4], [0, 1, 2, 3] * 2, [1] * 4 + [2] * 4, undesirable=values[:, 4])
    assert result.status[3] == Status.ZERO_DENOMINATOR
    assert np.isnan(result.malmquist[3])


def test_series_whose_rows_are_in_another_order_are_not_matched_by_position():
    table = pd.DataFrame(SMALL)
    mixed = table.iloc[[2, 0, 3, 1]]
    for key in ("units", "periods"):
        with pytest.raises(ValueError, match=f"{key} has the index of the other columns in another order"):
            malmquist(**(dict(table) | {key: mixed[key]}))
    with pytest.raises(ValueError, match="periods has the index"):
        malmquist(SMALL["inputs"], SMALL["outputs"], table["units"], mixed["periods"])
    with pytest.raises(ValueError, match="direction has the index"):
        malmquist(**table, direction=mixed[["outputs"]])
    with pytest.raises(ValueError, match="different indexes"):
        efficiency({"a": [1, 2, 3, 4], "b": table["inputs"], "c": mixed["inputs"]}, SMALL["outputs"])
    with pytest.warns(UserWarning, match="named by position"):
        efficiency(table["inputs"], table["outputs"], names=mixed["units"])
    indexed = mixed.set_index(["units", "periods"])
    for sides in (indexed.to_numpy().T, (indexed["inputs"], indexed["outputs"])):
        assert malmquist(*sides, mixed["units"], mixed["periods"]).malmquist == pytest.approx([2, 1.5])


def test_means_are_geometric():
    result = malmquist([1] * 6, [1, 1, 2, 8, 2, 2], units=list("ababab"), periods=[1, 1, 2, 2, 3, 3])
    assert result.to_frame(by="period")["malmquist"].tolist() == pytest.approx([4, 0.5])
    assert result.to_frame(by="unit")["malmquist"].tolist() == pytest.approx([2**0.5] * 2)
    assert result.means["malmquist"] == pytest.approx(2**0.5)
    assert "changed by +41.4% a period" in repr(result)


@pytest.mark.parametrize(
    "periods",
    [
        [9, 10, 11.5],
        ["9", "10", "11"],
        ["-3", "-2", "-1"],
        ["-1", "0", "1"],
        ["2019", "2019.25", "2019.5"],
        ["2019.0", "2019.25", "2019.5"],
        ["2019.9", "2019.10", "2019.11"],
        ["2019.4", "2020.1", "2020.2"],
        ["t2", "t10", "t11"],
        ["2019Q4", "2020Q1", "2020Q2"],
        ["Q3 2019", "Q4 2019", "Q1 2020"],
        ["Nov 2019", "December 2019", "Jan 2020"],
        ["1998/99", "1999/00", "2000/01"],
        ["2019-12-31", "2020-01-15", "2020-02-01"],
        [datetime.date(2019, 12, 1), datetime.date(2020, 1, 1), datetime.date(2020, 2, 1)],
        pd.period_range("2019Q4", periods=3, freq="Q"),
        pd.Categorical(["spring", "summer", "autumn"], ["spring", "summer", "autumn"], ordered=True),
    ],
    ids=lambda periods: str(periods[0]),
)
@pytest.mark.filterwarnings("error")
def test_periods_are_put_in_order(periods):
    rows = [2, 0, 1]
    result = malmquist([1] * 3, np.array([1, 2, 6])[rows], units=["a"] * 3, periods=pd.Series(periods).iloc[rows])
    assert result.malmquist == pytest.approx([2, 3])


@pytest.mark.parametrize(
    "periods",
    [["before", "after"], ["01/02/2020", "02/01/2020"], ["2019.25", "2019.5"], ["FY99", "FY00"], ["t-2", "t-1"]],
)
def test_an_order_that_the_names_hide_is_told_or_given(periods):
    with pytest.warns(UserWarning, match=f"taken from the rows: {periods[0]}, {periods[1]}"):
        assert malmquist([1, 1], [1, 2], units=[7, 7], periods=periods).malmquist == pytest.approx([2])
    assert malmquist([1, 1], [1, 2], units=[7, 7], periods=periods, order=periods[::-1]).malmquist == pytest.approx(
        [0.5]
    )


REFUSED = [
    ({"periods": None}, "give units= and periods="),
    ({"periods": [1, 1, 2]}, "periods has 3 entries"),
    ({"periods": [1, 1, 1, 1]}, "needs two periods"),
    ({"periods": [1, 1, 2, np.nan]}, "periods is empty in row 3"),
    ({"periods": [1, 1, "2", "2"]}, "mix int and str"),
    ({"units": list("aaab")}, "unit 'a' has two rows for period 1: rows 0 and 1"),
    ({"units": list("abcd")}, "no unit is in two adjacent periods"),
    ({"order": [1]}, "leaves out 2"),
    ({"order": [1, 2, 1]}, "has 1 twice"),
    ({"model": "sbm"}, "not 'sbm'"),
    ({"undesirable": [1, 1, 1, 1], "orientation": "input"}, "holds the inputs"),
    ({"inputs": [2, 4, -1, 4]}, "row 2, column 'x1' is -1"),
]


@pytest.mark.parametrize(("arguments", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_names_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        malmquist(**(SMALL | arguments))
