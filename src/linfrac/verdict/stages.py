"""The two pure functions that a backend runs on a chunk: `glance` for every member, `inquire` for what it leaves."""

from functools import partial

from linfrac.arrays import Array, choose, filled, namespace
from linfrac.ipm.certificates import Ray
from linfrac.ipm.direct import direct_pass
from linfrac.ipm.method import Answer, Method, Request
from linfrac.ipm.optimality import Optimum
from linfrac.ipm.thorough import Thorough
from linfrac.job import NO_LIMIT, Chunk, Job
from linfrac.status import Status
from linfrac.transform.charnes_cooper import Program, homogenise
from linfrac.verdict import knowledge
from linfrac.verdict.conclusion import as_optimum, as_solution, conclude
from linfrac.verdict.knowledge import UNASKED, YES, Knowledge, Question
from linfrac.verdict.records import Evidence, Solution

#: Statuses that only `glance` gives, and that send a member on to `inquire`.
UNSOLVED, OPTIMAL_ON_ONE_SIDE = -1, -2


def glance(job: Job, chunk: Chunk) -> Solution:
    """Settle the usual case: an optimum that is attained, with the denominator's sign known from the bounds."""
    xp = namespace(chunk.side)
    never_positive, never_negative = knowledge.signs_ruled_out(job, chunk)
    side = knowledge.first_side(chunk, never_positive, never_negative)
    active = ~(never_positive & never_negative)
    if not job.plain:
        rows, columns = knowledge.impossible_limits(chunk)
        active = active & ~xp.any(rows, axis=0) & ~xp.any(columns, axis=0)
    ratio = (side * chunk.sense) * chunk.numerator, side * chunk.denominator
    program = homogenise(job, chunk, ratio, active, embedded=False)
    nit = filled(side, 0, dtype=xp.int32)
    request = _request(job, chunk, active, nit + int(Question.RATIO), nit)
    optimum, found, nit, expired = _first_pass(job, program, request)

    status = xp.where(expired, int(Status.TIME_LIMIT), xp.full_like(nit, UNSOLVED))
    status = xp.where(found & ~expired, OPTIMAL_ON_ONE_SIDE, status)
    status = xp.where(found & ((chunk.side != 0) | never_positive | never_negative), int(Status.OPTIMAL), status)
    return as_solution(chunk, optimum, status, nit, nit)


def inquire(job: Job, chunk: Chunk, earlier: Solution | None) -> tuple[Solution, Evidence]:
    """Ask each member's questions in turn until its status is known, going on from `glance` if that ran."""
    xp = namespace(chunk.side)
    # The sparse first pass is a thorough one, so where it fails the likeliest cause is that there is no point.
    next_question = partial(knowledge.next_question, feasibility_first=job.sparse and earlier is not None)

    def is_open(chunk: Chunk, known: Knowledge) -> Knowledge:
        asking = known.active & (next_question(chunk, known) != int(Question.NONE))
        asking = asking & (known.failure != int(Status.TIME_LIMIT))
        spent = asking & (known.nit >= _most_steps(job))
        return known._replace(
            active=asking & ~spent, failure=xp.where(spent, int(Status.ITERATION_LIMIT), known.failure)
        )

    def ask(chunk: Chunk, known: Knowledge) -> Knowledge:
        question = next_question(chunk, known)
        ratio = knowledge.ratio_for(chunk, known.side, question)

        def answer_by(method: Method, active: Array) -> Answer:
            program = homogenise(job, chunk, ratio, active, embedded=method.embedded)
            return method.run(job, program, _request(job, chunk, active, question, known.nit))

        if job.method is None:
            answer = answer_by(Thorough(embedded=True), known.active)
        else:
            of_ratio = question == int(Question.RATIO)
            aside = answer_by(Thorough(embedded=True), known.active & ~of_ratio)
            uncounted = xp.zeros_like(aside.nit)  # whoever chooses a method wants the counts of that method
            aside = aside._replace(nit=uncounted, outer_nit=uncounted)
            answer = choose(of_ratio, answer_by(job.method, known.active & of_ratio), aside)
        return is_open(chunk, knowledge.learn(chunk, known, question, answer))

    known = job.backend.loop(ask, chunk, is_open(chunk, _first_knowledge(job, chunk, earlier)))
    return conclude(chunk, known)


def _first_pass(job: Job, program: Program, request: Request) -> tuple[Optimum, Array, Array, Array]:
    """Each member's best point, whether it is optimal, its count of steps, and whether time ran out."""
    if not job.sparse:
        optimum, nit, expired = direct_pass(job, program, request)
        return optimum, request.active & (optimum.error <= request.aim), nit, expired
    answer = Thorough(embedded=False).run(job, program, request)
    return answer.optimum, answer.outcome == int(Status.OPTIMAL), answer.nit, answer.outcome == int(Status.TIME_LIMIT)


def _most_steps(job: Job) -> int:
    return NO_LIMIT if job.max_iter is None else job.max_iter


def _request(job: Job, chunk: Chunk, active: Array, question: Array, nit: Array) -> Request:
    """The user's tolerance is for the ratio. Signs and feasibility are always settled at the default one."""
    xp, of_ratio = namespace(nit), question == int(Question.RATIO)
    aim = xp.where(of_ratio, job.aim, filled(chunk.side, job.precision.aim))
    accept = xp.where(of_ratio, job.accept, filled(chunk.side, job.precision.accept))
    return Request(active, aim, accept, _most_steps(job) - nit, chunk.member, question)


def _first_knowledge(job: Job, chunk: Chunk, earlier: Solution | None) -> Knowledge:
    xp = namespace(chunk.side)
    feasible, positive, negative = knowledge.facts_from_bounds(job, chunk)
    side = knowledge.first_side(chunk, positive.state == knowledge.NO, negative.state == knowledge.NO)
    nan, inf, zero = filled(side, xp.nan), filled(side, xp.inf), filled(side, 0, dtype=xp.int32)
    by_row, by_column = xp.full_like(chunk.b, xp.nan), feasible.point
    optimum = Optimum(inf, nan, by_column, nan, nan, nan, by_row, by_row, by_column, by_column)
    ray = Ray(xp.full_like(chunk.numerator, xp.nan), inf, nan, inf)
    sound = _is_sound(chunk)
    failure = xp.where(sound, int(Status.INACCURATE), zero + int(Status.NUMERICAL_ERROR))
    feasible, positive, negative = (
        fact._replace(state=xp.where(sound, fact.state, UNASKED)) for fact in (feasible, positive, negative)
    )
    known = Knowledge(sound, feasible, positive, negative, side, zero + UNASKED, optimum, ray, failure, zero, zero)
    if earlier is None:
        return known

    found = (earlier.status == OPTIMAL_ON_ONE_SIDE) | (earlier.status == int(Status.OPTIMAL))
    here = feasible._replace(state=zero + YES, point=earlier.x)
    return known._replace(
        feasible=choose(found, here, known.feasible),
        positive=choose(found & (side > 0), here, known.positive),
        negative=choose(found & (side < 0), here, known.negative),
        outcome=xp.where(found, int(Status.OPTIMAL), known.outcome),
        optimum=as_optimum(chunk, earlier),
        failure=xp.where(earlier.status == int(Status.TIME_LIMIT), earlier.status, failure),
        nit=earlier.nit,
        outer_nit=earlier.outer_nit,
    )


def _is_sound(chunk: Chunk) -> Array:
    """Traced data is not validated, so NaN and misplaced infinities are found here."""
    xp = namespace(chunk.side)
    finite = (chunk.numerator, chunk.denominator, chunk.A.times(xp.zeros_like(chunk.lb)))
    sound = xp.all(xp.isfinite(xp.concat(finite, axis=0)), axis=0)
    return sound & ~xp.any(xp.isnan(xp.concat([chunk.b, chunk.lb, chunk.ub], axis=0)), axis=0)
