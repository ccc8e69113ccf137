"""Small tools for arrays of any library, and for named tuples of them."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import array_api_compat
import numpy as np

from linfrac import lean

Array: TypeAlias = Any
Namespace: TypeAlias = Any
Tree = TypeVar("Tree")

NO_LIMIT = 2**30  # steps are counted in 32 bits

_SPARSE = "sparray", "spmatrix"
_NAMESPACES: dict[type, Namespace] = {np.ndarray: lean.numpy}


def namespace(array: Array) -> Namespace:
    """The Array API namespace of `array`, looked up once for each type."""
    try:
        return _NAMESPACES[type(array)]
    except KeyError:
        pass
    is_standard = hasattr(array, "__array_namespace__") and not is_cupy(array)
    found = array.__array_namespace__() if is_standard else array_api_compat.array_namespace(array)
    return _NAMESPACES.setdefault(type(array), found)


def is_instance(value: object, module: str, name: str) -> bool:
    """Without importing `module`, which may be slow to load, missing, or blocked by None in `sys.modules`."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_traced(array: Array) -> bool:
    """Whether `array` stands for values that a JAX transformation has yet to supply."""
    return type(array) is not np.ndarray and is_instance(array, "jax.core", "Tracer")


def is_jax(array: Array) -> bool:
    return type(array) is not np.ndarray and (is_instance(array, "jax", "Array") or is_traced(array))


def is_cupy(array: Array) -> bool:
    return type(array) is not np.ndarray and is_instance(array, "cupy", "ndarray")


def is_sparse(matrix: object) -> bool:
    return type(matrix) is not np.ndarray and any(is_instance(matrix, "scipy.sparse", kind) for kind in _SPARSE)


def to_numpy(array: Array) -> np.ndarray:
    """The values of `array` on the host."""
    if type(array) is np.ndarray:
        return array
    if is_sparse(array):
        return array.toarray()
    if is_cupy(array) or (hasattr(array, "__cuda_array_interface__") and hasattr(array, "get")):
        return array.get()
    if is_instance(array, "torch", "Tensor"):
        array = array.detach().cpu()
        return (array.float() if str(array.dtype) == "torch.bfloat16" else array).numpy()  # NumPy lacks that type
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
    if type(like) is np.ndarray:  # quicker than np.full
        (constant := np.empty(shape, like.dtype if dtype is None else dtype)).fill(value)
        return constant
    return namespace(like).full(shape, value, dtype=like.dtype if dtype is None else dtype, device=device_of(like))


def dot(left: Array, right: Array) -> Array:
    """Each member's inner product."""
    if type(left) is np.ndarray:
        if left.size == right.size == len(left) == len(right):
            return left.T.dot(right)[0]
        return np.einsum("i...,i...->...", left, right)  # one pass, no temporary
    return namespace(left).sum(left * right, axis=0)


def largest(values: Array) -> Array:
    """Each member's largest entry; 0 when there are no entries."""
    return namespace(values).max(values, axis=0) if values.shape[0] else filled(values, 0.0)


def count_of(mask: Array) -> Array:
    """How many of each member's entries hold."""
    if type(mask) is np.ndarray and len(mask) < 256:  # bytes add up fastest
        return np.add.reduce(mask.view(np.uint8), 0, np.uint8).astype(np.int32)
    xp = namespace(mask)
    return xp.sum(xp.astype(mask, xp.int32), axis=0, dtype=xp.int32)


def reshaped(array: Array, shape: tuple[int, ...]) -> Array:
    return array.reshape(shape) if type(array) is np.ndarray else namespace(array).reshape(array, shape)


def indices(like: Array) -> Array:
    """0, 1, 2, ... down the entries of a vector, in its type."""
    return namespace(like).arange(like.shape[0], dtype=like.dtype, device=device_of(like))[:, None]


def irregular(like: Array, irrational: float) -> Array:
    """Numbers of sizes from 0.5 to 1 down the entries of a vector, whose signs follow no pattern that a model has."""
    if type(like) is np.ndarray:
        return _irregular_on_host(len(like), like.dtype, irrational)
    return _irregular(indices(like), irrational)


@lru_cache(maxsize=16)
def _irregular_on_host(size: int, dtype: np.dtype, irrational: float) -> np.ndarray:
    return _irregular(np.arange(size, dtype=dtype)[:, None], irrational)


def _irregular(places: Array, irrational: float) -> Array:
    xp, turns = namespace(places), (places + 1.0) * (places + 1.0) * irrational
    share = turns - xp.floor(turns)
    return xp.where(share < 0.5, share - 1.0, share)


def best_of(scores: Array, among: Array) -> Array:
    """A mask of each member's highest score `among` those entries: the first, if several tie."""
    xp = namespace(scores)
    top = xp.max(xp.where(among, scores, -xp.inf), axis=0)
    places = xp.where(among & ~(scores < top), indices(scores), xp.inf)
    return among & (places == xp.min(places, axis=0))


def entry_at(values: Array, mask: Array) -> Array:
    """Each member's entry where `mask` holds, which is in one place at most; 0 if in none."""
    xp = namespace(values)
    return xp.sum(xp.where(mask, values, 0.0), axis=0)


def quotient(top: Array, bottom: Array) -> Array:
    """`top / bottom`, where a bottom of 0 counts as 1."""
    return top / or_one(bottom)


def reciprocal(sizes: Array) -> Array:
    """1 / `sizes`, which are not negative, with 0 for 0."""
    return quotient(namespace(sizes).astype(sizes > 0, sizes.dtype), sizes)


def or_one(sizes: Array) -> Array:
    return namespace(sizes).where(sizes == 0, 1.0, sizes)


def clipped(values: Array, lower: Array | float, upper: Array | float) -> Array:
    """The standard's `clip` would wait for the device."""
    xp = namespace(values)
    return xp.minimum(xp.maximum(values, lower), upper)


def append(values: Array, last: Array) -> Array:
    """`values` with one more entry a member."""
    if type(values) is np.ndarray:
        return np.concatenate((values, last[None]))
    return namespace(values).concat([values, last[None, :]], axis=0)


def without_repeats(array: Array, axes: int) -> Array:
    """A NumPy array with those of its first `axes` that are only broadcast cut to length 1."""
    if not isinstance(array, np.ndarray) or 0 not in array.strides[:axes]:
        return array
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides[:axes])]


def join(*blocks: Array) -> Array:
    """The blocks one above another, with no copy when only one has entries."""
    if len(blocks) == 2 and type(blocks[0]) is np.ndarray and len(blocks[0]) and len(blocks[1]):
        return np.concatenate(blocks)
    present = [block for block in blocks if block.shape[0]] or [blocks[0]]
    return present[0] if len(present) == 1 else namespace(present[0]).concat(present, axis=0)


def tree_map(function: Callable[..., Array], tree: Tree, *others: Any) -> Tree:
    """Apply `function` to the arrays in nested tuples. Whatever else they hold is kept as it is."""
    if not isinstance(tree, tuple):
        return function(tree, *others) if hasattr(tree, "dtype") else tree
    if others:
        parts = [tree_map(function, *branches) for branches in zip(tree, *others, strict=True)]
    else:  # the usual case, whose cost shows in a loop over small problems
        parts = [function(part) if type(part) is np.ndarray else tree_map(function, part) for part in tree]
    return tuple.__new__(type(tree), parts)


def leaves(tree: Any) -> list[Array]:
    found: list[Array] = []
    tree_map(found.append, tree)
    return found


def choose(mask: Array, chosen: Tree, otherwise: Tree) -> Tree:
    """For each member, `chosen` where `mask` holds and `otherwise` elsewhere."""
    if type(mask) is np.ndarray and (count := np.count_nonzero(mask)) in (0, mask.size):
        return chosen if count else otherwise
    where = namespace(mask).where
    return tree_map(lambda new, old: old if new is old else where(mask, new, old), chosen, otherwise)
