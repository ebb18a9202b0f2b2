"""The units of a trajectory and the size of its images, which few files state."""

import math
import re
from dataclasses import dataclass

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import number
from napari_jhbl.reading.formats.mri.spokes.scan import Spokes

Shape = tuple[int, int]
UNITS = {"fov": "cycles per field of view", "pixel": "cycles per pixel", "radians": "radians"}
BAND_EDGES = {"pixel": 0.5, "radians": math.pi}
SPOKE_STEPS = (0.2, 1.3)  # what scanners use, in cycles per field of view
SPILL = 0.002  # the share of the energy that may lie outside the field of view
SPOKES_TRIED = 256


@dataclass(frozen=True)
class Stated:
    """What the file says beside its trajectory."""

    units: str | None = None
    shape: Shape | None = None
    source: str = ""  # of `shape`, in words
    pixel_size: tuple[float, float] | None = None  # a scanner's header has it, in mm


@dataclass(frozen=True)
class Scale:
    factors: np.ndarray  # that turn the file's (y, x) into cycles per field of view
    shape: Shape
    pixel_size: tuple[float, float] | None
    notes: tuple[str, ...]


def find_scale(spokes: Spokes, stated: Stated, reading: Reading) -> Scale:
    reach, step = _reach(spokes.points[spokes.measured]), _spoke_step(spokes)
    units, told = _units(reach, step, stated, reading)
    if units == "fov" and not stated.pixel_size:
        shape, why = _size_in_cycles(reach, stated, reading)
        return Scale(np.ones(2), shape, None, (told, _size_note(shape, why)))
    if units == "fov" and stated.shape:
        band = np.array(stated.shape, float)
    else:
        band = np.full(2, 2 * BAND_EDGES.get(units, reach.max()))
    shape, why = _size_in_pixels(spokes, band, step, stated, reading)
    note = _size_note(shape, why)
    doubtful = step is None and not (stated.shape or reading.image_size)
    notes = (told, warning(note) if doubtful else note)
    return Scale(np.array(shape) / band, shape, stated.pixel_size, notes)


def _size_note(shape: Shape, why: str) -> str:
    return f"Image size: {shape[0]}×{shape[1]}, {why} (image_size)."


def _reach(points: np.ndarray) -> np.ndarray:
    """Along y and x. A few spokes, or a spiral's last turn, just miss the axes of their disc."""
    reach = np.abs(points).max(axis=0).astype(float)
    if not reach.all():
        raise InputError("its trajectory does not leave an axis of k-space, so it gives no image.")
    if (points.min(axis=0) >= -0.01 * reach).all():
        raise InputError(
            "its trajectory has no negative coordinates. Subtract the centre of k-space from them."
        )
    radius = np.linalg.norm(points, axis=-1).max()
    return np.full(2, radius) if reach.min() > 0.85 * radius else reach


def _spoke_step(spokes: Spokes) -> float | None:
    """The distance between samples, if the readouts are straight."""
    spoke = np.unravel_index(spokes.measured.sum(axis=-1).argmax(), spokes.points.shape[:2])
    path = spokes.points[spoke][spokes.measured[spoke]].astype(float)
    steps = np.linalg.norm(np.diff(path, axis=0), axis=-1)
    straight = np.linalg.norm(path[-1] - path[0]) > 0.95 * steps.sum()
    return float(np.median(steps)) if straight and np.median(steps) else None


def _units(
    reach: np.ndarray, step: float | None, stated: Stated, reading: Reading
) -> tuple[str, str]:
    """One of `UNITS`, or "other", and a note."""
    farthest = reach.max()
    units: str | None = None
    why = f"assumed since it reaches {number(farthest)}"
    if reading.trajectory_units != "auto":
        units, why = reading.trajectory_units, "as set"
    elif stated.units:
        units, why = stated.units, "as the format says"
    elif 0.2 < farthest < 0.53:
        units = "pixel"
    elif 0.9 < farthest / math.pi < 1.06:
        units = "radians"
    elif stated.pixel_size and stated.shape:
        units = "fov" if 0.8 < (2 * reach / stated.shape).max() < 1.06 else None
    elif farthest > math.pi and (step is None or SPOKE_STEPS[0] < step < SPOKE_STEPS[1]):
        units = "fov"
    if units:
        return units, f"Trajectory: in {UNITS[units]}, {why} (trajectory_units)."
    return "other", warning(
        f"The trajectory reaches {number(farthest)}, which is the edge of the band in none of "
        "the usual units. It was scaled to end at that edge (trajectory_units)."
    )


def _size_in_cycles(reach: np.ndarray, stated: Stated, reading: Reading) -> tuple[Shape, str]:
    if reading.image_size:
        return parsed_size(reading.image_size), "as set"
    if stated.shape:
        return stated.shape, stated.source
    height, width = (2 * math.ceil(along - 0.1) for along in reach)
    return (height, width), "the smallest that holds the trajectory"


def _size_in_pixels(
    spokes: Spokes, band: np.ndarray, step: float | None, stated: Stated, reading: Reading
) -> tuple[Shape, str]:
    """The trajectory fixes the pixel, so the size sets the field of view."""
    if reading.image_size:
        return parsed_size(reading.image_size), "as set"
    widest = _even(band.max() / (step or _gap(spokes)))
    if step is None or (stated.shape and not stated.pixel_size):
        guessed = "guessed from the gaps between the samples"
        return (stated.shape, stated.source) if stated.shape else ((widest, widest), guessed)
    shape = stated.shape or (_even(widest / 2),) * 2
    if max(shape) < 0.9 * widest and _spill(spokes, np.array(shape) / band, step) > SPILL:
        return (widest, widest), "all that the spokes' samples span, as the object is wide"
    return shape, stated.source or "without the spokes' twofold oversampling"


def parsed_size(size: str) -> Shape:
    if not (found := re.fullmatch(r"\s*(\d+)(?:\s*[x×, ]\s*(\d+))?\s*", size, re.I)):
        raise InputError(f"image_size must be like 256 or 256x192, not {size!r}.")
    return int(found[1]), int(found[2] or found[1])


def _even(size: float) -> int:
    return 2 * round(size / 2 + 1e-3)


def _gap(spokes: Spokes) -> float:
    """The spacing that all frames together keep near the centre, along and across their arms."""
    from scipy.spatial import KDTree

    points = spokes.points[spokes.measured]
    probes = np.stack(np.meshgrid(*[np.linspace(-0.2, 0.2, 48)] * 2), -1) * np.abs(points).max()
    across = 2 * KDTree(points).query(probes)[0].max()
    along = np.median(np.linalg.norm(np.diff(spokes.points[0, 0], axis=0), axis=-1))
    return max(across, along) if spokes.points.shape[1] > 1 else across


def _spill(spokes: Spokes, extent: np.ndarray, step: float) -> float:
    """The share of the signal outside a field of view of `extent`, in the inverse of the file's
    units. The transform of a spoke is a projection of the object."""
    present = np.argwhere(spokes.measured.any(axis=-1))
    tried = tuple(present[:: 1 + len(present) // SPOKES_TRIED].T)
    samples, points = np.nan_to_num(spokes.samples[tried]), spokes.points[tried]
    samples = samples / np.abs(samples).max()
    energy = np.sum(np.abs(np.fft.ifft(samples, axis=1)) ** 2, axis=-1)
    distance = np.abs(np.fft.fftfreq(points.shape[1], step))
    energy -= energy[:, distance > 0.9 * distance.max()].mean()  # the noise
    middle = points.shape[1] // 2
    half_widths = np.abs(points[:, middle] - points[:, middle - 1]) @ extent / (2 * step)
    # Spokes along a diagonal cannot tell the corners from what lies beside the field of view.
    telling = half_widths <= np.quantile(half_widths, 0.25)
    outside = distance > half_widths[telling, None] + distance[1]
    return float(energy[telling][outside].sum() / energy[telling].sum())
