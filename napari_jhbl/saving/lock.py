"""A lock between processes and threads that the system releases when its holder dies."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

HELD = (errno.EAGAIN, errno.EACCES)


def try_lock(path: Path) -> BinaryIO | None:
    """An open file, which holds the lock until `release`. None if another holds it."""
    file = path.open("ab")
    try:
        _lock(file)
    except OSError as error:
        if error.errno not in HELD:
            return file  # some network file systems have no locks, and must still be usable
    else:
        # A holder deletes the file before it lets go, and a deleted file locks nothing.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
    file.close()
    return None


def release(lock: BinaryIO) -> None:
    """Windows deletes no open file, so there it is safe to let go first."""
    if sys.platform == "win32":
        lock.close()
    with suppress(OSError):
        Path(lock.name).unlink()
    lock.close()


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
