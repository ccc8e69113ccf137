"""The substitution y = t x, t = 1 / (d'x + beta), and its inverse.

    minimise c'y + alpha t   subject to   A y - b t <= 0 (or = 0),   d'y + beta t = 1,   l t <= y <= u t,   t >= 0

From here on `y` holds t as its last entry, and the matrix holds the denominator as its last row.
"""

from typing import TYPE_CHECKING, NamedTuple

from linfrac.arrays import Array, append, filled, largest, namespace
from linfrac.ipm.tactics import Tactics, tactics_for
from linfrac.job import Chunk, Job, Precision
from linfrac.transform.box import Box, Orthant
from linfrac.transform.scaling import Units, natural_units

if TYPE_CHECKING:
    from linfrac.backend import Matrix


class Program(NamedTuple):
    """The linear program. Its complementary pairs are the box's, then the inequalities', then the embedding's."""

    matrix: "Matrix"
    objective: Array
    box: Box | Orthant
    units: Units
    has_row: Array | None  # False where b is inf; None when the job is plain
    has_pair: Array | None
    pair_count: Array
    scale_free: Array  # t appears nowhere, so x is fixed only up to a factor
    inequalities: int
    embedded: bool
    precision: Precision
    tactics: Tactics

    def on_rows(self, values: Array) -> Array:
        """`values`, with 0 for the rows that are absent."""
        return values if self.has_row is None else namespace(values).where(self.has_row, values, 0.0)

    def on_pairs(self, values: Array) -> Array:
        """`values`, which cover the first pairs or all, with 0 for those that are absent."""
        if self.has_pair is None:
            return values
        return namespace(values).where(self.has_pair[: values.shape[0], :], values, 0.0)

    def of_box(self, pairs: Array) -> Array:
        return pairs[: self.box.pairs, :]

    def of_rows(self, pairs: Array) -> Array:
        return pairs[self.box.pairs : self.box.pairs + self.inequalities, :]

    def violations(self, rows: Array) -> Array:
        """How far each entry of `rows` is from <= 0 or = 0, as its row demands."""
        xp, split = namespace(rows), self.inequalities
        return self.on_rows(xp.concat([xp.maximum(rows[:split, :], 0.0), xp.abs(rows[split:, :])], axis=0))


def homogenise(job: Job, chunk: Chunk, ratio: tuple[Array, Array], active: Array, *, embedded: bool) -> Program:
    """The program that minimises `ratio`, a numerator and a denominator, where the denominator is positive."""
    numerator, denominator = ratio
    xp = namespace(numerator)
    b, has_row, has_pair = chunk.b, None, None
    box: Box | Orthant = Orthant(numerator.shape[0])
    pair_count = filled(numerator, box.pairs + job.inequalities + embedded)
    of_t = xp.abs(numerator[-1, :]) + xp.abs(denominator[-1, :])
    if not job.plain:
        box = Box.of(chunk.lb, chunk.ub)
        always = filled(b, True, rows=1, dtype=xp.bool)
        has_row = xp.concat([b != xp.inf, always], axis=0)
        b = xp.where(has_row[:-1, :], b, 0.0)
        masks = [box.has_lower, always, box.has_upper, has_row[: job.inequalities, :], *[always] * embedded]
        has_pair = xp.concat(masks, axis=0)
        pair_count = xp.sum(xp.astype(has_pair, b.dtype), axis=0)
        of_t = of_t + largest(xp.abs(box.lower) + xp.abs(box.upper))
    matrix = chunk.A.bordered(-b, denominator)
    units = natural_units(job.backend, matrix, numerator, box, active)
    scale_free = of_t + largest(xp.abs(b)) == 0
    return Program(
        matrix,
        numerator,
        box,
        units,
        has_row,
        has_pair,
        pair_count,
        scale_free,
        job.inequalities,
        embedded,
        job.precision,
        tactics_for(job, matrix.shape, embedded=embedded),
    )


def t_of(program: Program, y: Array, tau: Array) -> Array:
    """Where the scale is free, the t that makes the denominator 1."""
    return namespace(y).where(program.scale_free, tau, namespace(y).abs(y[-1, :]))


def recover(program: Program, y: Array, tau: Array) -> Array:
    """(x, 1), with x = y / t inside its bounds."""
    one = filled(y, 1.0)
    return append(program.box.clip(y[:-1, :] / t_of(program, y, tau), one), one)
