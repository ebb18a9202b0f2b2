"""What BART's sixteen dimensions mean, on the grid and off it."""

import math
import re
from pathlib import Path

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.mri.bart_file import find_trajectory, fits, mapped, read_header
from napari_jhbl.reading.formats.mri.spokes.assembly import assemble
from napari_jhbl.reading.formats.mri.spokes.axes import Paired, pair
from napari_jhbl.reading.formats.mri.spokes.scale import Stated
from napari_jhbl.reading.formats.mri.spokes.variables import NO_TRAJECTORY
from napari_jhbl.reading.formats.scan_series import in_series
from napari_jhbl.reading.meaning.choices import chosen_index
from napari_jhbl.reading.meaning.stored import Index, Stored, check_size, naming

# Dimensions 0 to 2 are space. Where several share a meaning, the first counts the slowest.
COILS, TIMES, SLICES, AVERAGES = (3,), (11, 10), (15, 13), (14,)
CHANNELS = (12, 9, 8, 7, 6, 5, 4)  # levels, shifts, iterations, coefficients, echoes and maps
Groups = tuple[tuple[int, ...], ...]


def load(path: Path, reading: Reading) -> Stored:
    values = mapped(path, reading)
    if reading.trajectory == NO_TRAJECTORY:
        return _on_grid(values, reading)
    if values.shape[0] == 3:
        raise InputError("it is a trajectory. Open the non-Cartesian data that lie beside it.")
    flat = values.shape[0] == 1 < values.shape[1]
    if (flat or reading.trajectory) and (trajectory := find_trajectory(path, reading)):
        return _off_grid(values, trajectory, reading)
    if flat and values.shape[2] > 1 and _are_spokes(values, reading):
        raise InputError(
            "its data are non-Cartesian, and no trajectory lies beside it. Set trajectory to its "
            f"file, or to {NO_TRAJECTORY} if dimensions 1 and 2 are a Cartesian plane."
        )
    return _on_grid(values, reading)


def load_many(paths: list[Path], reading: Reading) -> Stored | None:
    """If a trajectory is among them, the data that it fits."""
    sizes = {path: read_header(path).sizes for path in paths}
    data = [path for path in paths if any(fits(own, sizes[path]) for own in sizes.values())]
    data = [path for path in data if sizes[path][0] == 1]
    return in_series(data, lambda number: load(data[number], reading)) if data else None


def _on_grid(values: np.ndarray, reading: Reading) -> Stored:
    if reading.axes:
        return Stored.of(values.squeeze(), centred=True)
    space, notes = [axis for axis in range(3) if values.shape[axis] > 1], list[str]()
    slices: tuple[int, ...] = SLICES
    if len(space) == 3:
        values, across, notes = _as_slices(values, reading)
        space.remove(across)
        slices += (across,)
    plane = tuple((axis,) for axis in space)
    coils: tuple[int, ...] = CHANNELS + COILS  # of images, the option `channel` picks among all
    if _size(values, CHANNELS) > 1 and _is_kspace(values, space, reading):
        notes += _channel_notes(values, reading)
        values, coils = _channel(values, reading), COILS
    if (averages := _size(values, AVERAGES)) > 1:
        notes.append(f"Its {averages} averages were merged.")
    view = _grouped(values, (slices, TIMES, coils, *plane, AVERAGES))
    letters = "ztc" + "yx"[2 - len(space) :]
    axes = "".join(letter for letter, n in zip(letters, view.shape, strict=False) if n > 1)
    view = view.reshape(*(n for n in view.shape[:-1] if n > 1), averages)

    def fetch(index: Index) -> np.ndarray:
        repeated = view[index]
        if averages == 1:
            return repeated[..., 0]
        return repeated.sum(-1) / np.maximum((repeated != 0).sum(-1, dtype=np.float32), 1)

    shape, dtype = view.shape[:-1], view.dtype
    return Stored(shape=shape, dtype=dtype, fetch=fetch, axes=axes, centred=True, notes=(*notes,))


def _off_grid(values: np.ndarray, trajectory: Path, reading: Reading) -> Stored:
    with naming(trajectory):
        points = mapped(trajectory, reading).real
    if values.shape[0] > 1 or not fits(points.shape, values.shape):
        raise InputError(
            f"its trajectory {trajectory.name} has sizes {_listed(points)}, which do not fit its "
            f"own, {_listed(values)}. If the data are Cartesian, set trajectory={NO_TRAJECTORY}."
        )
    check_size(values.shape, values.dtype, reading)
    notes = [f"Content: k-space, at the points of {trajectory.name}."]
    if reading.axes:
        paired = pair(values, points, reading.axes, column_major=True)
    else:
        notes += _channel_notes(values, reading)
        points = np.broadcast_to(points, (*points.shape[:4], *values.shape[4:]))
        groups = (SLICES, TIMES, COILS, (*AVERAGES, 2), (1,), (0,))
        values, points = (_grouped(_channel(x, reading), groups) for x in (values, points))
        paired = Paired(values[..., 0], points, "ztcyx")

    def make(number: int) -> Measurements:
        return assemble(paired.spokes(number), Stated(units="fov"), reading, notes)

    return Stored.finished(make, slices=paired.size("z"))


def _grouped(values: np.ndarray, groups: Groups) -> np.ndarray:
    """One axis for each group of dimensions. Those in no group have length 1."""
    order = [axis for group in groups for axis in group]
    rest = [axis for axis in range(values.ndim) if axis not in order]
    return values.transpose(*rest, *order).reshape([_size(values, group) for group in groups])


def _size(values: np.ndarray, group: tuple[int, ...]) -> int:
    return math.prod(values.shape[axis] for axis in group)


def _listed(values: np.ndarray) -> str:
    return re.sub("( 1)+$", "", " ".join(map(str, values.shape)))


def _channel(values: np.ndarray, reading: Reading) -> np.ndarray:
    wanted = chosen_index(reading.channel, "c", _size(values, CHANNELS))
    place = np.unravel_index(wanted, [values.shape[axis] for axis in CHANNELS])
    taken = {axis: slice(i, i + 1) for axis, i in zip(CHANNELS, place, strict=True)}
    return values[tuple(taken.get(axis, slice(None)) for axis in range(values.ndim))]


def _channel_notes(values: np.ndarray, reading: Reading) -> list[str]:
    used = " and ".join(str(axis) for axis in sorted(CHANNELS) if values.shape[axis] > 1)
    note = (
        f"Channel {reading.channel or 0} of 0–{_size(values, CHANNELS) - 1} in dimension {used} "
        "was read; set channel for another, or axes if they are frames."
    )
    return [note] if used else []


def _first_planes(values: np.ndarray, space: list[int], reading: Reading) -> np.ndarray:
    """(1, coils, H, W), from the middle of any third side."""
    middle = [slice(None) if axis in space else values.shape[axis] // 2 for axis in range(3)]
    planes = values[(*middle, slice(8), *[0] * (values.ndim - 4))]
    check_size(planes.shape, planes.dtype, reading)
    return np.moveaxis(planes, -1, 0).reshape(1, planes.shape[-1], -1, planes.shape[-2])


def _is_kspace(values: np.ndarray, space: list[int], reading: Reading) -> bool:
    from napari_jhbl.reading.meaning.kspace import (
        looks_like_kspace,  # SciPy must not delay a refusal
    )

    if reading.content != "auto":
        return reading.content == "kspace"
    return looks_like_kspace(_first_planes(values, space, reading))


def _are_spokes(values: np.ndarray, reading: Reading) -> bool:
    from napari_jhbl.reading.meaning.kspace import looks_like_spokes

    return looks_like_spokes(_first_planes(values, [1, 2], reading))


def _as_slices(values: np.ndarray, reading: Reading) -> tuple[np.ndarray, int, list[str]]:
    """A volume, and the dimension of its slices. 3-D k-space has every sample of its readouts,
    so that a transform along them makes slices, however the other two are under-sampled."""
    from napari_jhbl.sampling.transform import to_images

    check_size(values.shape, values.dtype, reading)
    if not (_is_kspace(values, [0, 1], reading) and _peaks_along(values, 2)):
        return values, 2, ["Dimension 2 was taken as slices."]
    hybrid = np.moveaxis(to_images(np.moveaxis(values, 0, -1), 1), -1, 0)
    return hybrid, 0, ["3-D k-space: its slices lie across the readout, dimension 0."]


def _peaks_along(values: np.ndarray, axis: int) -> bool:
    peaks = np.abs(values).max(axis=tuple(other for other in range(values.ndim) if other != axis))
    return bool(peaks.max() > 3 * np.median(peaks[peaks > 0]))
