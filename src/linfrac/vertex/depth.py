"""How small a positive denominator can be.

An edge that seems to tie may lead to where D is tiny, and the ratio there differs by N - f D over that D. So what
counts as a tie depends on the least D, not on the one at hand.
"""

from typing import NamedTuple

from linfrac.arrays import Array, join, largest, namespace, or_one, quotient
from linfrac.protocols import Matrix
from linfrac.records import Chunk

# A larger matrix has tiny entries as a rule, and hundreds of ties that rounding has parted, too many to follow.
_SMALL_SIDE = 20


class Depth(NamedTuple):
    least: Array
    share: Array  # of `least`, or of the D at hand if that is less

    @classmethod
    def of(cls, chunk: Chunk, bound: Array, sizes: Matrix, rows: Array, columns: Array) -> "Depth":
        """`bound` is what the bounds prove of D. Where they let it reach 0, this is what the data's smallest numbers
        would make of it, in the units `rows` and `columns`. `sizes` holds those of the matrix's entries.
        """
        xp, d = namespace(bound), abs(chunk.d) * columns
        widest = or_one(largest(d))
        least = xp.where(chunk.beta != 0, abs(chunk.beta), xp.inf)
        share = xp.minimum(_smallest(d) / widest, 1.0)
        if min(sizes.shape) <= _SMALL_SIDE:
            inverses = sizes.map(lambda entries: quotient(xp.astype(entries > 0, entries.dtype), entries))
            spread = largest(sizes.times(columns) * inverses.times(1.0 / columns))
            limit = _smallest(join(abs(chunk.b) / rows, join(abs(chunk.lb) / columns, abs(chunk.ub) / columns)))
            least, share = xp.minimum(least, limit * widest), share / xp.maximum(spread, 1.0)
        return cls(xp.where(bound > 0, bound, least), xp.where(bound > 0, 1.0, share))

    @classmethod
    def proved(cls, bound: Array) -> "Depth":
        xp = namespace(bound)
        return cls(xp.maximum(bound, 0.0), xp.ones_like(bound))

    def below(self, denominator: Array) -> Array:
        return self.share * namespace(denominator).minimum(self.least, denominator)


def _smallest(sizes: Array) -> Array:
    xp = namespace(sizes)
    return xp.min(xp.where(sizes > 0, sizes, xp.inf), axis=0)
