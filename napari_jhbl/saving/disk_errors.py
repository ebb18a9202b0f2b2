"""Turns a failed write into a message that names the place and the true cause."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from napari_jhbl.model.errors import InputError

NO_ROOM = {
    errno.ENOSPC: "the disk is full, with no space left",
    errno.EDQUOT: "your quota on the disk is full",
    errno.EFBIG: "a file is larger than this disk or account allows",
}
PROBE = 2**19  # bytes


class CannotWrite(InputError):
    """The place is at fault, not what was to be written."""


@contextmanager
def blaming(folder: Path) -> Iterator[None]:
    """A draft within a draft leaves it to the outer one to name the place."""
    try:
        yield
    except (OSError, CannotWrite) as error:
        cause: Any = error.__cause__ if isinstance(error, CannotWrite) else error
        reason = NO_ROOM.get(cause.errno) or str(cause.strerror or cause).rstrip(".")
        if isinstance(cause.filename, str) and _lie_apart(Path(cause.filename), folder):
            raise InputError(f"Cannot use {cause.filename}: {reason}.") from cause
        raise CannotWrite(f"Cannot write into {folder}: {reason}.") from cause


@contextmanager
def diagnosing(folder: Path, unfinished: Path) -> Iterator[None]:
    """Each library has its own error for a write that fell short. One of ours tells the cause.

    `unfinished` holds the files on their way into `folder`.
    """
    with blaming(folder):
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            try:
                _write_more(unfinished)
            except OSError as refusal:
                if refusal.errno in NO_ROOM:
                    raise refusal from error
            raise


def _write_more(unfinished: Path) -> None:
    """Onto the largest file, which is the one that may have met a limit."""
    files = filter(Path.is_file, unfinished.glob("*"))
    largest = max(files, key=os.path.getsize, default=unfinished.with_name("probe"))
    with largest.open("ab", buffering=0) as file:
        size = file.tell()
        try:
            for _ in range(2):  # a write that falls short raises nothing; the next one does
                file.write(os.urandom(PROBE))  # a disk may compress zeros to nothing
            os.fsync(file.fileno())
        finally:
            file.truncate(size)


def _lie_apart(first: Path, second: Path) -> bool:
    first, second = (Path(os.path.normpath(path.absolute())) for path in (first, second))
    return not (first.is_relative_to(second) or second.is_relative_to(first))
