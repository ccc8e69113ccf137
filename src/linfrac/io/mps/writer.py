"""From a `Problem` to the lines of an MPS file that reads back exactly.

Fields start where fixed columns want them, so a file with short names and numbers suits both kinds of reader.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from linfrac.arrays import Array, is_sparse, to_numpy
from linfrac.io import dialect
from linfrac.io.names import names_of
from linfrac.io.text import quoted
from linfrac.problem import Problem

_NUMBER_WIDTH = 12
_USE_JSON = "write JSON instead"


class _Rows(NamedTuple):
    """Every row of the file, N rows first."""

    kinds: list[str]
    names: list[str]
    matrix: sparse.csc_array
    sides: list[float]
    ranges: dict[str, float]


def pieces(problem: Problem) -> Iterator[str]:
    """The text of the file. A problem that MPS cannot hold is refused before the first line."""
    if problem.batch_shape:
        raise ValueError(f"MPS holds one problem, but this is a batch of shape {problem.batch_shape}; {_USE_JSON}")
    if problem.name is not None:
        _check_name("name", problem.name)
    rows, columns = _rows(problem), names_of(problem, "variable_names")
    hints = [hint for key, hint in dialect.UNNAMED.items() if getattr(problem, key) is None and names_of(problem, key)]
    if _needs_fixed_columns({"row": rows.names, "column": columns}):
        hints.append(dialect.FIXED_COLUMNS)
    lb, ub = _floats(problem.lb), _floats(problem.ub)
    limits = np.abs(np.concatenate([lb, ub, _floats(problem.b_ub)]))
    if np.any(np.isfinite(limits) & (limits >= dialect.INFINITY)):
        hints.append(dialect.LITERAL_NUMBERS)
    infinity = math.inf if dialect.LITERAL_NUMBERS in hints else 1e30  # not every reader knows `inf`

    def line(kind: str, first: str, second: str = "", value: float | None = None) -> str:
        field = "" if value is None else _number(math.copysign(infinity, value) if math.isinf(value) else value)
        return f" {kind:2} {first:8}  {second:8}  {field}".rstrip() + "\n"

    sides = zip(rows.kinds, rows.names, rows.sides, strict=True)
    stated = [(name, side) for kind, name, side in sides if not _is_zero(-side if kind == "N" else side)]
    bounds = zip(columns, lb.tolist(), ub.tolist(), strict=True)
    return chain(
        [f"{dialect.HINT} {' '.join(hints)}\n"] if hints else [],
        [f"NAME          {problem.name or ''}".rstrip() + "\n"],
        ["OBJSENSE\n    MAX\n"] if problem.sense == "max" else [],
        _section("ROWS", map(line, rows.kinds, rows.names)),
        _section("COLUMNS", (line("", *entry) for entry in _entries(rows, columns))),
        ["RHS\n"],  # some readers insist on this one, even when it is empty
        (line("", "RHS", name, side) for name, side in stated),
        _section("RANGES", (line("", "RANGE", name, size) for name, size in rows.ranges.items())),
        _section("BOUNDS", (line(kind, "BOUND", name, at) for name, *ends in bounds for kind, at in _bounds(*ends))),
        ["ENDATA\n"],
    )


def _rows(problem: Problem) -> _Rows:
    A_ub, b_ub, ub_names = _csr(problem.A_ub), _floats(problem.b_ub), names_of(problem, "ub_names")
    eq_names = names_of(problem, "eq_names")
    ranges = {row: size for row in range(len(ub_names) - 1) if (size := _range(A_ub, b_ub, ub_names, row))}
    kept = [row for row in range(len(ub_names)) if row - 1 not in ranges]
    constraints = [*(ub_names[row] for row in kept), *eq_names]

    taken = set(constraints)
    numerators = (f"{dialect.NUMERATOR_NAME}{number or ''}" for number in count())
    objectives = [(_first_free(numerators, taken), problem.c, problem.alpha)]
    if not (all(map(_is_zero, _floats(problem.d).tolist())) and _floats(problem.beta) == 1):
        cases = (product(*zip(name, name.lower(), strict=True)) for name in dialect.DENOMINATOR_NAMES)
        objectives.append((_first_free(map("".join, chain(*cases)), taken), problem.d, problem.beta))
    names, vectors, constants = zip(*objectives, strict=True)
    return _Rows(
        kinds=["N"] * len(names) + ["L"] * len(kept) + ["E"] * len(eq_names),
        names=[*names, *constraints],
        matrix=sparse.vstack([*map(_objective_row, vectors), A_ub[kept], _csr(problem.A_eq)], format="csr").tocsc(),
        sides=[*(-float(_floats(x)) for x in constants), *b_ub[kept].tolist(), *_floats(problem.b_eq).tolist()],
        ranges={ub_names[row]: size for row, size in ranges.items()},
    )


def _range(A_ub: sparse.csr_array, b_ub: np.ndarray, names: Sequence[str], row: int) -> float | None:
    """The range from which the reader would make the next row exactly, if there is one."""
    if names[row + 1] != names[row] + dialect.RANGE_SUFFIX or names[row].endswith(dialect.RANGE_SUFFIX):
        return None
    this, other = (slice(A_ub.indptr[index], A_ub.indptr[index + 1]) for index in (row, row + 1))
    if not (np.array_equal(A_ub.indices[this], A_ub.indices[other]) and np.all(A_ub.data[this] == -A_ub.data[other])):
        return None
    side, other_side = b_ub[row : row + 2].tolist()
    width = side + other_side
    sizes = (width, math.nextafter(width, math.inf), math.nextafter(width, 0))
    exact = (size for size in sizes if 0 < size < dialect.INFINITY and (size - side).hex() == other_side.hex())
    return next(exact, None)


def _entries(rows: _Rows, columns: Sequence[str]) -> Iterator[tuple[str, str, float]]:
    starts, indices, values = rows.matrix.indptr.tolist(), rows.matrix.indices, rows.matrix.data
    for name, start, end in zip(columns, starts, starts[1:], strict=False):
        if start == end:  # only an entry can declare a column
            yield name, rows.names[0], 0.0
        for row, value in zip(indices[start:end].tolist(), values[start:end].tolist(), strict=True):
            yield name, rows.names[row], value


def _bounds(lower: float, upper: float) -> Iterator[tuple[str, float | None]]:
    if lower == -math.inf and upper == math.inf:
        yield "FR", None
    elif lower.hex() == upper.hex():
        yield "FX", lower
    else:
        if lower == -math.inf:
            yield "MI", None
        elif not _is_zero(lower) or upper < 0:  # left unsaid, 0 would be dropped beside a negative upper bound
            yield "LO", lower
        if upper != math.inf:
            yield "UP", upper


def _section(heading: str, lines: Iterator[str]) -> Iterator[str]:
    if first := next(lines, None):
        yield from chain([heading + "\n", first], lines)


def _number(value: float) -> str:
    """The shortest text that reads back as `value`, squeezed into a fixed field if that can be done."""
    text = repr(value).removesuffix(".0")
    if len(text) <= _NUMBER_WIDTH:
        return text
    bare = text.replace("0.", ".", 1) if abs(value) < 1 and "e" not in text else text
    scientific = np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
    return next((short for short in (bare, scientific) if len(short) <= _NUMBER_WIDTH), text)


def _needs_fixed_columns(names: dict[str, Sequence[str]]) -> bool:
    """Check the names of the rows and columns, and say whether any holds a space."""
    for thing, listed in names.items():
        for name in listed:
            _check_name(f"{thing} name", name)
        if len(set(listed)) < len(listed):
            name, uses = Counter(listed).most_common(1)[0]
            raise ValueError(f"MPS needs distinct names, but {uses} {thing}s are called {quoted(name)}; {_USE_JSON}")
    everything = list(chain(*names.values()))
    spaced = next((name for name in everything if " " in name), None)
    if spaced and len(longest := max(everything, key=len)) > dialect.NAME_WIDTH:
        raise ValueError(
            f"MPS allows a space, as in {quoted(spaced)}, only if no name is longer than {dialect.NAME_WIDTH} "
            f"characters, and {quoted(longest)} is; rename, or {_USE_JSON}"
        )
    return spaced is not None


def _check_name(what: str, name: str) -> None:
    if not name or not name.isprintable() or name != name.strip():
        raise ValueError(
            f"MPS cannot hold the {what} {quoted(name)}: a name must be printable, not empty, and have no space at "
            f"either end; rename, or {_USE_JSON}"
        )


def _first_free(candidates: Iterable[str], taken: set[str]) -> str:
    for name in candidates:
        if name not in taken:
            return name
    raise ValueError(f"the constraints use every name that MPS could give the denominator; {_USE_JSON}")


def _is_zero(value: float) -> bool:
    """Whether `value` is what an omitted number reads as, which -0.0 is not."""
    return value == 0 and math.copysign(1, value) > 0


def _floats(array: Array) -> np.ndarray:
    return np.asarray(to_numpy(array), dtype=np.float64)


def _csr(matrix: Array) -> sparse.csr_array:
    return matrix if is_sparse(matrix) else sparse.csr_array(_floats(matrix))


def _objective_row(vector: Array) -> sparse.csr_array:
    values = _floats(vector)
    columns = np.flatnonzero((values != 0) | np.signbit(values))
    return sparse.csr_array((values[columns], columns, [0, columns.size]), shape=(1, values.size))
