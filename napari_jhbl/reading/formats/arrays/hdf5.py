"""HDF5, and so netCDF-4 and MATLAB 7.3: any data set of numbers."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import h5py
import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.arrays.attributes import stated_dimensions, with_conventions
from napari_jhbl.reading.formats.arrays.variables import as_series, load_container, load_dialect
from napari_jhbl.reading.formats.cf.values import Variable, text, with_default_fill
from napari_jhbl.reading.meaning.container import Container
from napari_jhbl.reading.meaning.stored import (
    COMPLEX_FIELDS,
    Index,
    Stored,
    check_size,
    joined_fields,
)

MATLAB_NUMBERS = ("", "double", "single", "logical", "int", "uint")
MOST_CELLS = 10_000


def load(path: Path, reading: Reading) -> Stored:
    return load_container(contents(path, reading), reading)


def load_many(paths: list[Path], reading: Reading) -> Stored | None:
    return load_dialect(paths, contents, reading)


def contents(path: Path, reading: Reading, matlab: bool = False) -> Container:
    def value(name: str) -> np.ndarray:
        with h5py.File(path, "r") as file:
            if name not in file:
                return np.asarray(file.attrs[name])
            check_size(file[name].shape or (), file[name].dtype, reading)
        return _fetch(path, name, matlab, ())

    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        names = [n for n in names if not n.startswith("#") and isinstance(file[n], h5py.Dataset)]
        describe = _matlab_variable if matlab else partial(_with_attributes, reading=reading)
        arrays = {name: stored for name in names if (stored := describe(path, file[name]))}
        return Container(path, arrays, (*names, *file.attrs), value)


def _numbers(path: Path, item: Any, matlab: bool = False) -> Stored | None:
    parts = item.dtype.names in COMPLEX_FIELDS
    if not item.shape or not (parts or item.dtype.kind in "biufc"):
        return None
    return Stored(
        shape=item.shape[::-1] if matlab else item.shape,
        dtype=np.result_type(item.dtype[0], np.complex64) if parts else item.dtype,
        fetch=partial(_fetch, path, item.name, matlab),
        column_major=matlab,
    )


def _matlab_variable(path: Path, item: Any) -> Stored | None:
    """Texts, objects and the parts of a sparse matrix are stored as numbers too."""
    kind = text(item.attrs.get("MATLAB_class", ""))
    if kind == "cell" and item.size <= MOST_CELLS and h5py.check_ref_dtype(item.dtype):
        return as_series([_numbers(path, item.file[cell], True) for cell in item[()].ravel()])
    if kind.rstrip("123468") not in MATLAB_NUMBERS or "MATLAB_sparse" in item.parent.attrs:
        return None
    stored = _numbers(path, item, matlab=True)
    return (stored and kind == "logical" and replace(stored, dtype=np.dtype(bool))) or stored


def _with_attributes(path: Path, item: Any, reading: Reading) -> Stored | None:
    stored = _numbers(path, item)
    if stored is None or item.ndim < 2:
        return stored
    scales = [axis[0].name if len(axis) else "" for axis in item.dims]
    stated = stated_dimensions(item.attrs)
    dimensions = stated if any(stated) else [scale.rpartition("/")[2] for scale in scales]

    def lookup(name: str) -> Variable | None:
        attached = dict(zip(dimensions, scales, strict=False)).get(name)
        groups = [item.file[str(group)] for group in PurePosixPath(item.name).parents]
        other = next(
            (g[attached or name] for g in groups if name and (attached or name) in g), None
        )
        if not isinstance(other, h5py.Dataset) or other.ndim > 1:
            return None
        check_size(other.shape or (), other.dtype, reading)
        return Variable(np.asarray(other[()]), _readable(other.attrs))

    if len(sizes := np.ravel(item.attrs.get("element_size_um", [])).tolist()) == 3:
        place = Geometry(pixel_size=(sizes[1], sizes[2]), unit="µm", slice_spacing=sizes[0])
        stored = replace(stored, geometry=place)
    own, shared = _readable(item.attrs), _readable(item.file.attrs)
    if "_NCProperties" in shared:
        own = dict(with_default_fill(own, item.dtype))
    return with_conventions(stored, item.name, own, dimensions, lookup, reading, shared)


def _readable(attributes: Any) -> dict[str, Any]:
    """Without those of a type that h5py cannot read, and the references among data sets."""
    found = {}
    for name in (name for name in attributes if not name.endswith("_LIST")):
        with suppress(OSError, TypeError):
            found[name] = attributes[name]
    return found


def _fetch(path: Path, name: str, reversed_axes: bool, index: Index) -> np.ndarray:
    with h5py.File(path, "r") as file:
        _check_at_hand(path, file[name])
        values = np.asarray(file[name][index[::-1] if reversed_axes else index])
    values = joined_fields(values)
    return values.T if reversed_axes else values


def _check_at_hand(path: Path, item: Any) -> None:
    """HDF5 gives zeros for the missing source of a virtual data set, and blames a missing
    decompressor on the file."""
    for source in item.virtual_sources() if item.is_virtual else ():
        places = (path.parent / source.file_name, Path(source.file_name))
        if source.file_name != "." and not any(map(Path.exists, places)):
            raise InputError(f"it takes its values from {source.file_name}, which is missing.")
    creation = item.id.get_create_plist()
    for code, _, _, name in map(creation.get_filter, range(creation.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"it is compressed with {text(name)[:30] or code}, which is not at hand. "
                "Convert it with `h5repack -f GZIP=4`."
            )
