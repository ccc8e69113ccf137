"""The made-up problem from which each generator starts, and the numbers that people type."""

from math import inf

import numpy as np

#: Variables, inequalities, equalities.
SHAPES = TINY, TALL, MIXED, WIDE, NETWORK = (2, 2, 0), (3, 6, 0), (5, 3, 2), (8, 6, 0), (8, 0, 5)


def numbers(rng, shape=(), high=10, zeros=0.0, negatives=0.0, digits=None):
    """Whole numbers, or ones with a decimal or two."""
    digits = rng.choice([0, 0, 1, 2]) if digits is None else digits
    sizes = np.maximum(np.round(rng.uniform(0, high, shape), digits), 10.0**-digits)
    return sizes * (rng.random(shape) >= zeros) * np.where(rng.random(shape) < negatives, -1, 1)


def power(rng, low, high, shape=None):
    return 10.0 ** rng.integers(low, high + 1, shape)


def some(rng, n, share=0.4):
    """A mask with at least one entry set."""
    return (rng.random(n) < share) | (np.arange(n) == rng.integers(n))


class Plan:
    """A production plan with a positive denominator, which `centre` meets. The traits change it in place."""

    __slots__ = ("__dict__", "centre")  # `vars` gives the keywords alone

    def __init__(self, rng, *shapes, negatives=0.0, digits=None, centre=None):
        shapes = shapes or (TINY, TALL, MIXED, WIDE)
        n, m, k = shapes[rng.integers(len(shapes))]
        centre = numbers(rng, n, 20, digits=0) if centre is None else centre(n)
        self.c, self.d = numbers(rng, n, 20, 0.1, 0.2, digits), numbers(rng, n, 10, 0.1, 0, digits)
        self.alpha, self.beta = numbers(rng, (), 50, 0.5, 0.5, digits), numbers(rng, (), 50, digits=digits)
        self.A_ub = numbers(rng, (m, n), 10, 0.25, negatives, digits) * np.where(rng.random((m, 1)) < 0.2, -1, 1)
        self.b_ub = np.ceil(self.A_ub @ centre / 10) * 10 + 10 * rng.integers(0, 6, m)
        self.A_eq = numbers(rng, (k, n), 5, 0.3, 0.4, digits)
        self.b_eq = self.A_eq @ centre
        self.lb, self.ub = np.zeros(n), np.full(n, inf)
        self.sense, self.centre = str(rng.choice(["min", "max"])), centre

    @property
    def n(self):
        return self.c.size

    def row(self, index, coefficients, limit):
        self.A_ub[index], self.b_ub[index] = coefficients, limit

    def shift(self, by):
        """The same problem in the variables x + by."""
        self.alpha, self.beta = self.alpha - self.c @ by, self.beta - self.d @ by
        self.b_ub, self.b_eq = self.b_ub + self.A_ub @ by, self.b_eq + self.A_eq @ by
        self.lb, self.ub = self.lb + by, self.ub + by
        return self

    def negate_denominator(self):
        self.d, self.beta = -self.d, -self.beta
        return self

    def floors(self, rng):
        """Demands in place of capacities, so that the region has rays."""
        self.A_ub = -abs(self.A_ub)
        self.b_ub = np.ceil(self.A_ub @ self.centre / 10) * 10
        self.c = abs(self.c) if rng.random() < 0.7 else self.c
        return self
