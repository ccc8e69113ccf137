"""Matrices most of whose rows have no column in common, such as choices of one from each group, or supplies.

Those rows make a diagonal block of the Newton matrix, so that only the few others need a Cholesky factor.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from linfrac.arrays import Array, append, dot
from linfrac_backends.dense import Bordered, Cholesky
from linfrac_backends.numpy.cholesky import cholesky_across_lanes
from linfrac_backends.numpy.matrices import LANES_BELOW

_FEWEST_GROUPS = 8


class Groups:
    """The rows that are groups, and the rest, which link them."""

    def __init__(self, pattern: np.ndarray, is_group: np.ndarray, dtype: np.dtype) -> None:
        from scipy import sparse

        owned = pattern & is_group[:, None]
        self.links = np.flatnonzero(~is_group)
        self.owner, self.has_owner = owned.argmax(axis=0), owned.any(axis=0)
        self.summing = sparse.csr_array(owned, dtype=dtype)  # adds up a vector's entries in each group's row

    @classmethod
    def find(cls, blocks: Sequence[np.ndarray]) -> Self | None:
        """The groups that all members have, if they are worth using. `blocks` are (members, rows, columns)."""
        if _choose_groups(np.concatenate([block[0] != 0 for block in blocks])) is None:  # spares reading the others
            return None
        pattern = np.concatenate([block.any(axis=0) for block in blocks])
        is_group = _choose_groups(pattern)
        return None if is_group is None else cls(pattern, is_group, blocks[0].dtype)


def _choose_groups(pattern: np.ndarray) -> np.ndarray | None:
    """Greedily, the shortest rows first."""
    rows, columns = pattern.shape
    if not _FEWEST_GROUPS <= rows <= columns:
        return None
    is_group, is_taken, spare_links = np.zeros(rows, bool), np.zeros(columns, bool), min(LANES_BELOW - 1, rows // 2)
    for row in np.argsort(pattern.sum(axis=1), kind="stable"):
        if not (is_taken & pattern[row]).any():
            is_group[row], is_taken = True, is_taken | pattern[row]
        elif (spare_links := spare_links - 1) < 0:
            return None
    return is_group


class Grouped(NamedTuple):
    groups: Groups
    owned: Array  # each column's entry in the row of its group, of shape (columns, members)
    linking: Array  # the other rows, of shape (links, columns, members)

    @classmethod
    def of(cls, groups: Groups, entries: Array, members: int) -> Self:
        owned = entries[:, groups.owner, np.arange(entries.shape[2])] * groups.has_owner
        parts = owned.T, entries[:, groups.links].transpose(1, 2, 0)
        return cls(groups, *(np.broadcast_to(part, (*part.shape[:-1], members)).copy() for part in parts))

    @property
    def shape(self) -> tuple[int, int]:
        return self.groups.summing.shape

    def times(self, x: Array) -> Array:
        product = self.groups.summing @ (self.owned * x)
        product[self.groups.links] = np.einsum("ijb,jb->ib", self.linking, x)
        return product

    def transposed_times(self, y: Array) -> Array:
        product = y.take(self.groups.owner, axis=0)
        product *= self.owned
        if self.groups.links.size:
            product += np.einsum("ijb,ib->jb", self.linking, y[self.groups.links])
        return product

    def map(self, function: Callable[[Array], Array]) -> Self:
        return type(self)(self.groups, function(self.owned), function(self.linking))

    def bordered(self, column: Array, row: Array) -> Bordered:
        return Bordered(self, column, row)

    def bordered_cholesky(
        self, column: Array, row: Array, weights: Array, diagonal: Array, shift: Array, *, of_rows: bool
    ) -> Cholesky:
        """The last column (v, u) would fill the diagonal block D, so its variable e stays an unknown of its own:

            D y_groups + B y_links + v e = g_groups
            B'y_groups + C y_links + u e = g_links
            v'y_groups + u'y_links       = e / its weight

        The groups are eliminated, then e. The last row is one of the links.
        """
        summing, links = self.groups.summing, np.append(self.groups.links, -1)
        weights, last_weight = weights[:-1], weights[-1]
        rows, u = [*self.linking, row[:-1]], append(column[links[:-1]], row[-1])
        weighted = self.owned * weights
        D = summing @ (weighted * self.owned) + diagonal[:-1]
        reciprocal = 1.0 / (D + shift * (D + last_weight * column * column))
        reciprocal[links[:-1]] = 0.0
        B = np.stack([summing @ (weighted * each) for each in rows])
        B_over_D, v_over_D = B * reciprocal, column * reciprocal
        pivot_of_e = 1.0 / last_weight + dot(column, v_over_D)
        u_left = u - np.einsum("kib,ib->kb", B_over_D, column)

        schur = np.empty((len(rows), *u.shape), u.dtype)
        for i, each in enumerate(rows):
            each = each * weights
            schur[i, i:-1], schur[i, -1] = np.einsum("kjb,jb->kb", self.linking[i:], each), dot(rows[-1], each)
            schur[i, i] += shift * (schur[i, i] + last_weight * u[i] * u[i])
            schur[i, i:] += u_left[i] / pivot_of_e * u_left[i:] - np.einsum("kib,ib->kb", B[i:], B_over_D[i])
        inverse = cholesky_across_lanes(schur, diagonal[links], shift)

        def solve(g: Array) -> Array:
            e = dot(v_over_D, g[:-1]) / pivot_of_e
            of_links = inverse(g[links] - np.einsum("kib,ib->kb", B_over_D, g[:-1]) - u_left * e)
            e += dot(u_left, of_links) / pivot_of_e
            y = np.empty_like(g)
            y[:-1] = reciprocal * g[:-1] - np.einsum("kib,kb->ib", B_over_D, of_links) - v_over_D * e
            y[links] = of_links
            return y

        return solve
