"""The contract of `linfrac.backend.Matrix`, which every implementation must keep."""

from functools import partial

import array_api_strict
import numpy as np
import pytest

from backends import cupy_double
from linfrac.arrays import namespace, to_numpy
from linfrac_backends import dense
from linfrac_backends.numpy import NumpyBackend
from linfrac_backends.numpy.matrices import BlasStack, Lanes, SharedBlas
from linfrac_backends.sparse import SparseMatrix

MEMBERS, BAD = 16, 3  # enough for the layouts that run across the batch


def eagerly(make, convert=np.asarray):
    def run(function, entries, *vectors):
        with np.errstate(all="ignore"):
            return list(map(to_numpy, function(make(convert(entries)), *map(convert, vectors))))

    return run


def on_sparse(function, entries, *vectors):
    matrix = SparseMatrix.stacked(entries[0])
    each = [function(matrix, *(vector[..., [k]] for vector in vectors)) for k in range(MEMBERS)]
    return [np.hstack(parts) for parts in zip(*each, strict=True)]


def on_jax(function, entries, *vectors, may_unroll):
    jax = pytest.importorskip("jax")
    from linfrac_backends.jax.matrices import laid_out
    from linfrac_backends.jax.settings import options_for

    def traced(entries, *vectors):
        return function(laid_out(entries, MEMBERS, may_unroll=may_unroll), *vectors)

    with jax.enable_x64(True):
        options = options_for(jax.devices()[0], draft=True)
        return list(map(np.asarray, jax.jit(traced, compiler_options=options)(entries, *vectors)))


def on_llvm(function, entries, *vectors):
    pytest.importorskip("llvmlite")
    from linfrac_backends.llvm.compiler import Compiled
    from linfrac_backends.llvm.matrix import SymbolicMatrix

    arrays = entries.reshape(MEMBERS, -1).T, *vectors
    return Compiled(lambda flat, *rest: function(SymbolicMatrix(flat, entries.shape[1:]), *rest), arrays)(*arrays)


def on_cupy_double(function, entries, *vectors):
    from linfrac_backends.cupy import CupyShared, CupyStack

    with cupy_double.installed() as cupy:
        make = CupyStack if len(entries) > 1 else lambda entries: CupyShared(entries[0])
        return eagerly(make, cupy.asarray)(function, entries, *vectors)


def grouped(entries):
    backend = NumpyBackend().fitted_to([entries], 1000)
    assert backend.groups is not None
    return backend.matrix(entries, MEMBERS)


OWN = {
    "generic": eagerly(dense.Stack, array_api_strict.asarray),
    "numpy lanes": eagerly(lambda entries: Lanes(entries.transpose(1, 2, 0))),
    "numpy blas": eagerly(BlasStack),
    "numpy groups": eagerly(grouped),
    "jax library": partial(on_jax, may_unroll=False),
    "jax lanes": partial(on_jax, may_unroll=True),
    "llvm": on_llvm,
    "cupy double": on_cupy_double,
}
SHARED = {
    "generic": eagerly(lambda entries: dense.Shared(entries[0, ...]), array_api_strict.asarray),
    "numpy blas": eagerly(lambda entries: SharedBlas(entries[0])),
    "sparse": on_sparse,
} | {name: OWN[name] for name in ("numpy groups", "jax library", "jax lanes", "cupy double")}
CASES = [
    pytest.param(run, count, shape, id=f"{name}, {'shared' if count == 1 else 'own'}, {shape}")
    for count, runs in ((MEMBERS, OWN), (1, SHARED))
    for name, run in runs.items()
    for shape in ([(10, 20)] if name == "numpy groups" else [(3, 5), (5, 2)])
]


def everything(core, column, row, last_column, h, w, f, g):
    shift = 1e-15 * namespace(h).ones_like(f[0, :])
    matrix = core.bordered(column, row)
    changed = matrix.with_last_column(last_column)
    products = core.times(f[:-1, :]), matrix.times(f), matrix.transposed_times(g), matrix.map(abs).times(f)
    return *products, *matrix.factor(h, w, shift, refine=False)(f, g), *changed.factor(h, w, shift, refine=True)(f, g)


@pytest.mark.parametrize(("run", "count", "shape"), CASES)
def test_products_and_solves_are_right_and_a_failed_factor_spoils_no_other(run, count, shape):
    rng, (m, n) = np.random.default_rng(0), shape
    entries = rng.standard_normal((count, m, n))
    entries[:, 2:] *= np.arange(n) % (m - 1) == np.arange(m - 2)[:, None]  # all rows but two have no column in common
    column, row, last_column, f, g = (rng.standard_normal((size, MEMBERS)) for size in (m, n + 1, m + 1, n + 1, m + 1))
    h, w = (10 ** rng.uniform(-2, 2, (size, MEMBERS)) for size in (n + 1, m + 1))
    h[:, BAD] = w[:, BAD] = np.nan
    arrays = entries, column, row, last_column, h, w, f, g
    before = [array.copy() for array in arrays]
    found = run(everything, *arrays)

    def solved(matrix, k):
        system = np.block([[-np.diag(h[:, k]), matrix.T], [matrix, np.diag(w[:, k])]])
        return np.split(np.linalg.solve(system, np.r_[f[:, k], g[:, k]]), [n + 1])

    for k in set(range(MEMBERS)) - {BAD}:
        core = entries[k % count]
        matrix = np.vstack([np.c_[core, column[:, k]], row[:, k]])
        products = core @ f[:-1, k], matrix @ f[:, k], g[:, k] @ matrix, abs(matrix) @ f[:, k]
        expected = *products, *solved(matrix, k), *solved(np.c_[matrix[:, :-1], last_column[:, k]], k)
        for ours, theirs in zip(found, expected, strict=True):
            np.testing.assert_allclose(ours[:, k], theirs, rtol=1e-8, atol=1e-8)
    assert all(np.isnan(solution[:, BAD]).all() for solution in found[4:])
    np.testing.assert_equal(arrays, before)
