"""`linfrac solve --save`: the table of `Result.to_frame`, without pandas."""

import errno
import os

from linfrac import frames
from linfrac.io import spreadsheets
from linfrac.io.atomic import replacing
from linfrac.io.spreadsheets import Table
from linfrac.problem import Problem
from linfrac.result import Result

_SUMMARY = ("fun", "message", "nit", "pivots", "backend")


def check_target(path: str) -> None:
    """Refuse before the solve what is sure to fail after it."""
    spreadsheets.suffix_of(path)
    if not os.path.isdir(folder := os.path.dirname(path) or "."):
        raise ValueError(f"{path}: the folder {folder} does not exist")
    if os.path.isdir(path):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)


def save(problem: Problem, result: Result, path: str) -> None:
    table = Table.of({heading: values.tolist() for heading, values in frames.columns_of(result, problem).items()})
    with replacing(path) as file:
        if spreadsheets.suffix_of(path) == ".csv":
            spreadsheets.write_csv(table, file)
        elif result.batch_shape:
            spreadsheets.write_xlsx({"members": table}, file)
        else:
            summary = [("sense", problem.sense), ("status", result.status.name)]
            summary += [(key, getattr(result, key)) for key in _SUMMARY]
            spreadsheets.write_xlsx({"solution": table, "summary": Table(["item", "value"], summary)}, file)
