"""Other ways in which people write the same model. None rounds a number, so the status and the optimum stay."""

from math import inf

import numpy as np

from .oracle import arrays

RESTATEMENTS = {}


def restated(keywords, *names):
    """The keywords after each of these restatements in turn."""
    data = arrays(keywords)
    for name in names:
        data = RESTATEMENTS[name](data)
    return keywords | {key: (array + 0.0).tolist() for key, array in data.items()}


def restatement(function):
    RESTATEMENTS[function.__name__] = function
    return function


def _with_columns(data, lb, ub):
    more = {key: np.pad(data[key], (0, len(lb))) for key in ("c", "d")}
    more |= {key: np.pad(data[key], [(0, 0), (0, len(lb))]) for key in ("A_ub", "A_eq")}
    return data | more | {"lb": np.r_[data["lb"], lb], "ub": np.r_[data["ub"], ub]}


def _with_rows(data, kind, A, b):
    return data | {f"A_{kind}": np.vstack([data[f"A_{kind}"], A]), f"b_{kind}": np.r_[data[f"b_{kind}"], b]}


def _without_rows(data, kind):
    return data | {f"A_{kind}": data[f"A_{kind}"][:0], f"b_{kind}": data[f"b_{kind}"][:0]}


def _with_accounts(data, A, b, lb, ub):
    """New variables A x - b."""
    return _with_rows(_with_columns(data, lb, ub), "eq", np.hstack([A, -np.eye(len(b))]), b)


def _as_variable(data, row, constant):
    data = _with_accounts(data, data[row][None], -data[constant][None], [-inf], [inf])
    return data | {row: np.eye(data[row].size)[-1], constant: np.zeros(())}


@restatement
def denominator_variable(data):
    return _as_variable(data, "d", "beta")


@restatement
def numerator_variable(data):
    return _as_variable(data, "c", "alpha")


@restatement
def slack_variables(data):
    A, b = (data[key][data["b_ub"] < inf] for key in ("A_ub", "b_ub"))
    return _with_accounts(_without_rows(data, "ub"), -A, -b, np.zeros(len(b)), np.full(len(b), inf))


@restatement
def activity_variables(data):
    """Each inequality is an upper bound on a variable of its own."""
    b = data["b_ub"]
    return _with_accounts(_without_rows(data, "ub"), data["A_ub"], np.zeros(len(b)), np.full(len(b), -inf), b)


@restatement
def paired_inequalities(data):
    A, b = data["A_eq"], data["b_eq"]
    return _with_rows(_without_rows(data, "eq"), "ub", np.vstack([A, -A]), np.r_[b, -b])


@restatement
def bounds_as_rows(data):
    n, limits = data["c"].size, np.r_[-data["lb"], data["ub"]]
    data = _with_rows(data, "ub", np.vstack([-np.eye(n), np.eye(n)])[limits < inf], limits[limits < inf])
    return data | {"lb": np.full(n, -inf), "ub": np.full(n, inf)}


@restatement
def repeated_rows(data):
    """Each once more, and each equality as an inequality too."""
    data = _with_rows(data, "ub", np.vstack([2 * data["A_ub"], data["A_eq"]]), np.r_[2 * data["b_ub"], data["b_eq"]])
    return _with_rows(data, "eq", -data["A_eq"], -data["b_eq"])


@restatement
def split_variables(data):
    """Every variable is the difference of two that are 0 or more."""
    data = bounds_as_rows(data)
    halves = {key: np.concatenate([data[key], -data[key]], axis=-1) for key in ("c", "d", "A_ub", "A_eq")}
    return data | halves | {"lb": np.zeros(2 * data["lb"].size), "ub": np.full(2 * data["lb"].size, inf)}


@restatement
def constants_as_variable(data):
    """Every constant is the coefficient of a variable that is fixed at 1."""
    more, is_limited = _with_columns(data, [1], [1]), data["b_ub"] < inf
    more["c"][-1], more["d"][-1] = data["alpha"], data["beta"]
    more["A_ub"][:, -1], more["A_eq"][:, -1] = np.where(is_limited, -data["b_ub"], 0), -data["b_eq"]
    zeros = {key: np.zeros_like(data[key]) for key in ("alpha", "beta", "b_eq")}
    return more | zeros | {"b_ub": np.where(is_limited, 0, inf)}


@restatement
def other_units(data):
    """Each row, and each variable with either sign, in a unit that is a power of 2."""
    rng = np.random.default_rng(np.abs(data["c"]).view(np.uint64))
    of_x, of_ub, of_eq = (2.0 ** rng.integers(-12, 13, data[key].size) for key in ("c", "b_ub", "b_eq"))
    of_x *= rng.choice([1, -1], of_x.size)
    lb, ub = np.where(of_x > 0, [data["lb"], data["ub"]], [data["ub"], data["lb"]]) / of_x
    rows = {"A_ub": data["A_ub"] * np.outer(of_ub, of_x), "b_ub": data["b_ub"] * of_ub}
    rows |= {"A_eq": data["A_eq"] * np.outer(of_eq, of_x), "b_eq": data["b_eq"] * of_eq}
    return data | rows | {"c": data["c"] * of_x, "d": data["d"] * of_x, "lb": lb, "ub": ub}
