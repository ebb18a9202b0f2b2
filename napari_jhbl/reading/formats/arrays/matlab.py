"""MATLAB files. Version 7.3 is HDF5, with the axes reversed."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.arrays.variables import as_series, load_container, load_dialect
from napari_jhbl.reading.meaning.container import Container
from napari_jhbl.reading.meaning.stored import Stored, check_size, whole

HDF5_BASED = 2


def load(path: Path, reading: Reading) -> Stored:
    return load_container(contents(path, reading), reading)


def load_many(paths: list[Path], reading: Reading) -> Stored | None:
    return load_dialect(paths, contents, reading)


def contents(path: Path, reading: Reading) -> Container:
    if io.matlab.matfile_version(str(path))[0] == HDF5_BASED:
        from napari_jhbl.reading.formats.arrays import hdf5

        return hdf5.contents(path, reading, matlab=True)
    with suppress(TypeError):  # how `whosmat` meets a string or a table, which `loadmat` passes
        for _, shape, kind in io.whosmat(str(path)):
            check_size(shape, kind if kind in np.sctypeDict else "u1", reading)
    arrays = _variables(path)
    # MATLAB stores a double of small whole numbers as bytes, and bytes look like colour. SciPy
    # can restore the class, but then drops imaginary parts.
    if bytewise := [name for name, array in arrays.items() if array.dtype == np.uint8]:
        owners = list({name.partition(".")[0] for name in bytewise})
        declared = _variables(path, mat_dtype=True, variable_names=owners)
        arrays |= {name: declared[name] for name in bytewise}
    return Container(path, arrays, tuple(arrays), lambda name: whole(arrays[name], reading))


def _variables(path: Path, **options: Any) -> dict[str, Stored]:
    with warnings.catch_warnings(action="ignore"):
        found = io.loadmat(str(path), **options)
    own = (name for name in found if not name.startswith("__"))
    return dict(entry for name in own for entry in _arrays(name, found[name]))


def _arrays(name: str, value: Any) -> Iterator[tuple[str, Stored]]:
    """The variable itself, the fields of a struct, or cells of one size as frames."""
    if sparse.issparse(value):
        dense = lambda index: value.toarray()[index]  # noqa: E731
        yield name, Stored(shape=value.shape, dtype=value.dtype, fetch=dense, column_major=True)
    elif type(value) is not np.ndarray:
        return
    elif value.dtype.kind in "biufc":
        yield name, Stored.of(value, column_major=True)
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from _arrays(f"{name}.{field}", value[field])
    elif value.dtype.hasobject and value.size == 1:
        yield from _arrays(name, value.item())
    elif value.dtype.hasobject:
        cells = [dict(_arrays(name, cell)).get(name) for cell in value.ravel("F")]
        if series := as_series(cells):
            yield name, series
