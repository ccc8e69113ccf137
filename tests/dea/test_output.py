"""Tables and pictures, of made-up data."""

import csv
import json
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest

from dea import oracle
from linfrac import dea
from linfrac.dea import efficiency
from linfrac.dea.output.frontier_plot import plane_of


@pytest.fixture(scope="module")
def result():
    return efficiency({"staff": [4, 2, 0, 3]}, {"visits": [2, 2, 0, 1]}, names=["Zürich", "=1+1", "@idle", "$x^$"])


def test_the_table_is_ranked_and_gives_reasons(result):
    lines = repr(result).splitlines()
    assert [line.split() for line in lines[1:5]] == [
        ["1", "=1+1", "1.0000", "efficient"],
        ["2", "Zürich", "0.5000", "=1+1", "(1)"],
        ["3", "$x^$", "0.3333", "=1+1", "(0.5)"],
        ["-", "@idle", "-", "ZERO_DENOMINATOR"],
    ]
    assert lines[-1].startswith("@idle: It uses no inputs")


def test_a_long_table_shows_both_ends_and_only_the_frontier_reads_as_one():
    lines = repr(efficiency(np.ones(50), [*range(1, 49), 99.9999, 100], orientation="output")).splitlines()
    assert [lines[row].split()[:3] for row in (1, 2, 11, 21)] == [
        ["1", "49", "1.0000"],
        ["2", "48", "1.0001"],
        ["...", "30", "more,"],
        ["50", "0", "100.0000"],
    ]


def test_a_median_reads_as_one_only_on_the_frontier():
    assert "median score is 0.9999." in repr(efficiency([1, 1], [1, 0.99999]))


def test_csv(result, tmp_path):
    result.save(tmp_path / "out.CSV")
    with (tmp_path / "out.CSV").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["unit"] for row in rows] == ["Zürich", "'=1+1", "'@idle", "$x^$"]
    np.testing.assert_array_equal([float(row["score"] or "nan") for row in rows], result.scores)
    assert (rows[0]["peers"], float(rows[0]["target_staff"])) == ("'=1+1 (1)", pytest.approx(2))


def test_xlsx(result, tmp_path):
    result.save(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    rows = list(book["scores"].values)
    assert [row[:2] for row in rows[:4]] == [("unit", "score"), ("Zürich", 0.5), ("=1+1", 1), ("@idle", None)]
    assert list(book["peers"].values)[1] == ("Zürich", "=1+1", pytest.approx(1))


def test_json(result, tmp_path):
    result.save(tmp_path / "out.json")
    saved = json.loads((tmp_path / "out.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert (saved["version"], saved["settings"]["rts"], saved["settings"]["inputs"]) == (1, "crs", ["staff"])
    assert [unit["score"] for unit in saved["units"]] == pytest.approx([0.5, 1, None, 1 / 3])
    assert saved["units"][0]["peers"] == [{"unit": "=1+1", "share": pytest.approx(1)}]
    assert saved["units"][0]["targets"] == pytest.approx({"staff": 2, "visits": 2})


def test_an_unknown_format_writes_nothing(result, tmp_path):
    with pytest.raises(ValueError, match=r"\.csv, \.xlsx, \.json"):
        result.save(tmp_path / "out.xls")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plot(result, tmp_path, suffix, start):
    scores, _ = result.plot(tmp_path / f"out.{suffix}").axes
    assert (tmp_path / f"out.{suffix}").read_bytes().startswith(start)
    assert sum(bar.get_height() for bar in scores.patches) == 3


@pytest.mark.parametrize(
    ("inputs", "outputs", "rts"),
    [(1, 1, "crs"), (1, 1, "vrs"), (1, 1, "nirs"), (1, 1, "ndrs"), (2, 1, "crs"), (1, 2, "crs")],
)
def test_the_drawn_frontier_passes_through_every_projection(inputs, outputs, rts):
    orientation = "input" if inputs == 2 else "output"
    result = efficiency(*oracle.made_up("plain", 1, 20, inputs, outputs), rts, orientation)
    plane = plane_of(result)
    projected = plane.points * result.scores[:, None] ** [inputs + outputs == 3, 1]
    starts, edges = plane.frontier[:-1], np.diff(plane.frontier, axis=0)
    along = np.clip(np.vecdot(projected[:, None] - starts, edges) / np.vecdot(edges, edges), 0, 1)
    distances = np.linalg.norm(starts + along[:, :, None] * edges - projected[:, None], axis=2)
    assert distances.min(axis=1).max() < 1e-9


def test_the_legend_counts_an_efficient_unit_that_has_no_score(tmp_path):
    figure = efficiency([1, 2, 3], [1, 3, 2], "vrs", super_efficiency=True).plot(tmp_path / "out.svg")
    assert [text.get_text() for text in figure.legends[0].get_texts()][:2] == ["not efficient (1)", "efficient (2)"]
    assert figure.axes[0].get_title() == "Scores of 2 of the 3 units"


def test_there_is_no_frontier_if_outputs_come_from_nothing():
    assert plane_of(efficiency([0, 2, 3], [1, 3, 2], "ndrs")) is None


def test_no_frontier_is_drawn_in_more_dimensions(tmp_path):
    assert len(efficiency(*oracle.made_up("plain", 1, 8, 2, 1), "vrs").plot(tmp_path / "out.svg").axes) == 1


def test_too_few_units_for_the_columns_get_a_caution():
    X, Y = oracle.made_up("plain", 1, count=12)
    assert "Caution" not in repr(efficiency(X, Y))
    assert "With 11 for 4 columns" in repr(efficiency(X[:11], Y[:11]))
    assert "With 5 for 4 columns" in repr(efficiency(X, Y, reference=(X[:5], Y[:5])))
    assert "With 4 in 2 for 4" in repr(dea.malmquist(X, Y, units=[*range(8), *range(4)], periods=[1] * 8 + [2] * 4))


USED, MADE, NAMES = [2, 4, 5, 3, 6, 0], [2, 2, 4, 1, 3, 0], ["$x^$", "=1+1", "Zürich"]
STUDIES = {
    "scale": lambda: dea.scale_efficiency(USED, MADE, names=[*NAMES, *"def"]),
    "malmquist": lambda: dea.malmquist(USED, MADE, units=NAMES * 2, periods=["$1^$"] * 3 + ["$2^$"] * 3),
    "bootstrap": lambda: dea.bootstrap(USED, MADE, names=[*NAMES, *"def"], draws=10, seed=3),
    "efficiency": lambda: efficiency(USED, MADE, names=[*NAMES, *"def"], undesirable=USED[::-1], model="directional"),
}


@pytest.mark.parametrize("kind", STUDIES)
def test_every_study_is_saved_and_drawn(kind, tmp_path):
    result = pickle.loads(pickle.dumps(STUDIES[kind]()))
    frame = result.to_frame().reset_index(drop=kind == "malmquist")
    number = frame.select_dtypes("float").columns[0]
    for suffix in ("csv", "xlsx", "json"):
        result.save(tmp_path / f"out.{suffix}")
    for saved in (pd.read_csv(tmp_path / "out.csv"), pd.read_excel(tmp_path / "out.xlsx")):
        assert list(saved.columns) == list(frame.columns)
        np.testing.assert_allclose(saved[number], frame[number], rtol=1e-14)
    saved = json.loads((tmp_path / "out.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert (saved["version"], saved["settings"]["study"]) == (1, kind)
    np.testing.assert_array_equal(np.array([row[number] for row in saved["units"]], float), frame[number])
    assert [row["unit"] for row in saved["units"]][:3] == NAMES
    assert result.plot(tmp_path / "out.svg").legends


def test_the_change_is_drawn_from_one_in_the_first_period(tmp_path):
    result = dea.malmquist([1] * 3, [1, 2, 6], units=["a"] * 3, periods=[1, 2, 3])
    assert result.plot(tmp_path / "out.svg").axes[0].lines[1].get_ydata() == pytest.approx([1, 2, 6])


def test_each_interval_is_drawn(tmp_path):
    result = STUDIES["bootstrap"]()
    segments = result.plot(tmp_path / "out.svg").axes[0].collections[0].get_segments()
    assert sorted(tuple(segment[:, 0]) for segment in segments) == sorted(
        zip(result.lower[:5], result.upper, strict=False)
    )
