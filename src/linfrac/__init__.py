"""Linear fractional programs, one or a million at once."""

import importlib
from typing import Any

from linfrac import kernels, paper, pytrees
from linfrac.backend import BackendFallbackWarning, BackendUnavailableError
from linfrac.io import read, write
from linfrac.problem import Problem
from linfrac.result import Result
from linfrac.solver import solve
from linfrac.status import Status

__all__ = [
    "BackendFallbackWarning",
    "BackendUnavailableError",
    "Problem",
    "Result",
    "Status",
    "dea",
    "kernels",
    "paper",
    "plot",
    "read",
    "solve",
    "write",
]

pytrees.register(Problem, Result)


def __getattr__(name: str) -> Any:
    if name in ("dea", "plot"):  # loaded on first use, to keep `import linfrac` quick
        return importlib.import_module(f"linfrac.{name}")
    raise AttributeError(f"module 'linfrac' has no attribute {name!r}")
