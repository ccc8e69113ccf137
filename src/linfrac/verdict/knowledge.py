"""What is known of each member, and which linear program would add most to it.

The Charnes-Cooper program sees one sign of the denominator, and can be feasible when the problem is not. So a status
may rest on several programs, each a ratio over the same constraints.
"""

from enum import IntEnum
from typing import NamedTuple

from linfrac.arrays import Array, choose, filled, largest, namespace
from linfrac.ipm.certificates import Ray
from linfrac.ipm.method import Answer
from linfrac.ipm.optimality import Optimum
from linfrac.job import Chunk, Job
from linfrac.status import Status
from linfrac.transform.box import Box
from linfrac.verdict.records import Proof

UNASKED, YES, NO, UNDECIDED = -1, -2, -3, -4


class Question(IntEnum):
    NONE = 0
    RATIO = 1  # the user's ratio, on the side in hand
    POSITIVE = 2  # 0 / denominator: is it positive anywhere?
    NEGATIVE = 3  # 0 / -denominator
    FEASIBLE = 4  # 0 / 1


class Fact(NamedTuple):
    """Whether a set has a point: YES with the point, or NO with the proof."""

    state: Array
    point: Array
    proof: Proof

    def updated(self, asked: Array, answer: Answer) -> "Fact":
        xp = namespace(asked)
        state = xp.where(answer.outcome == int(Status.INFEASIBLE), NO, xp.full_like(self.state, UNDECIDED))
        state = xp.where(answer.outcome == int(Status.OPTIMAL), YES, state)
        return choose(asked, Fact(state, answer.optimum.x, answer.proof), self)


class Knowledge(NamedTuple):
    active: Array
    feasible: Fact
    positive: Fact
    negative: Fact
    side: Array  # the sign of the denominator on which the ratio is, or will be, optimised
    outcome: Array  # of the ratio on that side; UNASKED at first
    optimum: Optimum
    ray: Ray
    failure: Array  # the status to give if nothing is proved
    nit: Array
    outer_nit: Array

    def sides(self) -> tuple[Fact, Fact]:
        """The facts for the side in hand and for the other."""
        return choose(self.side > 0, (self.positive, self.negative), (self.negative, self.positive))


def signs_ruled_out(job: Job, chunk: Chunk) -> tuple[Array, Array]:
    """Whether the bounds alone keep the denominator from being positive, and from being negative."""
    xp, d = namespace(chunk.denominator), chunk.denominator
    if job.plain:
        return xp.max(d, axis=0) <= 0, xp.min(d, axis=0) >= 0

    def never_negative(d: Array) -> Array:
        box = Box.of(chunk.lb, chunk.ub)
        lower, upper = box.split(d[:-1, :])
        least, terms = box.cost(lower, upper)
        return (largest(xp.abs(d[:-1, :] - lower + upper)) == 0) & (least + d[-1, :] >= -job.precision.eps * terms)

    return never_negative(-d), never_negative(d)


def first_side(chunk: Chunk, never_positive: Array, never_negative: Array) -> Array:
    """The side asked for; otherwise the positive one, unless the bounds leave only the negative."""
    xp = namespace(chunk.side)
    return xp.where(
        chunk.side != 0, chunk.side, xp.where(never_positive & ~never_negative, -1.0, xp.ones_like(chunk.side))
    )


def impossible_limits(chunk: Chunk) -> tuple[Array, Array]:
    """The rows with b = -inf, and the variables whose bounds leave no value."""
    xp = namespace(chunk.b)
    return chunk.b == -xp.inf, (chunk.lb > chunk.ub) | (chunk.lb == xp.inf) | (chunk.ub == -xp.inf)


def facts_from_bounds(job: Job, chunk: Chunk) -> tuple[Fact, Fact, Fact]:
    """What needs no linear program: crossed bounds, and signs that the bounds rule out."""
    xp, d = namespace(chunk.lb), chunk.denominator[:-1, :]
    no_point, no_rows = xp.full_like(d, xp.nan), xp.zeros_like(chunk.b)

    def fact(refuted: Array, proof: Proof) -> Fact:
        return Fact(xp.where(refuted, NO, filled(d, UNASKED, dtype=xp.int32)), no_point, proof)

    rows, columns = impossible_limits(chunk)
    crossed = xp.astype(columns, d.dtype)
    feasible = fact(xp.any(rows, axis=0) | xp.any(columns, axis=0), Proof(xp.astype(rows, d.dtype), crossed, crossed))
    never_positive, never_negative = signs_ruled_out(job, chunk)
    rising, falling = xp.maximum(d, 0.0), xp.maximum(-d, 0.0)
    positive = fact(never_positive, Proof(no_rows, falling, rising))
    return feasible, positive, fact(never_negative, Proof(no_rows, rising, falling))


def next_question(chunk: Chunk, known: Knowledge, *, feasibility_first: bool) -> Array:
    xp, auto = namespace(known.side), chunk.side == 0
    this, other = known.sides()
    about_this = xp.where(known.side > 0, int(Question.POSITIVE), xp.full_like(known.nit, int(Question.NEGATIVE)))
    question = xp.zeros_like(known.nit)
    for candidate, is_open in (  # the last that is open wins
        (int(Question.POSITIVE + Question.NEGATIVE) - about_this, auto & (other.state == UNASKED)),
        (int(Question.FEASIBLE), known.feasible.state == UNASKED),
        (about_this, this.state == UNASKED),
        (int(Question.RATIO), (known.outcome == UNASKED) & (this.state != NO)),
        (int(Question.FEASIBLE), (known.feasible.state == UNASKED) & feasibility_first),
        (int(Question.NONE), (known.feasible.state == NO) | (auto & (this.state == YES) & (other.state == YES))),
    ):
        question = xp.where(is_open, candidate, question)
    return question


def ratio_for(chunk: Chunk, side: Array, question: Array) -> tuple[Array, Array]:
    """The numerator and denominator whose least ratio answers each member's question."""
    xp = namespace(side)
    sign = xp.where(question == int(Question.POSITIVE), 1.0, xp.where(question == int(Question.NEGATIVE), -1.0, side))
    one = xp.concat([xp.zeros_like(chunk.lb), filled(side, 1.0, rows=1)], axis=0)
    numerator = xp.where(question == int(Question.RATIO), (side * chunk.sense) * chunk.numerator, 0.0)
    return numerator, xp.where(question == int(Question.FEASIBLE), one, sign * chunk.denominator)


def learn(chunk: Chunk, known: Knowledge, question: Array, answer: Answer) -> Knowledge:
    xp, outcome = namespace(question), answer.outcome
    of_ratio, found = question == int(Question.RATIO), outcome == int(Status.OPTIMAL)
    settles_side = of_ratio & (found | (outcome == int(Status.INFEASIBLE)))
    claimed = outcome < int(Status.INACCURATE)
    doubt, old_doubt = (of.gap + of.primal_residual for of in (answer.optimum, known.optimum))
    known = known._replace(
        feasible=known.feasible.updated(
            (question == int(Question.FEASIBLE)) | (found & (known.feasible.state != YES)), answer
        ),
        positive=known.positive.updated(
            (question == int(Question.POSITIVE)) | (settles_side & (known.side > 0)), answer
        ),
        negative=known.negative.updated(
            (question == int(Question.NEGATIVE)) | (settles_side & (known.side < 0)), answer
        ),
        outcome=xp.where(of_ratio, outcome, known.outcome),
        optimum=choose(of_ratio & (claimed | ~((old_doubt < doubt) | xp.isnan(doubt))), answer.optimum, known.optimum),
        ray=choose(of_ratio, answer.ray, known.ray),
        failure=xp.where(claimed | (known.failure == int(Status.TIME_LIMIT)), known.failure, outcome),
        nit=known.nit + answer.nit,
        outer_nit=known.outer_nit + answer.outer_nit,
    )
    this, other = known.sides()
    turn = (chunk.side == 0) & (this.state == NO) & (other.state != NO)
    return known._replace(side=xp.where(turn, -known.side, known.side), outcome=xp.where(turn, UNASKED, known.outcome))
