"""A result for a person to read."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from linfrac.arrays import to_numpy
from linfrac.cli import digits
from linfrac.io.names import names_of
from linfrac.problem import Problem
from linfrac.result import Multipliers, Result
from linfrac.status import Status

_SCREENFUL = 30
_KEYWORD = re.compile(r"\b(denominator_sign|max_iter|time_limit|tol)\b")


def render(problem: Problem, result: Result, tol: float | None, brief: bool) -> str:
    """The report. `brief` cuts long tables, so that the status stays on the screen."""
    accuracy = digits.accuracy(tol)
    if result.batch_shape:
        sections = [_batch_summary(problem, result), _members(problem, result, accuracy, brief)]
    else:
        sections = [
            _summary(problem, result, accuracy),
            _variables(problem, result, accuracy, brief),
            _conflict(problem, result, accuracy, brief),
        ]
    return "\n\n".join(filter(None, map("\n".join, sections)))


def _summary(problem: Problem, result: Result, accuracy: float) -> Iterator[str]:
    yield f"Problem     {_description(problem)}"
    yield f"Status      {result.status.name}. {in_flags(result.message)}"
    if not math.isnan(result.fun):
        labels = {Status.OPTIMAL: "Optimum", Status.NOT_ATTAINED: "Limit", Status.UNBOUNDED: "Limit"}
        value = digits.rounded(result.fun, float(digits.ratio_units(problem)), accuracy)
        yield f"{labels.get(result.status, 'Value at x'):12}{value}"
    if result.status >= Status.INACCURATE:
        yield f"Residuals   gap {result.gap:.1e}, primal {result.primal_residual:.1e}, dual {result.dual_residual:.1e}"
    yield f"Iterations  {result.nit}, on {result.backend}"


def _batch_summary(problem: Problem, result: Result) -> Iterator[str]:
    yield f"Problem     {_description(problem)}"
    yield f"Status      {in_flags(result.message)}"
    yield f"Backend     {result.backend}"


def _description(problem: Problem) -> str:
    is_plain = not np.any(problem.d) and np.all(problem.beta == 1)
    parts = [
        f"{problem.sense}imise {'a plain LP' if is_plain else 'a ratio'}",
        _counted(problem.c.shape[-1], "variable", "variables"),
        _counted(problem.b_ub.shape[-1], "inequality", "inequalities"),
        _counted(problem.b_eq.shape[-1], "equality", "equalities"),
    ]
    return (f"{_printable(problem.name)}: " if problem.name else "") + ", ".join(parts)


def _variables(problem: Problem, result: Result, accuracy: float, brief: bool) -> Iterator[str]:
    """A column for x, and for each other vector that the status comes with."""
    vectors = {"x": result.x, "ray": result.ray}
    if result.certificate is not None:
        vectors |= {key: getattr(result.certificate, key) for key in ("pole", "positive_point", "negative_point")}
    columns = {}
    for heading, given in vectors.items():
        if given is not None and not np.isnan(vector := to_numpy(given)).all():
            units = digits.variable_units(problem, vector)
            if heading == "ray":  # a direction has no scale of its own
                units = np.minimum(units, np.abs(vector).max())
            pairs = zip(vector.tolist(), units.tolist(), strict=True)
            columns[heading] = [digits.rounded(value, unit, accuracy) for value, unit in pairs]
    if not columns:
        return
    rows = everything = list(zip(names_of(problem, "variable_names"), *columns.values(), strict=True))
    if len(rows) > _SCREENFUL:
        rows = [row for row in rows if any(cell != "0" for cell in row[1:])]
    yield from _table(("Variable", *columns), iter(rows), len(rows), brief)
    if zeros := len(everything) - len(rows):
        yield f"Not listed: {_counted(zeros, 'variable that is', 'variables that are')} 0."


def _conflict(problem: Problem, result: Result, accuracy: float, brief: bool) -> Iterator[str]:
    """The constraints whose weighted sum proves INFEASIBLE, heaviest first."""
    proof: Multipliers | None = result.certificate.infeasible if result.certificate else None
    if proof is None:
        return
    variables = names_of(problem, "variable_names")
    names = [*names_of(problem, "ub_names"), *names_of(problem, "eq_names")]
    names += [f"{side} bound of {name}" for side in ("lower", "upper") for name in variables]
    weights = np.concatenate([to_numpy(part) for part in (proof.ineqlin, proof.eqlin, proof.lower, proof.upper)])
    weights = weights / np.abs(weights).max()
    order = np.argsort(-np.abs(weights), kind="stable")[: np.count_nonzero(weights)].tolist()
    rows = ((names[index], digits.rounded(float(weights[index]), 0.0, accuracy)) for index in order)
    yield from _table(("Constraint", "multiplier"), rows, len(order), brief)


def _members(problem: Problem, result: Result, accuracy: float, brief: bool) -> Iterator[str]:
    status, fun, nit = map(to_numpy, (result.status, result.fun, result.nit))
    units = digits.ratio_units(problem)
    rows = (
        (
            ",".join(map(str, index)),
            Status(int(status[index])).name,
            "" if np.isnan(fun[index]) else digits.rounded(float(fun[index]), float(units[index]), accuracy),
            str(nit[index]),
        )
        for index in np.ndindex(status.shape)
    )
    yield from _table(("Member", "status", "fun", "iterations"), rows, status.size, brief)


def _table(headings: Sequence[str], rows: Iterator[Sequence[str]], count: int, brief: bool) -> Iterator[str]:
    shown = [(_printable(first), *rest) for first, *rest in islice(rows, _SCREENFUL if brief else None)]
    if not shown:
        return
    widths = [max(map(len, column)) for column in zip(headings, *shown, strict=True)]
    for first, *rest in (headings, *shown):
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
    if count > len(shown):
        yield f"... and {count - len(shown)} more. Send the output to a file or a pipe for all, or use --json."


def in_flags(message: str) -> str:
    """The library's advice names its keywords; here they are flags."""
    return _KEYWORD.sub(lambda keyword: "--" + keyword[1].replace("_", "-"), message)


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)  # a control character in a file must not steer the terminal


def _counted(count: int, singular: str, plural: str) -> str:
    return f"{count} {singular if count == 1 else plural}"
