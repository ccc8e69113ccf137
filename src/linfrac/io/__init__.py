"""Problems in files: MPS, LP and JSON, plain or compressed."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from linfrac import validation
from linfrac.problem import Problem

__all__ = ["read", "write"]

_STARTS = {"json": r"\s*[{\[]", "lp": r"(?i)\s*(\\|(min|max)(imi[sz]e|imum)?\b)", "mps": ""}


def read(
    path: str | os.PathLike[str],
    *,
    numerator: str | None = None,
    denominator: str | None = None,
    sense: str | None = None,
    relax: bool = False,
) -> Problem:
    """The problem in an MPS, CPLEX LP or JSON file, which may be compressed with gzip, bzip2 or xz.

    In MPS the first N row is the numerator, and an N row called DENOM or DENOMINATOR is the denominator; without one
    the problem is a plain LP. `numerator` and `denominator` replace the file's own, each with a row's name or a linear
    expression in column names, such as "2*x - y + 1". `sense` replaces the file's "min" or "max". Integer variables are
    refused unless `relax` is true, which lets them take fractions.

    A malformed file raises ValueError, with the line and the cause. Whatever is unused or assumed gives a warning.
    """
    from linfrac.io import text
    from linfrac.io.model import Request

    path = _checked(path)
    validation.optional_text("numerator", numerator)
    validation.optional_text("denominator", denominator)
    if sense is not None:
        validation.one_of("sense", sense, ("min", "max"))
    if relax not in (True, False):
        raise ValueError(f"relax must be True or False, not {relax!r}")
    request = Request(numerator, denominator, sense, relax)
    notices: list[str] = []
    with _naming(path):
        content = text.load(path)
        kind = _by_name(path)[0] or next(kind for kind, start in _STARTS.items() if re.match(start, content))
        problem = import_module(f"{__name__}.{kind}.reader").read(content, request, notices)
    for notice in notices:
        warnings.warn(f"{path}: {notice}", stacklevel=2)
    return problem if sense in (None, problem.sense) else problem.replace(sense=sense)


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Save `problem` so that `read` gives back the same numbers and names.

    The path ends in .json or .mps, then .gz, .bz2 or .xz to compress. Only JSON holds a batch. If writing fails, a
    file that was there is left as it was.
    """
    from linfrac.io import text

    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}; the call is write(problem, path)")
    path = _checked(path)
    with _naming(path):
        kind, packing = _by_name(path)
        if kind not in ("json", "mps"):
            raise ValueError("the name must end in .json, .mps, or one of those and then .gz, .bz2 or .xz")
        pieces = import_module(f"{__name__}.{kind}.writer").pieces(problem)
        text.save(path, pieces, packing)


def _checked(path: object) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise ValueError(f"path must be a string or a Path, not {type(path).__name__}")
    return os.fsdecode(path)


def _by_name(path: str) -> tuple[str | None, str | None]:
    """The format and the compression that the name tells of."""
    from linfrac.io.compression import SUFFIXES

    stem, suffix = os.path.splitext(path.lower())
    name = stem if suffix in SUFFIXES else stem + suffix
    return next((kind for kind in _STARTS if name.endswith(f".{kind}")), None), SUFFIXES.get(suffix)


@contextmanager
def _naming(path: str) -> Iterator[None]:
    """Say which file an error is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except MemoryError as error:
        raise MemoryError(f"{path}: {str(error) or 'out of memory'}") from None
