"""Notice arguments that make a well-formed problem, but hardly the one that was meant."""

import functools
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise, product
from typing import Any, NamedTuple, ParamSpec

Arguments = ParamSpec("Arguments")

_MOST_COMPARED = 200  # every pair is, and a list may hold any number of Series
_MEMBERS, _VARIABLES = "members of the batch", "variables"
_INEQUALITIES, _EQUALITIES = "inequalities", "equalities"

#: What each argument's last axes count, the last first. Any axis before them counts members.
_AXES = {
    **dict.fromkeys(("c", "d", "lb", "ub", "variable_names"), (_VARIABLES,)),
    **dict.fromkeys(("b_ub", "ub_names"), (_INEQUALITIES,)),
    **dict.fromkeys(("b_eq", "eq_names"), (_EQUALITIES,)),
    "A_ub": (_VARIABLES, _INEQUALITIES),
    "A_eq": (_VARIABLES, _EQUALITIES),
}
_ROWS_BY_POSITION = (
    "the third and fourth arguments of Problem are the constants alpha and beta, and arrays there make a batch. "
    "For constraints, write Problem(c, d, A_ub=A, b_ub=b); for a batch, write alpha= and beta="
)


class Axis(NamedTuple):
    """The labels along one axis of an argument."""

    argument: str
    place: str  # for messages
    counts: str
    labels: tuple[Any, ...]


def labelled_axes(given: Mapping[str, Any]) -> list[Axis]:
    """The axes of the pandas objects among these arguments, or in lists of them, and of the lists of names."""
    return [axis for key, value in given.items() for axis in _axes(key, key, value)]


def _axes(key: str, place: str, value: Any) -> Iterator[Axis]:
    counts, pandas = (*_AXES.get(key, ()), _MEMBERS, None), sys.modules.get("pandas")
    if pandas is None or value is None:
        return
    if key.endswith("_names"):
        yield Axis(key, place, str(counts[0]), tuple(value))
    elif isinstance(value, pandas.Series | pandas.DataFrame):
        parts = ("index", "columns")[: value.ndim][::-1]
        for part, things in zip(parts, counts, strict=False):
            if things:
                yield Axis(key, f"{place}.{part}", things, tuple(getattr(value, part).tolist()))
    elif isinstance(value, list | tuple) and value and not isinstance(value[0], float | int):
        for index, item in enumerate(value):
            yield from _axes(key, f"{place}[{index}]", item)


def warn_of_disorder(axes: list[Axis], others: list[Axis], stacklevel: int) -> None:
    """Warn once for each kind of axis on which one of `axes` and one of `others` put a label in different places."""
    notices: dict[str, str] = {}
    for first, second in product(_distinct(axes), _distinct(others)):
        if first.counts == second.counts and first.counts not in notices:
            index = _first_disagreement(first.labels, second.labels)
            if index is not None:
                notices[first.counts] = (
                    f"{first.place} and {second.place} list the {first.counts} in different orders: position {index} "
                    f"is {first.labels[index]!r} in one and {second.labels[index]!r} in the other. linfrac takes "
                    "entries by position, not by label; use reindex to align them, or to_numpy if the order is right"
                )
    for columns, rows in pairwise(axes):
        if rows.argument == columns.argument and (other := _crossed(rows, columns, others)):
            notices[rows.argument] = (
                f"{other.place} has the labels of {rows.argument}'s rows, but its columns are the {_VARIABLES}; "
                f"if it is transposed, give {rows.argument}.T"
            )
    for notice in notices.values():
        warnings.warn(notice, stacklevel=stacklevel + 1)


def _crossed(rows: Axis, columns: Axis, others: list[Axis]) -> Axis | None:
    """The variables' labels, if a square table has them down its side and not along its top."""
    labels = set(rows.labels)
    if columns.counts != _VARIABLES or rows.counts == _VARIABLES:
        return None
    if labels in (set(columns.labels), set(range(len(labels)))):  # row numbers say nothing
        return None
    return next((other for other in others if other.counts == _VARIABLES and set(other.labels) == labels), None)


def _distinct(axes: list[Axis]) -> list[Axis]:
    first: dict[Any, Axis] = {}
    for axis in axes:
        first.setdefault((axis.counts, axis.labels), axis)
    return list(first.values())[:_MOST_COMPARED]


def _first_disagreement(first: tuple[Any, ...], second: tuple[Any, ...]) -> int | None:
    if len(first) != len(second):
        return None
    shared = set(first) & set(second)
    is_default = set(range(len(first))) in (set(first), set(second))
    if is_default and len(shared) < len(first):  # row numbers say nothing about other numbers
        return None
    pairs = enumerate(zip(first, second, strict=True))
    return next((index for index, pair in pairs if len(set(pair)) == 2 and not shared.isdisjoint(pair)), None)


def noticing_rows_by_position(init: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """`Problem(c, d, A, b)` reads like a call of linprog, and is a batch with no constraints if its shapes allow."""

    @functools.wraps(init)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        is_suspect = len(args) == 5 and kwargs.get("A_ub") is None and _are_rows(args[1], args[3], args[4])
        try:
            init(*args, **kwargs)
        except ValueError as error:
            if is_suspect:
                raise ValueError(f"{error} ({_ROWS_BY_POSITION})") from None
            raise
        if is_suspect:
            warnings.warn(_ROWS_BY_POSITION, stacklevel=2)

    return checked


def _are_rows(c: Any, matrix: Any, side: Any) -> bool:
    """Whether these have the shapes of costs, of constraints on them, and of their limits."""
    variables, rows, limits = map(_shape, (c, matrix, side))
    if len(rows) < 2 or rows[-1:] != variables[-1:]:
        return False
    return limits[-1:] in ((), rows[-2:-1]) or limits == (rows[-2], 1)


def _shape(value: Any) -> tuple[int, ...]:
    """Without converting it, which may fail."""
    if isinstance(value, list | tuple):
        return (len(value), *(_shape(value[0]) if value else ()))
    return tuple(getattr(value, "shape", ()))
