"""A file of named arrays that holds k-space off the grid, and its trajectory."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing
from napari_jhbl.reading.clues import COIL_MAPS
from napari_jhbl.reading.container import Container, last_name
from napari_jhbl.reading.formats import load_paths
from napari_jhbl.reading.scan_series import in_series
from napari_jhbl.reading.spokes.assembly import assemble
from napari_jhbl.reading.spokes.axes import Paired, fits, pair
from napari_jhbl.reading.spokes.scale import Stated
from napari_jhbl.reading.stored import Stored, choose, naming, whole

NO_TRAJECTORY = "none"
TRAJECTORY = re.compile(r"tra?j|^k_?(coord|loc|pos|point|xy)|^kx_?ky$|space_?(coord|loc)", re.I)
PERHAPS_TRAJECTORY = re.compile(r"^(kx|om|omega|co?ords?|locs?|points|samples_loc)$", re.I)
PERHAPS_DATA = re.compile(r"^(k|kk|samples)$", re.I)
KSPACE = re.compile(r"k_?(space|data|sp\b)|raw|^data$", re.I)
SIDE_DATA = re.compile(r"dens|dcf|dcw|weight|^wi?$|mask|noise|truth|recon|^im(g|age)?s?$", re.I)
SIZE = re.compile(r"^(im(g|age)?_?(shape|size)|matrix(_?size)?|shape)$", re.I)


def load(files: list[Container], reading: Reading) -> Stored | None:
    if reading.trajectory == NO_TRAJECTORY or reading.content == "images":
        return None
    return in_series([file.path for file in files], lambda number: _load(files[number], reading))


def _load(file: Container, reading: Reading) -> Stored | None:
    found = _find(file, reading)
    if found is None:
        return None
    name, trajectory, points = found
    values, column_major = _complex(file.value(name)), file.arrays[name].column_major
    paired = pair(values, points, reading.axes, column_major)
    paired = replace(paired, values=np.where(_mask(file, paired), paired.values, 0))
    stated = _stated(file, paired)
    notes = (f"Content: k-space, at the points of {trajectory}.", paired.note(not reading.axes))

    def make(number: int) -> Measurements:
        return assemble(paired.spokes(number), stated, reading, notes)

    return Stored.finished(make, slices=paired.size("z"), variable=name)


def _find(file: Container, reading: Reading) -> tuple[str, str, np.ndarray] | None:
    """The names of the data and of their trajectory, and its points."""
    named, perhaps, doubtful = (
        [name for name in file.arrays if mark.search(last_name(name)) and _size(file, name) > 8]
        for mark in (TRAJECTORY, PERHAPS_TRAJECTORY, PERHAPS_DATA)
    )
    doubtful += [name for name in file.arrays if _is_shaped_like_one(file, name)]
    sure = [reading.trajectory] if reading.trajectory else named
    misfit = None
    for trajectory in sure or perhaps + doubtful:
        if not (data := _data_beside(file, trajectory, named, reading)):
            continue
        points = _points(file, trajectory, reading)
        if _is_grid(points) or not (trajectory in sure + perhaps or _is_path(points)):
            continue
        fitting = [name for name in data if _fits(file, name, points)]
        if fitting:
            likely = [name for name in fitting if KSPACE.search(last_name(name))] or fitting
            return choose(fitting, likely, reading, "variable"), trajectory, points
        misfit = misfit or (trajectory, points.shape, max(data, key=lambda n: _size(file, n)))
    if misfit and sure:
        trajectory, shape, name = misfit
        raise InputError(
            f"its trajectory {trajectory} has shape {shape}, which does not give two coordinates "
            f"for each sample of {name}, of shape {file.arrays[name].shape}. If the data are "
            f"Cartesian, set trajectory={NO_TRAJECTORY}."
        )
    return None


def _is_shaped_like_one(file: Container, name: str) -> bool:
    array, others = file.arrays[name], file.arrays.values()
    if array.dtype.kind != "f" or _size(file, name) <= 8 or SIDE_DATA.search(last_name(name)):
        return False
    sizes = [_size(file, name) // parts for parts in (2, 3) if parts in array.shape]
    return any(o.dtype.kind == "c" and math.prod(o.shape) % n == 0 for o in others for n in sizes)


def _data_beside(file: Container, trajectory: str, named: list[str], reading: Reading) -> list[str]:
    others = [n for n in file.arrays if n not in (trajectory, *named) and _size(file, n) > 8]
    plain = [
        n for n in others if not (SIDE_DATA.search(last_name(n)) or COIL_MAPS.search(last_name(n)))
    ]
    if reading.variable:
        plain = [n for n in (others if reading.trajectory else plain) if n == reading.variable]
    in_parts = [n for n in plain if file.arrays[n].shape[-1] == 2 and KSPACE.search(last_name(n))]
    return [name for name in plain if file.arrays[name].dtype.kind == "c"] or in_parts


def _points(file: Container, name: str, reading: Reading) -> np.ndarray:
    """Real, with the coordinate along the rows first. Named ones count x along a row."""
    values = file.value(name) if name in file.arrays else _from_file(file, name, reading)
    partner = re.sub("x$", "y", re.sub("X$", "Y", name))
    if partner != name and partner in file.arrays and file.arrays[partner].shape == values.shape:
        values = values.real + 1j * file.value(partner).real
    if not values.imag.any():
        return values.real
    first = name in file.arrays and file.arrays[name].column_major
    return np.stack([values.imag, values.real], axis=0 if first else -1)


def _from_file(file: Container, name: str, reading: Reading) -> np.ndarray:
    places = [path for path in (file.path.parent / name, Path(name).expanduser()) if path.is_file()]
    if not places:
        raise InputError(
            f"the trajectory {name!r} is neither a file nor one of {listing(file.arrays)}."
        )
    plain = Reading(size_limit_gb=reading.size_limit_gb, trajectory=NO_TRAJECTORY)
    with naming(places[0]):
        return whole(load_paths(places[:1], plain), plain)


def _is_grid(points: np.ndarray) -> bool:
    """Whether they only list the frequencies of Cartesian data, as vectors or as a mesh."""
    points = points.squeeze().astype(float)
    bends = [np.abs(np.diff(points, 2, axis=i)).max() for i, n in enumerate(points.shape) if n > 3]
    return len(bends) >= points.ndim - 1 and max(bends, default=0) < 1e-5 * np.ptp(points)


def _is_path(points: np.ndarray) -> bool:
    """Whether they fill a range about zero in small steps. k-space has a peak, and no steps."""
    values = np.nan_to_num(points).astype(float)
    size = np.abs(values)
    steps = (np.abs(np.diff(values, axis=i)).mean() for i, n in enumerate(size.shape) if n > 3)
    filled = size.mean() > max(0.05 * size.max(), 4 * abs(values.mean()))
    return bool(filled and min(steps, default=np.inf) < 0.3 * size.mean())


def _fits(file: Container, name: str, points: np.ndarray) -> bool:
    array = file.arrays[name]
    shape = array.shape if array.dtype.kind == "c" else array.shape[:-1]
    return fits(shape, points, array.column_major)


def _complex(values: np.ndarray) -> np.ndarray:
    return values if np.iscomplexobj(values) else values[..., 0] + 1j * values[..., 1]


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
        if SIZE.match(last_name(name)) and _size(file, name) <= 2:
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


def _size(file: Container, name: str) -> int:
    return math.prod(file.arrays[name].shape)
