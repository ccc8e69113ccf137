"""Cut problems and batches into tasks of about equal work, with what they share set apart."""

import copy
import hashlib
import math
import pickle
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from linfrac.arrays import Array, is_sparse, to_numpy, without_repeats
from linfrac.backend import select
from linfrac.problem import CORE_AXES, Problem
from linfrac.protocols import Backend

# Work is counted in matrix entries. A full task takes 30 ms or more, which hides the cost of scheduling it.
_FULL_TASK = 2**19
_SPARSE_MEMBER = _FULL_TASK // 8  # the least for one: they are solved in turn, not across the batch
_LISTED_PROBLEM = _FULL_TASK // 1024  # the handling of one entry of a list
_WORTH_SHARING = 128  # entries; a smaller array travels with each task


class Span(NamedTuple):
    """Consecutive members of one problem, counted along its flattened batch."""

    problem: int
    start: int
    stop: int


class SharedArray(NamedTuple):
    """Stands for an array that the worker holds, or for `places` along its batch axes."""

    key: Hashable
    places: tuple[np.ndarray, ...] | None


class SentBackend:
    """The caller's backend, so that workers keep its device. One that cannot be pickled travels by name alone."""

    def __init__(self, backend: Backend) -> None:
        self.name = backend.name
        self._backend: Backend | bytes | None = backend

    def __getstate__(self) -> dict[str, Any]:
        if self._backend is None or isinstance(self._backend, bytes):
            return vars(self)
        try:
            return vars(self) | {"_backend": pickle.dumps(self._backend)}
        except (TypeError, pickle.PicklingError):
            return vars(self) | {"_backend": None}

    def received(self) -> Backend:
        """Unpickled only within the task, since a worker that lacks the device must report that and live on."""
        if self._backend is None:
            return select(self.name, ())
        return pickle.loads(self._backend) if isinstance(self._backend, bytes) else self._backend


class Piece(NamedTuple):
    """A span as it travels."""

    outline: Problem  # some of its arrays are `SharedArray`s
    members: int | None  # None for a problem that is not a batch
    backend: SentBackend
    method: Any

    def problem(self, shared: dict[Hashable, Array]) -> Problem:
        problem = copy.copy(self.outline)
        for name, array in problem._arrays().items():
            if isinstance(array, SharedArray):
                vars(problem)[name] = shared[array.key] if array.places is None else shared[array.key][array.places]
        if self.members is not None:  # so that it is a batch even if its members are all alike
            vars(problem)["alpha"] = np.broadcast_to(problem.alpha, self.members)
        return problem


class Partition:
    """The plan of one call. A task's arrays are cut only when it is about to be sent."""

    def __init__(self, problems: Sequence[Problem], backends: Sequence[Backend], method: Any, workers: int) -> None:
        sent = {backend: SentBackend(backend) for backend in dict.fromkeys(backends)}
        self._problems, self._backends, self._method = problems, [sent[backend] for backend in backends], method
        self._shapes = [problem.batch_shape for problem in problems]
        self._arrays = [_on_host(problem) for problem in problems]
        for problem in problems if method is not None else ():
            method._method_for(problem)  # a start that does not fit is named by its place in the whole batch
        counts = [math.prod(shape) for shape in self._shapes]
        self.members = sum(counts)
        self.spans = _cut(problems, counts, workers)
        self.shared: dict[Hashable, Array] = {}
        self._keys: dict[tuple[int, str], Hashable] = {}
        self._set_apart(counts, workers)

    def pieces(self, spans: Sequence[Span]) -> list[Piece]:
        return [self._piece(span) for span in spans]

    def _set_apart(self, counts: Sequence[int], workers: int) -> None:
        """Find the arrays that are cheaper sent whole to every worker than piece by piece."""
        keys = {}
        for place, arrays in enumerate(self._arrays):
            for name, array in arrays.items():
                if array.size >= _WORTH_SHARING:
                    distinct = math.prod(array.shape[: array.ndim - CORE_AXES[name]])
                    if distinct == 1 or counts[place] > workers * distinct:
                        keys[place, name] = _identity(array)
        pieces = Counter(span.problem for spans in self.spans for span in spans)
        uses: Counter[Hashable] = Counter()
        for (place, _), key in keys.items():
            uses[key] += pieces[place]
        if len(self.spans) > 1:
            self._keys = {where: key for where, key in keys.items() if uses[key] > 1}
            self.shared = {key: self._arrays[place][name] for (place, name), key in self._keys.items()}

    def _piece(self, span: Span) -> Piece:
        shape, method = self._shapes[span.problem], self._method
        members = np.unravel_index(np.arange(span.start, span.stop), shape) if shape else ()
        outline = copy.copy(self._problems[span.problem])
        vars(outline).update(variable_names=None, ub_names=None, eq_names=None)
        for name, array in self._arrays[span.problem].items():
            places, key = _places(array, CORE_AXES[name], members), self._keys.get((span.problem, name))
            own = array if places is None or key is not None else array[places]
            vars(outline)[name] = own if key is None else SharedArray(key, places)
        if shape and getattr(method, "start", None) is not None:
            method = replace(method, start=[part[_places(part, 1, members) or ...] for part in method.start])
        return Piece(outline, span.stop - span.start if shape else None, self._backends[span.problem], method)


def _cut(problems: Sequence[Problem], counts: Sequence[int], workers: int) -> list[list[Span]]:
    """At least a task for each worker. Problems of one size go together, to be solved as a batch."""
    sizes = [(problem.b_ub.shape[-1] + problem.b_eq.shape[-1], problem.c.shape[-1]) for problem in problems]
    work = [_work(problem, *size, count) for problem, size, count in zip(problems, sizes, counts, strict=True)]
    total = sum(each * count for each, count in zip(work, counts, strict=True))
    capacity = total / (workers * max(1, math.ceil(total / (workers * _FULL_TASK))))
    tasks: list[list[Span]] = []
    room = 0.0
    for place in sorted(range(len(problems)), key=work.__getitem__, reverse=True):  # the longest first
        start = 0
        while start < counts[place]:
            if room <= 0:
                tasks.append([])
                room = capacity
            stop = min(counts[place], start + math.ceil(room / work[place]))
            tasks[-1].append(Span(place, start, stop))
            room, start = room - (stop - start) * work[place], stop
    return tasks


def _work(problem: Problem, rows: int, columns: int, count: int) -> int:
    """For one member."""
    if is_sparse(problem.A_ub) or is_sparse(problem.A_eq):
        return _SPARSE_MEMBER + 32 * (rows + columns)
    return (rows + 8) * (columns + 8) + (_LISTED_PROBLEM if count == 1 else 0)


def _on_host(problem: Problem) -> dict[str, Array]:
    arrays = {name: array if is_sparse(array) else to_numpy(array) for name, array in problem._arrays().items()}
    return {name: without_repeats(array, array.ndim - CORE_AXES[name]) for name, array in arrays.items()}


def _places(array: Array, core_axes: int, members: tuple[np.ndarray, ...]) -> tuple[Any, ...] | None:
    """The index of `members` along the batch axes of an array that broadcasts; None if it has no such axes."""
    leading = array.shape[: array.ndim - core_axes]
    along = members[len(members) - len(leading) :]
    return tuple(places if size > 1 else 0 for places, size in zip(along, leading, strict=True)) or None


def _identity(array: Array) -> Hashable:
    if not is_sparse(array):
        return array.ctypes.data, array.shape, array.strides, array.dtype.str
    digest = hashlib.sha256()  # a `Problem` copies a sparse matrix, so only the entries tell that two share one
    for part in (array.indptr, array.indices, array.data):
        digest.update(part.tobytes())
    return array.shape, digest.digest()
