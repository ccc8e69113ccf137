"""The one place where a file's bytes and its text meet: compression, encoding, line ends and size."""

import codecs
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import nullcontext

from linfrac.io import compression, limits
from linfrac.io.atomic import replacing

_CHUNK = 2**20
_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF8: "UTF-8-SIG",
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


def load(path: str) -> str:
    """The text of a file, with every line end as a newline."""
    with open(path, "rb") as file:
        limits.check_size(os.fstat(file.fileno()).st_size, "the file holds")
        content = b"".join(_chunks(file))  # a pipe does not know its size beforehand
    text = _decode(compression.unpacked(content))
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if (position := text.find("\0")) >= 0:
        raise ValueError(f"line {line_at(text, position)}: a NUL byte; save the file as UTF-8 text")
    text = text.removesuffix("\x1a")  # DOS marks the end of a file
    if not text or text.isspace():
        raise ValueError("the file is empty")
    return text


def save(path: str, pieces: Iterable[str], packing: str | None) -> None:
    """Write UTF-8 text, unless `load` would refuse it."""
    with replacing(path) as file, compression.opened(file, packing, "wb") if packing else nullcontext(file) as sink:
        size = 0
        for chunk in _gathered(pieces):
            size += len(chunk)
            limits.check_size(size, "the file would hold")
            sink.write(chunk)


def lines(text: str) -> Iterator[str]:
    """Lines a block at a time, since a list of them all takes many times the memory of the text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        yield from text[start:end].removesuffix("\n").split("\n")
        start = end


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def quoted(value: object) -> str:
    """A value from a file, short enough for a message."""
    shown = repr(value[:80] if isinstance(value, str) else value)
    return shown if len(shown) <= 64 else f"{shown[:60]}..."


def _chunks(file: io.BufferedIOBase) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        limits.check_size(size, "the file holds")
        yield chunk


def _decode(content: bytes) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    try:
        return content.decode(marked or "UTF-8")
    except UnicodeDecodeError as error:
        if marked:
            raise ValueError(f"byte {error.start} does not fit the file's byte-order mark: {error.reason}") from None
        return content.decode("Latin-1")


def _gathered(pieces: Iterable[str]) -> Iterator[bytes]:
    buffer = io.StringIO()
    for piece in pieces:
        buffer.write(piece)
        if buffer.tell() >= _CHUNK:
            yield buffer.getvalue().encode()
            buffer = io.StringIO()
    yield buffer.getvalue().encode()
