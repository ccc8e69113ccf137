"""Write a file so that a failure leaves the old one whole."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block ends without an error.

    A symbolic link is followed, and an existing file's permissions are kept.
    """
    try:
        old = os.stat(path)
    except FileNotFoundError:
        old = None
    if old is not None and not stat.S_ISREG(old.st_mode):  # a pipe or a device has no old contents, and must stay
        with _blaming(path), open(path, "wb") as file:
            yield file
        return
    if old is not None and not os.access(path, os.W_OK):  # a rename would get round the file's protection
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".linfrac-{os.urandom(8).hex()}.tmp")
    try:
        with _blaming(path, draft):
            with open(draft, "xb") as file:
                if old is not None:
                    _inherit(draft, old)
                yield file
            _sync(draft)
            os.replace(draft, target)
    finally:
        with suppress(OSError):
            os.unlink(draft)


@contextmanager
def _blaming(path: str | os.PathLike[str], draft: str | None = None) -> Iterator[None]:
    """Name `path` in an error that names no file, or the draft, of which the user has never heard."""
    try:
        yield
    except OSError as error:
        if error.errno is not None and error.filename in (draft, None):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise


def _inherit(draft: str, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):  # only a privileged user may give a file away
            os.chown(draft, old.st_uid, old.st_gid)
    os.chmod(draft, stat.S_IMODE(old.st_mode))


def _sync(draft: str) -> None:
    """Reach the disk before the rename does. The file is opened afresh, since a wrapper may have closed it."""
    with open(draft, "ab") as file:
        os.fsync(file.fileno())
