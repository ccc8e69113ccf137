"""From approximate solutions of  min c'x, A x = b, x >= 0  to vertices, which have exact zeros.

An interior point shows which columns matter, and they nearly always make an optimal basis. Where they do not, because
of a near tie or because columns have been added since, simplex pivots go the rest of the way.
"""

from typing import NamedTuple

import numpy as np

from linfrac.dea.envelopment.optimality import TINY, Batch, allowed_error, is_optimal
from linfrac.status import Status

_ARTIFICIAL = -1  # in a basis: that row's unit vector, whose value has to reach 0
_SMALLEST_FIRST_PIVOT = 1e-7
_UNSEEN = 1e-13  # a change to an equation, relative to its terms, that counts as rounding
_PIVOTS_PER_ROW = 40


class Vertices(NamedTuple):
    status: np.ndarray
    """OPTIMAL has passed `is_optimal`. Where INFEASIBLE, y proves it: A'y <= 0 < b'y."""
    x: np.ndarray
    y: np.ndarray
    basis: np.ndarray
    allowed: np.ndarray
    """How far below 0 the margin of any further column may be, for the status to stand."""


def cross_over(batch: Batch, x: np.ndarray, y: np.ndarray) -> Vertices:
    """Exact solutions near x >= 0 and y. Those need not be right: they only save pivots."""
    z = np.abs(batch.reduced_costs(y))
    columns = _first_basis(batch.A, np.sqrt((x + 1e-30) / (z + 1e-15)))
    basis = _Basis(batch.A, columns)
    values = basis.solve(batch.b)
    # A degenerate vertex has many duals. Keeping the given one's reduced costs keeps weights away from 0.
    kept = np.where(values == 0, basis.pick(np.where(z > x, z, 0.0)), 0.0)
    x, y = basis.spread(values), basis.solve_transposed(basis.pick(batch.c) - kept)
    passed, allowed = is_optimal(batch, x, y)
    found = Vertices(np.where(passed, Status.OPTIMAL, Status.INACCURATE), x, y, columns, allowed)
    # Large multipliers can make the first too coarse, and an ill-conditioned basis too fine.
    for unseen in (_UNSEEN, _UNSEEN / 200, _UNSEEN * 100):
        left = np.flatnonzero(found.status == Status.INACCURATE)
        if left.size:
            _put(found, left, _simplex(batch.take(left), found.basis[left], unseen))
    return found


def _simplex(batch: Batch, columns: np.ndarray, unseen: float) -> Vertices:
    """The primal simplex method, from any basis."""
    count, rng = len(columns), np.random.default_rng(0)
    status = np.full(count, int(Status.INACCURATE))
    found = Vertices(status, np.zeros_like(batch.c), np.zeros_like(batch.b), columns.copy(), np.zeros(count))
    left, values = np.arange(count), _Basis(batch.A, columns).solve(batch.b)
    for _ in range(_PIVOTS_PER_ROW * batch.b.shape[1]):
        reached, goes_on, columns, values = _pivot(batch.take(left), columns, values, unseen, rng)
        _put(found, left, reached)
        if not (left := left[goes_on]).size:
            break
    status[(status == Status.OPTIMAL) & ~is_optimal(batch, found.x, found.y)[0]] = Status.INACCURATE
    return found


def _put(found: Vertices, members: np.ndarray, other: Vertices) -> None:
    for field, values in zip(found, other, strict=True):
        field[members] = values


def _first_basis(A: np.ndarray, merit: np.ndarray) -> np.ndarray:
    """Independent columns of the highest merit, by Gaussian elimination."""
    members, columns = np.arange(len(A)), np.empty(A.shape[:2], dtype=int)
    for row in range(A.shape[1]):
        sizes = np.abs(A[:, 0])
        best = np.argmax(sizes * merit * (sizes > _SMALLEST_FIRST_PIVOT), axis=1)
        is_found = sizes[members, best] > _SMALLEST_FIRST_PIVOT
        columns[:, row] = np.where(is_found, best, _ARTIFICIAL)
        multiples = A[members, 1:, best] / np.where(is_found, A[members, 0, best], np.inf)[:, None]
        A = A[:, 1:] - multiples[:, :, None] * A[:, :1]
    return columns


class _Basis:
    def __init__(self, A: np.ndarray, columns: np.ndarray) -> None:
        self.members, self.columns, self.width = np.arange(len(A))[:, None], columns, A.shape[2]
        self.is_artificial = columns == _ARTIFICIAL
        self.B = np.where(self.is_artificial[:, None, :], np.eye(A.shape[1]), A[self.members, :, columns].mT)
        try:
            self.inverse = np.linalg.inv(self.B)
        except np.linalg.LinAlgError:  # the singular member will fail its check, and must not stop the others
            is_singular = np.linalg.slogdet(self.B).sign == 0
            self.inverse = np.linalg.inv(np.where(is_singular[:, None, None], np.eye(A.shape[1]), self.B))

    def solve(self, right: np.ndarray) -> np.ndarray:
        return _solution(self.B, self.inverse, right)

    def solve_transposed(self, right: np.ndarray) -> np.ndarray:
        return _solution(self.B.mT, self.inverse.mT, right)

    def pick(self, every: np.ndarray) -> np.ndarray:
        """The entries of the basic columns."""
        return np.where(self.is_artificial, 0.0, every[self.members, self.columns])

    def spread(self, values: np.ndarray) -> np.ndarray:
        """An entry for every column, from those of the basic ones."""
        every = np.zeros((len(values), self.width + 1))
        every[self.members, self.columns] = values
        return every[:, :-1]


def _solution(B: np.ndarray, inverse: np.ndarray, right: np.ndarray) -> np.ndarray:
    """B x = right, refined so that small entries keep their digits, with 0 for those that are only rounding."""
    x = np.matvec(inverse, right)
    for _ in range(2):
        x += np.matvec(inverse, right - np.matvec(B, x))
    sizes = np.abs(x)
    largest = sizes.max(axis=1, keepdims=True)
    noise = np.minimum(2e-15 * np.matvec(np.abs(inverse), np.matvec(np.abs(B), sizes)), _UNSEEN * largest)
    return np.where(sizes > noise + 1e-28 * largest, x, 0.0)


def _pivot(
    batch: Batch, columns: np.ndarray, values: np.ndarray, unseen: float, rng: np.random.Generator
) -> tuple[Vertices, np.ndarray, np.ndarray, np.ndarray]:
    """One step: the present vertices, which of them go on, and their next bases."""
    basis, members = _Basis(batch.A, columns), np.arange(len(columns))
    activity = np.matvec(np.abs(basis.B), np.abs(values)) + np.abs(batch.b)
    room = unseen / (np.abs(basis.B) / (activity[:, :, None] + 1e-100)).max(axis=1)
    values = np.where(np.abs(values) > room, values, 0.0)

    # While any value is out of bounds, the cost is the distance to them.
    wrong_side = np.sign(values) * ((values < 0) | basis.is_artificial)
    is_feasible = ~wrong_side.any(axis=1)
    batch = batch._replace(c=batch.c * is_feasible[:, None])
    costs = basis.pick(batch.c) + wrong_side
    y, value = basis.solve_transposed(costs), np.vecdot(costs, values)
    allowed = allowed_error(y, activity, np.where(is_feasible, 1 + np.abs(value), 1e4 * value))
    gains = np.where(batch.margins(y) < -allowed[:, None], -batch.reduced_costs(y), 0.0)
    gains[basis.spread(np.ones_like(values)) > 0] = 0.0
    entering = gains.argmax(axis=1)
    is_final = gains[members, entering] == 0

    # Harris's ratio test prefers large pivots, and chance in it prevents cycles.
    rates = basis.solve(batch.A[members, :, entering])
    sides = np.where(values != 0, np.sign(values), np.where(basis.is_artificial, np.sign(rates), 1.0))
    is_blocking = sides * rates > 0
    reach = (np.abs(values) + room * rng.uniform(0.01, 1, room.shape)) / np.where(is_blocking, np.abs(rates), 1.0)
    leaving = np.where(is_blocking, reach, np.inf).argmin(axis=1)
    is_blocked = is_blocking.any(axis=1)

    is_proof = np.vecdot(y, batch.b) > 10 * allowed * np.vecdot(np.abs(y), np.abs(batch.b))
    status = np.select(
        [is_final & is_feasible, is_final & is_proof, ~is_final & ~is_blocked & is_feasible],
        [Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED],
        Status.INACCURATE,
    )
    reached = Vertices(status, basis.spread(np.maximum(values, 0.0)), y, columns, allowed)
    step = np.abs(values[members, leaving]) / (np.abs(rates[members, leaving]) * is_blocked + ~is_blocked + TINY)
    moved = values - step[:, None] * rates
    moved[sides * moved <= unseen * np.abs(values)] = 0.0
    moved[members, leaving], columns = step, columns.copy()
    columns[members, leaving] = entering
    goes_on = ~is_final & is_blocked
    return reached, goes_on, columns[goes_on], moved[goes_on]
