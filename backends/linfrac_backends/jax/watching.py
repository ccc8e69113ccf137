"""Reaching a watcher from compiled code. The code holds only a ticket, so that every watcher can share it."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import io_callback

from linfrac.arrays import Array
from linfrac.watch import Snapshot

Watch = Callable[[Snapshot | None], Array]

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


class StandIn(NamedTuple):
    """Inside compiled code, for the watcher that has this ticket."""

    ticket: Array
    wants_steps: bool = True

    def __call__(self, snapshot: Snapshot | None) -> Array:
        # As bytes, because JAX's own threads round float64 to the precision of the user's global setting.
        kinds = [part.dtype for part in snapshot or ()]
        parts = [part[..., None].view(jnp.uint8) for part in snapshot or ()]

        def on_host(ticket: Array, *parts: Array) -> np.bool_:
            seen = (np.array(part).view(kind)[..., 0] for part, kind in zip(parts, kinds, strict=True))
            return np.bool_(_WATCHERS[int(ticket)](Snapshot(*seen) if parts else None))

        return io_callback(on_host, jax.ShapeDtypeStruct((), bool), self.ticket, *parts)
