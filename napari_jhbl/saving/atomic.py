"""Writing that never leaves half a file under its final name, and never overwrites unasked."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from napari_jhbl.model.errors import InputError

LONGEST_NAME = 120  # bytes
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\.|$)", re.I)


class TargetExists(InputError):
    """A file is in the way, and the user has not asked to overwrite it."""


def refuse_existing(paths: Iterable[Path], overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    existing = [path for path in paths if path.exists()]
    if clash := {path.resolve() for path in existing} & {path.resolve() for path in inputs}:
        raise InputError(f"The output would replace the input {clash.pop()}. Choose another place.")
    if existing and not overwrite:
        more = f" and {len(existing) - 1} more exist" if len(existing) > 1 else " exists"
        raise TargetExists(f"{existing[0]}{more} already. Choose another place, or overwrite.")
    for path in existing:
        if not path.stat().st_mode & 0o222:
            raise InputError(f"Cannot write {path}: it is read-only.")


@contextmanager
def writing(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Give a hidden name to write to, and rename it to `path` once it is whole and on disk."""
    refuse_existing([path], overwrite)
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def safe_names(names: Iterable[str]) -> list[str]:
    """File names that stay inside their folder and differ from each other, on any system."""
    taken: dict[str, str] = {}
    for name in names:
        safe = re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*]+', "_", name)
        safe = safe.encode(errors="replace")[:LONGEST_NAME].decode(errors="ignore")
        safe = safe.lstrip(". _-").rstrip(". ") or "layer"
        unique = safe = f"_{safe}" if WINDOWS_DEVICE.match(safe) else safe
        copies = 1
        while unique.casefold() in taken:
            copies += 1
            unique = f"{safe} ({copies})"
        taken[unique.casefold()] = unique
    return list(taken.values())
