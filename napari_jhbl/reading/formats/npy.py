"""NumPy's .npy and .npz, and the measurements that we save as .npz. Nothing is unpickled."""

import json
import math
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.variables import pick, whole
from napari_jhbl.reading.stored import Index, Stored, check_size
from napari_jhbl.saving.measurements import ABOUT, VERSION

KSPACE_AXES = {2: "tx", 3: "tyx", 4: "tcyx"}


def load(path: Path, reading: Reading) -> Stored:
    with path.open("rb") as file:
        if file.read(2) == b"PK":
            return _load_archive(path, reading)
        file.seek(0)
        shape, dtype = _header(file)
        if dtype.hasobject:
            raise InputError("it holds pickled Python objects, which are never loaded.")
        if math.prod(shape) * dtype.itemsize > path.stat().st_size - file.tell():
            check_size(shape, dtype, reading)
            raise InputError(f"it is cut off: its header declares shape {shape}.")
    return Stored(shape=shape, dtype=dtype, fetch=lambda index: np.load(path, "r")[index])


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    first = npy_format.read_magic(file) == (1, 0)
    read = npy_format.read_array_header_1_0 if first else npy_format.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _load_archive(path: Path, reading: Reading) -> Stored:
    headers = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                headers[member.removesuffix(".npy")] = _header(file)

    def describe(name: str) -> Stored:
        def fetch(index: Index) -> np.ndarray:
            check_size(*headers[name], reading)
            with np.load(path) as arrays:
                return np.asarray(arrays[name][index])

        return Stored(shape=headers[name][0], dtype=headers[name][1], fetch=fetch)

    shapes = {name: shape for name, (shape, dtype) in headers.items() if dtype.kind in "biufc"}
    if not shapes and any(dtype.hasobject for _, dtype in headers.values()):
        raise InputError("it holds pickled Python objects, which are never loaded.")
    stored = pick(shapes, describe, reading)
    if stored.variable != "kspace":
        return stored
    if ABOUT not in headers:
        # A mask without the second axis is the documented layout, not someone else's.
        mask_shape = None if stored.mask is None else stored.mask.shape
        has_coils = len(stored.shape) == 4 and mask_shape == stored.shape[:1] + stored.shape[2:]
        return replace(stored, axes="tcyx") if has_coils else stored
    about = json.loads(str(whole(describe(ABOUT), reading)))
    if about["version"] > VERSION:
        raise InputError("a newer napari-jhbl saved it. Upgrade to open it.")
    extras = {name: about[name] for name in ("real", "periodic", "sigma")}
    extras |= {n: whole(describe(n), reading) for n in ("truth", "noise_covariance") if n in shapes}
    geometry = Geometry(**{name: _frozen(value) for name, value in about["geometry"].items()})
    axes = KSPACE_AXES[len(stored.shape)]
    return replace(stored, axes=axes, centred=True, extras=extras, geometry=geometry)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
