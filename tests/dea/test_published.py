"""Scores that other packages publish, and that HiGHS computed, for public data."""

import csv
import json

import numpy as np
import pytest

from linfrac import Status
from linfrac.dea import efficiency

NAMES = (
    *("charnes1981", "dealib_banks1", "japan_hospitals", "tone_hospitals14"),
    *("fortune500", "tokyo_libraries", "norway_forestry"),
)
RETURNS = {"ccr": "crs", "bcc": "vrs", "nirs": "nirs", "ndrs": "ndrs"}
TONE_BOUNDS = {("Nurses", "Doctors"): (0.2, 5), ("Inpatients", "Outpatients"): (0.2, 5)}
PRINTED_DIGITS = {"tone_hospitals14.published.csv": 5e-4}


def columns_in(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


def data_set(folder, name):
    entry = next(entry for entry in json.loads((folder / "index.json").read_text()) if entry["name"] == name)
    table = columns_in(folder / entry["file"])
    inputs, outputs = ({name: np.array(table[name], float) for name in entry[side]} for side in ("inputs", "outputs"))
    return entry, inputs, outputs


def options_for(column):
    if column == "sbm_crs":
        return {"model": "sbm"}
    if column == "ccr_assurance_region":
        return {"weight_bounds": TONE_BOUNDS}
    returns, orientation = column.split("_")[:2]
    return {"rts": RETURNS[returns], "orientation": orientation}


def assert_matches(folder, name, backend):
    entry, inputs, outputs = data_set(folder, name)
    results = {}
    for file in filter(None, (entry["computed_scores"], entry.get("published_scores"))):
        for column, cells in list(columns_in(folder / file).items())[1:]:
            if column not in results:
                results[column] = efficiency(inputs, outputs, **options_for(column), backend=backend)
            expected = np.array([cell or "nan" for cell in cells], float)
            scores = results[column].scores[: len(expected)] ** (-1 if column.endswith("reciprocal") else 1)
            given = ~np.isnan(expected)
            np.testing.assert_allclose(scores[given], expected[given], rtol=0, atol=PRINTED_DIGITS.get(file, 1e-7))
            assert (results[column].status < Status.INACCURATE).all()


@pytest.mark.parametrize("name", NAMES)
def test_every_reference_score(shared_data, name):
    assert_matches(shared_data / "dea", name, "numpy")


@pytest.mark.parametrize("name", ["dealib_banks1", "norway_forestry"])
@pytest.mark.parametrize("options", [{}, {"rts": "vrs"}, {"model": "sbm"}], ids=str)
def test_units_of_measure_do_not_matter(shared_data, name, options):
    _, inputs, outputs = data_set(shared_data / "dea", name)
    plain = efficiency(inputs, outputs, **options)
    for factors in ([1e9, 1e-9, 1], [1e-9, 1, 1e9]):
        scaled = [np.transpose([*side.values()]) * factors[: len(side)] for side in (inputs, outputs)]
        result = efficiency(*scaled, **options)
        np.testing.assert_allclose(result.scores, plain.scores, rtol=1e-9)
        assert (result.efficient == plain.efficient).all()
