"""Check arguments that are not arrays."""

import difflib
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

_LARGEST_COUNT = 2**30  # steps are counted in 32 bits


def counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


def one_of(argument: str, value: Any, choices: Collection[str]) -> str:
    """`value`, if it is among `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    word = str(value).lower()
    near = difflib.get_close_matches(word, choices, n=1) or [choice for choice in choices if word[:3] == choice[:3]]
    hint = f" (did you mean {near[0]!r}?)" if near else ""
    raise ValueError(f"{argument} must be one of {', '.join(map(repr, choices))}, not {value!r}{hint}")


def optional_text(argument: str, value: Any) -> str | None:
    if value is not None and not isinstance(value, str):
        raise ValueError(f"{argument} must be a string, not {type(value).__name__}")
    return value


def optional_number(argument: str, value: Any, *, whole: bool = False, zero: bool = False) -> Any:
    """`value`, if it is None or a positive number (or 0, where `zero` allows it)."""
    if value is None:
        return None
    if whole and isinstance(value, float) and value >= 1 and value.is_integer():
        value = int(value)
    kind = numbers.Integral if whole else numbers.Real
    if isinstance(value, bool) or not isinstance(value, kind) or not (float(value) > 0 or (zero and value == 0)):
        wanted = f"{'whole ' if whole else ''}number {'of 0 or more' if zero else 'above 0'}"
        raise ValueError(f"{argument} must be a {wanted}, not {value!r}")
    return min(int(value), _LARGEST_COUNT) if whole else float(value)  # type: ignore[call-overload]


def names(argument: str, given: Sequence[str] | None, count: int, things: str) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str | Mapping | set | frozenset) or not isinstance(given, Iterable):
        raise ValueError(f"{argument} must be a list of strings, not {type(given).__name__}")
    listed = tuple(given)
    if len(listed) != count:
        raise ValueError(f"{argument} has {len(listed)} entries, but there are {count} {things}")
    for index, name in enumerate(listed):
        if not isinstance(name, str):
            raise ValueError(f"{argument}[{index}] must be a string, not {name!r}")
    return tuple(map(str, listed))
