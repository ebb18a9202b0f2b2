"""netCDF-3, through SciPy. netCDF-4 is HDF5."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.arrays.attributes import with_conventions
from napari_jhbl.reading.formats.arrays.variables import load_container
from napari_jhbl.reading.formats.cf.values import Variable, with_default_fill
from napari_jhbl.reading.meaning.container import Container
from napari_jhbl.reading.meaning.stored import Index, Stored


def load(path: Path, reading: Reading) -> Stored:
    with _opened(path) as file:
        shared = _attributes(file)
        headers = {
            name: (v.shape, v.data.dtype.newbyteorder("="), v.dimensions, _attributes(v))
            for name, v in file.variables.items()
        }

    def value(name: str) -> np.ndarray:
        """Texts are stored letter by letter, along a last axis."""
        values = _fetch(path, name, ())
        texts = values.dtype.kind == "S" and values.ndim == 2
        return values.view(f"S{values.shape[1]}")[:, 0] if texts else values

    def lookup(name: str) -> Variable | None:
        if name not in headers or len(headers[name][0]) > 1 + (headers[name][1].kind == "S"):
            return None
        return Variable(value(name), headers[name][3])

    arrays = {}
    for name, (shape, dtype, dimensions, own) in headers.items():
        if shape and dtype.kind in "iuf":
            arrays[name] = Stored(shape=shape, dtype=dtype, fetch=partial(_fetch, path, name))
        if name in arrays and len(shape) > 1:
            filled = with_default_fill(own, dtype)
            arrays[name] = with_conventions(
                arrays[name], name, filled, dimensions, lookup, reading, shared
            )
    return load_container(Container(path, arrays, tuple(headers), value), reading)


def _attributes(holder: Any) -> dict[str, Any]:
    return dict(holder._attributes)  # noqa: SLF001  SciPy lists them nowhere else


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # SciPy warns on closing while an error's traceback still holds a view of the file.
    with warnings.catch_warnings(action="ignore"), netcdf_file(path, mmap=True) as file:
        yield file


def _fetch(path: Path, name: str, index: Index) -> np.ndarray:
    with _opened(path) as file:
        values = np.array(file.variables[name].data[index])
    return values.astype(values.dtype.newbyteorder("="), copy=False)
