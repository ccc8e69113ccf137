"""The published answers of small studies, each to the tolerance that its source allows."""

import json

import numpy as np
import pandas as pd
import pytest

from linfrac import dea


@pytest.fixture
def study(shared_data):
    """Gives a study's table, its inputs and outputs, and a check of columns against the published ones."""
    folder = shared_data / "dea" / "studies"

    def load(name):
        entry = next(entry for entry in json.loads((folder / "index.json").read_text()) if entry["name"] == name)
        table, answers = pd.read_csv(folder / entry["file"]), pd.read_csv(folder / entry["answers"])

        def check(**columns):
            for column, found in columns.items():
                allowed = entry["tolerance"][column] if isinstance(entry["tolerance"], dict) else entry["tolerance"]
                np.testing.assert_allclose(found, answers[column], rtol=0, atol=allowed, err_msg=column)

        return table, (table[entry["inputs"]], table[entry["outputs"]]), check

    return load


@pytest.mark.parametrize(("orientation", "prefix"), [("input", "in"), ("output", "out")])
def test_scale_efficiency(study, orientation, prefix):
    _, data, check = study("scale_fls11")
    result = dea.scale_efficiency(*data, orientation=orientation)
    check(**{f"{prefix}_{key}": getattr(result, key) for key in ("crs", "vrs", "scale")})


def test_directional_distance(study):
    _, data, check = study("directional_fls11")
    check(**{f"beta_{rts}": dea.efficiency(*data, rts, model="directional").scores for rts in ("crs", "vrs")})


@pytest.mark.parametrize("orientation", ["input", "output"])
def test_malmquist(study, orientation):
    table, data, check = study("malmquist_barbero")
    frame = dea.malmquist(*data, units=table["unit"], periods=table["period"], orientation=orientation).to_frame()
    check(**frame[["unit", "to_period", "malmquist", "efficiency_change", "technical_change"]])


def test_the_split_into_pure_efficiency_and_scale(study):
    table, data, check = study("malmquist_ray_desli")
    frame = dea.malmquist(*data, units=table["unit"], periods=table["period"], orientation="output").to_frame()
    check(**frame[["malmquist", "pure_efficiency_change", "technical_change", "scale_change"]])


@pytest.mark.parametrize("held", [{"orientation": "output"}, {"fixed": ["x"]}], ids=str)
def test_undesirable_outputs(study, held):
    table, (inputs, outputs), check = study("undesirable_aparicio5")
    check(
        beta=dea.efficiency(inputs[:5], outputs[:5], undesirable=table["bad"][:5], model="directional", **held).scores
    )


def test_malmquist_luenberger(study):
    table, data, check = study("luenberger_aparicio5")
    result = dea.malmquist(*data, units=table["unit"], periods=table["period"], undesirable=table["bad"])
    check(index=result.malmquist, efficiency_change=result.efficiency_change, technical_change=result.technical_change)


def test_fixed_columns(study):
    table, (inputs, outputs), check = study("nondiscretionary_pydea")
    check(
        theta_nd_input=dea.efficiency(inputs.join(table["ND1"]), outputs, fixed=["ND1"]).scores,
        phi_nd_output=dea.efficiency(inputs, outputs.join(table["ND1"]), orientation="output", fixed=["ND1"]).scores,
    )


def test_bootstrap(study):
    _, data, check = study("bootstrap_fls11")
    result = dea.bootstrap(*data, draws=1000, seed=1)
    check(score=result.scores, corrected=result.corrected, lower=result.lower, upper=result.upper)


@pytest.mark.filterwarnings("ignore:only 2 of 5")
@pytest.mark.parametrize(("orientation", "suffix"), [("input", "in"), ("output", "out")])
def test_bandwidth(study, orientation, suffix):
    _, data, check = study(f"bandwidth_coelli5_{suffix}")
    result = dea.bootstrap(*data, "vrs", orientation, draws=2)
    check(score=result.scores, bandwidth=result.bandwidth)
