"""The batches that are timed, and a check of their answers that needs no solver."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-6


class Batch(NamedTuple):
    """Minimise (c'x + alpha) / (d'x + beta) with A x <= b, or A x = b, and x >= 0.

    Every array has a batch axis, of length 1 where the members share it.
    """

    c: np.ndarray
    d: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    A: np.ndarray
    b: np.ndarray
    equalities: bool = False

    @property
    def count(self) -> int:
        return len(self.c)

    @property
    def shares_matrix(self) -> bool:
        """Whether the members differ in their numerators alone."""
        return len(self.A) < self.count

    def part(self, start: int, stop: int) -> "Batch":
        return Batch(*(array[start:stop] if len(array) == self.count else array for array in self[:-1]), self[-1])

    def keywords(self) -> dict[str, np.ndarray]:
        """The arguments of `linfrac.Problem`."""
        rows = ("A_eq", "b_eq") if self.equalities else ("A_ub", "b_ub")
        return dict(zip(("c", "d", "alpha", "beta", *rows), self[:-1], strict=True))


class Answers(NamedTuple):
    success: np.ndarray
    fun: np.ndarray
    x: np.ndarray
    marginals: np.ndarray  # of b


def dense(rng: np.random.Generator, count: int, rows: int, columns: int) -> Batch:
    """Normal A with one positive row, which bounds x; b = A x0 for a positive x0; a positive denominator."""
    A = rng.standard_normal((count, rows, columns))
    A[:, 0] = rng.uniform(0.5, 1.5, (count, columns))
    b = np.matvec(A, rng.uniform(0.5, 1.5, (count, columns)))
    c, d = rng.standard_normal((count, columns)), rng.uniform(0.5, 1.5, (count, columns))
    return Batch(c, d, rng.standard_normal(count), rng.uniform(0.5, 1.5, count), A, b)


def shared(rng: np.random.Generator, count: int, rows: int, columns: int) -> Batch:
    """One dense problem with many numerators: the case in which a simplex method can keep its basis and its factors."""
    one = dense(rng, 1, rows, columns)
    return one._replace(c=rng.standard_normal((count, columns)), alpha=rng.standard_normal(count))


def paper(rng: np.random.Generator, count: int, rows: int, columns: int) -> Batch:
    """(LFP)_m for m = rows, each of its nonzero numbers changed by up to a tenth."""
    from linfrac.paper import instance

    exact = instance(rows)
    arrays = exact.c, exact.d, exact.alpha, exact.beta, exact.A_eq, exact.b_eq
    return Batch(*(array * rng.uniform(0.9, 1.1, (count, *array.shape)) for array in arrays), equalities=True)


WORKLOADS: dict[str, Callable[..., Batch]] = {"dense": dense, "shared": shared, "paper": paper}


def is_proved(batch: Batch, answers: Answers) -> np.ndarray:
    """Whether each x is feasible, has the value claimed, and is shown to be optimal by its marginals.

    With f the value, x is optimal exactly when it minimises (c - f d)'x, so these are that program's conditions.
    """
    x, fun = answers.x, answers.fun
    denominator = np.vecdot(batch.d, x) + batch.beta
    value = (np.vecdot(batch.c, x) + batch.alpha) / denominator
    excess = np.matvec(batch.A, x) - batch.b
    broken = np.abs(excess) if batch.equalities else excess
    feasible = (broken <= TOLERANCE * (1 + np.matvec(np.abs(batch.A), np.abs(x)))).all(1) & (x >= -TOLERANCE).all(1)

    prices = denominator[:, None] * (answers.marginals if batch.equalities else np.minimum(answers.marginals, 0))
    reduced = batch.c - fun[:, None] * batch.d - np.vecmat(prices, batch.A)
    terms = np.abs(batch.c) + np.abs(fun[:, None] * batch.d) + np.vecmat(np.abs(prices), np.abs(batch.A))
    gap = (np.vecdot(np.abs(reduced), np.abs(x)) + np.vecdot(np.abs(prices), np.abs(excess))) / denominator
    optimal = (reduced >= -TOLERANCE * terms).all(1) & (gap <= TOLERANCE * (1 + np.abs(fun)))
    return answers.success & feasible & optimal & agrees(value, fun)


def agrees(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return np.abs(values - reference) <= TOLERANCE * (1 + np.abs(reference))
