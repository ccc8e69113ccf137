"""The arrays that a solve hands back. The batch axis is last inside the solver and first in a `Result`."""

from typing import NamedTuple

from linfrac.arrays import Array


class Solution(NamedTuple):
    """What every member gets. Rows are the inequalities, then the equalities."""

    status: Array
    fun: Array
    x: Array
    nit: Array
    outer_nit: Array
    gap: Array
    primal_residual: Array
    dual_residual: Array
    slack: Array
    row_marginals: Array
    lower_marginals: Array
    upper_marginals: Array


class Proof(NamedTuple):
    """Farkas multipliers of the rows and bounds."""

    rows: Array
    lower: Array
    upper: Array


class Evidence(NamedTuple):
    """What backs the claims other than OPTIMAL; NaN where a part does not apply."""

    ray: Array
    pole: Array
    positive_point: Array
    negative_point: Array
    infeasible: Proof
    never_positive: Proof
    never_negative: Proof
