"""The compiler by itself: a function compiled must give what the same function gives on NumPy."""

from typing import Any, NamedTuple

import numpy as np
import pytest

from backends import stages
from linfrac import kernels
from linfrac.arrays import append, choose, namespace
from linfrac.transform.bordered import Bordered
from linfrac_backends.compiler import cpu
from linfrac_backends.compiler.symbols import OUTSIDE, Symbol
from linfrac_backends.numpy.compiled import CompiledBackend

SPECIAL = np.array([np.nan, np.inf, -np.inf, 0.0, 1.0, -2.5, 0.3, 7.0])


def compiled(function, *arrays):
    return stages.compiled(lambda _, *symbols: function(*symbols), *arrays)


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
def test_the_functions_written_by_hand_are_right_over_their_whole_range(dtype):
    def functions(positive, exponent, small, angle):
        xp = namespace(positive)
        near_zero = xp.expm1(small), xp.log1p(small), xp.sin(small), xp.floor(exponent)
        return xp.log(positive), xp.exp(exponent), xp.expm1(exponent), *near_zero, xp.sin(angle), xp.cos(angle)

    info, count = np.finfo(dtype), 3000
    least, most = float(info.smallest_subnormal), float(info.max) / 2
    positive = np.r_[np.geomspace(least, most, count), np.linspace(0.5, 2, count)]
    exponent = np.r_[np.linspace(np.log(float(info.tiny)) + 1, np.log(most), count), np.linspace(-2, 2, count)]
    small = np.outer([1, -1], np.geomspace(1e-30, 0.9, count)).ravel()
    arrays = [array.astype(dtype) for array in (positive, exponent, small, np.linspace(-7, 7, 2 * count))]
    ours, theirs = compiled(functions, *arrays), functions(*arrays)
    assert_same(ours[:-2], theirs[:-2], rtol=4 * info.eps)
    np.testing.assert_allclose(ours[-2:], theirs[-2:], rtol=0, atol=8 * info.eps)


@pytest.mark.parametrize("name", kernels.available())
def test_every_kernel(name):
    def derivatives(t):
        return kernel.psi(t), kernel.dpsi(t), kernel.d2psi(t)

    kernel, t = kernels.get(name), np.geomspace(0.05, 50, 60).reshape(3, 20)
    np.testing.assert_allclose(compiled(derivatives, t), derivatives(t), rtol=1e-11, atol=1e-13)


def test_chains_that_are_fused_keep_what_is_read_twice_or_after_a_reduction():
    def chains(x, y):
        xp, shared = namespace(x), x * y + 1
        centred = shared - xp.mean(shared, axis=0)
        turned = xp.concat([centred[1:, :], centred[:1, :]], axis=0)
        scaled = turned / xp.max(abs(centred), axis=0) + centred
        first = xp.arange(5, dtype=x.dtype)[:, None] == 0
        return shared, shared, x, scaled, xp.sum(scaled * shared, axis=0), xp.where(first, scaled, y), scaled[4, :] > 0

    x, y = np.random.default_rng(0).uniform(1, 2, (2, 5, 19))
    assert_same(compiled(chains, x, y), chains(x, y), rtol=1e-10)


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

    monkeypatch.setattr(cpu, "lanes", lambda dtype: lanes)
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

    def when(self, mask, function, fixed, otherwise):
        return choose(mask, function(fixed), otherwise)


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
    assert_same(stages.compiled(grow, x, limit), grow(Eager(), x, limit))


@pytest.mark.parametrize("share", [0.0, 0.1, 0.6, 1.0])
def test_branches_in_and_around_loops_are_taken_by_each_member_itself(share):
    def collatz(engine, n, draw):
        xp = namespace(n)

        def step(fixed, state):
            is_odd = state.new[0, :] != 2 * xp.floor(state.new[0, :] / 2)
            new = engine.when(is_odd, lambda new: 3 * new + 1, state.new, xp.floor(state.new * 0.5))
            return State((new[0, :] > 1) & (state.old < fixed), new, state.old + 1)

        def count(fixed):
            return tuple(engine.loop(step, 30 + fixed[1], State(fixed[0][0, :] > 1, fixed[0], 0 * fixed[1]))[1:])

        return engine.when(draw < share, count, (n, draw), (-n, draw))

    n, draw = np.arange(1.0, 101).reshape(2, 50), np.random.default_rng(0).random(50)
    assert_same(stages.compiled(collatz, n, draw), collatz(Eager(), n, draw))


@pytest.mark.parametrize(("shape", "filled"), [((0, 1), 1), ((8, 8), 1), ((13, 131), 0.003), ((67, 11), 0.01)])
def test_the_factor_of_the_least_and_the_emptiest_matrices(shape, filled):
    def solved(engine, settings, chunk, h, w, f, g):
        matrix = Bordered(chunk.A, w[:-1, :], h)
        return engine.factor(matrix, h, w, namespace(h).zeros_like(h[0, :]), refine=False).solve(f, g)

    rng, (rows, columns) = np.random.default_rng(0), shape
    matrices = rng.standard_normal((6, rows, columns)) * (rng.random((6, rows, columns)) < filled)
    h, f, w, g = (rng.uniform(0.1, 10, (size + 1, 6)) for size in (columns, columns, rows, rows))
    x, y = stages.run(CompiledBackend(), solved, matrices, h, w, f, g)
    for k in range(6):
        matrix = np.vstack([np.c_[matrices[k], w[:-1, k]], h[:, k]])
        system = np.block([[-np.diag(h[:, k]), matrix.T], [matrix, np.diag(w[:, k])]])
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
    with pytest.raises(NotImplementedError, match=f"linfrac cannot compile .*{cause}"):
        function(Symbol("input", [], 3, np.dtype(float), None, OUTSIDE))
