"""Linear fractional programs, one or a million at once."""

TYPE_CHECKING = False  # typing takes time to import
if TYPE_CHECKING:
    from linfrac import dea, kernels, paper, plot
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

_HOMES = {
    "BackendFallbackWarning": "backend",
    "BackendUnavailableError": "backend",
    "Problem": "problem",
    "Result": "result",
    "Status": "status",
    "read": "io",
    "solve": "solver",
    "write": "io",
}


def __getattr__(name: str) -> object:
    """Load on first use, so that the command can handle Ctrl-C before NumPy is imported."""
    import importlib.util

    if name in _HOMES:
        for key, home in _HOMES.items():
            globals().setdefault(key, getattr(importlib.import_module(f"linfrac.{home}"), key))
        return globals()[name]
    if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(f"linfrac.{name}"):
        return importlib.import_module(f"linfrac.{name}")
    raise AttributeError(f"module 'linfrac' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
