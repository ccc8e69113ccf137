"""A result as strict JSON, under the result's own names."""

import json
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from linfrac.arrays import to_numpy
from linfrac.problem import Problem
from linfrac.result import Result
from linfrac.status import Status

_FROM_RESULT = (
    *("success", "fun", "x", "nit", "outer_nit", "pivots", "message", "backend", "compiled", "batch_shape"),
    *("gap", "primal_residual", "dual_residual", "ineqlin", "eqlin", "lower", "upper", "ray", "certificate"),
)
_FROM_PROBLEM = ("sense", "variable_names", "ub_names", "eq_names")


def render(problem: Problem, result: Result) -> str:
    """One object, a key to a line. For a batch the values have the batch's axes in front."""
    report = {"status": np.array([status.name for status in Status])[to_numpy(result.status)].tolist()}
    report |= {key: _plain(getattr(result, key)) for key in _FROM_RESULT}
    report |= {key: getattr(problem, key) for key in _FROM_PROBLEM}
    entries = (f'  "{key}": {json.dumps(value, allow_nan=False)}' for key, value in report.items())
    return "{\n" + ",\n".join(entries) + "\n}"


def _plain(value: Any) -> Any:
    """JSON has no NaN, which becomes null, and no infinities, which become strings that float() and Number() take."""
    if value is None or isinstance(value, str | tuple):
        return value
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    numbers = to_numpy(value)
    if np.isfinite(numbers).all():
        return numbers.tolist()
    items = numbers.astype(object)
    items[np.isnan(numbers)] = None
    items[numbers == np.inf] = "Infinity"
    items[numbers == -np.inf] = "-Infinity"
    return items.tolist()
