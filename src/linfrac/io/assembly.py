"""From what an MPS or LP file says to a `Problem`."""

import unicodedata
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from linfrac.frames import default_names
from linfrac.io import dialect
from linfrac.io.expression import Affine, Vocabulary, resolve
from linfrac.io.model import Model, Request
from linfrac.io.names import listing, suggestion
from linfrac.io.text import quoted
from linfrac.problem import Problem


def assemble(model: Model, request: Request, notices: list[str]) -> Problem:
    """What the user should know about the problem is added to `notices`."""
    matrix = _matrix(model)
    c, alpha, d, beta = _ratio(model, matrix, request.numerator, request.denominator, notices)
    keywords = {"variable_names": tuple(model.columns)} | _constraints(model, matrix) | _bounds(model)
    for key, hint in dialect.UNNAMED.items():
        names = keywords[key]
        if not names or (hint in model.hints and names == default_names(key, len(names))):
            keywords[key] = None
    notices.extend(model.notices)
    if model.in_no_row and model.writer is None:  # a program does not mistype
        hint = suggestion(model.in_no_row[0], islice(model.columns, len(model.columns) - len(model.in_no_row)))
        notices.append(f"these columns have a bound or a type, but are in no row: {listing(model.in_no_row)}{hint}")
    if integers := len(model.integers | model.binaries):
        notices.append(f"the problem is relaxed: its integer variables, {integers:,} in all, may take fractions")
    notices.extend(_look_alikes(model))
    return Problem(c, d, alpha, beta, sense=model.sense or "min", name=model.name, **keywords)


def _look_alikes(model: Model) -> list[str]:
    """An accent may be part of its letter or a character of its own, and two spellings would split one column."""
    spellings: dict[str, list[str]] = {}
    for name in model.columns:
        if not name.isascii():
            spellings.setdefault(unicodedata.normalize("NFC", name), []).append(ascii(name))
    alike = [" and ".join(names) for names in spellings.values() if len(names) > 1]
    return [f"these names look the same, but are read as different columns: {listing(alike)}"] if alike else []


def _matrix(model: Model) -> sparse.csr_array:
    """The coefficients of every row, N rows too."""
    rows, columns = np.asarray(model.entry_rows), np.asarray(model.entry_columns)
    shape = len(model.rows), len(model.columns)
    matrix = sparse.csr_array((np.asarray(model.entry_values), (rows, columns)), shape=shape)
    if matrix.nnz < rows.size:  # some readers add repeated entries and some keep one, so neither is safe
        _, firsts = np.unique(rows.astype(np.int64) * shape[1] + columns, return_index=True)
        repeat = np.setdiff1d(np.arange(rows.size), firsts)[0]
        row, column = list(model.rows)[rows[repeat]], list(model.columns)[columns[repeat]]
        raise ValueError(
            f"line {model.entry_lines[repeat]}: column {quoted(column)} has a second value in row {quoted(row)}"
        )
    return matrix


def _ratio(
    model: Model, matrix: sparse.csr_array, numerator: str | None, denominator: str | None, notices: list[str]
) -> tuple[np.ndarray, float, np.ndarray, float]:
    def row(name: str) -> Affine:
        index = model.rows[name]
        stored = slice(matrix.indptr[index], matrix.indptr[index + 1])
        coefficients = np.zeros(len(model.columns))
        coefficients[matrix.indices[stored]] = matrix.data[stored]  # toarray would lose the sign of -0.0
        has_constant = model.kinds[index] == "N" and index in model.sides
        return Affine(coefficients, -model.sides[index] if has_constant else 0.0)

    def part(argument: str, given: str | None, default: str | None, constant: float) -> Affine:
        if given is not None:
            return resolve(argument, given, Vocabulary(list(model.columns), model.rows, row), notices)
        return Affine(np.zeros(len(model.columns)), constant) if default is None else row(default)

    word = model.objective_word
    free_rows = [name for name, kind in zip(model.rows, model.kinds, strict=True) if kind == "N"]
    below = _denominator_row(model, free_rows) if denominator is None else denominator.strip()
    above = _numerator_row(model, free_rows, below, notices) if numerator is None else numerator.strip()
    unused = [name for name in free_rows if name not in (above, below)]
    if below is None and (others := [name for name in unused if numerator is None or name != free_rows[0]]):
        notices.append(
            f"no {word} is called DENOM or DENOMINATOR, so this is a plain LP; to divide by one of the other {word}s, "
            f"give it as the denominator: {listing(others)}"
        )
    elif unused and numerator is None and denominator is None:
        notices.append(f"the ratio is {above} / {below}; the other {word}s are not used: {listing(unused)}")
    if model.has_priorities and unused and numerator is None:
        notices.append(f"the objectives' priorities and weights are not used: the numerator is {above} alone")
    return *part("numerator", numerator, above, 0.0), *part("denominator", denominator, below, 1.0)


def _denominator_row(model: Model, free_rows: list[str]) -> str | None:
    found = [name for name in free_rows if name.upper() in dialect.DENOMINATOR_NAMES]
    if len(found) > 1:
        raise model.row_error(
            found[1], f"each of the {model.objective_word}s {listing(found)} could be the denominator; say which one is"
        )
    return found[0] if found else None


def _numerator_row(model: Model, free_rows: list[str], denominator: str | None, notices: list[str]) -> str | None:
    if model.objective is not None:
        if model.objective not in free_rows:
            cause = f"OBJNAME is {quoted(model.objective)}, but no N row is called that"
            raise ValueError(f"line {model.objective_line}: {cause}")
        return model.objective
    if not free_rows:
        notices.append("the file has no N row, so the numerator is 0")
        return None
    if free_rows[0] != denominator:
        return free_rows[0]
    if len(free_rows) == 1:
        raise model.row_error(
            free_rows[0],
            f"the only {model.objective_word}, {quoted(denominator)}, is the denominator; give a numerator",
        )
    first = f"the first {model.objective_word}, {denominator},"
    notices.append(f"{first} is the denominator, so the numerator is the next, {free_rows[1]}")
    return free_rows[1]


def _constraints(model: Model, matrix: sparse.csr_array) -> dict[str, Any]:
    """Rows in the file's order. A G row is negated, and a ranged row is followed by its other side."""
    names, kinds = list(model.rows), np.array(model.kinds)
    sides = _vector(model.sides, len(names), 0.0)
    ranges = _widened(model, _vector(model.ranges, len(names), np.nan))
    is_equality = (ranges == 0) | ((kinds == "E") & np.isnan(ranges))
    equalities, stated = np.flatnonzero(is_equality), np.flatnonzero((kinds != "N") & ~is_equality)
    is_greater = (kinds == "G") | ((kinds == "E") & (ranges > 0))
    limits = _widened(model, np.where(is_greater, 0.0 - sides, sides))
    if (impossible := np.flatnonzero(np.isfinite(ranges) & np.isinf(limits))).size:
        name = names[impossible[0]]
        raise model.row_error(name, f"row {quoted(name)} has a range, so its right-hand side must be finite")

    rows = np.repeat(stated, 1 + np.isfinite(ranges[stated]))
    is_other_side = np.diff(rows, prepend=-1) == 0
    A_ub = matrix[rows]
    A_ub.data *= np.repeat(np.where(is_greater[rows] ^ is_other_side, -1.0, 1.0), np.diff(A_ub.indptr))
    b_ub = limits[rows]
    with np.errstate(over="ignore"):
        b_ub[is_other_side] = np.abs(ranges[rows[is_other_side]]) - b_ub[is_other_side]
    suffixes = [dialect.RANGE_SUFFIX if other else "" for other in is_other_side.tolist()]
    return {
        "A_ub": A_ub,
        "b_ub": b_ub,
        "ub_names": tuple(names[row] + suffix for row, suffix in zip(rows.tolist(), suffixes, strict=True)),
        "A_eq": matrix[equalities],
        "b_eq": sides[equalities],
        "eq_names": tuple(names[row] for row in equalities.tolist()),
    }


def _bounds(model: Model) -> dict[str, Any]:
    lb, ub = _vector(model.lower, len(model.columns), 0.0), _vector(model.upper, len(model.columns), np.inf)
    binaries = list(model.binaries)
    lb[binaries], ub[binaries] = np.maximum(lb[binaries], 0), np.minimum(ub[binaries], 1)
    return {"lb": _widened(model, lb), "ub": _widened(model, ub)}


def _vector(values: dict[int, float], size: int, default: float) -> np.ndarray:
    vector = np.full(size, default)
    vector[list(values)] = list(values.values())
    return vector


def _widened(model: Model, values: np.ndarray) -> np.ndarray:
    """`values`, with the large numbers that stand for infinity made infinite."""
    if dialect.LITERAL_NUMBERS in model.hints:
        return values
    return np.where(np.abs(values) >= dialect.INFINITY, np.copysign(np.inf, values), values)
