"""Thousands of small integer problems, full of ties and dependent rows, against HiGHS."""

from functools import cache

import numpy as np
import pytest

import oracle
from exact import oracle as exact
from linfrac import Status
from solver.evidence import assert_feasible, assert_proved

# Variables, inequalities and equalities; the other arguments of the generator; `denominator_sign`.
# On JAX, batches this small share the code for a single wide or tall problem.
FAMILIES = [
    ((2, 2, 2), {}, "auto"),
    (oracle.WIDE, {"sense": "max"}, "auto"),
    ((4, 2, 0), {"bounded": False}, "auto"),
    (oracle.TALL, {}, "positive"),
    (oracle.WIDE, {}, "negative"),
]


@cache
def family(seed):
    shape, options, sign = FAMILIES[seed]
    batch = oracle.degenerate_batch(seed, 500 if sign == "auto" else 250, *shape, **options)
    return batch, sign, *oracle.answers(batch, sign)


def test_the_problems_cover_every_claim():
    counts = np.bincount(np.concatenate([family(seed)[2] for seed in range(len(FAMILIES))]))
    assert (counts.size, counts.sum()) == (6, 2000)
    assert counts.min() >= 30


@pytest.mark.slow_on("generic", "torch")
@pytest.mark.parametrize("rescale", [False, True], ids=["as made", "in units from 1e-6 to 1e6"])
def test_nearly_all_are_decided_and_none_wrongly(backend, rescale):
    decided = []
    for seed in range(len(FAMILIES)) if backend.name in ("numpy", "jax") else [1, 3]:  # strict and compiling are slow
        batch, sign, statuses, values = family(seed)
        batch = oracle.rescaled(batch, seed) if rescale else batch
        result = backend.solve(batch, denominator_sign=sign)
        claims = result.status < Status.INACCURATE
        alike = claims & (result.status == statuses)
        for k in np.flatnonzero(claims & ~alike):  # rounding in the new units can tip a problem on the edge
            keywords = {key: array.tolist() for key, array in oracle.member(batch, k)._arrays().items()}
            truth = exact.solve(keywords | {"sense": batch.sense, "denominator_sign": sign})
            assert (rescale, result[k].status.name) == (True, truth.status), (seed, k)
        np.testing.assert_allclose(result.fun[alike], values[alike], rtol=1e-9, atol=1e-9, err_msg=f"family {seed}")
        assert_feasible(oracle.member(batch, result.success), result.x[result.success])
        if not rescale:
            checked = slice(None if backend.name == "numpy" else 100)
            assert_proved(oracle.member(batch, checked), result[checked], sign)
        decided.extend(claims)
    assert np.mean(decided) >= 0.999
