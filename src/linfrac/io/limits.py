"""How large a file may be. A later release may raise these limits, but never lower them."""

from linfrac.memory import memory_size

MAX_BYTES = 2**29
"""Of a file, and of what it decompresses to."""
MAX_LINES = 50_000_000
"""Of MPS or LP, where even a blank line takes time."""
MAX_NAME = 10_000
"""Of the characters of a name or a number in LP."""
MAX_NESTING = 16
"""Of the lists that make one JSON array."""
MAX_ROWS = 10**8
"""Of a sparse matrix, whose shape costs memory however short the file is."""


def check_size(size: int, subject: str) -> None:
    """Refuse more than `MAX_BYTES`; `subject` starts the sentence."""
    if size > MAX_BYTES:
        raise ValueError(f"{subject} more than the limit of {MAX_BYTES:,} bytes")


def check_lines(text: str) -> None:
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"the file has more than the limit of {MAX_LINES:,} lines")


def check_memory(needed: int, what: str, advice: str) -> None:
    """Refuse beforehand what the system would otherwise stop by killing the process."""
    present = memory_size()
    if present is not None and needed > present:
        raise MemoryError(
            f"{what} would take about {needed / 2**30:.1f} GiB of memory, but there is {present / 2**30:.1f} GiB; "
            f"{advice}"
        )
