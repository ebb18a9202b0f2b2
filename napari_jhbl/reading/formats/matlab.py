"""MATLAB files. Version 7.3 is HDF5, with the axes reversed."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.container import Container
from napari_jhbl.reading.formats.variables import load_container, load_dialect
from napari_jhbl.reading.stored import Stored, check_size

HDF5_BASED = 2
NOT_ARRAYS = ("char", "cell", "function", "object", "opaque", "sparse")


def load(path: Path, reading: Reading) -> Stored:
    return load_container(contents(path, reading), reading)


def load_many(paths: list[Path], reading: Reading) -> Stored | None:
    return load_dialect(paths, contents, reading)


def contents(path: Path, reading: Reading) -> Container:
    if io.matlab.matfile_version(str(path))[0] == HDF5_BASED:
        from napari_jhbl.reading.formats import hdf5

        return hdf5.contents(path, reading, matlab=True)
    listed = [entry for entry in io.whosmat(str(path)) if entry[2] not in NOT_ARRAYS]
    for _, shape, kind in listed:
        check_size(shape, "u1" if kind in ("logical", "struct") else kind, reading)
    found = io.loadmat(str(path), variable_names=[name for name, _, _ in listed])
    arrays = dict(entry for name, _, _ in listed for entry in _arrays(name, found[name]))
    stored = {name: Stored.of(array, column_major=True) for name, array in arrays.items()}
    return Container(path, stored, tuple(arrays), arrays.__getitem__)


def _arrays(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The variable itself, or the fields of a struct."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "biufc":
        yield name, value
