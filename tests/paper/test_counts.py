"""A run of the paper's method keeps the counts and the iterates that the first release gave."""

import numpy as np
import pytest

import linfrac
from linfrac import paper

POLYGON = linfrac.Problem(
    [-2, 1], [1, 3], 2, 4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14], A_eq=np.zeros((2, 2)), b_eq=0, ub=[None, 6]
)


@pytest.mark.parametrize(
    ("m", "ipc", "kernel", "settings", "outcome", "halfway"),
    [
        (5, 1, "log", {"step": "printed", "tau": 1, "eps": 0.0001}, ("INACCURATE", 18, 681), 9.103169138),
        (5, 3, "log", {"eps": 0.0001}, ("INACCURATE", 17, 6), 9.09367972),
        (10, 2, "power", {"theta": 0.9, "tau": 0.5}, ("OPTIMAL", 9, 12), 19.04871061),
        (3, 1, "tangent", {"step": "default", "eps": 0.01}, ("INACCURATE", 12, 784), 5.224748505),
        (4, 3, "exponential", {"update": "small"}, ("OPTIMAL", 108, 37), 7.111323083),
        (4, None, "log", {}, ("OPTIMAL", 29, 11), 7.111317088),
        (None, None, "log", {}, ("OPTIMAL", 31, 12), -1.090904074),
        (None, None, "linear-growth", {"eps": 0.001, "update": "small"}, ("INACCURATE", 45, 12), -1.090399573),
    ],
)
def test_the_status_the_counts_and_the_ratio_halfway(m, ipc, kernel, settings, outcome, halfway):
    method = paper.Algorithm(start=ipc and paper.start(m, ipc), **settings)
    result = linfrac.solve(paper.instance(m) if m else POLYGON, kernel=kernel, method=method, record=True)
    assert (result.status.name, result.outer_nit, result.nit) == outcome
    assert result.history.fun[result.nit // 2] == pytest.approx(halfway, rel=1e-9)
