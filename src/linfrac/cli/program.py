"""From the command line to an exit code, with each error or notice on one line.

Each subcommand is a module whose `register(subparsers)` adds a parser and sets its `run`, a function from the parsed
arguments to an exit code. A subcommand reports bad input by raising ValueError, and gives notices as warnings.
"""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from linfrac.backend import BackendUnavailableError
from linfrac.cli import backends, dea, kernels, paper, solve
from linfrac.cli.exit_codes import MEANINGS, ExitCode

_COMMANDS = (solve, backends, dea, paper, kernels)
_EXPECTED = (ValueError, OSError, MemoryError, ImportError, BackendUnavailableError)


def run(argv: Sequence[str] | None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no reason to fail
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_notice
            code = _dispatch(argv)
        print(end="", flush=True)  # a closed pipe or a full disk must show here, not as the interpreter exits
    except BrokenPipeError:
        _flush_or_discard_output()
        return ExitCode.CLOSED_PIPE
    except Exception as error:
        if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):  # wrapped by a module that was loading
            raise KeyboardInterrupt from None
        if sys.flags.dev_mode and not isinstance(error, _EXPECTED):
            raise
        _flush_or_discard_output()
        _tell(f"error: {_cause(error)}")
        return ExitCode.ERROR
    return code


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = _parser()
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:  # how argparse ends --help, --version and a mistake
        return int(stop.code or 0)
    if "run" not in args:
        parser.print_help(sys.stderr)
        return ExitCode.USAGE
    return int(args.run(args))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="linfrac",
        description="Linear fractional programs, one or a million at once.",
        epilog="exit codes:\n" + "\n".join(f"  {code:<4d} {meaning}" for code, meaning in MEANINGS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in _COMMANDS:
        command.register(subparsers)
    return parser


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.allow_abbrev = False  # an abbreviation that works today would break the day a flag is added

    def error(self, message: str) -> NoReturn:
        if message.endswith("expected one argument"):
            flag = message.removeprefix("argument ").partition(":")[0].split("/")[-1]
            message += f"; write a value that starts with a minus sign as {flag}=-VALUE"
        _tell(f"error: {message} (see {self.prog} --help)")
        self.exit(ExitCode.USAGE)


class _ShowVersion(argparse.Action):
    """argparse's own action needs the version beforehand, and looking it up would slow every command."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import version

        print(f"linfrac {version('linfrac')}")
        parser.exit()


def _cause(error: Exception) -> str:
    if not isinstance(error, _EXPECTED):
        return f"unexpected {type(error).__name__}: {error} (`python -X dev -m linfrac ...` shows the traceback)"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename is not None else error.strerror
    return str(error) or ("out of memory" if isinstance(error, MemoryError) else type(error).__name__)


def _show_notice(message: Warning | str, *_: Any, **__: Any) -> None:
    _tell(f"notice: {message}")


def _tell(text: str) -> None:
    print("linfrac:", *filter(None, map(str.strip, text.splitlines())), file=sys.stderr)


def _flush_or_discard_output() -> None:
    """Output that cannot be written must go somewhere, or the interpreter complains of it on the way out."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
