"""A file of named arrays that holds k-space off the grid, and its trajectory."""

import math
import re
from dataclasses import replace

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.spokes.assembly import assemble
from napari_jhbl.reading.formats.mri.spokes.axes import Paired, pair
from napari_jhbl.reading.formats.mri.spokes.scale import Stated
from napari_jhbl.reading.formats.mri.spokes.variables import NO_TRAJECTORY, find_trajectory
from napari_jhbl.reading.formats.scan_series import in_series
from napari_jhbl.reading.meaning.axis_evidence import COIL_MAPS
from napari_jhbl.reading.meaning.container import Container, last_name
from napari_jhbl.reading.meaning.stored import Stored, whole

SIZE = re.compile(r"^(im(g|age)?_?(shape|size)|matrix(_?size)?|shape)$", re.I)


def load(files: list[Container], reading: Reading) -> Stored | None:
    if reading.trajectory == NO_TRAJECTORY or reading.content == "images":
        return None
    return in_series([file.path for file in files], lambda number: _load(files[number], reading))


def _load(file: Container, reading: Reading) -> Stored | None:
    if (found := find_trajectory(file, reading)) is None:
        return None
    paired = pair(whole(found.data, reading), found.points, reading.axes, found.data.column_major)
    paired = replace(paired, values=np.where(_mask(file, paired), paired.values, 0))
    stated = _stated(file, paired)
    notes = (
        f"Content: k-space, at the points of {found.trajectory}.",
        paired.note(not reading.axes),
    )

    def make(number: int) -> Measurements:
        return assemble(paired.spokes(number), stated, reading, notes)

    return Stored.finished(make, slices=paired.size("z"), variable=found.name)


def _mask(file: Container, paired: Paired) -> np.ndarray:
    """It may hold for all coils, or also for all frames."""
    name = next((name for name in file.arrays if last_name(name).lower() == "mask"), None)
    if name is None:
        return np.array(True)
    mask, sides = file.value(name).squeeze(), paired.values.shape
    for absent in ("", "c", "cz", "czt"):
        spread = [1 if axis in absent else n for axis, n in zip(paired.axes, sides, strict=True)]
        if tuple(n for n in spread if n > 1) == mask.shape:
            return mask.reshape(spread) != 0
    return np.array(True)  # it outlines the object in the image


def _stated(file: Container, paired: Paired) -> Stated:
    for name, array in file.arrays.items():
        if SIZE.match(last_name(name)) and math.prod(array.shape) <= 2:
            sides = file.value(name).real.ravel().astype(int).tolist()
        elif COIL_MAPS.search(last_name(name)) and array.dtype.kind == "c":
            sides = [n for n in array.shape if n > 1]
            if len(sides) == 3:
                del sides[-1 if sides[-1] == paired.size("c") != sides[0] else 0]
        else:
            continue
        if 1 <= len(sides) <= 2 and min(sides) >= 16:
            return Stated(shape=(sides[0], sides[-1]), source=f"as {name} has it")
    return Stated()
