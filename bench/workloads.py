"""The batches that are timed, and a check of their answers that needs no solver."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

TOLERANCE = 1e-6


class Batch(NamedTuple):
    """Minimise (c'x + alpha) / (d'x + beta) with A x <= b, or A x = b, and 0 <= x <= ub.

    Every array has a batch axis, of length 1 where the members share it.
    """

    c: np.ndarray
    d: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    A: np.ndarray
    b: np.ndarray
    ub: np.ndarray | None = None
    equalities: bool = False

    @property
    def count(self) -> int:
        return len(self.c)

    def part(self, start: int, stop: int) -> "Batch":
        own = {key: each for key, each in self._asdict().items() if np.ndim(each) and len(each) == self.count}
        return self._replace(**{key: array[start:stop] for key, array in own.items()})

    def keywords(self) -> dict[str, np.ndarray]:
        """The arguments of `linfrac.Problem`."""
        keys = "c", "d", "alpha", "beta", *(("A_eq", "b_eq") if self.equalities else ("A_ub", "b_ub")), "ub"
        return {key: array for key, array in zip(keys, self[:-1], strict=True) if array is not None}


class Answers(NamedTuple):
    success: np.ndarray
    fun: np.ndarray
    x: np.ndarray
    marginals: np.ndarray  # of b
    conflict: np.ndarray | None = None  # the rows' weights in a certificate of infeasibility; NaN where there is none

    @classmethod
    def of(cls, result: Any, batch: Batch) -> "Answers":
        """From a `linfrac.Result` whose arrays are NumPy's."""
        block, proof = "eqlin" if batch.equalities else "ineqlin", result.certificate and result.certificate.infeasible
        return cls(result.success, result.fun, result.x, getattr(result, block).marginals, getattr(proof, block, None))


def dense(rng: np.random.Generator, count: int, rows: int, columns: int) -> Batch:
    """Normal A with one positive row, which bounds x; b = A x0 for a positive x0; a positive denominator."""
    A = rng.standard_normal((count, rows, columns))
    A[:, 0] = rng.uniform(0.5, 1.5, (count, columns))
    b = np.matvec(A, rng.uniform(0.5, 1.5, (count, columns)))
    c, d = rng.standard_normal((count, columns)), rng.uniform(0.5, 1.5, (count, columns))
    return Batch(c, d, rng.standard_normal(count), rng.uniform(0.5, 1.5, count), A, b)


def bounded(rng: np.random.Generator, count: int, rows: int, columns: int) -> Batch:
    """Every variable has an upper bound, above x0."""
    return dense(rng, count, rows, columns)._replace(ub=rng.uniform(1.5, 3.0, (count, columns)))


def infeasible(rng: np.random.Generator, count: int, rows: int, columns: int) -> Batch:
    """In every fifth member, the last row contradicts a weighted sum of the three before it."""
    batch, others = dense(rng, count, rows, columns), slice(-4, -1)
    weights = rng.uniform(0.5, 1.5, batch.b[::5, others].shape)
    batch.A[::5, -1] = -np.vecmat(weights, batch.A[::5, others])
    batch.b[::5, -1] = -np.vecdot(weights, batch.b[::5, others]) - 1.0
    return batch


def sign(rng: np.random.Generator, count: int, rows: int, columns: int) -> Batch:
    """One d_j is negative, and only the first row shows that the denominator stays above beta / 2."""
    batch = dense(rng, count, rows, columns)
    batch.d[:, 0] = -0.5 * batch.beta * batch.A[:, 0, 0] / batch.b[:, 0]
    return batch


def sweep(rng: np.random.Generator, count: int, rows: int, columns: int) -> Batch:
    """One problem, with normal changes of 5% to each c_j: a simplex method keeps its factors and most of its basis."""
    one = dense(rng, 1, rows, columns)
    return one._replace(c=one.c * rng.normal(1.0, 0.05, (count, columns)))


def paper(rng: np.random.Generator, count: int, rows: int, columns: int) -> Batch:
    """(LFP)_m for m = rows, each of its nonzero numbers changed by up to a tenth."""
    from linfrac.paper import instance

    exact = instance(rows)
    arrays = exact.c, exact.d, exact.alpha, exact.beta, exact.A_eq, exact.b_eq
    return Batch(*(array * rng.uniform(0.9, 1.1, (count, *array.shape)) for array in arrays), equalities=True)


WORKLOADS: dict[str, Callable[..., Batch]] = {
    make.__name__: make for make in (dense, bounded, infeasible, sign, sweep, paper)
}


def is_proved(batch: Batch, answers: Answers) -> np.ndarray:
    """Whether each member is shown to be optimal or infeasible."""
    return _is_optimal(batch, answers) | _is_infeasible(batch, answers)


def _is_optimal(batch: Batch, answers: Answers) -> np.ndarray:
    """With f the value, x is optimal exactly when it minimises (c - f d)'x, so these are that program's conditions."""
    x, fun = answers.x, answers.fun
    denominator = np.vecdot(batch.d, x) + batch.beta
    value = (np.vecdot(batch.c, x) + batch.alpha) / denominator
    excess, sizes = np.matvec(batch.A, x) - batch.b, np.abs(batch.A)
    broken, room = np.abs(excess) if batch.equalities else excess, np.inf if batch.ub is None else batch.ub - x
    feasible = (broken <= TOLERANCE * (1 + np.matvec(sizes, np.abs(x)))).all(1)
    feasible &= (np.minimum(x, room) >= -TOLERANCE).all(1)

    prices = denominator[:, None] * (answers.marginals if batch.equalities else np.minimum(answers.marginals, 0))
    reduced = batch.c - fun[:, None] * batch.d - np.vecmat(prices, batch.A)
    terms = np.abs(batch.c) + np.abs(fun[:, None] * batch.d) + np.vecmat(np.abs(prices), sizes)
    way = np.where(reduced < -TOLERANCE * terms, room, x)  # to the bound that the reduced cost favours
    gap = (np.vecdot(np.abs(reduced), np.abs(way)) + np.vecdot(np.abs(prices), np.abs(excess))) / denominator
    return answers.success & feasible & (gap <= TOLERANCE * (1 + np.abs(fun))) & agrees(value, fun)


def _is_infeasible(batch: Batch, answers: Answers) -> np.ndarray:
    """Farkas: the weights add the rows up to g'x <= h, with g >= 0 and h < 0, which no x >= 0 meets."""
    if (weights := answers.conflict) is None:
        return np.zeros(batch.count, bool)
    weights = weights if batch.equalities else np.maximum(weights, 0)
    g, terms = np.vecmat(weights, batch.A), np.vecmat(np.abs(weights), np.abs(batch.A))
    is_negative = np.vecdot(weights, batch.b) < -TOLERANCE * np.vecdot(np.abs(weights), np.abs(batch.b))
    return ~answers.success & (g >= -1e-9 * terms).all(1) & is_negative


def agrees(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Infinity is the value of an infeasible member."""
    return np.isclose(values, reference, rtol=TOLERANCE, atol=TOLERANCE)
