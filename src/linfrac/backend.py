"""How a backend is found and chosen. Internal but for the warning and the error."""

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from linfrac.arrays import Array, is_instance, is_sparse, is_traced
from linfrac.protocols import Backend
from linfrac.validation import one_of

_ON_HOST = np.empty(0)


class BackendFallbackWarning(UserWarning):
    """The backend asked for cannot run this solve, so NumPy does."""


class BackendUnavailableError(RuntimeError):
    """The backend asked for cannot run this solve, and `fallback` is false."""


class Availability(NamedTuple):
    name: str
    usable: bool
    detail: str


def select(name: str, arrays: Sequence[Array]) -> Backend:
    """The backend of that name, or the one that the arrays belong to."""
    name = one_of("backend", name, ["auto", *_loaders()])
    if traced := [array for array in arrays if is_traced(array)]:
        if name not in ("auto", owner := _owner(traced)):
            raise ValueError(f"backend={name!r} cannot run on arrays that JAX is tracing; use {owner!r} or 'auto'")
        name = owner
    elif name == "auto":
        name = _owner(arrays)
    try:
        return load(name, arrays)
    except BackendUnavailableError as error:
        raise BackendUnavailableError(f"the {name} backend cannot run: {error}") from None


def load(name: str, arrays: Sequence[Array] = ()) -> Backend:
    """Each entry point names a function of the problem's arrays, which tell it the device."""
    return _loader(name)(arrays)


def host() -> Backend:
    """The backend of NumPy's arrays, which always runs."""
    return load(_owner(()))


def fall_back(reason: str, *, fallback: bool) -> None:
    if not fallback:
        raise BackendUnavailableError(reason) from None
    warnings.warn(f"{reason}. Running on {_owner(())} instead.", BackendFallbackWarning, stacklevel=4)


def survey() -> list[Availability]:
    """What can run here, and why the rest cannot."""
    found = []
    for name in _loaders():
        try:
            found.append(Availability(name, True, load(name).describe()))
        except BackendUnavailableError as error:
            found.append(Availability(name, False, str(error)))
    return found


@cache
def _loader(name: str) -> Any:
    return _loaders()[name].load()


@cache
def _entry_points() -> Any:
    from importlib.metadata import entry_points

    return entry_points()


@cache
def _loaders() -> dict[str, Any]:
    """By name, the host's first."""
    points, first = _entry_points().select(group="linfrac.backends"), _owner(())
    return {point.name: point for point in sorted(points, key=lambda point: (point.name != first, point.name))}


@cache
def _owners() -> list[tuple[str, str, str]]:
    """The module and name of each class of array, with its backend. `object` comes last."""
    names = {point.value: point.name for point in _entry_points().select(group="linfrac.backends")}
    points = sorted(_entry_points().select(group="linfrac.arrays"), key=lambda point: point.name == "builtins.object")
    return [(*point.name.rsplit(".", 1), names[point.value]) for point in points]


def _owner(arrays: Sequence[Array]) -> str:
    """The first array of another library than NumPy or SciPy decides."""
    array = next((each for each in arrays if not isinstance(each, np.ndarray) and not is_sparse(each)), _ON_HOST)
    return next(backend for module, kind, backend in _owners() if is_instance(array, module, kind))
