"""NumPy as the solver's namespace, without what costs most in its calls: Python wrappers, and branches in `where`.

The solver never writes to an array, so a result may be one of the arguments.
"""

from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

_SOME = 512  # entries, from which it repays to look whether a mask is the same throughout
_MANY = 4096  # entries, from which a mispredicted branch for each costs more than a few more calls
_BITS = {4: np.int32, 8: np.int64}


def _zeros_like(like: Any, dtype: Any = None) -> Any:
    return np.zeros(like.shape, like.dtype if dtype is None else dtype)


def _full_like(like: Any, value: Any, dtype: Any = None) -> Any:
    (constant := np.empty(like.shape, like.dtype if dtype is None else dtype)).fill(value)
    return constant


def _reduction(operation: np.ufunc) -> Any:
    reduce = operation.reduce
    return lambda values, axis=None, **options: reduce(values, axis, **options)


def _where(mask: Any, chosen: Any, otherwise: Any) -> Any:
    if type(mask) is not np.ndarray or mask.size < _SOME:
        return np.where(mask, chosen, otherwise)
    if (count := np.count_nonzero(mask)) in (0, mask.size):
        kept, other = (chosen, otherwise) if count else (otherwise, chosen)
        return kept if _is_result(kept, other, mask) else np.where(mask, chosen, otherwise)
    if mask.size < _MANY or mask.shape[-1] == 1:
        return np.where(mask, chosen, otherwise)
    dtype = np.result_type(chosen, otherwise)
    if dtype.kind != "f" or dtype.itemsize not in _BITS or mask.dtype != bool:
        return np.where(mask, chosen, otherwise)
    bits = _BITS[dtype.itemsize]
    first, second = np.asarray(chosen, dtype).view(bits), np.asarray(otherwise, dtype).view(bits)
    if not second.ndim and not second:
        return (first * mask).view(dtype)
    if not first.ndim and not first:
        return (second * ~mask).view(dtype)
    picked = (first ^ second) * mask
    picked ^= second
    return picked.view(dtype)


def _is_result(kept: Any, other: Any, mask: np.ndarray) -> bool:
    """Whether `kept` has the shape and the type that `where` would give."""
    if type(kept) is not np.ndarray or kept.shape[-mask.ndim :] != mask.shape:
        return False
    if type(other) is np.ndarray:
        return other.shape == kept.shape and other.dtype == kept.dtype
    return (type(other), kept.dtype.kind) in ((int, "i"), (int, "f"), (float, "f"))


numpy = ModuleType(np.__name__)
vars(numpy).update(
    vars(np),
    all=_reduction(np.logical_and),
    any=_reduction(np.logical_or),
    max=_reduction(np.maximum),
    min=_reduction(np.minimum),
    sum=_reduction(np.add),
    astype=lambda array, dtype, copy=True: array.astype(dtype, copy=copy),
    finfo=cache(np.finfo),
    full_like=_full_like,
    ones_like=lambda like, dtype=None: _full_like(like, 1, dtype),
    zeros_like=_zeros_like,
    where=_where,
)
