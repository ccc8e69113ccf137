"""What the process tells its caller."""

from collections.abc import Iterable
from enum import IntEnum

from linfrac.status import Status


class ExitCode(IntEnum):
    OK = 0
    ERROR = 1
    USAGE = 2
    NO_OPTIMUM = 3
    UNDECIDED = 4
    INTERRUPTED = 130  # 128 + SIGINT, as shells report it
    CLOSED_PIPE = 141  # 128 + SIGPIPE


MEANINGS = {
    ExitCode.OK: "done; every problem is OPTIMAL",
    ExitCode.ERROR: "bad input, a file that cannot be used, or a backend that cannot run",
    ExitCode.USAGE: "the command line is wrong",
    ExitCode.NO_OPTIMUM: "every problem is decided, and at least one has no optimum",
    ExitCode.UNDECIDED: "at least one problem is undecided",
    ExitCode.INTERRUPTED: "stopped by Ctrl-C",
    ExitCode.CLOSED_PIPE: "the program that reads the output has gone",
}


def for_statuses(statuses: Iterable[int]) -> ExitCode:
    """The code for the worst of `statuses`."""
    worst = max(statuses, default=Status.OPTIMAL)
    if worst == Status.OPTIMAL:
        return ExitCode.OK
    return ExitCode.NO_OPTIMUM if worst < Status.INACCURATE else ExitCode.UNDECIDED
