"""The smoothed bootstrap, on made-up units."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dea import oracle
from linfrac import Status
from linfrac.dea import bootstrap, resampling

X, Y = oracle.made_up("plain", 1, count=14, outputs=1)


@pytest.mark.parametrize(
    ("kind", "rts", "orientation"),
    [("plain", "crs", "input"), ("zeros", "vrs", "output"), ("ties", "vrs", "input"), ("sizes", "nirs", "output")],
)
@pytest.mark.usefixtures("in_rounds")
def test_each_draw_against_highs(monkeypatch, kind, rts, orientation):
    drawn, draw = [], resampling._Sampler.draw
    monkeypatch.setattr(resampling._Sampler, "draw", lambda self: drawn.append(draw(self)) or drawn[-1])
    used, made = oracle.made_up(kind, 2, count=24)
    result = bootstrap(used, made, rts, orientation, draws=3, level=0.5, seed=0)
    power = 1 if orientation == "output" else -1
    distances = oracle.scores(used, made, rts, orientation) ** power
    found = []
    for new in drawn:
        factors = (new / distances)[:, None]
        reference = (used * factors, made) if orientation == "input" else (used, made / factors)
        found.append(oracle.scores(used, made, rts, orientation, reference=reference) ** power)
    ends = np.sort((2 * distances - np.quantile(found, [0.25, 0.75], axis=0)) ** power, axis=0)
    np.testing.assert_allclose(result.corrected, (2 * distances - np.mean(found, axis=0)) ** power, rtol=1e-7)
    np.testing.assert_allclose([result.lower, result.upper], ends, rtol=1e-7)


def test_draws_have_the_spread_of_the_distances_and_none_is_below_one():
    distances = 1 + np.abs(np.random.default_rng(0).normal(0, 0.3, 20_000))
    new = resampling._Sampler(distances, bandwidth=0.3, seed=0).draw()
    assert new.min() > 1
    assert np.mean((new - 1) ** 2) == pytest.approx(0.3**2, rel=0.04)


def test_the_seed_alone_decides(monkeypatch):
    first = bootstrap(X, Y, draws=20)
    assert (first.lower <= first.corrected).all()
    assert (first.upper < first.scores).all()
    assert not np.allclose(bootstrap(X, Y, draws=20, seed=first.seed + 1).lower, first.lower)
    np.testing.assert_array_equal(bootstrap(X, Y, draws=20, seed=first.seed).lower, first.lower)
    monkeypatch.setattr(resampling, "_PROGRAMS_AT_ONCE", 100)
    with ThreadPoolExecutor(2) as executor:
        again = bootstrap(X * [1e-8, 1e8], Y, draws=20, seed=first.seed, executor=executor)
    np.testing.assert_allclose(again.lower, first.lower, rtol=1e-9)


def test_a_unit_with_no_distance_has_no_interval():
    result = bootstrap([*X[:, 0], 0, 3], [*Y[:, 0], 0, 0], draws=10, seed=0, bandwidth=0.1)
    assert result.status[-3:].tolist() == [Status.OPTIMAL, Status.ZERO_DENOMINATOR, Status.ZERO_DENOMINATOR]
    assert (np.isnan(result.lower).sum(), result.bandwidth) == (2, 0.1)
    assert "It has no positive output" in repr(result)
    assert "rough with fewer than 200 draws" in repr(result)


def test_progress_and_a_warning_of_few_inefficient_units(capsys):
    with pytest.warns(UserWarning, match="only 1 of 3 units is inefficient"):
        bootstrap([1, 2, 3], [1, 2, 2], draws=7, progress=True)
    assert "/7" in capsys.readouterr().err


REFUSED = [
    ({"inputs": [1, 2, 3], "outputs": [2, 4, 6]}, "every unit is efficient"),
    ({"inputs": [0, 2, 3], "outputs": [2, 4, 6]}, "no unit has a positive, finite score"),
    ({"draws": 1}, "2 or more"),
    ({"draws": 2.5}, "whole number"),
    ({"level": 95}, "between 0 and 1"),
    ({"bandwidth": 0}, "above 0"),
    ({"seed": -1}, "seed must be"),
]


@pytest.mark.parametrize(("arguments", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_names_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        bootstrap(**({"inputs": X, "outputs": Y} | arguments))
