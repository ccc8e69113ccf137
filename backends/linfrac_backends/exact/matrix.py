"""Matrices of rational numbers, held by their nonzeros, since a product with 0 costs nearly as much as any other."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from linfrac.arrays import Array
from linfrac_backends.exact.rationals import ZERO, sum_of_products


@dataclass(frozen=True)
class ExactMatrix:
    """A `Matrix`, but for `sums`, which serves pairs of floats alone."""

    shape: tuple[int, int]
    rows: Array
    columns: Array
    entries: Array  # of shape (nonzeros, members)

    @property
    def T(self) -> Self:
        return replace(self, shape=self.shape[::-1], rows=self.columns, columns=self.rows)

    def select(self, members: Array) -> Self:
        return replace(self, entries=self.entries[:, members])

    def map(self, function: Callable[[Array], Array]) -> Self:
        return replace(self, entries=function(self.entries))

    def times(self, x: Array) -> Array:
        used, members = np.nonzero(x.astype(bool)[self.columns])
        sums, terms = np.full((self.shape[0], x.shape[1]), ZERO), defaultdict(list)
        places, factors = self.rows[used] * x.shape[1] + members, x[self.columns[used], members]
        for place, entry, factor in zip(places.tolist(), self.entries[used, members], factors, strict=True):
            terms[place].append((entry, factor))
        for place, pairs in terms.items():
            sums.flat[place] = sum_of_products(pairs)
        return sums
