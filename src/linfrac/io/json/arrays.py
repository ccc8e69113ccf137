"""Arrays to and from JSON: nested lists, or an object with a shape when lists cannot say enough."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from linfrac.arrays import Array, is_sparse, to_numpy
from linfrac.io import limits
from linfrac.io.text import quoted

_NO_BOUND = {"b_ub": math.inf, "lb": -math.inf, "ub": math.inf}
_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}
_DENSE_KEYS = {"shape", "data"}
_SPARSE_KEYS = {"shape", "row", "col", "data"}


def decode(key: str, value: Any) -> Any:
    """What `Problem` takes for the JSON value of `key`."""
    if not isinstance(value, dict):
        return _numbers(key, value, ())
    if value.keys() not in (_DENSE_KEYS, _SPARSE_KEYS):
        raise ValueError(f"{key} as an object must have the keys shape, row, col and data, not {quoted(list(value))}")
    shape = _indices(f"{key}.shape", value["shape"], limits.MAX_ROWS + 1).tolist()
    data = _flat(f"{key}.data", value["data"])
    if value.keys() == _SPARSE_KEYS:
        return _sparse(key, shape, value["row"], value["col"], data)
    _check_nesting(key, len(shape))
    if math.prod(shape) != data.size:
        raise ValueError(f"{key}.data has {data.size} entries, but shape {shape} needs {math.prod(shape)}")
    return data.reshape(shape)


def encode(key: str, array: Array) -> Iterator[str]:
    """The text of `array`, the value of `key`."""
    if is_sparse(array):
        entries = array.tocoo()
        parts = {"shape": array.shape, "row": entries.row, "col": entries.col, "data": entries.data}
        yield "{\n" + ",\n".join(f'    "{part}": {_list(key, np.asarray(x))}' for part, x in parts.items()) + "\n  }"
        return
    _check_nesting(key, array.ndim)
    limits.check_size(3 * math.prod(array.shape), "the file would hold")  # a broadcast view may be huge
    values = to_numpy(array)
    if key in ("lb", "ub") and values.ndim == 1 and values.tobytes() == values[:1].tobytes() * values.size:
        values = values[0, ...]
    if 0 in values.shape[:-1]:
        yield json.dumps({"shape": values.shape, "data": []})
    else:
        yield from _nested(key, values, "  ")


def _nested(key: str, values: np.ndarray, indent: str) -> Iterator[str]:
    if values.ndim <= 1:
        yield _list(key, values) if values.ndim else _list(key, values[None])[1:-1]
        return
    for index, part in enumerate(values):
        yield f"{',' if index else '['}\n{indent}  "
        yield from _nested(key, part, indent + "  ")
    yield f"\n{indent}]"


def _list(key: str, vector: np.ndarray) -> str:
    items = (vector if vector.dtype.kind in "iu" else vector.astype(np.float64)).tolist()
    if key in _NO_BOUND and np.isinf(vector).any():
        spelling: dict[float, str | None] = {value: word for word, value in _INFINITIES.items()}
        spelling[_NO_BOUND[key]] = None
        items = [spelling.get(item, item) for item in items]
    return json.dumps(items, allow_nan=False)


def _numbers(key: str, value: Any, index: tuple[int, ...]) -> Any:
    """`value` with its infinities as numbers. NumPy alone would take true for 1."""
    if isinstance(value, list):
        _check_nesting(key, len(index) + 1)
        if set(map(type, value)) <= {int, float}:
            return value
        return [_numbers(key, item, (*index, place)) for place, item in enumerate(value)]
    if type(value) in (int, float):
        return value
    if value is None and key in _NO_BOUND:
        return _NO_BOUND[key]
    if isinstance(value, str) and value in _INFINITIES:
        return _INFINITIES[value]
    where = f"{key}{list(index) if index else ''}"
    found = "an object" if isinstance(value, dict) else json.dumps(value)[:60]
    raise ValueError(f"{where} must be a number{', or null for no bound' if key in _NO_BOUND else ''}, not {found}")


def _check_nesting(key: str, depth: int) -> None:
    if depth > limits.MAX_NESTING:
        raise ValueError(f"{key} is nested more deeply than the limit of {limits.MAX_NESTING} levels")


def _flat(key: str, value: Any) -> np.ndarray:
    if not isinstance(value, list) or any(isinstance(item, list) for item in value):
        raise ValueError(f"{key} must be a flat list of numbers")
    try:
        return np.array(_numbers(key, value, ()), dtype=np.float64)
    except OverflowError:
        raise ValueError(f"{key} holds a number too large for floating point") from None


def _indices(key: str, value: Any, size: int) -> np.ndarray:
    numbers = _flat(key, value)
    if (wrong := np.flatnonzero(~((numbers >= 0) & (numbers < size) & (numbers == np.floor(numbers))))).size:
        raise ValueError(f"{key}[{wrong[0]}] must be a whole number from 0 to {size - 1}, not {value[wrong[0]]}")
    return numbers.astype(np.int64)


def _sparse(key: str, shape: list[int], row: Any, col: Any, data: np.ndarray) -> Array:
    from scipy import sparse

    if not key.startswith("A_"):
        raise ValueError(f"{key} must be a list; only A_ub and A_eq have a sparse form")
    if len(shape) != 2:
        raise ValueError(f"{key}.shape must be [rows, columns], not {quoted(shape)}; a batch shares one sparse matrix")
    rows, columns = _indices(f"{key}.row", row, shape[0]), _indices(f"{key}.col", col, shape[1])
    if not rows.size == columns.size == data.size:
        raise ValueError(f"{key} has {rows.size} entries in row, {columns.size} in col and {data.size} in data")
    places, counts = np.unique(rows * shape[1] + columns, return_counts=True)
    if places.size < data.size:
        raise ValueError(f"{key}{list(divmod(int(places[counts.argmax()]), shape[1]))} is given more than once")
    limits.check_memory(32 * shape[0], f"{key}, with {shape[0]:,} rows,", "check its shape")
    return sparse.coo_array((data, (rows, columns)), shape=tuple(shape))
