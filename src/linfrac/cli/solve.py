"""`linfrac solve`."""

from typing import Any


def register(subparsers: Any) -> None:
    """Add the command."""
