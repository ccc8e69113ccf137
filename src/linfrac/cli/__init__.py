"""The `linfrac` command. This module imports next to nothing, so that Ctrl-C is handled from the start."""

import os
import sys

TYPE_CHECKING = False  # typing takes time to import
if TYPE_CHECKING:
    from collections.abc import Sequence

_NOTICE, _CODE = "linfrac: interrupted", 130


def main(argv: "Sequence[str] | None" = None) -> int:
    """Run the command line `argv`, by default the process's own, and return the exit code."""
    try:
        import signal

        # While NumPy loads, it would report KeyboardInterrupt as a broken install. Nothing needs cleaning up yet.
        is_ours = argv is None and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if is_ours:
            signal.signal(signal.SIGINT, _leave)
        try:
            from linfrac.cli import program
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        return program.run(argv)
    except KeyboardInterrupt:
        print(_NOTICE, file=sys.stderr)
        return _CODE


def _leave(*_: object) -> None:
    os.write(2, f"{_NOTICE}\n".encode())
    os._exit(_CODE)
