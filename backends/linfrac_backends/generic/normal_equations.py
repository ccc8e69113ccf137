"""The Newton system of a dense matrix, by a Cholesky factor of M h^-1 M' + w or of M' w^-1 M + h."""

from collections.abc import Callable
from typing import Any, NamedTuple

from linfrac.arrays import Array, device_of, namespace
from linfrac.transform.bordered import Bordered
from linfrac_backends.generic.matrices import Shared, Stack

Solver = Callable[[Array], Array]
#: From (M, weights, diagonal, shift) to the solver for M W M' + diagonal, whose own diagonal grows by the part `shift`.
#: A member with a pivot that is not positive gets NaN from it.
Cholesky = Callable[[Bordered, Array, Array, Array], Solver]

_SPARE_ROWS = 12
_MOST_PRODUCTS = 2**22  # numbers in the products of every two rows, which make all Newton matrices one product


class NormalEquations(NamedTuple):
    """A `Factor`."""

    matrix: Bordered
    h: Array
    w: Array
    weights: Array
    inverse: Solver
    of_rows: bool
    refine: bool

    @classmethod
    def of(cls, cholesky: Cholesky, matrix: Bordered, h: Array, w: Array, shift: Array, *, refine: bool) -> Any:
        rows, columns = matrix.shape
        # The form in columns takes equalities as penalties, which costs digits. So where those are asked for, the form
        # in rows serves even if it is somewhat larger.
        of_rows = rows <= (2 * columns + _SPARE_ROWS if refine else columns)
        weights = 1.0 / (h if of_rows else w)
        inverse = cholesky(matrix, weights, w, shift) if of_rows else cholesky(matrix.T, weights, h, shift)
        return cls(matrix, h, w, weights, inverse, of_rows, refine)

    def solve(self, f: Array, g: Array) -> tuple[Array, Array]:
        matrix, h, w, weights, inverse, of_rows, refine = self
        if of_rows:
            y = inverse(g + matrix.times(weights * f))
            x = weights * (matrix.transposed_times(y) - f)
            if not refine:
                return x, y
            more = inverse(g - matrix.times(x) - w * y)
            return x + weights * matrix.transposed_times(more), y + more
        x = inverse(matrix.transposed_times(weights * g) - f)
        y = weights * (g - matrix.times(x))
        if not refine:
            return x, y
        more = inverse(matrix.transposed_times(y) - h * x - f)
        return x + more, y - weights * matrix.times(more)


def newton_matrices(matrix: Bordered, weights: Array, diagonal: Array, shift: Array) -> Array:
    """What a `Cholesky` factors, of shape (members, size, size)."""
    xp, (core, column, row) = namespace(weights), matrix
    size, length = core.shape
    if isinstance(core, Shared) and size * size * length <= _MOST_PRODUCTS:
        products = xp.reshape(core.entries[:, None, :] * core.entries[None, :, :], (size * size, length))
        inner = xp.reshape(weights[:-1, :].T @ products.T, (row.shape[1], size, size))
        inner = inner + (column * weights[-1, :]).T[:, :, None] * column.T[:, None, :]
        edge = matrix.times(weights * row)
        matrices = whole(Bordered(Stack(inner), edge[:-1, :], edge))
    else:
        entries = whole(matrix)
        matrices = (entries * weights.T[:, None, :]) @ entries.mT
    on_diagonal = xp.eye(size + 1, dtype=xp.bool, device=device_of(matrices))
    return xp.where(on_diagonal, (matrices + diagonal.T[:, :, None]) * (1.0 + shift[:, None, None]), matrices)


def whole(matrix: Any) -> Array:
    """The entries of a bordered matrix, of shape (members, rows, columns)."""
    xp, (core, column, row) = namespace(matrix.row), matrix
    entries = xp.broadcast_to(core.stacked(), (row.shape[1], *core.shape))
    return xp.concat([xp.concat([entries, column.T[:, :, None]], axis=2), row.T[:, None, :]], axis=1)


def cholesky_by_elimination(matrix: Bordered, weights: Array, diagonal: Array, shift: Array) -> Solver:
    """Eliminate down [S | I] to get the inverse of S's Cholesky factor, so that a solve is two products.

    The standard has no triangular solve, and its `cholesky` may raise for a whole stack when one member fails.
    """
    matrices = newton_matrices(matrix, weights, diagonal, shift)
    xp, size = namespace(matrices), matrices.shape[1]
    identity = xp.eye(size, dtype=matrices.dtype, device=device_of(matrices))
    rest, rows = xp.concat([matrices, xp.broadcast_to(identity, matrices.shape)], axis=2), []
    for _ in range(size):
        pivot_row = rest[:, :1, :] / xp.sqrt(rest[:, :1, :1])
        rows.append(pivot_row[:, :, -size:])
        if rest.shape[1] > 1:
            rest = rest[:, 1:, 1:] - pivot_row[:, :, 1 : rest.shape[1]].mT * pivot_row[:, :, 1:]
    inverse = Stack(xp.concat(rows, axis=1))
    return lambda right_side: inverse.T.times(inverse.times(right_side))
