"""NumPy's .npy and .npz. Nothing is unpickled."""

import math
import zipfile
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.arrays.variables import load_container, load_dialect
from napari_jhbl.reading.meaning.container import Container
from napari_jhbl.reading.meaning.stored import Stored, check_size, joined_fields, whole


def load(path: Path, reading: Reading) -> Stored:
    with path.open("rb") as file:
        if file.read(2) == b"PK":
            return load_container(_archive(path, reading), reading)
        file.seek(0)
        shape, dtype = _header(file)
        if dtype.hasobject:
            raise InputError("it holds pickled Python objects, which are never loaded.")
        if math.prod(shape) * dtype.itemsize > path.stat().st_size - file.tell():
            check_size(shape, dtype, reading)
            raise InputError(f"it is cut off: its header declares shape {shape}.")
    stored = _described(shape, dtype, lambda: np.load(path, "r"))
    if reading.trajectory is None:
        return stored
    alone = Container(path, {"kspace": stored}, ("kspace",), lambda _: whole(stored, reading))
    return load_container(alone, reading)


def load_many(paths: list[Path], reading: Reading) -> Stored | None:
    archives = all(map(zipfile.is_zipfile, paths))
    return load_dialect(paths, _archive, reading) if archives else None


def _described(shape: tuple[int, ...], dtype: np.dtype, array: Callable[[], np.ndarray]) -> Stored:
    kind = joined_fields(np.empty(0, dtype)).dtype
    return Stored(shape=shape, dtype=kind, fetch=lambda index: joined_fields(array()[index]))


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    first = npy_format.read_magic(file) == (1, 0)
    read = npy_format.read_array_header_1_0 if first else npy_format.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _archive(path: Path, reading: Reading) -> Container:
    headers = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                headers[member.removesuffix(".npy")] = _header(file)

    @lru_cache(2)  # an archive cannot be read in parts
    def value(name: str) -> np.ndarray:
        check_size(*headers[name], reading)
        with np.load(path) as opened:
            return joined_fields(opened[name])

    members = {name: _described(*header, partial(value, name)) for name, header in headers.items()}
    arrays = {name: stored for name, stored in members.items() if stored.dtype.kind in "biufc"}
    if not arrays and any(dtype.hasobject for _, dtype in headers.values()):
        raise InputError("it holds pickled Python objects, which are never loaded.")
    return Container(path, arrays, tuple(headers), value)
