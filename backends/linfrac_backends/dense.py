"""Dense matrices for any Array API library, and the normal equations that every dense backend solves."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

from linfrac.arrays import Array, append, device_of, dot, namespace
from linfrac.backend import Solver

Cholesky = Callable[[Array], Array]

_SPARE_ROWS = 12


class NormalEquations:
    """`factor`, by a Cholesky factor of M h^-1 M' + w or of M' w^-1 M + h, as a rule the smaller."""

    def cholesky(self, weights: Array, diagonal: Array, shift: Array, *, of_rows: bool) -> Cholesky:
        """The solver for M W M' + diagonal, or for M' W M + diagonal, whose own diagonal grows by the part `shift`."""
        raise NotImplementedError

    def factor(self: Any, h: Array, w: Array, shift: Array, *, refine: bool) -> Solver:
        rows, columns = self.shape
        # The form in columns takes equalities as penalties, which costs digits. So where those are asked for, the form
        # in rows serves even if it is somewhat larger.
        of_rows = rows <= (2 * columns + _SPARE_ROWS if refine else columns)
        weights = 1.0 / (h if of_rows else w)
        inverse = self.cholesky(weights, w if of_rows else h, shift, of_rows=of_rows)

        def by_rows(f: Array, g: Array) -> tuple[Array, Array]:
            y = inverse(g + self.times(weights * f))
            x = weights * (self.transposed_times(y) - f)
            if not refine:
                return x, y
            more = inverse(g - self.times(x) - w * y)
            return x + weights * self.transposed_times(more), y + more

        def by_columns(f: Array, g: Array) -> tuple[Array, Array]:
            x = inverse(self.transposed_times(weights * g) - f)
            y = weights * (g - self.times(x))
            if not refine:
                return x, y
            more = inverse(self.transposed_times(y) - h * x - f)
            return x + more, y - weights * self.times(more)

        return by_rows if of_rows else by_columns


class _Entries(NamedTuple):
    entries: Array


class Stack(NormalEquations, _Entries):
    """A matrix for each member, of shape (members, rows, columns), so that BLAS works on one at a time."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[1], self.entries.shape[2]

    def select(self, members: Array) -> Self:
        return type(self)(namespace(members).take(self.entries, members, axis=0))

    def times(self, x: Array) -> Array:
        return (self.entries @ x.T[:, :, None])[:, :, 0].T

    def transposed_times(self, y: Array) -> Array:
        return (y.T[:, None, :] @ self.entries)[:, 0, :].T

    def map(self, function: Callable[[Array], Array]) -> Self:
        return type(self)(function(self.entries))

    def bordered(self, column: Array, row: Array) -> Self:
        xp = namespace(row)
        entries = xp.broadcast_to(self.entries, (row.shape[1], *self.shape))
        return type(self)(xp.concat([xp.concat([entries, column.T[:, :, None]], axis=2), row.T[:, None, :]], axis=1))

    def with_last_column(self, column: Array) -> Self:
        return type(self)(namespace(column).concat([self.entries[:, :, :-1], column.T[:, :, None]], axis=2))

    def cholesky(self, weights: Array, diagonal: Array, shift: Array, *, of_rows: bool) -> Cholesky:
        entries = self.entries if of_rows else self.entries.mT
        return self.decompose(with_diagonal((entries * weights.T[:, None, :]) @ entries.mT, diagonal, shift))

    @staticmethod
    def decompose(matrices: Array) -> Cholesky:
        """The solver for positive definite matrices of shape (members, size, size)."""
        return invert_by_elimination(matrices)


class Shared(_Entries):
    """One matrix for all members, of shape (rows, columns). Their borders differ, and are kept beside it."""

    stack: type[Stack] = Stack
    #: The most numbers that the products of every two rows may take, which make all Newton matrices one product.
    most_products = 2**22

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[0], self.entries.shape[1]

    def select(self, members: Array) -> Self:
        return self

    def times(self, x: Array) -> Array:
        return self.entries @ x

    def transposed_times(self, y: Array) -> Array:
        return self.entries.T @ y

    def map(self, function: Callable[[Array], Array]) -> Self:
        return type(self)(function(self.entries))

    def bordered(self, column: Array, row: Array) -> "Bordered":
        return Bordered(self, column, row)

    def bordered_cholesky(
        self, column: Array, row: Array, weights: Array, diagonal: Array, shift: Array, *, of_rows: bool
    ) -> Cholesky:
        xp = namespace(row)
        entries, column, row = self.oriented(column, row, of_rows=of_rows)
        size, length = entries.shape
        if size * size * length > self.most_products:
            return (
                self.stack(entries[None, :, :]).bordered(column, row).cholesky(weights, diagonal, shift, of_rows=True)
            )
        products = xp.reshape(entries[:, None, :] * entries[None, :, :], (size * size, length))
        core = xp.reshape(weights[:-1, :].T @ products.T, (row.shape[1], size, size))
        core = core + (column * weights[-1, :]).T[:, :, None] * column.T[:, None, :]
        edge = Bordered(type(self)(entries), column, row).times(weights * row)
        return self.stack.decompose(with_diagonal(Stack(core).bordered(edge[:-1, :], edge).entries, diagonal, shift))

    def oriented(self, column: Array, row: Array, *, of_rows: bool) -> tuple[Array, Array, Array]:
        """The parts of the bordered matrix, or of its transpose."""
        return (self.entries, column, row) if of_rows else (self.entries.T, row[:-1, :], append(column, row[-1, :]))


class _Borders(NamedTuple):
    core: Any
    column: Array
    row: Array


class Borders(_Borders):
    """A matrix that members share, with a last column and a last row for each."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.column.shape[0] + 1, self.row.shape[0]

    def times(self, x: Array) -> Array:
        return append(self.core.times(x[:-1, :]) + self.column * x[-1, :], dot(self.row, x))

    def transposed_times(self, y: Array) -> Array:
        return append(self.core.transposed_times(y[:-1, :]), dot(self.column, y[:-1, :])) + self.row * y[-1, :]

    def map(self, function: Callable[[Array], Array]) -> Self:
        return type(self)(self.core.map(function), function(self.column), function(self.row))

    def with_last_column(self, column: Array) -> Self:
        return type(self)(self.core, column[:-1, :], append(self.row[:-1, :], column[-1, :]))


class Bordered(NormalEquations, Borders):
    """`Borders` around a dense matrix."""

    def cholesky(self, weights: Array, diagonal: Array, shift: Array, *, of_rows: bool) -> Cholesky:
        return self.core.bordered_cholesky(self.column, self.row, weights, diagonal, shift, of_rows=of_rows)


def with_diagonal(matrices: Array, diagonal: Array, shift: Array) -> Array:
    xp = namespace(matrices)
    on_diagonal = xp.eye(matrices.shape[1], dtype=xp.bool, device=device_of(matrices))
    return xp.where(on_diagonal, (matrices + diagonal.T[:, :, None]) * (1.0 + shift[:, None, None]), matrices)


def invert_by_elimination(matrices: Array) -> Cholesky:
    """Eliminate down [S | I] to get the inverse of S's Cholesky factor, so that a solve is two products.

    The standard has no triangular solve, and its `cholesky` may raise for a whole stack when one member fails.
    """
    xp, size = namespace(matrices), matrices.shape[1]
    identity = xp.eye(size, dtype=matrices.dtype, device=device_of(matrices))
    rest, rows = xp.concat([matrices, xp.broadcast_to(identity, matrices.shape)], axis=2), []
    for _ in range(size):
        pivot_row = rest[:, :1, :] / xp.sqrt(rest[:, :1, :1])
        rows.append(pivot_row[:, :, -size:])
        if rest.shape[1] > 1:
            rest = rest[:, 1:, 1:] - pivot_row[:, :, 1 : rest.shape[1]].mT * pivot_row[:, :, 1:]
    inverse = Stack(xp.concat(rows, axis=1))
    return lambda right_side: inverse.transposed_times(inverse.times(right_side))
