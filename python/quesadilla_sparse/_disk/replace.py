"""A file replaced whole, or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from .._parts import FilePath


@contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """A new file, which takes the place of `path` unless there is an exception.

    On Linux it has no name until then, so that a killed process leaves nothing behind.
    """
    path = os.path.realpath(path)
    is_there = os.path.exists(path)
    if is_there and not (os.path.isfile(path) and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "it is no file that may be replaced", path)
    folder = os.path.dirname(path)
    name, unnamed = (
        os.path.join(folder, f".quesadilla-{secrets.token_hex(8)}.tmp"),
        _unnamed(folder),
    )
    try:
        with open(name, "x+b") if unnamed is None else open(unnamed, "r+b") as file:
            yield file
            file.flush()
            if is_there:
                # Some file systems report a full disk only now, and the old data has no other copy.
                os.fsync(file.fileno())
            if unnamed is not None:
                # Any src_dir_fd makes Python call linkat, which follows the link.
                os.link(f"/proc/self/fd/{unnamed}", name, src_dir_fd=unnamed)
        if is_there:
            shutil.copymode(path, name)
        os.replace(name, path)
    finally:
        with suppress(FileNotFoundError):
            os.remove(name)


def _unnamed(folder: str) -> int | None:
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None
