"""Bring a problem's arrays to consistent shapes, or say which sizes disagree."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from linfrac.arrays import Array, is_jax, is_traced, namespace, on_device_of, to_numpy
from linfrac.validation.values import as_array, check_values


def arrays_of_problem(given: Mapping[str, Any], core_axes: Mapping[str, int]) -> dict[str, Array]:
    """The checked arrays of a problem, by keyword."""
    arrays = {key: as_array(key, given[key]) for key in ("c", "d", "alpha", "beta", "lb", "ub")}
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
            check_values(key, array)
    return arrays


def batch_shape(arrays: Mapping[str, Array], core_axes: Mapping[str, int]) -> tuple[int, ...]:
    """The broadcast of every array's leading axes."""
    leading = {key: tuple(array.shape[: array.ndim - core_axes[key]]) for key, array in arrays.items()}
    batched = {key: shape for key, shape in leading.items() if shape}
    if len(distinct := set(batched.values())) < 2:
        return distinct.pop() if distinct else ()
    for key, shape in batched.items():
        for other, other_shape in batched.items():
            if any(a != b and 1 not in (a, b) for a, b in zip(shape[::-1], other_shape[::-1], strict=False)):
                raise ValueError(f"the batch axes of {key}, {shape}, do not broadcast with {other}'s, {other_shape}")
    return np.broadcast_shapes(*distinct)


def _block(matrix_key: str, matrix: Any, side_key: str, side: Any, c: Array) -> tuple[Array, Array]:
    n = c.shape[-1]
    if matrix is None and side is None:
        return np.zeros((0, n)), np.zeros(0)
    if matrix is None or side is None:
        present, absent = (side_key, matrix_key) if matrix is None else (matrix_key, side_key)
        raise ValueError(f"{present} is given without {absent}")
    matrix, side = as_array(matrix_key, matrix), as_array(side_key, side)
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
        array = array.astype(np.float32) if array.dtype.name == "bfloat16" else array
    return namespace(array).broadcast_to(array, (*array.shape[:-1], size))
