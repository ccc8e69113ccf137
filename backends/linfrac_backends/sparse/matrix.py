"""A SciPy sparse matrix, which all members share."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np
from scipy import sparse

from linfrac.arrays import Array, is_sparse, to_numpy
from linfrac_backends.sparse.newton import NormalEquations
from linfrac_backends.sparse.products import product_with


class SparseMatrix:
    """A `Matrix`. What is derived from it shares its pattern, and is kept, since every member and pivot asks again."""

    def __init__(self, entries: Any, values: Array | None = None, *, transposed: bool = False) -> None:
        """`entries`, in compressed rows, or its pattern with other `values`."""
        self.entries, self.shape, self._is_transposed = entries, entries.shape[:: -1 if transposed else 1], transposed
        self._values = entries.data if values is None else values
        self._times = product_with(entries, values, transposed=transposed)
        self._mapped: dict[Any, Self] = {}

    @classmethod
    def of_blocks(cls, *blocks: Array) -> Self:
        blocks = tuple(sparse.csr_array(block if is_sparse(block) else to_numpy(block)) for block in blocks)
        filled = [block for block in blocks if block.shape[0]]
        entries = filled[0].astype(float) if len(filled) == 1 else sparse.vstack(blocks, format="csr", dtype=float)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        return cls(entries)

    @cached_property
    def T(self) -> Self:
        return type(self)(self.entries, self._values, transposed=not self._is_transposed)

    def times(self, x: Array) -> Array:
        return self._times(x)

    def map(self, function: Callable[[Array], Array]) -> Self:
        if function not in self._mapped:
            self._mapped[function] = type(self)(self.entries, function(self._values), transposed=self._is_transposed)
        return self._mapped[function]

    def sums(self, terms: Callable[..., Any], across: Sequence[Array], down: Sequence[Array]) -> list[Array]:
        """At a vertex most of a vector is 0, and those columns are passed over."""
        (rows, columns), members = self._places, across[0].shape[1]
        is_used = reduce(np.logical_or, (x != 0 for x in across))
        used, member = np.divmod(np.flatnonzero(is_used.take(columns, axis=0)), members)
        rows, columns = (places.take(used) * members + member for places in (rows, columns))
        parts = terms(self._values.take(used), *(x.take(columns) for x in across), *(y.take(rows) for y in down))
        sums = (np.bincount(rows, part, self.shape[0] * members) for part in parts)
        return [each.astype(float, copy=False).reshape(-1, members) for each in sums]

    def nonzeros(self) -> tuple[Array, Array, Array]:
        return *self._places, self._values[:, None]

    def equals(self, entries: Any) -> bool:
        pairs = (
            (getattr(self.entries, part), getattr(entries, part)) for part in ("shape", "indptr", "indices", "data")
        )
        return entries is self.entries or all(np.array_equal(*pair) for pair in pairs)

    @cached_property
    def normal_equations(self) -> NormalEquations:
        """Ordered once, for every step and member. A matrix that is iterated on belongs to one thread."""
        return NormalEquations(self.entries)

    @cached_property
    def by_column(self) -> Any:
        return self.entries.tocsc()

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        """The row and the column of each entry."""
        starts, columns = self.entries.indptr, self.entries.indices.astype(np.intp)
        rows = np.repeat(np.arange(starts.size - 1), np.diff(starts))
        return (columns, rows) if self._is_transposed else (rows, columns)
