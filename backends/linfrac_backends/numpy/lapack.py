"""SciPy's LAPACK. Its Python wrappers hold the GIL, so a batch calls the addresses that it exports for Cython."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

WORTH_THE_GIL = 40  # rows; a smaller matrix is factored in less time than another thread takes to hand the GIL back
_LETTERS = {"float32": "s", "float64": "d"}


@cache
def wrappers(names: tuple[str, ...], dtype: np.dtype) -> list[Any]:
    from scipy.linalg import get_lapack_funcs

    return get_lapack_funcs(names, dtype=dtype)


@cache
def routine(name: str, dtype: np.dtype, arguments: int, *, releases_gil: bool = True) -> Callable[..., None]:
    """The routine for that type. Each argument is an address: an array's, `bytes`, or what `integer` gives."""
    from scipy.linalg import cython_lapack

    capsule = cython_lapack.__pyx_capi__[_LETTERS[dtype.name] + name]
    title = _python("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)(capsule)
    address = _python("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(capsule, title)
    prototype = ctypes.CFUNCTYPE if releases_gil else ctypes.PYFUNCTYPE
    return prototype(None, *[ctypes.c_void_p] * arguments)(address)


def integer(value: int) -> Any:
    """A pointer to one of LAPACK's integers."""
    return (_integer_type() * 1)(value)


@cache
def _integer_type() -> Any:
    from scipy.linalg import cython_lapack

    signature = _python("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)(cython_lapack.__pyx_capi__["dpotrf"])
    return ctypes.c_int if b"(char *, int *," in signature else ctypes.c_int64


def _python(name: str, *types: Any) -> Callable[..., Any]:
    return ctypes.PYFUNCTYPE(*types)((name, ctypes.pythonapi))
