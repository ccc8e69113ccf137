"""Matrices most of whose rows have no column in common, such as the demands of many customers on a few plants.

Those rows, the groups, make a diagonal block of the Newton matrix. Only the few rows that link them need a
Cholesky factor. The compiler runs this code on symbols.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, Self

from linfrac.arrays import Array, append, dot, filled, join
from linfrac.transform.bordered import Bordered
from linfrac_backends.generic.normal_equations import Solver


class RowList(Protocol):
    def take(self, by_row: Array) -> Array:
        """The entry of each row in the list."""

    def add_up(self, by_place: Array) -> Array:
        """For each row, the sum over its places in the list: the transpose of `take`."""


class Grouped(NamedTuple):
    rows: int
    owners: RowList  # each column's group
    links: RowList
    owned: Array  # each column's entry in its group
    linking: Any  # the other rows, as a dense matrix that has `rows` and `from_rows`
    is_transposed: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return (self.owned.shape[0], self.rows) if self.is_transposed else (self.rows, self.owned.shape[0])

    @property
    def T(self) -> Self:
        return self._replace(is_transposed=not self.is_transposed)

    def times(self, x: Array) -> Array:
        if self.is_transposed:
            product = self.owned * self.owners.take(x)
            return product + self.linking.T.times(self.links.take(x)) if self.linking.shape[0] else product
        product = self.owners.add_up(self.owned * x)
        return product + self.links.add_up(self.linking.times(x)) if self.linking.shape[0] else product

    def map(self, function: Callable[[Array], Array]) -> Self:
        return self._replace(owned=function(self.owned), linking=self.linking.map(function))

    def cholesky(self, dense: Any, column: Array, row: Array, weights: Array, diagonal: Array, shift: Array) -> Solver:
        """The last row is one more link. The last column (v, u) would fill the diagonal D, so it keeps its unknown:

            D y_groups + B y_links + v e = g_groups
            B'y_groups + C y_links + u e = g_links
            v'y_groups + u'y_links       = e / the last weight

        The groups are eliminated, then e. C - B'D^-1 B is formed from what the groups leave of each link, as a sum of
        squares, in which nothing cancels, and is factored by `dense`.
        """
        owners, links, from_rows = self.owners, self.links, self.linking.from_rows
        weights, last_weight, linking = weights[:-1, :], weights[-1, :], [*self.linking.rows(), row[:-1, :]]
        is_group = 1.0 - links.add_up(filled(row, 1.0, rows=len(linking) - 1))

        def at_links(vector: Array) -> Array:
            return append(links.take(vector[:-1, :]), vector[-1, :])

        weighted = self.owned * weights
        squares = owners.add_up(weighted * self.owned)
        added = diagonal[:-1, :] + shift * (squares + diagonal[:-1, :] + last_weight * column * column)
        over_D = is_group / (squares + added)
        shares = [owners.add_up(weighted * link) * over_D for link in linking]
        B_over_D, v_over_D = from_rows(shares, shares[0]), column * over_D
        weight_of_e = 1.0 / (1.0 / last_weight + dot(column, v_over_D))
        u_left = append(links.take(column), row[-1, :]) - B_over_D.times(column)
        left = [
            join(link - self.owned * owners.take(share), share) for link, share in zip(linking, shares, strict=True)
        ]
        of_links = Bordered(from_rows(left[:-1], left[-1]), u_left[:-1, :], append(left[-1], u_left[-1, :]))
        weights_left = join(weights, added, weight_of_e[None, :])
        inverse = dense(of_links, weights_left, at_links(diagonal), shift)

        def solve(g: Array) -> Array:
            e = weight_of_e * dot(v_over_D, g[:-1, :])
            y_links = inverse(at_links(g) - B_over_D.times(g[:-1, :]) - u_left * e)
            e = e + weight_of_e * dot(u_left, y_links)
            y_groups = over_D * g[:-1, :] - B_over_D.T.times(y_links) - v_over_D * e
            return append(y_groups + links.add_up(y_links[:-1, :]), y_links[-1, :])

        return solve
