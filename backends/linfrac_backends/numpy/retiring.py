"""The loop that drops finished members, so that a slow one holds up nobody."""

from collections.abc import Callable
from typing import Any

import numpy as np

from linfrac.arrays import tree_map

_WORTH_DROPPING = 0.9  # dropping copies every array, so it waits until the share still at work is below this


def retiring_loop(body: Callable[[Any, Any], Any], fixed: Any, state: Any) -> Any:
    while state.active.all():
        state = body(fixed, state)
    if not state.active.any():
        return state

    final = tree_map(np.array, state)
    members, working = np.arange(state.active.size), state.active
    while working.any():
        if np.count_nonzero(working) < _WORTH_DROPPING * working.size:
            kept = np.flatnonzero(working)
            fixed, state, members, working = _select((fixed, state, members, working), kept)
        state = body(fixed, state)
        finished = np.flatnonzero(working & ~state.active)
        if finished.size:
            _store(final, members[finished], state, finished)
        working = working & state.active
    return final


def _select(tree: Any, members: np.ndarray) -> Any:
    if isinstance(tree, np.ndarray):
        return tree.take(members, axis=-1)
    if hasattr(tree, "select"):
        return tree.select(members)
    if isinstance(tree, tuple):
        parts = [_select(branch, members) for branch in tree]
        return type(tree)(*parts) if hasattr(tree, "_fields") else tuple(parts)
    return tree


def _store(final: Any, places: np.ndarray, state: Any, finished: np.ndarray) -> None:
    def store(into: np.ndarray, array: np.ndarray) -> None:
        into[..., places] = array.take(finished, axis=-1)

    tree_map(store, final, state)
