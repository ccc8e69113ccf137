"""Turn what the caller gave into arrays of consistent shapes, or say what is wrong with it."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from linfrac.arrays import Array, is_jax, is_sparse, is_traced, namespace, on_device_of, to_numpy, without_repeats
from linfrac.job import NO_LIMIT

_MAY_BE_INFINITE = ("b_ub", "lb", "ub")
_NO_BOUND = {"b_ub": math.inf, "lb": -math.inf, "ub": math.inf}


def arrays_of_problem(given: Mapping[str, Any], core_axes: Mapping[str, int]) -> dict[str, Array]:
    """The checked arrays of a problem, by keyword."""
    arrays = {key: _as_array(key, given[key]) for key in ("c", "d", "alpha", "beta", "lb", "ub")}
    for key in ("c", "d"):
        if arrays[key].ndim == 0:
            raise ValueError(f"{key} must be a vector with one entry for each variable, not a scalar")
    n = arrays["c"].shape[-1]
    if n == 0:
        raise ValueError("c has 0 entries, but a problem needs at least 1 variable")
    for key in ("lb", "ub"):
        bound = arrays[key]
        if bound.ndim == 0 or bound.shape[-1] == 1:
            arrays[key] = _spread(bound, n)
    for key in ("d", "lb", "ub"):
        if arrays[key].shape[-1] != n:
            hint = _column_hint("c", arrays["c"], arrays[key].shape[-1]) or _column_hint(key, arrays[key], n)
            raise ValueError(f"{key} has {arrays[key].shape[-1]} entries along its last axis, but c has {n}{hint}")
    for matrix, side in (("A_ub", "b_ub"), ("A_eq", "b_eq")):
        arrays[matrix], arrays[side] = _block(matrix, given[matrix], side, given[side], arrays["c"])
    batch_shape(arrays, core_axes)
    for key, array in arrays.items():
        with on_device_of(array):
            _check_values(key, array)
    return arrays


def batch_shape(arrays: Mapping[str, Array], core_axes: Mapping[str, int]) -> tuple[int, ...]:
    """The broadcast of every array's leading axes."""
    leading = {key: tuple(array.shape[: array.ndim - core_axes[key]]) for key, array in arrays.items()}
    batched = {key: shape for key, shape in leading.items() if shape}
    for key, shape in batched.items():
        for other, other_shape in batched.items():
            if any(a != b and 1 not in (a, b) for a, b in zip(shape[::-1], other_shape[::-1], strict=False)):
                raise ValueError(f"the batch axes of {key}, {shape}, do not broadcast with {other}'s, {other_shape}")
    return np.broadcast_shapes(*batched.values()) if batched else ()


def precision_of(values: Iterable[Any], default: str = "float64") -> str:
    """float32 when every array is of single precision or less. Lists and scalars have no say."""
    arrays = [value for value in values if 0 not in getattr(value, "shape", (0,)) and not isinstance(value, np.generic)]
    kinds = [str((array if hasattr(array, "dtype") else np.asarray(array)).dtype) for array in arrays]
    if not kinds:
        return default
    return "float32" if all(kind.endswith(("float32", "float16")) for kind in kinds) else "float64"


def fits_float32(array: Array) -> bool:
    """Whether float32 keeps every finite entry finite, and every nonzero one nonzero."""
    if not isinstance(array, np.ndarray) or array.dtype != np.float64:
        return True
    sizes, limits = np.abs(without_repeats(array, array.ndim)), np.finfo(np.float32)
    return bool(((sizes == 0) | np.isinf(sizes) | ((sizes >= limits.smallest_normal) & (sizes <= limits.max))).all())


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
    return min(int(value), NO_LIMIT) if whole else float(value)  # type: ignore[call-overload]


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


def _block(matrix_key: str, matrix: Any, side_key: str, side: Any, c: Array) -> tuple[Array, Array]:
    n = c.shape[-1]
    if matrix is None and side is None:
        return np.zeros((0, n)), np.zeros(0)
    if matrix is None or side is None:
        present, absent = (side_key, matrix_key) if matrix is None else (matrix_key, side_key)
        raise ValueError(f"{present} is given without {absent}")
    matrix, side = _as_array(matrix_key, matrix), _as_array(side_key, side)
    if tuple(matrix.shape) in ((0,), (0, 0)):
        matrix = np.zeros((0, n))
    if matrix.ndim < 2:
        raise ValueError(f"{matrix_key} must be a matrix of shape (rows, {n}), not of shape {tuple(matrix.shape)}")
    rows, columns = matrix.shape[-2:]
    if columns != n:
        is_transposed = rows == n and tuple(side.shape[-1:]) == (columns,)
        hint = f" (is {matrix_key} transposed?)" if is_transposed else _column_hint("c", c, columns)
        raise ValueError(f"{matrix_key} has {columns} columns, but c has {n} entries{hint}")
    if side.ndim == 0:
        side = _spread(side, rows)
    if side.shape[-1] != rows:
        raise ValueError(
            f"{side_key} has {side.shape[-1]} entries along its last axis, but {matrix_key} has {rows} rows"
            + _column_hint(side_key, side, rows)
        )
    return matrix, side


def _column_hint(key: str, array: Array, size: int) -> str:
    is_column = tuple(array.shape[-2:]) == (size, 1)
    return f" ({key} is a column, which is read as a batch; flatten it)" if is_column else ""


def _spread(array: Array, size: int) -> Array:
    if is_jax(array) and not is_traced(array):
        array = to_numpy(array)  # a JAX operation here would round float64 to the caller's precision
    return namespace(array).broadcast_to(array, (*array.shape[:-1], size))


def _as_array(key: str, value: Any) -> Array:
    if is_sparse(value):
        return _as_sparse(key, value) if key.startswith("A_") else _as_array(key, _sparse_vector(value))
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{_entry(key, np.argwhere(np.ma.getmaskarray(value))[0])} is masked; it needs a value")
    if not isinstance(value, np.ndarray | np.generic) and (is_traced(value) or hasattr(value, "__dlpack__")):
        if "complex" in str(value.dtype):
            raise ValueError(f"{key} must hold real numbers, not {value.dtype}")
        return value
    if (first := _first_traced(value)) is not None:
        return namespace(first).asarray(_without_none(key, value))
    try:
        array = np.asarray(_on_host(value))
    except ValueError as error:
        raise ValueError(_raggedness(key, value) or f"{key} is not an array of numbers: {error}") from None
    if array.dtype.kind in "mM":
        raise ValueError(f"{key} must hold real numbers, not {array.dtype}")
    if array.dtype.kind not in "fiub":
        return _from_objects(key, np.asarray(value, dtype=object))
    return array if array.dtype in (np.float32, np.float64) else array.astype(np.float64)


def _first_traced(value: Any) -> Array | None:
    if isinstance(value, list | tuple):
        candidates = (_first_traced(item) for item in value if not isinstance(item, float | int))
        return next((found for found in candidates if found is not None), None)
    return value if is_traced(value) else None


def _without_none(key: str, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_without_none(key, item) for item in value]
    if value is None and key not in _NO_BOUND:
        raise ValueError(f"{key} must hold real numbers, not None")
    return _NO_BOUND[key] if value is None else value


def _on_host(value: Any) -> Any:
    is_list_of_arrays = isinstance(value, list | tuple) and value and hasattr(value[0], "__dlpack__")
    return [to_numpy(item) for item in value] if is_list_of_arrays else value


def _from_objects(key: str, objects: np.ndarray) -> np.ndarray:
    array = np.empty(objects.shape)
    for index, item in np.ndenumerate(objects):
        if item is None and key in _NO_BOUND:
            array[index] = _NO_BOUND[key]
        elif isinstance(item, numbers.Number) and not isinstance(item, complex):
            try:
                array[index] = float(item)  # type: ignore[arg-type]
            except OverflowError:
                raise ValueError(f"{_entry(key, index)} is too large for a floating-point number") from None
        elif is_sparse(item):
            raise ValueError(f"{_entry(key, index)} is sparse, but only a whole matrix may be, and a batch shares it")
        elif not index and key not in ("alpha", "beta") and isinstance(item, Iterable) and not isinstance(item, str):
            raise ValueError(f"{key} must be a list or an array, not {type(item).__name__}")
        else:
            raise ValueError(f"{_entry(key, index)} must be a real number, not {item!r:.60}")
    return array


def _raggedness(key: str, value: Any) -> str | None:
    """Name the first pair of nested lists whose lengths differ."""
    level = [(key, value)]
    while level:
        sizes = [len(item) if isinstance(item, list | tuple) or np.ndim(item) else None for _, item in level]
        for (label, _), size in zip(level, sizes, strict=True):
            if size != sizes[0]:
                this, first = ("is a number" if s is None else f"has {s} entries" for s in (size, sizes[0]))
                return f"{label} {this}, but {level[0][0]} {first}"
        level = [(f"{label}[{i}]", part) for label, item in level if sizes[0] for i, part in enumerate(item)]
    return None


def _sparse_vector(value: Any) -> np.ndarray:
    dense = value.toarray()
    return dense.ravel() if 1 in dense.shape else dense


def _as_sparse(key: str, matrix: Any) -> Any:
    from scipy import sparse

    if matrix.ndim != 2:
        raise ValueError(f"a sparse {key} must have 2 axes, not {matrix.ndim}; a batch shares one sparse matrix")
    if matrix.dtype.kind not in "fiub":
        raise ValueError(f"{key} must hold real numbers, not {matrix.dtype}")
    canonical = sparse.csr_array(matrix, dtype=np.float64, copy=True)
    canonical.sum_duplicates()
    return canonical


def _check_values(key: str, array: Array) -> None:
    if is_traced(array) or 0 in array.shape:
        return
    values = array.data if is_sparse(array) else array
    if is_jax(array):
        if _is_finite_on_accelerator(array):
            return
        values = to_numpy(array)  # on a CPU, a view
    values = without_repeats(values, values.ndim)
    xp = namespace(values)
    if not xp.isdtype(values.dtype, "real floating") or 0 in values.shape:
        return
    low, high = float(xp.min(values)), float(xp.max(values))  # NaN spreads to both; no mask the size of the data
    if (math.isfinite(low) and math.isfinite(high)) or (key in _MAY_BE_INFINITE and not math.isnan(low)):
        return
    values = to_numpy(values)
    index = tuple(np.argwhere(np.isnan(values) if key in _MAY_BE_INFINITE else ~np.isfinite(values))[0])
    bad = "NaN" if np.isnan(values[index]) else str(values[index])
    if is_sparse(array):
        index = (np.searchsorted(array.indptr, index[0], side="right") - 1, array.indices[index[0]])
    raise ValueError(
        f"{_entry(key, index)} is {bad}, but must be a {'' if key in _MAY_BE_INFINITE else 'finite '}number"
    )


def _is_finite_on_accelerator(array: Array) -> bool:
    import jax

    with jax.core.eval_context(), jax.enable_x64(True):
        return all(each.platform != "cpu" for each in array.devices()) and bool(jax.numpy.isfinite(array).all())


def _entry(key: str, index: Iterable[int]) -> str:
    position = ", ".join(str(int(i)) for i in index)
    return f"{key}[{position}]" if position else key
