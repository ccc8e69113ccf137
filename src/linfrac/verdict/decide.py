"""Which questions to ask of a chunk.

The first is the best ratio on one side of the denominator. A second, about the other side, is needed if the first side
is empty, or if nothing has shown the other to be so.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from linfrac.arrays import Array, choose, filled, namespace
from linfrac.ipm.mehrotra import Mehrotra
from linfrac.protocols import Engine
from linfrac.records import Answer, Chunk, Evidence, Solution, Start
from linfrac.status import Status
from linfrac.verdict.conclusion import blank_answer, conclude
from linfrac.verdict.question import answer
from linfrac.verdict.settings import Settings
from linfrac.verdict.sign import first_side


class _Asked(NamedTuple):
    active: Array
    count: Array
    first: Answer
    second: Answer


def decide(engine: Engine, settings: Settings, chunk: Chunk, start: Start | None) -> tuple[Solution, Evidence | None]:
    """Each member's solution, and the evidence for its claim, which may be None if every member is optimal."""
    xp, is_auto = namespace(chunk.side), chunk.side == 0
    side, is_settled = engine.run(first_side, settings.form, chunk)
    chunk = chunk._replace(side=side)

    if not engine.can.eager and settings.has_default_method:
        first, second = _in_one_loop(engine, settings, chunk, is_auto, is_settled)
    else:
        first = answer(engine, settings, chunk, start)
        is_open = _is_open(first, is_auto, is_settled)
        if engine.can.eager and not xp.any(is_open | (first.solution.status != int(Status.OPTIMAL))):
            return first.solution, None
        second = engine.when(is_open, partial(_ask_of_other_side, engine, settings), (chunk, first), first)
    return conclude(engine, chunk, first, second, _is_open(first, is_auto, is_settled))


def _is_open(first: Answer, is_auto: Array, is_settled: Array) -> Array:
    status = first.solution.status
    return ((status <= int(Status.UNBOUNDED)) & ~is_settled) | ((status == int(Status.ZERO_DENOMINATOR)) & is_auto)


def _other_side(chunk: Chunk, first: Answer) -> Chunk:
    xp, of_sign = namespace(chunk.side), first.solution.status != int(Status.ZERO_DENOMINATOR)
    tol, vertex = xp.where(of_sign, 0.0, chunk.tol), chunk.vertex & ~of_sign
    return chunk._replace(
        side=-chunk.side, of_sign=of_sign, tol=tol, vertex=vertex, steps=chunk.steps - first.solution.nit
    )


def _ask_of_other_side(engine: Engine, settings: Settings, fixed: tuple[Chunk, Answer]) -> Answer:
    other = _other_side(*fixed)
    if settings.has_default_method:
        return answer(engine, settings, other)

    # Whoever chooses a method wants its counts for the ratio alone, so a sign is left to the default one.
    def of_sign(other: Chunk) -> Answer:
        found = answer(engine, replace(settings, method=Mehrotra()), other)
        none = namespace(other.side).zeros_like(found.solution.nit)
        return found._replace(solution=found.solution._replace(nit=none, outer_nit=none))

    found = engine.when(other.of_sign, of_sign, other, fixed[1])
    return engine.when(~other.of_sign, partial(answer, engine, settings), other, found)


def _in_one_loop(
    engine: Engine, settings: Settings, chunk: Chunk, is_auto: Array, is_settled: Array
) -> tuple[Answer, Answer]:
    """Both answers from one copy of the method, which halves the time that it takes to compile."""

    def ask(fixed: tuple[Chunk, Array, Array], asked: _Asked) -> _Asked:
        (chunk, is_auto, is_settled), is_first = fixed, asked.count == 0
        found = answer(engine, settings, choose(is_first, chunk, _other_side(chunk, asked.first)))
        first = choose(is_first, found, asked.first)
        return _Asked(is_first & _is_open(first, is_auto, is_settled), asked.count + 1, first, found)

    blank, count = blank_answer(chunk), filled(chunk.side, 0, dtype=namespace(chunk.side).int32)
    return engine.loop(ask, (chunk, is_auto, is_settled), _Asked(count == 0, count, blank, blank))[2:]
