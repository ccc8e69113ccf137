"""Scale efficiency, on made-up units."""

import numpy as np
import pytest

from dea import oracle
from linfrac import Status
from linfrac.dea import scale_efficiency


def test_returns_are_those_at_the_projection():
    # The last unit is too small if it cuts its input, and too large if it makes more.
    used, made = [1, 2, 6, 4], [1, 4, 6, 2]
    shrunk, grown = scale_efficiency(used, made), scale_efficiency(used, made, orientation="output")
    assert shrunk.scale == pytest.approx([0.5, 1, 0.5, 0.75])
    assert grown.scale == pytest.approx([2, 1, 2, 1.6])
    assert shrunk.returns.tolist() == ["increasing", "constant", "decreasing", "increasing"]
    assert grown.returns.tolist() == ["increasing", "constant", "decreasing", "decreasing"]


@pytest.mark.parametrize(("kind", "orientation"), [("plain", "input"), ("ties", "output"), ("sizes", "input")])
def test_against_highs(kind, orientation):
    X, Y = oracle.made_up(kind, 1, count=20)
    result = scale_efficiency(X * [1e-6, 1e6], Y, orientation=orientation)
    crs, vrs, ndrs = (oracle.scores(X, Y, rts, orientation) for rts in ("crs", "vrs", "ndrs"))
    np.testing.assert_allclose([result.crs, result.vrs, result.scale], [crs, vrs, crs / vrs], rtol=1e-7)
    is_constant, is_small = np.isclose(crs, vrs, 1e-8, 0), np.isclose(ndrs, vrs, 1e-8, 0)
    assert (
        result.returns.tolist() == np.select([is_constant, is_small], ["constant", "increasing"], "decreasing").tolist()
    )


def test_a_unit_with_no_score_has_no_returns():
    result = scale_efficiency([0, 2, 4], [0, 0, 2])
    assert result.status.tolist() == [Status.ZERO_DENOMINATOR, Status.ZERO_DENOMINATOR, Status.OPTIMAL]
    assert (result.returns.tolist(), list(map(bool, result.reasons))) == (["", "", "constant"], [True, True, False])
    assert np.isnan(result.scale[:2]).all()
    assert "It has no positive output" in repr(result)
