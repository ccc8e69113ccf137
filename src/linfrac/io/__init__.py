"""Problems in files: MPS and JSON, plain or gzipped."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from linfrac import validation
from linfrac.problem import Problem

__all__ = ["read", "write"]

_FORMATS = ("json", "mps")


def read(
    path: str | os.PathLike[str],
    *,
    numerator: str | None = None,
    denominator: str | None = None,
    sense: str | None = None,
) -> Problem:
    """The problem in an MPS or JSON file, which may be gzipped.

    In MPS the first N row is the numerator, and an N row called DENOM or DENOMINATOR is the denominator; without one
    the problem is a plain LP. `numerator` and `denominator` replace the file's own, each with a row's name or a linear
    expression in column names, such as "2*x - y + 1". `sense` replaces the file's "min" or "max".

    A malformed file raises ValueError, with the line and the cause. Whatever is left unused gives a warning.
    """
    from linfrac.io import text

    path = _checked(path)
    validation.optional_text("numerator", numerator)
    validation.optional_text("denominator", denominator)
    if sense is not None:
        validation.one_of("sense", sense, ("min", "max"))
    notices: list[str] = []
    with _naming(path):
        content = text.load(path)
        kind = _format_by_name(path) or ("json" if re.match(r"\s*[{\[]", content) else "mps")
        problem = import_module(f"{__name__}.{kind}.reader").read(content, numerator, denominator, notices)
    for notice in notices:
        warnings.warn(f"{path}: {notice}", stacklevel=2)
    return problem if sense in (None, problem.sense) else problem.replace(sense=sense)


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Save `problem` so that `read` gives back the same numbers and names.

    The path ends in .json or .mps, with .gz after it for gzip. Only JSON holds a batch. If writing fails, a file that
    was there is left as it was.
    """
    from linfrac.io import text

    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}; the call is write(problem, path)")
    path = _checked(path)
    with _naming(path):
        if (kind := _format_by_name(path)) is None:
            raise ValueError("the name must end in .json, .mps, .json.gz or .mps.gz, which chooses the format")
        pieces = import_module(f"{__name__}.{kind}.writer").pieces(problem)
        text.save(path, pieces, compress=path.lower().endswith(".gz"))


def _checked(path: object) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise ValueError(f"path must be a string or a Path, not {type(path).__name__}")
    return os.fsdecode(path)


def _format_by_name(path: str) -> str | None:
    return next((kind for kind in _FORMATS if path.lower().removesuffix(".gz").endswith(f".{kind}")), None)


@contextmanager
def _naming(path: str) -> Iterator[None]:
    """Say which file an error is about."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except MemoryError as error:
        raise MemoryError(f"{path}: {str(error) or 'out of memory'}") from None
