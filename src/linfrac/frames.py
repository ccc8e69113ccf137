"""A result as a table: a row for each variable and constraint, or for each member of a batch."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from linfrac.arrays import to_numpy, without_repeats
from linfrac.status import Status

#: Each list of names in a problem, with the stem of its default names.
STEMS = {"variable_names": "x", "ub_names": "ub", "eq_names": "eq"}
KINDS = ("variable", "inequality", "equality")
_MOST_SIDES = 100_000
POINTS = ("pole", "positive_point", "negative_point")


class Names(NamedTuple):
    """What a result keeps of its problem's labels."""

    variable_names: tuple[str, ...] | None = None
    ub_names: tuple[str, ...] | None = None
    eq_names: tuple[str, ...] | None = None
    sense: str | None = None

    @classmethod
    def of(cls, problem: Any) -> "Names":
        """Where it has no names, the text labels of its pandas objects serve."""
        worded = {
            axis.counts: axis.labels
            for axis in problem._axes[::-1]
            if all(isinstance(each, str) for each in axis.labels)
        }
        kinds = zip(
            STEMS, ("variables", "inequalities", "equalities"), (problem.c, problem.b_ub, problem.b_eq), strict=True
        )
        names = (getattr(problem, key) or _if_as_long(worded.get(counts), like) for key, counts, like in kinds)
        return cls._make((*names, problem.sense))


def _if_as_long(labels: Any, like: Any) -> Any:
    return labels if labels and len(labels) == like.shape[-1] else None


def sides_of(problem: Any) -> tuple[np.ndarray, ...]:
    """Copies of b_ub and b_eq, since the caller may edit those. There are none of a device's, or of a long batch's."""
    if not all(type(b) is np.ndarray for b in (problem.b_ub, problem.b_eq)):
        return ()
    sides = [without_repeats(b, b.ndim - 1) for b in (problem.b_ub, problem.b_eq)]
    return tuple(b.copy() for b in sides) if all(b.size <= max(b.shape[-1], _MOST_SIDES) for b in sides) else ()


def default_names(key: str, count: int) -> tuple[str, ...]:
    """x[0], x[1], ... for variables, and likewise ub[0] and eq[0] for rows."""
    return tuple(f"{STEMS[key]}[{index}]" for index in range(count))


def to_frame(result: Any, names: Any) -> Any:
    """`columns_of` as a pandas DataFrame, indexed by name or by member."""
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install pandas") from None
    columns = columns_of(result, names)
    frame = pandas.DataFrame(columns).set_index(list(columns)[: len(result.batch_shape) or 1])
    if not result.batch_shape:
        frame.attrs.update(status=result.status.name, fun=float(to_numpy(result.fun)))
    return frame


def columns_of(result: Any, names: Any) -> dict[str, np.ndarray]:
    """Columns under their headings. `names` has variable_names, ub_names and eq_names, of which any may be None."""
    x, lower, upper, rows = to_numpy(result.x), result.lower, result.upper, (result.ineqlin, result.eqlin)
    room = [np.fmin(to_numpy(lower.residual), to_numpy(upper.residual)), *(to_numpy(each.residual) for each in rows)]
    marginals = [to_numpy(lower.marginals) + to_numpy(upper.marginals), *(to_numpy(each.marginals) for each in rows)]
    sizes = [part.shape[-1] for part in room]
    labels = [
        name for key, size in zip(STEMS, sizes, strict=True) for name in getattr(names, key) or default_names(key, size)
    ]
    numbers = {"room": np.concatenate(room, axis=-1), "marginal": np.concatenate(marginals, axis=-1) + 0.0}
    if result.batch_shape:
        return _members(result, labels, x, numbers)

    def padded(vector: Any) -> np.ndarray:
        return np.concatenate([to_numpy(vector), np.full(sizes[1] + sizes[2], np.nan)])

    columns = {"name": np.array(labels, dtype=object), "kind": np.repeat(KINDS, sizes), "value": padded(x), **numbers}
    if result._sides:  # a row's value is its side less its room, unless a far-off side has swamped it
        values = (b := np.concatenate(result._sides)) - np.where(np.isinf(b), np.nan, numbers["room"][sizes[0] :])
        columns["value"][sizes[0] :] = np.where(abs(b) > 1e9 * (1.0 + abs(values)), np.nan, values)
    if result.status != Status.OPTIMAL:  # or a saved table would pass for an optimum
        columns["status"] = np.full(len(labels), result.status.name)
    evidence = {"ray": result.ray} | {key: getattr(result.certificate, key, None) for key in POINTS}
    columns |= {key: padded(vector) for key, vector in evidence.items() if vector is not None}
    if (proof := getattr(result.certificate, "infeasible", None)) is not None:
        bounds = to_numpy(proof.upper) - to_numpy(proof.lower)
        columns["multiplier"] = np.concatenate([bounds, to_numpy(proof.ineqlin), to_numpy(proof.eqlin)])
    return columns


def _members(result: Any, labels: list[str], x: np.ndarray, numbers: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    indices = np.indices(result.batch_shape)
    columns = [("member" if len(indices) == 1 else f"member_{axis}", index) for axis, index in enumerate(indices)]
    columns.append(("status", np.array([status.name for status in Status])[to_numpy(result.status)]))
    columns += [(key, to_numpy(getattr(result, key))) for key in ("fun", "nit", "pivots")]
    for prefix, values in (("", x), *((f"{key}_", values) for key, values in numbers.items())):
        columns += [(prefix + labels[index], values[..., index]) for index in range(values.shape[-1])]
    unique: dict[str, np.ndarray] = {}
    repeats: Counter[str] = Counter()
    for stem, values in columns:
        heading = stem
        while heading in unique:  # a variable may be called status, or share its name with a row
            repeats[stem] += 1
            heading = f"{stem}.{repeats[stem]}"
        unique[heading] = values.ravel()
    return unique
