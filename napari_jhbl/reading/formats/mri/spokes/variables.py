"""Finds k-space and its trajectory among the named arrays of a file."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing
from napari_jhbl.reading.formats import load_file
from napari_jhbl.reading.formats.mri.spokes.axes import fits
from napari_jhbl.reading.meaning.axis_evidence import COIL_MAPS
from napari_jhbl.reading.meaning.container import Container, last_name
from napari_jhbl.reading.meaning.stored import Stored, as_complex, choose, naming, whole

NO_TRAJECTORY = "none"
TRAJECTORY = re.compile(r"tra?j|^k_?(coord|loc|pos|point|xy)|^kx_?ky$|space_?(coord|loc)", re.I)
PERHAPS_TRAJECTORY = re.compile(r"^(kx|om|omega|co?ords?|locs?|points|samples_loc)$", re.I)
PERHAPS_DATA = re.compile(r"^(k|kk|samples)$", re.I)
KSPACE = re.compile(r"k_?(space|data|sp\b)|raw|^data$", re.I)
SIDE_DATA = re.compile(r"dens|dcf|dcw|weight|^wi?$|mask|noise|truth|recon|^im(g|age)?s?$", re.I)


@dataclass(frozen=True)
class Found:
    name: str
    data: Stored  # complex
    trajectory: str
    points: np.ndarray


def find_trajectory(file: Container, reading: Reading) -> Found | None:
    """One that is set or clearly named must fit. Others count only if they do."""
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
            name = choose(fitting, likely, reading, "variable")
            return Found(name, _complex(file.arrays[name]), trajectory, points)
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
    array = file.arrays.get(name)
    values = whole(array, reading) if array else _from_file(file, name, reading)
    y, z = (
        whole(other, reading) if other and other.shape == values.shape else None
        for other in _partners(file, name)
    )
    if y is not None:
        coordinates = [y.real, values.real] + ([] if z is None else [z.real])
    elif values.imag.any():
        coordinates = [values.imag, values.real]
    else:
        return values.real
    return np.stack(coordinates, axis=0 if array and array.column_major else -1)


def _partners(file: Container, name: str) -> list[Stored | None]:
    """The arrays ky and kz, if this is kx."""
    endings = {"x": "yz", "X": "YZ"}.get(name[-1:])
    return [file.arrays.get(name[:-1] + ending) for ending in endings] if endings else [None] * 2


def _from_file(file: Container, name: str, reading: Reading) -> np.ndarray:
    places = [path for path in (file.path.parent / name, Path(name).expanduser()) if path.is_file()]
    if not places:
        raise InputError(
            f"the trajectory {name!r} is neither a file nor one of {listing(file.arrays)}."
        )
    plain = Reading(size_limit_gb=reading.size_limit_gb, trajectory=NO_TRAJECTORY)
    with naming(places[0]):
        return whole(load_file(places[0], plain), plain)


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
    array = _complex(file.arrays[name])
    return fits(array.shape, points, array.column_major)


def _complex(array: Stored) -> Stored:
    return array if array.dtype.kind == "c" else as_complex(array, len(array.shape) - 1)


def _size(file: Container, name: str) -> int:
    return math.prod(file.arrays[name].shape)
