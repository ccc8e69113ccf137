"""A SciPy sparse matrix, which all members share."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from linfrac.arrays import Array, is_sparse, to_numpy
from linfrac_backends.sparse.newton import NormalEquations


class SparseMatrix:
    """A `Matrix`. What is derived from it is kept, since every member and every pivot asks again."""

    def __init__(self, entries: Any, transposed: Self | None = None) -> None:
        self.entries, self.shape, self._transposed = entries, entries.shape, transposed
        self._mapped: dict[Any, Self] = {}

    @classmethod
    def of_blocks(cls, *blocks: Array) -> Self:
        blocks = tuple(sparse.csr_array(block if is_sparse(block) else to_numpy(block)) for block in blocks)
        entries = sparse.vstack(blocks, format="csr", dtype=np.float64)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        return cls(entries)

    @property
    def T(self) -> Self:
        if self._transposed is None:
            self._transposed = type(self)(self.entries.T.tocsr(), self)
        return self._transposed

    def times(self, x: Array) -> Array:
        return self.entries @ x

    def map(self, function: Callable[[Array], Array]) -> Self:
        if function not in self._mapped:
            entries = self.entries
            parts = function(entries.data), entries.indices, entries.indptr
            self._mapped[function] = type(self)(sparse.csr_array(parts, shape=self.shape))
        return self._mapped[function]

    def sums(self, terms: Callable[..., Any], across: Sequence[Array], down: Sequence[Array]) -> list[Array]:
        rows, columns = self.places
        parts = terms(self.entries.data, *(x[:, 0][columns] for x in across), *(y[:, 0][rows] for y in down))
        return [np.bincount(rows, part, self.shape[0])[:, None] for part in parts]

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
    def places(self) -> tuple[Array, Array]:
        """The row and the column of each entry."""
        return np.repeat(np.arange(self.shape[0]), np.diff(self.entries.indptr)), self.entries.indices.astype(np.intp)
