"""`linfrac backends`: what can run here, and why the rest cannot."""

import argparse
from typing import Any

from linfrac.cli.exit_codes import ExitCode


def register(subparsers: Any) -> None:
    summary = "list the backends that can run here, and say why the rest cannot"
    subparsers.add_parser("backends", help=summary, description=f"{summary.capitalize()}.").set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from linfrac.backend import survey

    backends = survey()
    width = max((len(backend.name) for backend in backends), default=0)
    for name, usable, detail in backends:
        print(f"{name:{width}}  {'ready' if usable else 'unavailable':11}  {' '.join(detail.split())}".rstrip())
    return ExitCode.OK
