"""From a `Problem` to strict JSON, with a key or a row of a matrix on each line."""

import json
from collections.abc import Iterator

from linfrac.arrays import is_sparse
from linfrac.frames import STEMS
from linfrac.io.json.arrays import encode
from linfrac.problem import CORE_AXES, Problem

VERSION = 1
"""Raise it only for a file that an earlier release would misread, and keep writing 1 wherever 1 can say it all."""


def pieces(problem: Problem) -> Iterator[str]:
    """The text of the file."""
    yield f'{{\n  "version": {VERSION}'
    for key in ("name", "sense", *STEMS):
        if (label := getattr(problem, key)) is not None:
            text = json.dumps(label, ensure_ascii=False)
            yield f',\n  "{key}": {text if text.isprintable() else json.dumps(label)}'
    absent = [key for block in ("ub", "eq") if _is_absent(problem, block) for key in (f"A_{block}", f"b_{block}")]
    for key in CORE_AXES:
        if key not in absent:
            yield f',\n  "{key}": '
            yield from encode(key, getattr(problem, key))
    yield "\n}\n"


def _is_absent(problem: Problem, block: str) -> bool:
    matrix, side = getattr(problem, f"A_{block}"), getattr(problem, f"b_{block}")
    return tuple(side.shape) == (0,) and matrix.ndim == 2 and not is_sparse(matrix)
