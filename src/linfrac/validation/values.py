"""Turn what the caller gave into an array of real numbers, or say which entry is wrong."""

import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from array_api_compat import is_torch_array

from linfrac.arrays import Array, is_jax, is_sparse, is_traced, namespace, to_numpy, without_repeats

_MAY_BE_INFINITE = ("b_ub", "lb", "ub")
_NO_BOUND = {"b_ub": math.inf, "lb": -math.inf, "ub": math.inf}


def precision_of(values: Iterable[Any], default: str = "float64") -> str:
    """float32 when every array is of single precision or less. Lists and scalars have no say."""
    arrays = [value for value in values if 0 not in getattr(value, "shape", (0,)) and not isinstance(value, np.generic)]
    if not arrays:
        return default
    kinds = (str((array if hasattr(array, "dtype") else np.asarray(array)).dtype) for array in arrays)
    return "float32" if all(kind.endswith(("float32", "float16")) for kind in kinds) else "float64"


def fits_float32(array: Array) -> bool:
    """Whether float32 keeps every finite entry finite, and every nonzero one nonzero."""
    if not isinstance(array, np.ndarray) or array.dtype != np.float64:
        return True
    sizes, limits = np.abs(without_repeats(array, array.ndim)), np.finfo(np.float32)
    return bool(((sizes == 0) | np.isinf(sizes) | ((sizes >= limits.smallest_normal) & (sizes <= limits.max))).all())


def as_array(key: str, value: Any) -> Array:
    if isinstance(value, float) or (type(value) is np.ndarray and value.dtype == np.float64):
        return np.asarray(value)
    if is_sparse(value):
        return _as_sparse(key, value) if key.startswith("A_") else as_array(key, _sparse_vector(value))
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{_entry(key, np.argwhere(np.ma.getmaskarray(value))[0])} is masked; it needs a value")
    if not isinstance(value, np.ndarray | np.generic) and (is_traced(value) or hasattr(value, "__dlpack__")):
        if "complex" in str(value.dtype):
            raise ValueError(f"{key} must hold real numbers, not {value.dtype}")
        if is_torch_array(value) and "sparse" in str(value.layout):
            raise ValueError(f"{key} is a sparse tensor; give {key}.to_dense(), or a SciPy sparse matrix")
        return value
    if (first := _first(value, is_traced)) is not None:
        return namespace(first).asarray(_without_none(key, value))
    if (first := _first(value, lambda item: getattr(item, "requires_grad", False))) is not None:
        try:
            return _stacked(_without_none(key, value), first)
        except (RuntimeError, TypeError, ValueError) as error:
            raise ValueError(f"{key} is not an array of numbers: {error}") from None
    try:
        array = np.asarray(_on_host(value))
    except ValueError as error:
        raise ValueError(_raggedness(key, value) or f"{key} is not an array of numbers: {error}") from None
    if array.dtype.kind in "mM":
        raise ValueError(f"{key} must hold real numbers, not {array.dtype}")
    if array.dtype.name == "bfloat16":
        return array.astype(np.float32)
    if array.dtype.kind not in "fiub":
        return _from_objects(key, np.asarray(value, dtype=object))
    return array if array.dtype in (np.float32, np.float64) else array.astype(np.float64)


def _first(value: Any, test: Callable[[Any], bool]) -> Array | None:
    if isinstance(value, list | tuple):
        candidates = (_first(item, test) for item in value if not isinstance(item, float | int))
        return next((found for found in candidates if found is not None), None)
    return value if test(value) else None


def _stacked(value: Any, like: Array) -> Array:
    """Nested lists of tensors and numbers as one tensor, through which their gradients flow."""
    import torch

    if isinstance(value, list | tuple):
        return torch.stack([_stacked(item, like) for item in value])
    widest = torch.float32 if like.device.type == "mps" else torch.float64
    return torch.as_tensor(value, dtype=widest, device=like.device)


def _readable(array: Array) -> Array:
    """The same values with no gradient, and not in bfloat16, which NumPy lacks."""
    array = array.detach() if is_torch_array(array) else array
    if not str(getattr(array, "dtype", "")).endswith("bfloat16"):
        return array
    return array.float() if is_torch_array(array) else to_numpy(array).astype(np.float32)


def _without_none(key: str, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_without_none(key, item) for item in value]
    if value is None and key not in _NO_BOUND:
        raise ValueError(f"{key} must hold real numbers, not None")
    return _NO_BOUND[key] if value is None else value


def _on_host(value: Any) -> Any:
    is_list_of_arrays = isinstance(value, list | tuple) and value and hasattr(value[0], "__dlpack__")
    return [to_numpy(_readable(item)) for item in value] if is_list_of_arrays else value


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


def check_values(key: str, array: Array) -> None:
    if is_traced(array) or 0 in array.shape or (type(array) is np.ndarray and _is_plainly_sound(key, array)):
        return
    values = array.data if is_sparse(array) else array
    if is_jax(array):
        if _is_finite_on_accelerator(array):
            return
        values = to_numpy(array)  # on a CPU, a view
    values = _readable(without_repeats(values, values.ndim))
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


def _is_plainly_sound(key: str, array: np.ndarray) -> bool:
    """In one pass: a sum is finite only if its terms are. It may overflow, which proves nothing."""
    values = without_repeats(array, array.ndim)
    if key in _MAY_BE_INFINITE or values.size == 1 or not values.flags.c_contiguous:
        least = float(values.item() if values.size == 1 else values.min())
        return not math.isnan(least) if key in _MAY_BE_INFINITE else values.size == 1 and math.isfinite(least)
    return math.isfinite(np.einsum("i->", values.reshape(-1)))


def _is_finite_on_accelerator(array: Array) -> bool:
    import jax

    with jax.core.eval_context(), jax.enable_x64(True):
        return all(each.platform != "cpu" for each in array.devices()) and bool(jax.numpy.isfinite(array).all())


def _entry(key: str, index: Iterable[int]) -> str:
    position = ", ".join(str(int(i)) for i in index)
    return f"{key}[{position}]" if position else key
