"""How small a positive denominator can be.

An edge that seems to tie may lead to where D is tiny, and the ratio there differs by N - f D over that D. So what
counts as a tie depends on the least D, not on the one at hand.
"""

from typing import NamedTuple

from linfrac.arrays import Array, filled, join, largest, namespace, quotient
from linfrac.protocols import Matrix
from linfrac.records import Chunk
from linfrac.vertex.arithmetic import Arithmetic


class Depth(NamedTuple):
    least: Array
    share: Array  # of `least`, or of the D at hand if that is less

    @classmethod
    def of(cls, chunk: Chunk, sizes: Matrix, bound: Array, arithmetic: Arithmetic) -> "Depth":
        """`bound` is what the bounds prove of D, and `sizes` holds those of the matrix's entries.

        Where they let D reach 0, plain floats trust no tie. Pairs expect no less than the data's smallest numbers make.
        """
        xp, is_proved = namespace(bound), bound > 0
        if arithmetic.kind != "pairs":
            return cls(xp.maximum(bound, 0.0), xp.ones_like(bound))
        d, ones = abs(chunk.d), xp.ones_like(chunk.d)
        inverses = sizes.map(lambda entries: quotient(xp.astype(entries > 0, entries.dtype), entries))
        spread = largest(join(sizes.times(ones) * inverses.times(ones), filled(bound, 1.0, rows=1)))
        least = _smallest(abs(join(chunk.b, join(chunk.lb, chunk.ub)))) * xp.where(largest(d) > 0, largest(d), 1.0)
        least = xp.minimum(least, xp.where(chunk.beta != 0, arithmetic.eps * abs(chunk.beta), xp.inf))
        share = xp.minimum(quotient(_smallest(d), largest(d)), 1.0) / spread
        return cls(xp.where(is_proved, bound, least), xp.where(is_proved, 1.0, share))

    def below(self, denominator: Array) -> Array:
        return self.share * namespace(denominator).minimum(self.least, denominator)


def _smallest(sizes: Array) -> Array:
    xp = namespace(sizes)
    return xp.min(xp.where(sizes > 0, sizes, xp.inf), axis=0)
