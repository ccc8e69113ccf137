"""From the text of a JSON file to a `Problem`."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from linfrac.arrays import is_sparse
from linfrac.frames import STEMS
from linfrac.io import limits
from linfrac.io.expression import Affine, Vocabulary, resolve
from linfrac.io.json.arrays import decode
from linfrac.io.json.writer import VERSION
from linfrac.io.model import NO_SENSE, SENSES, Request
from linfrac.io.names import names_of, suggestion
from linfrac.io.text import line_at, quoted
from linfrac.problem import CORE_AXES, Problem

_KEYS = ("version", "name", "sense", *STEMS, *CORE_AXES)
_BLOCKS = ("A_ub", "b_ub", "A_eq", "b_eq")
# What Python's objects take while the whole document is in memory, with the arrays made from them.
_BYTES_PER_ITEM, _BYTES_PER_CONTAINER = 56, 128
_SLIPS = {
    r"#|//|/\*": "it has no comments",
    "['\u2018\u201c]": 'text goes between straight double quotes (")',
    r"None|[+-]?inf": "write null for no bound",
    r"-?\.\d": "a number needs a digit before its point",
}


def read(text: str, request: Request, notices: list[str]) -> Problem:
    """The problem in `text`. What the user should know about it is added to `notices`."""
    numerator, denominator = request.numerator, request.denominator
    try:
        document = _document(text)
        problem = _problem(document, needs_d=denominator is None)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}, column {error.colno}: not valid JSON: {_cause(error)}") from None
    except ValueError as error:
        raise ValueError(_with_line(str(error), text)) from None
    if "sense" not in document and request.sense is None:
        notices.append(NO_SENSE)
    changes: dict[str, Any] = {}
    if numerator is not None:
        changes["c"], changes["alpha"] = resolve("numerator", numerator, _vocabulary(problem), notices)
    if denominator is not None:
        changes["d"], changes["beta"] = resolve("denominator", denominator, _vocabulary(problem), notices)
    return problem.replace(**changes) if changes else problem


def _document(text: str) -> dict[str, Any]:
    needed = _BYTES_PER_ITEM * text.count(",") + _BYTES_PER_CONTAINER * (text.count("[") + text.count("{"))
    limits.check_memory(needed + len(text), "reading the file", "use the sparse form, or split the batch")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_integer)
    except RecursionError:
        raise ValueError(f"the file is nested more deeply than the limit of {limits.MAX_NESTING} levels") from None
    if not isinstance(document, dict):
        found = "a list" if isinstance(document, list) else "a single value"
        raise ValueError(f"the file must hold one JSON object, with keys such as c and d, not {found}")
    return document


def _cause(error: json.JSONDecodeError) -> str:
    """The parser says what it expected; for the slips of a file typed by hand, say what it found."""
    before, found = error.doc[: error.pos].rstrip()[-1:], error.doc[error.pos : error.pos + 12]
    if (before == "," and found.startswith(("]", "}"))) or "trailing comma" in error.msg:
        return "a comma after the last item"
    for pattern, cause in _SLIPS.items():
        if error.msg.startswith("Expecting") and re.match(pattern, found):
            return cause
    return error.msg.removesuffix(" at").removesuffix(" starting")


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 16 else float(digits)  # NumPy's integers overflow, and Python's are slow


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged = dict(pairs)
    if len(merged) < len(pairs):
        raise ValueError(f"the key {quoted(Counter(key for key, _ in pairs).most_common(1)[0][0])} is given twice")
    return merged


def _problem(document: dict[str, Any], needs_d: bool) -> Problem:
    _check_version(document.pop("version", 1))  # first, since a later version may have other keys
    for key in document:
        if key not in _KEYS:
            hint = suggestion(key, _KEYS) or f"; the keys are {', '.join(_KEYS)}"
            raise ValueError(f"the key {quoted(key)} is unknown{hint}")
    if "c" not in document:
        raise ValueError("c, the numerator's coefficients, is missing")
    if "d" not in document and needs_d:
        raise ValueError("d, the denominator's coefficients, is missing; a plain LP has zeros there and a beta of 1")
    if isinstance(sense := document.get("sense"), str):
        document["sense"] = SENSES.get(sense.strip().lower(), sense)
    for key, value in document.items():
        if key in CORE_AXES and not (value is None and key in _BLOCKS):
            document[key] = decode(key, value)
    return Problem(**({"d": document["c"]} | document))  # any d of the right size will do until it is replaced


def _check_version(version: Any) -> None:
    if type(version) not in (int, float) or not version >= 1 or version % 1:
        raise ValueError(f"version must be a whole number of 1 or more, not {quoted(version)}")
    if version > VERSION:
        raise ValueError(f"version is {version}, but this linfrac reads files up to version {VERSION}; upgrade linfrac")


def _with_line(message: str, text: str) -> str:
    """Messages start with the key that they are about, and the parser keeps no positions, so look for the key."""
    subject = re.match(r"(?:the key '|the batch axes of )?(\w+)", message)
    places = [found.start() for found in re.finditer(rf'"{subject[1]}"\s*:', text)] if subject else []
    return f"line {line_at(text, places[-1])}: {message[:400]}" if places else message[:400]


def _vocabulary(problem: Problem) -> Vocabulary:
    names = [*names_of(problem, "ub_names"), *names_of(problem, "eq_names")]

    def row(name: str) -> Affine:
        if names.count(name) > 1:
            raise ValueError(f"{names.count(name)} rows are called {quoted(name)}")
        index, inequalities = names.index(name), problem.b_ub.shape[-1]
        matrix, index = (problem.A_ub, index) if index < inequalities else (problem.A_eq, index - inequalities)
        return Affine(matrix[[index]].toarray()[0] if is_sparse(matrix) else np.array(matrix[..., index, :]), 0.0)

    return Vocabulary(names_of(problem, "variable_names"), names, row)
