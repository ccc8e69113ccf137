"""gzip, bzip2 and xz: known by their first bytes when read, and by the end of the name when written."""

import gzip
import io
import re
import zlib
from typing import Any, BinaryIO

from linfrac.io import limits

SUFFIXES = {".gz": "gzip", ".bz2": "bzip2", ".xz": "xz"}

_CHUNK = 2**20
_KEPT_UNMEASURED = 2**25
_BEST_GZIP = 1032  # the most that the deflate format can compress
_MARKS = {"gzip": rb"\x1f\x8b", "bzip2": rb"BZh[1-9]", "xz": rb"\xfd7zXZ\x00"}
_OTHER_MARKS = {
    "zip": rb"PK\x03\x04",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "7z": rb"7z\xbc\xaf",
    "tar": rb".{257}ustar[\0 ]",
}


def unpacked(content: bytes) -> bytes:
    if kind := _kind(content, _MARKS):
        content = _decompress(content, kind)
    if kind := _kind(content, _OTHER_MARKS):
        raise ValueError(f"this is a {kind} archive; unpack it, or compress the one file with gzip, bzip2 or xz")
    return content


def opened(file: BinaryIO, kind: str, mode: str) -> Any:
    """Python may have been built without bzip2 or xz, so they are imported only here."""
    if kind == "gzip":  # with no name or time in the header, equal problems give equal files
        return gzip.GzipFile("", mode, compresslevel=6, fileobj=file, mtime=0)
    if kind == "bzip2":
        import bz2

        return bz2.open(file, mode)
    import lzma

    return lzma.open(file, mode)


def _kind(content: bytes, marks: dict[str, bytes]) -> str | None:
    return next((kind for kind, mark in marks.items() if re.match(mark, content, re.DOTALL)), None)


def _decompress(content: bytes, kind: str) -> bytes:
    damage: tuple[type[Exception], ...] = (OSError, EOFError, zlib.error)
    if kind == "xz":
        from lzma import LZMAError

        damage += (LZMAError,)
    declared = int.from_bytes(content[-4:], "little")  # enough to refuse at once, but not to be trusted
    if kind == "gzip" and declared <= _BEST_GZIP * len(content):
        limits.check_size(declared, "the gzip data is cut short, or decompresses to")
    try:
        with opened(io.BytesIO(content), kind, "rb") as file:
            start = file.read(_KEPT_UNMEASURED)
            size = len(start)
            while chunk := file.read(_CHUNK):  # the rest is measured before any of it is kept
                limits.check_size(size := size + len(chunk), "the file decompresses to")
            limits.check_size(size, "the file decompresses to")
            if size == len(start):
                return start
            file.seek(0)
            return file.read(size)
    except damage as error:
        raise ValueError(f"the {kind} data is damaged or cut short: {error}") from None
