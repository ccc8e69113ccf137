"""Names for what has none, and help with names that are wrong."""

import difflib
from collections.abc import Iterable, Sequence
from itertools import islice

from linfrac.frames import default_names
from linfrac.io.text import quoted
from linfrac.problem import Problem

_COMPARED = 20_000  # difflib is slow, and an error should not be
_LISTED = 12


def names_of(problem: Problem, key: str) -> tuple[str, ...]:
    """The names that `problem` has under `key`, or else the default ones."""
    named = {"variable_names": problem.c, "ub_names": problem.b_ub, "eq_names": problem.b_eq}[key]
    return getattr(problem, key) or default_names(key, named.shape[-1])


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `name`, if a known one is like it."""
    by_lower_case = {candidate.lower(): candidate for candidate in islice(known, _COMPARED)}
    near = difflib.get_close_matches(name[:80].lower(), by_lower_case, n=1)
    return f" (did you mean {by_lower_case[near[0]]!r}?)" if near else ""


def listing(names: Sequence[str]) -> str:
    """The first few of `names`, for a message."""
    rest = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    shown = (name if name.isprintable() and len(name) <= 80 else quoted(name) for name in names[:_LISTED])
    return ", ".join(shown) + rest
