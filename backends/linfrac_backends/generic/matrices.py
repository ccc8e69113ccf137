"""Layouts of dense matrices, for any Array API library."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

from linfrac.arrays import Array, namespace


class _Entries(NamedTuple):
    entries: Array


class Dense(_Entries):
    """A `Matrix` that is one array."""

    def map(self, function: Callable[[Array], Array]) -> Self:
        return type(self)(function(self.entries))

    def stacked(self) -> Array:
        """The entries, of shape (members or 1, rows, columns)."""
        raise NotImplementedError

    def nonzeros(self) -> tuple[Array, Array, Array]:
        """The rows and columns in which some member has an entry, and those entries, with the batch axis last."""
        entries = self.stacked()
        rows, columns = namespace(entries).nonzero(namespace(entries).any(entries != 0, axis=0))
        return rows, columns, entries[:, rows, columns].T

    def with_column(self, column: Array) -> "Stack":
        xp = namespace(column)
        entries = xp.broadcast_to(self.stacked(), (column.shape[1], *self.stacked().shape[1:]))
        return Stack(xp.concat([entries, column.T[:, :, None]], axis=2))

    def sums(self, terms: Callable[..., Any], across: Sequence[Array], down: Sequence[Array]) -> list[Array]:
        parts = terms(self.stacked(), *(x.T[:, None, :] for x in across), *(y.T[:, :, None] for y in down))
        return [namespace(part).sum(part, axis=2).T for part in parts]


class Stack(Dense):
    """A matrix for each member, of shape (members, rows, columns), so that BLAS works on one at a time."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[1], self.entries.shape[2]

    @property
    def T(self) -> Self:
        return type(self)(self.entries.mT)

    def stacked(self) -> Array:
        return self.entries

    def select(self, members: Array) -> Self:
        return type(self)(namespace(members).take(self.entries, members, axis=0))

    def times(self, x: Array) -> Array:
        return (self.entries @ x.T[:, :, None])[:, :, 0].T


class Shared(Dense):
    """One matrix for all members, of shape (rows, columns)."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[0], self.entries.shape[1]

    @property
    def T(self) -> Self:
        return type(self)(self.entries.T)

    def stacked(self) -> Array:
        return self.entries[None, :, :]

    def select(self, members: Array) -> Self:
        return self

    def times(self, x: Array) -> Array:
        return self.entries @ x


class Lanes(Dense):
    """A matrix for each member, of shape (rows, columns, members), so that every inner loop runs along the batch."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.entries.shape[0], self.entries.shape[1]

    @property
    def T(self) -> Self:
        return type(self)(namespace(self.entries).permute_dims(self.entries, (1, 0, 2)))

    def stacked(self) -> Array:
        return namespace(self.entries).permute_dims(self.entries, (2, 0, 1))

    def times(self, x: Array) -> Array:
        return namespace(x).sum(self.entries * x, axis=1)

    def sums(self, terms: Callable[..., Any], across: Sequence[Array], down: Sequence[Array]) -> list[Array]:
        parts = terms(self.entries, *across, *(y[:, None, :] for y in down))
        return [namespace(part).sum(part, axis=1) for part in parts]
