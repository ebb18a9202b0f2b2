"""Two ways to tell if an input has changed: by its values, or quickly by its files."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from napari_jhbl.model.data import Data, MeasuredVolume, Measurements

RECORD = "run.json"  # marks a folder as a result
# Files of the same stem that are read with one.
COMPANIONS = (".cfl", ".hdr", ".img", ".tfw", ".tifw", ".wld", ".pgw", ".jgw", ".prj")


def fingerprint(data: Data) -> str:
    """Of the values that were read, so that a repeat can tell if the input has changed."""
    digest = hashlib.sha256(str(data.shape).encode())
    for array in _arrays_of(data):
        if array is not None:
            digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    return digest.hexdigest()


def stamp(inputs: Sequence[str], output: Path) -> str:
    """Of the files' names, sizes and times. It changes with the input, and takes no reading."""
    digest = hashlib.sha256()
    for path in map(Path, inputs):
        for file in _files_of(path, {os.path.realpath(output)}):
            name, state = file.relative_to(path.parent).as_posix(), file.stat()
            digest.update(ascii((name, state.st_size, state.st_mtime_ns)).encode())
    return digest.hexdigest()


def _arrays_of(data: Data) -> list[np.ndarray | None]:
    if isinstance(data, MeasuredVolume):
        return [array for part in data.slices for array in _arrays_of(part)]
    if isinstance(data, Measurements):
        return [data.kspace, data.mask, data.trajectory, data.reference]
    return [data.images, *data.other_channels.values()]


def _files_of(path: Path, skipped: set[str]) -> Iterator[Path]:
    """Links are followed, as in reading. Results among the input's files are no part of it."""
    if not path.is_dir():
        yield from filter(Path.is_file, dict.fromkeys([path, *map(path.with_suffix, COMPANIONS)]))
        return
    skipped = skipped | {os.path.realpath(path)}  # a link may lead back here
    inner = sorted(path.glob("[!.]*"), key=str)
    yield from filter(Path.is_file, inner)
    for folder in filter(Path.is_dir, inner):
        if os.path.realpath(folder) not in skipped and not (folder / RECORD).exists():
            yield from _files_of(folder, skipped)
