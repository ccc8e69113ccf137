"""The arrays that go into a solve and come out of it. The batch axis is last here, and first in a `Result`."""

from enum import IntEnum
from typing import NamedTuple

from linfrac.arrays import Array, namespace
from linfrac.protocols import Matrix


class Chunk(NamedTuple):
    """Members of a batch, each with the terms of its solve. Rows are the inequalities, then the equalities."""

    A: Matrix
    b: Array
    lb: Array
    ub: Array
    c: Array
    d: Array
    alpha: Array
    beta: Array
    sense: Array  # 1 to minimise, -1 to maximise
    side: Array  # the sign of the denominator where the ratio is optimised; 0 while that is to be found
    tol: Array  # 0 for the default
    steps: Array  # the most Newton steps
    vertex: Array  # whether a tie must end at a vertex
    member: Array  # the place in the whole batch
    of_sign: Array  # whether the question is only if the denominator takes that sign, and not the best ratio

    def least_terms(self, g: Array) -> Array:
        """Those of g'x, within the bounds."""
        xp = namespace(g)
        return g * xp.where(g > 0, self.lb, xp.where(g < 0, self.ub, 0.0))


class Place(IntEnum):
    """Where a basis has a variable, or a row's slack."""

    BASIC = 0
    LOWER = 1
    UPPER = 2
    BETWEEN = 3  # superbasic: not in the basis, yet not at a bound
    SUSPECT = 4  # basic, and the first to be examined if it is outside its bounds
    BASIC_AT_LOWER = 5  # in a guess at a degenerate vertex
    BASIC_AT_UPPER = 6


IN_BASIS = Place.BASIC_AT_LOWER - Place.LOWER  # what is added to the place of a bound


def all_binding(places: Array) -> Array:
    """The places, with every variable that is at a bound out of the basis."""
    return namespace(places).where(places >= int(Place.BASIC_AT_LOWER), places - IN_BASIS, places)


class Solution(NamedTuple):
    """What every member gets."""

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
    pivots: Array = None  # a result that the first release pickled lacks these three
    row_places: Array = None
    column_places: Array = None

    def after(self, spent: "Solution") -> "Solution":
        """With the work of an earlier attempt counted."""
        return self._replace(**{key: getattr(self, key) + getattr(spent, key) for key in COUNTS})


COUNTS = "nit", "outer_nit", "pivots"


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


class Stop(IntEnum):
    """Why the interior-point iteration ended. It claims nothing. The last two are the statuses of those names."""

    RUNNING = 0
    IDENTIFIED = 1  # the optimal basis shows
    CONVERGED = 2
    STALLED = 3
    DIVERGED = 4  # as it does where there is no optimum
    AT_EPS = 5  # the paper's own test, met short of the tolerance
    ITERATION_LIMIT = 7
    TIME_LIMIT = 8


class Guess(NamedTuple):
    """Where the finish begins: a basis, and the point that suggested it."""

    stop: Array
    row_places: Array
    column_places: Array
    x: Array
    multipliers: Array  # of the rows, for the cost c - f d that is minimised: 0 or more for an inequality
    gap: Array
    units: Array  # the size of each row's terms; NaN where that is not known
    nit: Array
    outer_nit: Array
    pivots: Array
    patience: Array  # the most bases that the finish may examine


class Start(NamedTuple):
    """A guess from another solve."""

    guess: Guess
    is_given: bool  # by the caller, who then leaves the choice among ties to it


class Answer(NamedTuple):
    """What the finish proved of one side of the denominator. ZERO_DENOMINATOR means that this side is empty.

    For that status and for INFEASIBLE, the solution's marginals are the multipliers of the proof.
    """

    solution: Solution
    direction: Array  # a ray, or a pole
    is_ray: Array
    in_doubt: Array  # INACCURATE for want of digits
    is_tied: Array  # an edge from the optimum leaves the ratio as it is
