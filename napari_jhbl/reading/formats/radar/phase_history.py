"""Spotlight phase history, laid out as AFRL's Gotcha data are.

`fp` is frequencies × pulses, referenced to the scene's centre. `freq` is in Hz, and the antenna's
`x`, `y` and `z` are in metres from that centre.
"""

import math
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from napari_jhbl.model.checks import MIN_SIDE
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import count, listing, number
from napari_jhbl.reading.formats.mri.spokes.scale import parsed_size
from napari_jhbl.reading.meaning.choices import chosen_index
from napari_jhbl.reading.meaning.container import Container, last_name
from napari_jhbl.reading.meaning.stored import Stored, check_size, naming, whole
from napari_jhbl.reading.names.patterns import channel_order
from napari_jhbl.reading.names.polarisations import polarisation

LIGHT_SPEED = 299_792_458.0
ECHOES, FIELDS = ("fp", "phdata"), ("freq", "x", "y", "z")
LOWEST_HERTZ = 1e6
OVERSAMPLING = 1.15  # so that a few pixels can stand for a point that lies between them
LONGEST_FIELD = 2  # times the other side


@dataclass(frozen=True)
class _Pulses:
    """Both are (pulses, frequencies)."""

    samples: np.ndarray
    places: np.ndarray  # kx + i·ky on the ground, in cycles per metre


def load(files: list[Container], reading: Reading) -> Stored | None:
    names = _names(files[0])
    if names is None or reading.variable not in (None, names[0]):
        return None
    files, notes = _one_polarisation(files, reading)
    return Stored.finished(
        lambda _: _measurements(files, reading), variable=names[0], noise="speckle", notes=notes
    )


def _names(file: Container) -> list[str] | None:
    """Of the echoes and then the FIELDS, which lie beside them."""
    for name in file.arrays:
        fields = [name.removesuffix(last_name(name)) + field for field in FIELDS]
        if last_name(name) in ECHOES and fields[0] in file.arrays:
            if missing := [field for field in fields if field not in file.arrays]:
                raise InputError(f"its phase history lacks the antenna's {listing(missing)}.")
            return [name, *fields]
    return None


def _one_polarisation(
    files: list[Container], reading: Reading
) -> tuple[list[Container], tuple[str, ...]]:
    kinds = sorted({polarisation(file.path.stem) for file in files}, key=channel_order)
    chosen = kinds[chosen_index(reading.channel, "c", len(kinds), kinds)]
    note = f"Polarisation: {chosen}, of {listing(kinds)} (channel)."
    return [f for f in files if polarisation(f.path.stem) == chosen], (note,) * (len(kinds) > 1)


def _measurements(files: list[Container], reading: Reading) -> Measurements:
    total = sum(math.prod(array.shape) for file in files for array in file.arrays.values())
    check_size((total,), np.complex64, reading)
    apertures = []
    for file in files:
        with naming(file.path.name) if len(files) > 1 else nullcontext():
            apertures.append(_pulses(file, reading))
    if len({aperture.samples.shape[1] for aperture in apertures}) > 1:
        raise InputError("its files differ in their number of frequencies.")
    frames, cutting = _frames(apertures, reading.spokes_per_frame)
    pixel, shape = _ground_grid(frames)
    shape = parsed_size(reading.image_size) if reading.image_size else shape
    readout = frames[0].samples.shape[1]
    kspace = np.zeros((len(frames), max(frame.samples.size for frame in frames)), np.complex64)
    trajectory = np.zeros((*kspace.shape, 2), np.float32)
    for samples, points, frame in zip(kspace, trajectory, frames, strict=True):
        samples[: frame.samples.size] = frame.samples.ravel()
        points[: frame.samples.size] = _in_cycles(frame.places.ravel(), pixel * np.array(shape))
    height, width = (number(pixel * side) for side in shape)
    ground = (
        f"The ground is {width} m along x, to the right, and {height} m along y, upwards, "
        "around the scene's centre (image_size)."
    )
    return Measurements(
        kspace,
        kspace != 0,
        trajectory=trajectory,
        image_shape=shape,
        readout=readout,
        noise="speckle",
        periodic=False,
        geometry=Geometry(pixel_size=(pixel, pixel), unit="m"),
        notes=(cutting, ground),
    )


def _pulses(file: Container, reading: Reading) -> _Pulses:
    if (names := _names(file)) is None:
        raise InputError("it holds no phase history, as the first file does.")
    samples, *fields = (whole(file.arrays[name], reading) for name in names)
    hertz, *antenna = (field.astype(float).ravel() for field in fields)
    if samples.shape == (len(hertz), len(antenna[0])):
        samples = samples.T
    if any(samples.shape != (len(along), len(hertz)) for along in antenna):
        raise InputError(
            f"its {names[0]} has shape {samples.shape}, but there are {len(hertz)} frequencies "
            f"and {listing(str(len(along)) for along in antenna)} antenna positions."
        )
    x, y, z = antenna
    if not all(np.isfinite(field).all() for field in fields) or not np.hypot(x, y).all():
        raise InputError("its frequencies or antenna positions hold NaN, or lie at the centre.")
    if hertz.min() < LOWEST_HERTZ:
        raise InputError(f"its frequencies start at {number(hertz.min())}; they must be in Hz.")
    towards = (x + 1j * y) / np.sqrt(x**2 + y**2 + z**2)
    return _Pulses(samples, np.outer(towards, 2 * hertz / LIGHT_SPEED))


def _frames(apertures: list[_Pulses], each: int | None) -> tuple[list[_Pulses], str]:
    """One for each file, or else all pulses in frames of `each`."""
    remark = "Set spokes_per_frame for other sub-apertures."
    if each:
        samples = np.concatenate([aperture.samples for aperture in apertures])
        places = np.concatenate([aperture.places for aperture in apertures])
        if each > len(samples):
            raise InputError(f"it has {len(samples)} pulses, too few for frames of {each}.")
        cuts = [slice(end - each, end) for end in range(each, len(samples) + 1, each)]
        apertures = [_Pulses(samples[cut], places[cut]) for cut in cuts]
        remark = f"The last {left} were left out." if (left := len(samples) % each) else ""
    if min(min(aperture.samples.shape) for aperture in apertures) < MIN_SIDE:
        raise InputError(f"a frame needs at least {MIN_SIDE} pulses and frequencies.")
    first = apertures[0].places[:, 0]
    span = number(np.ptp(np.degrees(np.unwrap(np.angle(first)))), 2)
    size = f"{count(len(apertures), 'aperture')} of {len(first)} pulses over {span}°"
    return apertures, f"Phase history: {size}. {remark}".strip()


def _ground_grid(frames: list[_Pulses]) -> tuple[float, tuple[int, int]]:
    """The square pixel that holds every frame's band, and the shape in which none folds over."""
    from scipy.fft import prev_fast_len

    bands = [np.ptp(part) for frame in frames for part in (frame.places.real, frame.places.imag)]
    steps = np.max([_steps(frame.places) for frame in frames], axis=0)
    if not steps.all():
        raise InputError("its frequencies or its antenna positions are all the same.")
    periods = 1 / steps  # along the line of sight, and across it
    looks = np.concatenate([frame.places[:, 0] / np.abs(frame.places[:, 0]) for frame in frames])
    cos, sin = np.abs(looks.real), np.abs(looks.imag)
    field = np.minimum(periods, LONGEST_FIELD * periods.min())
    width, height = field if cos.mean() > sin.mean() else field[::-1]
    reach = np.array([width * cos + height * sin, width * sin + height * cos]).max(axis=1)
    pixel = float(1 / (OVERSAMPLING * max(bands)))
    sides = np.array([height, width]) * (periods / reach).min() / pixel
    rows, columns = (prev_fast_len(max(MIN_SIDE, int(side))) for side in sides)
    return pixel, (rows, columns)


def _steps(places: np.ndarray) -> list[float]:
    """From one frequency to the next, and from one pulse to the next where they lie widest."""
    widest = places[:, np.abs(places[0]).argmax()]
    return [float(np.median(np.abs(np.diff(line)))) for line in (places[0], widest)]


def _in_cycles(places: np.ndarray, field: np.ndarray) -> np.ndarray:
    """An echo from p has the phase +2π·k·p, and rows run against y. Each frame's band is moved to
    the centre, which changes only the phase of its image."""
    points = np.stack([places.imag, -places.real], axis=-1) * field
    return points - (points.max(axis=0) + points.min(axis=0)) / 2
