"""The substitution y = t x, t = 1 / (d'x + beta), and its inverse.

    minimise c'y + alpha t   subject to   A y - b t <= 0 (or = 0),   d'y + beta t = 1,   l t <= y <= u t,   t >= 0

From here on `y` holds t as its last entry, and the matrix holds the denominator as its last row.
"""

from typing import NamedTuple

from linfrac.arrays import Array, append, count_of, filled, largest, namespace
from linfrac.protocols import Engine
from linfrac.records import Chunk
from linfrac.transform.bordered import Bordered
from linfrac.transform.box import Box, Orthant
from linfrac.transform.scaling import Units, natural_units


class Form(NamedTuple):
    """What holds for the constraints of every member of a batch."""

    inequalities: int
    plain: bool  # every bound is x >= 0 and every b finite, so no masks are needed
    redundant: int = 0  # equalities that seem to follow from the others; it only guides the guess at a basis


class Program(NamedTuple):
    """The linear program. Its complementary pairs are the box's, then the inequalities', then the embedding's."""

    matrix: Bordered
    objective: Array
    box: Box | Orthant
    units: Units
    has_row: Array | None  # False where b is inf; None when the form is plain
    has_pair: Array | None
    pair_count: Array
    vertex_size: Array  # how many bounds and inequalities bind at a vertex. Rows and columns with no entry do not count
    scale_free: Array  # t appears nowhere, so x is fixed only up to a factor
    inequalities: int
    embedded: bool
    box_pairs: int

    @property
    def eps(self) -> float:
        return float(namespace(self.objective).finfo(self.objective.dtype).eps)

    def on_rows(self, values: Array) -> Array:
        """`values`, with 0 for the rows that are absent."""
        return values if self.has_row is None else namespace(values).where(self.has_row, values, 0.0)

    def on_pairs(self, values: Array) -> Array:
        """`values`, which cover the first pairs or all, with 0 for those that are absent."""
        if self.has_pair is None:
            return values
        return namespace(values).where(self.has_pair[: values.shape[0], :], values, 0.0)

    def of_box(self, pairs: Array) -> Array:
        return pairs[: self.box_pairs, :]

    def of_rows(self, pairs: Array) -> Array:
        return pairs[self.box_pairs : self.box_pairs + self.inequalities, :]


def ratio_of(chunk: Chunk) -> tuple[Array, Array]:
    """The numerator and the denominator, each with its constant last, whose least ratio answers the chunk's question.

    The denominator is positive on the chunk's side. To learn whether it ever is, its negative is minimised over 1.
    """
    xp = namespace(chunk.c)
    numerator = (chunk.side * chunk.sense) * append(chunk.c, chunk.alpha)
    denominator = chunk.side * append(chunk.d, chunk.beta)
    one = append(xp.zeros_like(chunk.d), xp.ones_like(chunk.beta))
    return xp.where(chunk.of_sign, -denominator, numerator), xp.where(chunk.of_sign, one, denominator)


def homogenise(engine: Engine, form: Form, chunk: Chunk, *, embedded: bool) -> Program:
    """The program that minimises the chunk's ratio."""
    numerator, denominator = ratio_of(chunk)
    xp = namespace(numerator)
    b, has_row, has_pair = chunk.b, None, None
    box: Box | Orthant = Orthant(numerator.shape[0])
    pair_count = filled(numerator, box.pairs + form.inequalities + embedded)
    of_t = xp.abs(numerator[-1, :]) + xp.abs(denominator[-1, :])
    if not form.plain:
        box = Box.of(chunk.lb, chunk.ub)
        always = filled(b, True, rows=1, dtype=xp.bool)
        has_row = xp.concat([b != xp.inf, always], axis=0)
        b = xp.where(has_row[:-1, :], b, 0.0)
        masks = [box.has_lower, always, box.has_upper, has_row[: form.inequalities, :], *[always] * embedded]
        has_pair = xp.concat(masks, axis=0)
        pair_count = xp.sum(xp.astype(has_pair, b.dtype), axis=0)
        of_t = of_t + largest(xp.abs(box.lower) + xp.abs(box.upper))
    matrix = engine.assembled(Bordered(chunk.A, -b, denominator))
    units = natural_units(engine, matrix, numerator, box)
    scale_free = of_t + largest(xp.abs(b)) == 0
    fixed = count_of(units.is_filled[form.inequalities : -1, :]) + xp.astype(scale_free, xp.int32)
    counts = pair_count, count_of(units.in_use[:-1, :]) - fixed + form.redundant
    return Program(
        matrix, numerator, box, units, has_row, has_pair, *counts, scale_free, form.inequalities, embedded, box.pairs
    )


def t_of(program: Program, y: Array, tau: Array) -> Array:
    """Where the scale is free, the t that makes the denominator 1."""
    return namespace(y).where(program.scale_free, tau, namespace(y).abs(y[-1, :]))


def recover(program: Program, y: Array, tau: Array) -> Array:
    """(x, 1), with x = y / t inside its bounds."""
    one = filled(y, 1.0)
    return append(program.box.clip(y[:-1, :] / t_of(program, y, tau), one), one)
