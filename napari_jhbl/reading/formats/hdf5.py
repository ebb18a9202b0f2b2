"""HDF5: any data set of numbers."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.container import Container
from napari_jhbl.reading.formats.variables import load_container, load_dialect
from napari_jhbl.reading.stored import Index, Stored, check_size

COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))


def load(path: Path, reading: Reading) -> Stored:
    file = contents(path, reading)
    scans = [n[:-4] for n in file.names if n.endswith("/xml") and f"{n[:-4]}/data" in file.names]
    mrd: Any = __import__("napari_jhbl.reading.formats.mrd", fromlist=["_"]) if scans else None
    if scans and reading.variable in (None, *scans) and not hasattr(mrd, "load"):
        return mrd.load_scan(path, scans, reading)
    return load_container(file, reading)


def load_many(paths: list[Path], reading: Reading) -> Stored | None:
    return load_dialect(paths, contents, reading)


def contents(path: Path, reading: Reading, matlab: bool = False) -> Container:
    arrays: dict[str, Stored] = {}
    names: list[str] = []

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#"):
            return
        names.append(name)
        parts = item.dtype.names in COMPLEX_FIELDS
        numbers = (parts or item.dtype.kind in "biufc") and item.shape
        if numbers and item.attrs.get("MATLAB_class") != b"char":
            arrays[name] = Stored(
                shape=item.shape[::-1] if matlab else item.shape,
                dtype=np.result_type(item.dtype[0], np.complex64) if parts else item.dtype,
                fetch=partial(_fetch, path, name, matlab),
                column_major=matlab,
            )

    def value(name: str) -> np.ndarray:
        with h5py.File(path, "r") as file:
            if name not in file:
                return np.asarray(file.attrs[name])
            check_size(file[name].shape or (), file[name].dtype, reading)
        return _fetch(path, name, matlab, ())

    with h5py.File(path, "r") as file:
        file.visititems(visit)
        return Container(path, arrays, (*names, *file.attrs), value)


def _fetch(path: Path, name: str, reversed_axes: bool, index: Index) -> np.ndarray:
    with h5py.File(path, "r") as file:
        values = np.asarray(file[name][index[::-1] if reversed_axes else index])
    if values.dtype.names in COMPLEX_FIELDS:
        real, imaginary = (values[field] for field in values.dtype.names)
        values = real + 1j * imaginary
    return values.T if reversed_axes else values
