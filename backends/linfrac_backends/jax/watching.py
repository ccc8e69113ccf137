"""Reaching a watcher from compiled code. The code holds only a ticket, so that every watcher can share it."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import io_callback

from linfrac.arrays import Array
from linfrac.watch import Snapshot

Watch = Callable[[Snapshot], Array]

_TICKETS = itertools.count()
_WATCHERS: dict[int, Watch] = {}


@contextmanager
def ticket_for(watch: Watch | None) -> Iterator[np.int32 | None]:
    if watch is None:
        yield None
        return
    ticket = next(_TICKETS) % 2**31
    _WATCHERS[ticket] = watch
    try:
        yield np.int32(ticket)
    finally:
        del _WATCHERS[ticket]


def watcher_of(ticket: Array) -> Watch:
    """The stand-in, inside compiled code, for the watcher that has this ticket."""

    def watch(snapshot: Snapshot) -> Array:
        # As bytes, because JAX's own threads round float64 to the precision of the user's global setting.
        kinds = [part.dtype for part in snapshot]
        parts = [part[..., None].view(jnp.uint8) for part in snapshot]

        def on_host(ticket: Array, *parts: Array) -> np.bool_:
            seen = (np.array(part).view(kind)[..., 0] for part, kind in zip(parts, kinds, strict=True))
            return np.bool_(_WATCHERS[int(ticket)](Snapshot(*seen)))

        return io_callback(on_host, jax.ShapeDtypeStruct((), bool), ticket, *parts)

    return watch
