"""The bounds after Charnes-Cooper, l t <= y <= u t and t >= 0, as an operator G with G (y, t) >= 0."""

from typing import NamedTuple

from linfrac.arrays import Array, append, dot, namespace


class Orthant(NamedTuple):
    """x >= 0 alone: G is the identity."""

    size: int  # n + 1

    @property
    def pairs(self) -> int:
        return self.size

    def times(self, y: Array) -> Array:
        return y

    def transposed_times(self, z: Array) -> Array:
        return z

    def clip(self, y: Array, t: Array) -> Array:
        return namespace(y).maximum(y, 0.0)


class Box(NamedTuple):
    """Any bounds: G (y, t) = (y - l t, t, u t - y). An absent bound keeps its place, with the value 0 and a mask."""

    lower: Array
    upper: Array
    has_lower: Array
    has_upper: Array

    @classmethod
    def of(cls, lb: Array, ub: Array) -> "Box":
        xp = namespace(lb)
        has_lower, has_upper = lb != -xp.inf, ub != xp.inf
        return cls(xp.where(has_lower, lb, 0.0), xp.where(has_upper, ub, 0.0), has_lower, has_upper)

    @property
    def pairs(self) -> int:
        return 2 * self.lower.shape[0] + 1

    def times(self, y: Array) -> Array:
        y, t = y[:-1, :], y[-1:, :]
        return namespace(y).concat([y - self.lower * t, t, self.upper * t - y], axis=0)

    def transposed_times(self, z: Array) -> Array:
        below, of_t, above = self.parts(z)
        return append(below - above, of_t - dot(self.lower, below) + dot(self.upper, above))

    def parts(self, pairs: Array) -> tuple[Array, Array, Array]:
        """The entries for the lower bounds, for t, and for the upper bounds."""
        n = self.lower.shape[0]
        return pairs[:n, :], pairs[n, :], pairs[n + 1 :, :]

    def clip(self, y: Array, t: Array) -> Array:
        """The nearest point with l t <= y <= u t."""
        xp = namespace(y)
        y = xp.where(self.has_lower, xp.maximum(y, self.lower * t), y)
        return xp.where(self.has_upper, xp.minimum(y, self.upper * t), y)

    def decouple(self, weights: Array, extra: Array) -> tuple[Array, "Box", Array]:
        """Make G' diag(weights) G diagonal by the substitution y = y' + centre t.

        The centre is the weighted mean of each variable's bounds. Returns it, the box around it, and the diagonal
        with `extra` added. Nothing is subtracted, so nothing cancels.
        """
        below, of_t, above = self.parts(weights)
        xp, width = namespace(weights), self.upper - self.lower
        both = xp.maximum(below + above, xp.finfo(weights.dtype).smallest_normal)
        lower, upper = -width * (above / both), width * (below / both)
        centre = xp.where(below > above, self.lower - lower, self.upper - upper)
        of_t = of_t + dot(below * lower, lower) + dot(above * upper, upper)
        return centre, self._replace(lower=lower, upper=upper), append(both + extra, of_t)
