"""The status that the answers on the denominator's two sides prove, with its evidence."""

from typing import Any

from linfrac.arrays import Array, choose, dot, filled, namespace, quotient, tree_map
from linfrac.protocols import Engine
from linfrac.records import COUNTS, Answer, Chunk, Evidence, Proof, Solution
from linfrac.status import Status


def conclude(engine: Engine, chunk: Chunk, first: Answer, second: Answer, asked: Array) -> tuple[Solution, Evidence]:
    """`second` is about the side opposite to the chunk's, and counts only where it was `asked` for."""
    xp, side, one, other = namespace(chunk.side), chunk.side, first.solution, second.solution
    is_empty, other_is_empty = (each.status == int(Status.ZERO_DENOMINATOR) for each in (one, other))
    solution, direction, is_ray, *_ = choose(asked & is_empty, second, first)

    # The first answer found a feasible point, so a second that finds none is at odds with it.
    of_other = xp.where(other.status == int(Status.INFEASIBLE), int(Status.INACCURATE), other.status)
    of_both = xp.where(of_other <= int(Status.UNBOUNDED), int(Status.SIGN_CHANGE), of_other)
    status = xp.where(asked & ~other_is_empty, xp.where(is_empty, of_other, of_both), one.status)
    counts = {key: getattr(one, key) + xp.where(asked, getattr(other, key), 0) for key in COUNTS}
    _, limit, unbounded, infeasible, sign_change, zero = (status == int(claim) for claim in list(Status)[:6])

    def only(mask: Array, parts: Any) -> Any:
        if engine.can.eager and not xp.any(mask):  # then it takes no memory
            return tree_map(lambda part: xp.broadcast_to(filled(side[:1], xp.nan), part.shape), parts)
        return tree_map(lambda part: xp.where(mask, part, xp.nan), parts)

    def by_side(mask: Array, of_first: Any, of_second: Any) -> tuple[Any, Any]:
        """What holds for the positive side, and for the negative."""
        if engine.can.eager and not xp.any(mask):
            return only(mask, of_first), only(mask, of_first)
        positive, negative = choose(side > 0, (of_first, of_second), (of_second, of_first))
        return only(mask & (asked | (side > 0)), positive), only(mask & (asked | (side < 0)), negative)

    evidence = Evidence(
        only((limit | unbounded) & is_ray, direction),
        only(unbounded & ~is_ray, direction),
        *by_side(sign_change, one.x, other.x),
        only(infeasible, _proof(one)),
        *by_side(zero, _proof(one), _proof(other)),
    )
    # While the other side is undecided, the first answer's limit is no claim.
    at_x = quotient(dot(chunk.c, one.x) + chunk.alpha, dot(chunk.d, one.x) + chunk.beta)
    solution = solution._replace(fun=xp.where(asked & ~is_empty & ~other_is_empty, at_x, solution.fun))
    has_no_point = infeasible | sign_change | (status == int(Status.NUMERICAL_ERROR))
    has_no_value, has_no_optimum = has_no_point | zero, has_no_point | zero | limit | unbounded
    blanks = {"x": has_no_point, "slack": has_no_point, "fun": has_no_value, "gap": has_no_value | unbounded}
    blanks |= dict.fromkeys(("primal_residual", "dual_residual", *_MARGINALS), has_no_optimum)
    parts = {key: xp.where(mask, xp.nan, getattr(solution, key)) for key, mask in blanks.items()}
    return solution._replace(status=status, **counts, **parts), evidence


_MARGINALS = "row_marginals", "lower_marginals", "upper_marginals"


def _proof(solution: Solution) -> Proof:
    return Proof(0.0 - solution.row_marginals, solution.lower_marginals, 0.0 - solution.upper_marginals)


def blank_answer(chunk: Chunk) -> Answer:
    """Zeros, in the shapes and types of an answer."""
    xp = namespace(chunk.c)
    number, rows, columns = map(xp.zeros_like, (chunk.side, chunk.b, chunk.c))
    count, places = xp.astype(number, xp.int32), (xp.astype(each, xp.int8) for each in (rows, columns))
    errors, marginals = (number,) * 3, (rows, columns, columns)
    solution = Solution(count, number, columns, count, count, *errors, rows, *marginals, count, *places)
    return Answer(solution, columns, *[count != 0] * 3)
