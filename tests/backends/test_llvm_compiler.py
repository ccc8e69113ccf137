"""The compiler by itself: a function compiled must give what the same function gives on NumPy."""

from typing import Any, NamedTuple

import numpy as np
import pytest

from linfrac.arrays import append, choose, namespace

pytest.importorskip("llvmlite")

from linfrac_backends.llvm import compiler
from linfrac_backends.llvm.compiler import Compiled, Tracer
from linfrac_backends.llvm.matrix import SymbolicMatrix

SPECIAL = np.array([np.nan, np.inf, -np.inf, 0.0, 1.0, -2.5, 0.3, 7.0])


def compiled(function, *arrays):
    return Compiled(function, arrays)(*arrays)


def assert_same(ours, theirs, rtol=1e-13):
    for our, their in zip(ours, theirs, strict=True):
        assert (our.shape, our.dtype) == (their.shape, their.dtype)
        np.testing.assert_allclose(our, their, rtol=rtol)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_functions_and_reductions_treat_nan_and_infinity_as_numpy_does(dtype):
    def everything(x, y):
        xp = namespace(x)
        both = xp.concat([x, y], axis=0)
        return (
            *(x + y, 2 - x, x * y, x / y, 1 / x, -x, abs(x), x**2, xp.abs(x) ** 1.5, xp.sqrt(x), xp.exp(x), xp.log(x)),
            *(xp.maximum(x, y), xp.minimum(x, y), xp.maximum(x, 0.0), xp.minimum(1.0, x), xp.where(x > y, x, 4.0)),
            *(x < y, x <= y, x >= y, x == y, x != y, ~(x > 0) & (y > 0) | xp.isnan(x), xp.isinf(x), xp.isfinite(x)),
            *(reduce(both, axis=0) for reduce in (xp.sum, xp.max, xp.min, xp.mean)),
            *(xp.any(both > 0, axis=0), xp.all(both > 0, axis=0), xp.astype(x > 0, x.dtype)),
            xp.astype(xp.max(xp.astype(both > 0, xp.int32) - 3, axis=0), x.dtype),
        )

    x, y = (grid.reshape(1, -1)[:, :-1].astype(dtype) for grid in np.meshgrid(SPECIAL, SPECIAL))
    with np.errstate(all="ignore"):
        assert_same(compiled(everything, x, y), everything(x, y), rtol=8 * np.finfo(dtype).eps)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_logarithm_is_right_over_the_whole_range(dtype):
    info = np.finfo(dtype)
    x = np.r_[np.geomspace(float(info.smallest_subnormal), float(info.max) / 2, 5000), np.linspace(0.5, 2, 1001)]
    x = x.astype(dtype)
    np.testing.assert_allclose(compiled(lambda x: namespace(x).log(x), x), np.log(x), rtol=4 * info.eps)


@pytest.mark.parametrize("lanes", [2, 4, 8])
def test_slices_of_concatenations_at_any_width_of_register(monkeypatch, lanes):
    def rearranged(x, y):
        xp = namespace(x)
        joined = xp.concat([x[2:, :] * y[-1, :], y[:0, :], append(y, x[0, :]), xp.ones_like(x)[:1, :]], axis=0)
        other = xp.concat([y[1:, :], x + x[3:4, :]], axis=0)
        mixed = joined[1:-1, :] - other[1:, :]
        return (
            mixed,
            mixed[4:, :] / mixed[:-4, :],
            xp.sum(joined[5:9, :], axis=0),
            xp.sum(x[9:, :], axis=0),
            joined[5, :],
        )

    monkeypatch.setattr(compiler, "lanes", lambda dtype: lanes)
    x, y = np.random.default_rng(0).uniform(1, 2, (2, 7, 13))
    assert_same(compiled(rearranged, x, y), rearranged(x, y), rtol=1e-10)


class State(NamedTuple):
    active: Any
    new: Any
    old: Any


class Eager:
    def loop(self, body, fixed, state):
        while state.active.any():
            state = choose(state.active, body(fixed, state), state)
        return state


def test_nested_loops_stop_each_member_by_itself():
    def grow(backend, x, limit):
        xp = namespace(x)

        def halve(fixed, state):
            return State(xp.max(state.new, axis=0) > 2 * fixed, state.new / 2, state.old)

        def fibonacci(fixed, state):
            small = backend.loop(halve, fixed, state).new
            turned = xp.concat([state.new[1:, :], state.new[:1, :]], axis=0)
            return State(xp.sum(state.new, axis=0) < 9 * fixed, turned + state.old + small, state.new)

        return backend.loop(fibonacci, limit, State(limit > 2, x, x))

    x, limit = np.random.default_rng(0).uniform(1, 2, (5, 11)), np.geomspace(1, 1e4, 11)
    assert_same(compiled(lambda *symbols: grow(Tracer(), *symbols), x, limit), grow(Eager(), x, limit))


@pytest.mark.parametrize(
    ("shape", "filled"), [((1, 1), 1), ((2, 3), 1), ((9, 9), 1), ((13, 131), 1), ((13, 131), 0.003), ((67, 11), 0.01)]
)
def test_the_factor_solves_its_system_and_a_bad_member_spoils_no_other(shape, filled):
    def solved(entries, h, w, f, g):
        matrix = SymbolicMatrix(entries, shape)
        return matrix.factor(h, w, namespace(h).zeros_like(h[0, :]), refine=False)(f, g)

    rng, (rows, columns) = np.random.default_rng(0), shape
    matrices = rng.standard_normal((6, rows, columns)) * (rng.random((6, rows, columns)) < filled)
    h, f, w, g = (rng.uniform(0.1, 10, (size, 6)) for size in (columns, columns, rows, rows))
    h[0, 1] = w[0, 1] = np.nan
    x, y = compiled(solved, matrices.reshape(6, -1).T, h, w, f, g)
    assert np.isnan(x[:, 1]).all()
    for k in (0, 2, 3, 4, 5):
        system = np.block([[-np.diag(h[:, k]), matrices[k].T], [matrices[k], np.diag(w[:, k])]])
        np.testing.assert_allclose(np.r_[x[:, k], y[:, k]], np.linalg.solve(system, np.r_[f[:, k], g[:, k]]), atol=1e-9)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x: x if x[0, :] > 0 else -x, "a branch"),
        (lambda x: x[:, 0], "the index"),
        (lambda x: x[::2, :], "the index"),
        (lambda x: namespace(x).sum(x, axis=1), "across the batch"),
        (lambda x: namespace(x).cumulative_sum(x), "cumulative_sum"),
        (lambda x: x * (x > 0), "types"),
    ],
)
def test_what_cannot_be_compiled_is_named(function, cause):
    with pytest.raises((NotImplementedError, AttributeError), match=f"the llvm backend cannot compile .*{cause}"):
        compiled(function, np.ones((3, 2)))
