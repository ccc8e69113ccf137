"""Eager loops and branches, which work on the members that need it alone, so that a slow one holds up nobody."""

from collections.abc import Callable
from typing import Any

import numpy as np

from linfrac.arrays import Array, device_of, leaves, namespace, to_numpy, tree_map


def retiring_loop(
    body: Callable[[Any, Any], Any], fixed: Any, state: Any, worth_dropping: float, spare_entries: int
) -> Any:
    """Dropping members copies every array, in a call for each. So it waits until the share still at work is below
    `worth_dropping`, and the others hold more than `spare_entries`.
    """
    working = to_numpy(state.active)  # the one wait for the device in an iteration
    while working.all():
        state = body(fixed, state)
        working = to_numpy(state.active)
    if not working.any():
        return state

    stopped, members, finished = state, np.arange(working.size), []
    spare = spare_entries and spare_entries * working.size / sum(each.size for each in leaves((fixed, state)))
    while count := np.count_nonzero(working):
        if count < min(worth_dropping * working.size, working.size - spare):
            kept = np.flatnonzero(working)
            (fixed, state), members, working = select((fixed, state), kept), members[kept], working[kept]
        state = body(fixed, state)
        active = to_numpy(state.active)
        if (done := np.flatnonzero(working & ~active)).size:
            finished.append((members[done], select(state, done)))
        working = working & active
    return merged(stopped, finished)


def branch(mask: Array, function: Callable[[Any], Any], fixed: Any, otherwise: Any) -> Any:
    chosen = to_numpy(mask)
    if not chosen.any():
        return otherwise
    if chosen.all():
        return function(fixed)
    members = np.flatnonzero(chosen)
    return merged(otherwise, [(members, function(select(fixed, members)))])


def select(tree: Any, members: np.ndarray) -> Any:
    """Those members of every array and matrix in nested tuples."""
    on_device: list[Array] = []

    def places_for(array: Array) -> Array:
        if not on_device:
            on_device.append(_beside(array, members))
        return on_device[0]

    def part(tree: Any) -> Any:
        if type(tree) is np.ndarray:
            return tree.take(members, -1) if tree.flags.c_contiguous else tree[..., members]
        if hasattr(tree, "dtype"):
            return _taken(tree, places_for(tree))
        if hasattr(tree, "select"):
            return tree.select(places_for(tree.entries))
        if not isinstance(tree, tuple):
            return tree
        return tuple.__new__(type(tree), [part(each) for each in tree])

    return part(tree)


def merged(tree: Any, parts: list[tuple[np.ndarray, Any]]) -> Any:
    """`tree`, with each part in the place of its members."""
    members = np.concatenate([places for places, _ in parts])
    order: list[Array] = []

    def put(whole: Array, *pieces: Array) -> Array:
        if type(whole) is np.ndarray and 2 * members.size < whole.shape[-1]:  # it is quicker to gather many
            whole = np.array(whole)
            whole[..., members] = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=-1)
            return whole
        if not order:
            places = np.arange(whole.shape[-1])
            places[members] = whole.shape[-1] + np.arange(members.size)
            order.append(_beside(whole, places))
        if type(whole) is np.ndarray:
            return np.concatenate((whole, *pieces), -1).take(order[0], -1)
        return _taken(namespace(whole).concat([whole, *pieces], axis=-1), order[0])

    return tree_map(put, tree, *(part for _, part in parts))


def _beside(array: Array, places: np.ndarray) -> Array:
    if type(array) is np.ndarray:
        return places
    return namespace(array).asarray(places.astype(np.int32), device=device_of(array))


def _taken(array: Array, members: Array) -> Array:
    return namespace(array).take(array, members, axis=array.ndim - 1)
