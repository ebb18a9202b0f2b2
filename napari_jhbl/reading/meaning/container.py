"""A file of named arrays, such as .mat, .npz, HDF5 or a Zarr group."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_jhbl.reading.meaning.stored import Stored


@dataclass(frozen=True)
class Container:
    """Names are paths: "group/array" in HDF5 and Zarr, "struct.field" in MATLAB files."""

    path: Path
    arrays: Mapping[str, Stored]  # the members that hold numbers, not yet read
    names: tuple[str, ...]  # all members, also texts and records, and the file's own attributes
    value: Callable[[str], np.ndarray]  # reads any of `names` whole, within the size limit


def last_name(path: str) -> str:
    return re.split("[/.]", path)[-1]
