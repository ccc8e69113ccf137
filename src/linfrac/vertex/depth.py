"""How small a positive denominator can be.

An edge that seems to tie may lead to where D is tiny, and the ratio there differs by N - f D over that D. So what
counts as a tie depends on the least D, not on the one at hand.
"""

from typing import NamedTuple

from linfrac.arrays import Array, join, largest, namespace, or_one, reciprocal
from linfrac.protocols import Matrix
from linfrac.records import Chunk


class Depth(NamedTuple):
    """What the bounds prove of D or, where they let it reach 0, what the data's smallest numbers would make of it."""

    least: Array
    share: Array  # d's smallest entry, beside its largest
    at_limit: Array  # D at the smallest limit
    spread: Array  # of a row's entries

    @classmethod
    def proved(cls, bound: Array) -> "Depth":
        xp = namespace(bound)
        least, one = xp.maximum(bound, 0.0), xp.ones_like(bound)
        return cls(least, one, least, one)

    @classmethod
    def expected(cls, chunk: Chunk, sizes: Matrix, rows: Array, columns: Array, is_held: Array) -> "Depth":
        """`sizes` holds those of the matrix's entries, whose units are `rows` and `columns`.

        A small entry makes D small only beside a large variable, so those that D holds down do not count.
        """
        xp, d = namespace(columns), abs(chunk.d) * columns
        spread, widest = largest(spreads(sizes, columns, ~is_held)), or_one(largest(d))
        limit = smallest(join(abs(chunk.b) / rows, join(abs(chunk.lb) / columns, abs(chunk.ub) / columns)))
        least = xp.where(chunk.beta != 0, abs(chunk.beta), xp.inf)
        return cls(least, xp.minimum(smallest(d) / widest, 1.0), limit * widest, xp.maximum(spread, 1.0))

    def below(self, denominator: Array) -> tuple[Array, Array]:
        """The least D by its own terms, and by way of the rows and limits too."""
        xp = namespace(denominator)
        own = xp.minimum(self.least, self.share * denominator)
        return own, xp.minimum(own, self.share * xp.minimum(self.at_limit, denominator) / self.spread)


def spreads(sizes: Matrix, units: Array, counted: Array) -> Array:
    """For each row, the sum of its entries times that of the inverses of those `counted`, in the columns' units."""
    return sizes.times(units) * sizes.map(reciprocal).times(namespace(units).where(counted, 1.0 / units, 0.0))


def smallest(sizes: Array) -> Array:
    xp = namespace(sizes)
    return xp.min(xp.where(sizes > 0, sizes, xp.inf), axis=0)
