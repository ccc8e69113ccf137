"""What `linfrac.protocols` asks of every `Matrix`, `Factor` and `Inverse`, against the same algebra done plainly."""

from functools import partial
from types import SimpleNamespace

import array_api_strict
import numpy as np
import pytest

import linfrac
from backends import stages
from linfrac.arrays import namespace
from linfrac.transform.bordered import Bordered
from linfrac_backends.numpy import compiled, eager
from linfrac_backends.numpy.groups import Groups
from linfrac_backends.numpy.matrices import BlasStack, EinsumLanes, SharedBlas
from linfrac_backends.sparse import SparseBackend

MEMBERS = 18  # enough for the layouts that run across the batch
NAN, INDEFINITE, INFINITE = FAILING = 3, 4, 11  # members


def on_generic(stage, entries, *arrays):
    backend = linfrac.backend.load("generic", [array_api_strict.ones(1, device=array_api_strict.Device("device1"))])
    return stages.run(backend, stage, entries, *arrays)


def on_numpy(layout, stage, entries, *arrays):
    assert type(eager.EagerBackend().matrix(entries, MEMBERS)) is layout
    return stages.run(eager.EagerBackend(), stage, entries, *arrays)


def in_threes(stage, entries, *arrays):
    """So few members get no lanes."""
    parts = (slice(first, first + 3) for first in range(0, MEMBERS, 3))
    each = [stages.run(eager.EagerBackend(), stage, entries[k], *(array[..., k] for array in arrays)) for k in parts]
    return [np.hstack(parts) for parts in zip(*each, strict=True)]


def on_groups(kind, stage, entries, *arrays):
    """Only the iteration gets a matrix in groups."""
    groups = Groups.find([entries])
    assert groups is not None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(eager, "interior_point", stage)
        return stages.run(kind(groups=groups), stage, entries, *arrays)


def on_compiled(stage, entries, *arrays):
    return stages.run(compiled.CompiledBackend(), stage, entries, *arrays)


def one_by_one(backend, stage, entries, *arrays):
    each = [stages.run(backend, stage, entries, *(array[..., [k]] for array in arrays)) for k in range(MEMBERS)]
    return [np.hstack(parts) for parts in zip(*each, strict=True)]


def on_sparse(stage, entries, *arrays):
    work = SimpleNamespace(matrices=(entries[0], entries[0, :0]), watcher=None, threaded=False, is_warm=False)
    return one_by_one(SparseBackend.of(work), stage, entries, *arrays)


def on_jax(stage, entries, *arrays):
    jax = pytest.importorskip("jax")
    from linfrac_backends.jax.engine import traced
    from linfrac_backends.jax.settings import options_for

    def function(chunk, *arrays):
        return traced(lambda engine, _, chunk, __: stage(engine, None, chunk, *arrays), None, chunk)

    chunk = stages.chunk_around(entries, MEMBERS, eager.EagerBackend())._replace(A=entries)
    with jax.enable_x64(True):
        program = jax.jit(function, compiler_options=options_for(jax.devices()[0], quickly=True))
        return list(map(np.asarray, program(chunk, *arrays)))


def layouts(name, run, stored, *shapes):
    return [pytest.param(run, stored, shape, id=f"{name}, {stored} of {shape}") for shape in shapes]


WIDE, TALL = (3, 5), (5, 3)
WHOLE = [
    *layouts("generic", on_generic, MEMBERS, WIDE, TALL),
    *layouts("generic", on_generic, 1, WIDE, TALL),
    *layouts("lanes", partial(on_numpy, EinsumLanes), MEMBERS, WIDE, (30, 3), (9, 12)),
    *layouts("stack", partial(on_numpy, BlasStack), MEMBERS, (20, 100), (50, 60), (60, 45)),
    *layouts("shared", partial(on_numpy, SharedBlas), 1, (6, 9), (9, 6), (45, 60), (60, 58)),
    *layouts("few", in_threes, MEMBERS, WIDE, TALL),
    *layouts("alone", partial(one_by_one, eager.EagerBackend()), 1, WIDE, TALL, (20, 30)),
    *layouts("sparse", on_sparse, 1, WIDE, TALL),
    *layouts("compiled", on_compiled, MEMBERS, (13, 131), (67, 11)),
    *layouts("compiled", on_compiled, 1, WIDE),
    *layouts("jax", on_jax, MEMBERS, WIDE, TALL),
    *layouts("jax", on_jax, 1, WIDE),
]
GROUPED = [  # a third number is that of the rows that link the groups
    *layouts("groups", partial(on_groups, eager.EagerBackend), MEMBERS, (16, 30, 0), (16, 30, 3)),
    *layouts("groups", partial(on_groups, eager.EagerBackend), 1, (16, 30, 3)),
    *layouts("compiled groups", partial(on_groups, compiled.CompiledBackend), MEMBERS, (16, 30, 3)),
]
IN_FLOAT32 = [each for each in WHOLE + GROUPED if each.id.startswith(("lanes", "stack", "shared", "groups"))]


def drawn(stored, shape, dtype=np.float64):
    """The entries, and a function that draws a vector of that size for each member."""
    rng, nonzero = np.random.default_rng(0), stages.pattern(*shape) if len(shape) == 3 else 1
    entries = (rng.standard_normal((stored, *shape[:2])) * nonzero).astype(dtype)
    return entries, lambda size: rng.uniform(0.5, 2.0, (size, MEMBERS)).astype(dtype)


def checked_run(run, stage, entries, *arrays):
    before = [array.copy() for array in (entries, *arrays)]
    found = run(stage, entries, *arrays)
    np.testing.assert_equal([entries, *arrays], before)
    return found


def products_and_solves(engine, settings, chunk, column, row, h, w, f, g):
    matrix, shift = engine.assembled(Bordered(chunk.A, column, row)), 1e-15 * namespace(h).ones_like(f[0, :])
    products = matrix.times(f), matrix.transposed_times(g), matrix.map(abs).times(f), matrix.T.map(abs).times(g)
    plain, refined = (engine.factor(matrix, h, w, shift, refine=refine).solve(f, g) for refine in (False, True))
    return *products, *plain, *refined


def check_products_and_solves(run, stored, shape, dtype, tolerance):
    (entries, draw), (m, n) = drawn(stored, shape, dtype), shape[:2]
    column, row, h, w, f, g = map(draw, (m, n + 1, n + 1, m + 1, n + 1, m + 1))
    h[:, FAILING] = w[:, FAILING] = np.nan, -1e-9, np.inf
    found = checked_run(run, products_and_solves, entries, column, row, h, w, f, g)
    assert {part.dtype for part in found} == {np.dtype(dtype)}
    for k in set(range(MEMBERS)) - set(FAILING):
        matrix = np.vstack([np.c_[entries[k % stored], column[:, k]], row[:, k]]).astype(float)
        system = np.block([[-np.diag(h[:, k]), matrix.T], [matrix, np.diag(w[:, k])]])
        solved = np.split(np.linalg.solve(system, np.r_[f[:, k], g[:, k]]), [n + 1])
        products = matrix @ f[:, k], g[:, k] @ matrix, abs(matrix) @ f[:, k], g[:, k] @ abs(matrix)
        for ours, theirs in zip(found, (*products, *solved, *solved), strict=True):
            np.testing.assert_allclose(ours[:, k], theirs, rtol=0, atol=tolerance)
    for solution in found[4:]:
        assert np.isnan(solution[:, [NAN, INDEFINITE]]).all()


@pytest.mark.parametrize(("run", "stored", "shape"), WHOLE + GROUPED)
def test_products_and_solves_are_right_and_a_failed_pivot_gives_nan_for_that_member_alone(run, stored, shape):
    check_products_and_solves(run, stored, shape, np.float64, 1e-10)


@pytest.mark.parametrize(("run", "stored", "shape"), IN_FLOAT32)
def test_the_same_in_float32(run, stored, shape):
    check_products_and_solves(run, stored, shape, np.float32, 2e-3)


def terms(a, x, y):
    return a * x, a * (x - y) * a


def sums_and_inverse(engine, settings, chunk, rows, columns, units, x, y):
    inverse = engine.invert(chunk.A, rows, columns, units, 1e-11 * namespace(x).ones_like(x[0, :]))
    sums = *chunk.A.sums(terms, [x], [y]), *chunk.A.T.sums(terms, [y], [x])
    return inverse.rows, inverse.columns, inverse.times(y), inverse.T.times(x), *sums


@pytest.mark.parametrize(("run", "stored", "shape"), WHOLE)
def test_sums_are_right_and_an_inverse_is_of_the_largest_nonsingular_part(run, stored, shape):
    (entries, draw), (m, n), size = drawn(stored, shape), shape, min(shape)
    entries[:, :, -1] = entries[:, :, 0]
    counts = np.array([(size - 1,) * 2, (size, size), (0, 0), (1, size), (size, 1), (2, 2)] * 3).T
    rows, columns = (draw(length).argsort(axis=0) < count for length, count in zip(shape, counts, strict=True))
    columns[:, 5] = np.isin(np.arange(n), (0, n - 1))  # singular
    rows[:, 12:], columns[:, 12:] = rows[:, :6], columns[:, :6]  # the members of a sweep share bases
    units, x, y = 10 ** draw(m), draw(n), draw(m)
    kept_rows, kept_columns, *found = checked_run(run, sums_and_inverse, entries, rows, columns, units, x, y)
    assert not (kept_rows & ~rows).any()
    assert not (kept_columns & ~columns).any()
    for k in range(MEMBERS):
        matrix, down, across = entries[k % stored], kept_rows[:, k], kept_columns[:, k]
        given = matrix[np.ix_(rows[:, k], columns[:, k])]
        assert down.sum() == across.sum() == (np.linalg.matrix_rank(given) if given.size else 0)
        inverse = np.zeros((n, m))
        inverse[np.ix_(across, down)] = np.linalg.inv(matrix[np.ix_(down, across)])
        sums = *terms(matrix, x[:, k], y[:, [k]]), *terms(matrix.T, y[:, k], x[:, [k]])
        expected = inverse @ y[:, k], x[:, k] @ inverse, *(part.sum(axis=1) for part in sums)
        for ours, theirs in zip(found, expected, strict=True):
            np.testing.assert_allclose(ours[:, k], theirs, rtol=1e-9, atol=1e-9)
