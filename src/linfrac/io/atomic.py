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
    temporary = os.path.join(os.path.dirname(target), f".linfrac-{os.urandom(8).hex()}.tmp")
    try:
        with _blaming(path, temporary):
            with open(temporary, "xb") as file:
                if old is not None:
                    _inherit(temporary, old)
                yield file
            _sync(temporary)
            os.replace(temporary, target)
    finally:
        with suppress(OSError):
            os.unlink(temporary)


@contextmanager
def _blaming(path: str | os.PathLike[str], temporary: str | None = None) -> Iterator[None]:
    """Name `path` in an error that names no file, or only the temporary one."""
    try:
        yield
    except OSError as error:
        if error.errno is not None and error.filename in (temporary, None):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise


def _inherit(temporary: str, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):  # only a privileged user may give a file away
            os.chown(temporary, old.st_uid, old.st_gid)
    os.chmod(temporary, stat.S_IMODE(old.st_mode))


def _sync(temporary: str) -> None:
    """Reach the disk before the rename does. The file is opened afresh, since a wrapper may have closed it."""
    with open(temporary, "ab") as file:
        os.fsync(file.fileno())
