"""Small tools for arrays of any library, and for named tuples of them."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeAlias, TypeVar

import array_api_compat
import numpy as np

Array: TypeAlias = Any
Namespace: TypeAlias = Any
Tree = TypeVar("Tree")

_NAMESPACES: dict[type, Namespace] = {np.ndarray: np}


def namespace(array: Array) -> Namespace:
    """The Array API namespace of `array`, looked up once for each type."""
    kind = type(array)
    if kind not in _NAMESPACES:
        is_standard = hasattr(array, "__array_namespace__") and not is_cupy(array)
        _NAMESPACES[kind] = array.__array_namespace__() if is_standard else array_api_compat.array_namespace(array)
    return _NAMESPACES[kind]


def _is_instance(value: object, module: str, name: str) -> bool:
    """Without importing `module`, which may be slow to load, missing, or blocked by None in `sys.modules`."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_traced(array: Array) -> bool:
    """Whether `array` stands for values that a JAX transformation has yet to supply."""
    return _is_instance(array, "jax.core", "Tracer")


def is_jax(array: Array) -> bool:
    return _is_instance(array, "jax", "Array") or is_traced(array)


def is_cupy(array: Array) -> bool:
    return _is_instance(array, "cupy", "ndarray")


def is_sparse(matrix: object) -> bool:
    return _is_instance(matrix, "scipy.sparse", "sparray") or _is_instance(matrix, "scipy.sparse", "spmatrix")


def to_numpy(array: Array) -> np.ndarray:
    """The values of `array` on the host."""
    if is_sparse(array):
        return array.toarray()
    if is_cupy(array) or (hasattr(array, "__cuda_array_interface__") and hasattr(array, "get")):
        return array.get()
    if _is_instance(array, "torch", "Tensor"):
        return array.detach().cpu().numpy()
    if type(array).__module__.startswith("array_api_strict"):
        xp = namespace(array)
        return np.from_dlpack(array.to_device(xp.Device("CPU_DEVICE")))
    return np.asarray(array)


def device_of(array: Array) -> Any:
    """Where to create an array that is to be combined with `array`."""
    return None if is_traced(array) else getattr(array, "device", None)


def on_device_of(array: Array) -> AbstractContextManager[Any]:
    """CuPy computes on the current device, wherever an array is, so make that the array's own."""
    return array.device if is_cupy(array) else nullcontext()


def filled(like: Array, value: float, rows: int | None = None, dtype: Any = None) -> Array:
    """A constant with the batch (the last axis) of `like`: one number a member, or `rows` of them."""
    shape = like.shape[-1:] if rows is None else (rows, like.shape[-1])
    return namespace(like).full(shape, value, dtype=like.dtype if dtype is None else dtype, device=device_of(like))


def dot(left: Array, right: Array) -> Array:
    """Each member's inner product."""
    if type(left) is np.ndarray:
        return np.einsum("i...,i...->...", left, right)  # one pass, no temporary
    return namespace(left).sum(left * right, axis=0)


def largest(values: Array) -> Array:
    """Each member's largest entry; 0 when there are no entries."""
    return namespace(values).max(values, axis=0) if values.shape[0] else filled(values, 0.0)


def append(values: Array, last: Array) -> Array:
    """`values` with one more entry a member."""
    return namespace(values).concat([values, last[None, :]], axis=0)


def without_repeats(array: Array, axes: int) -> Array:
    """A NumPy array with those of its first `axes` that are only broadcast cut to length 1."""
    if not isinstance(array, np.ndarray) or 0 not in array.strides[:axes]:
        return array
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides[:axes])]


def join(*blocks: Array) -> Array:
    """The blocks one above another, with no copy when only one has entries."""
    present = [block for block in blocks if block.shape[0]] or [blocks[0]]
    return present[0] if len(present) == 1 else namespace(present[0]).concat(present, axis=0)


def tree_map(function: Callable[..., Array], tree: Tree, *others: Any) -> Tree:
    """Apply `function` to the arrays in nested tuples. Whatever else they hold is kept as it is."""
    if isinstance(tree, tuple):
        parts = [tree_map(function, *branches) for branches in zip(tree, *others, strict=True)]
        return type(tree)(*parts) if hasattr(tree, "_fields") else tuple(parts)  # type: ignore[return-value]
    return function(tree, *others) if hasattr(tree, "dtype") else tree


def choose(mask: Array, chosen: Tree, otherwise: Tree) -> Tree:
    """For each member, `chosen` where `mask` holds and `otherwise` elsewhere."""
    where = namespace(mask).where
    return tree_map(lambda new, old: old if new is old else where(mask, new, old), chosen, otherwise)
