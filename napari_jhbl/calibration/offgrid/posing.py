"""Turns Fourier data off the grid into a `Problem`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from napari_jhbl.calibration.kspace.coil_maps import CALIBRATION
from napari_jhbl.calibration.kspace.complex_posing import complex_notes
from napari_jhbl.calibration.kspace.virtual_coils import VirtualCoils
from napari_jhbl.calibration.offgrid.coil_maps import maps_and_average, real_average
from napari_jhbl.calibration.offgrid.gradient_delays import retimed
from napari_jhbl.calibration.offgrid.kspace_centre import CentreFit, centre_fit
from napari_jhbl.calibration.offgrid.noise_level import offgrid_noise
from napari_jhbl.calibration.problem import NOISE_FLOOR, Problem, declared_real, is_periodic
from napari_jhbl.calibration.sensitivities import Sensitivities
from napari_jhbl.calibration.units import RANGE_IN_STDS, LinearUnits
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.notes import warning
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime.compiling import ensure_compiled
from napari_jhbl.sampling.gram import pull_frames
from napari_jhbl.sampling.nonuniform import lengths
from napari_jhbl.sampling.offgrid import OffGridLikelihood, Samples, Weighting, combine, weigh
from napari_jhbl.sampling.spectrum import power

DISAGREEMENT = 0.02  # of the central samples' energy; a scanner's own errors leave a tenth of it
ROUNDING = 1e-7  # of the largest sample
MEAN_RADIUS = 0.56  # a disc of one cell's area, which holds the images' mean


def pose_offgrid(data: Measurements, settings: Settings) -> Steps[Problem]:
    yield from ensure_compiled(pull_frames)
    peak = float(np.abs(data.kspace.view(np.float32)).max()) or 1.0
    virtual = _virtual_coils(data)
    frames = _mixed_frames(data, virtual.mixing / peak)
    yield Progress("Preparing", 0.05)
    sigma = max(offgrid_noise(frames), ROUNDING)
    frames, timing = retimed(frames, sigma)
    centre = centre_fit(max(frames, key=lambda frame: len(frame.points)), sigma)
    declared = declared_real(data, settings)
    real = data.coils == 1 and (_look_real(frames, centre, sigma) if declared is None else declared)
    weighting = yield from within(weigh(frames, data.image_shape, real), 0.1, 0.4)
    scale = _range(frames, weighting, data.shape)
    frames = [replace(frame, values=frame.values * (1 / scale)) for frame in frames]
    likelihood = yield from within(_likelihood(frames, weighting, sigma / scale, real), 0.4, 1)
    units = LinearUnits(scale * peak)
    removed = Sensitivities(likelihood.maps, units.scale, virtual.unmixing, likelihood.drift)
    return Problem(
        likelihood=likelihood,
        shape=data.shape,
        noise=max(sigma / scale * likelihood.noise_gain / 2**0.5, NOISE_FLOOR),
        noise_level=sigma * peak,
        noise_colour=likelihood.noise_colour(),
        scale=units.scale,
        restore=units.restore,
        normalise=units.normalise,
        sensitivities=None if real else removed,
        sigma=data.sigma and data.sigma * likelihood.noise_gain,
        real=real,
        may_be_positive=real,
        periodic=is_periodic(settings, data.periodic),
        notes=(*_doubts(frames, centre), *timing, *_notes(data, settings, real)),
    )


def _likelihood(
    frames: Sequence[Samples], weighting: Weighting, sigma: float, real: bool
) -> Steps[OffGridLikelihood]:
    if real:
        maps = np.ones((1, *weighting.plane), np.complex64)
        combined = yield from within(combine(frames, weighting, maps), 0, 0.6)
        average = yield from within(real_average(combined, weighting), 0.6, 1)
    else:
        maps, average = yield from within(maps_and_average(frames, weighting, sigma), 0, 0.5)
        combined = yield from within(combine(frames, weighting, maps), 0.5, 1)
    return OffGridLikelihood(frames, weighting, maps, combined, average)


def _virtual_coils(data: Measurements) -> VirtualCoils:
    assert data.trajectory is not None
    distance = np.where(data.mask, np.maximum(*np.abs(np.moveaxis(data.trajectory, 2, 0))), np.inf)
    kspace = data.kspace.reshape(len(data.mask), data.coils, -1)
    central = kspace.swapaxes(0, 1)[:, distance < distance.min() + CALIBRATION / 2]
    return VirtualCoils.of_samples(central, data.noise_covariance)


def _mixed_frames(data: Measurements, mixing: np.ndarray) -> Sequence[Samples]:
    """Each frame's measured samples, in the virtual coils."""
    assert data.trajectory is not None
    kspace, mixing = data.kspace.reshape(len(data.mask), data.coils, -1), mixing.astype("c8")
    frames = zip(kspace, data.trajectory, data.mask, strict=True)
    return [
        Samples(mixing @ values.compress(kept, 1), points.compress(kept, 0))
        for values, points, kept in frames
    ]


def _look_real(frames: Sequence[Samples], centre: CentreFit, sigma: float) -> bool:
    """One frame may have too few samples to tell, and all disagree where something moves."""
    return centre.is_real() and centre_fit(Samples.joined(frames), sigma).is_real()


def _range(frames: Sequence[Samples], weighting: Weighting, shape: tuple[int, ...]) -> float:
    """A few standard deviations of the images, by Parseval's theorem."""
    total = contrast = 0.0
    for frame, weights in zip(frames, weighting.weights, strict=True):
        energy = power(frame.values).sum(axis=0) * weights
        total += energy.sum()
        contrast += energy[lengths(frame.points) > MEAN_RADIUS].sum()
    return RANGE_IN_STDS * float(np.sqrt(max(contrast, 1e-6 * total) / np.prod(shape))) or 1.0


def _doubts(frames: Sequence[Samples], centre: CentreFit) -> Iterator[str]:
    if not any((np.abs(frame.points).max(axis=1) < 1).any() for frame in frames):
        yield warning("No sample lies at the centre of k-space, so the brightness is unknown.")
    if centre.disagreement() > DISAGREEMENT:
        yield warning(
            "The samples disagree where their paths cross. Either the trajectory is not theirs, "
            "in its order or its units, or the object reaches beyond the images."
        )


def _notes(data: Measurements, settings: Settings, real: bool) -> list[str]:
    notes = [] if real else list(complex_notes(data))
    if settings.method != "joint":
        notes.append(
            "This method needs samples on the grid: it got gridded images, with the time average "
            "in each frame's gaps. The method joint uses the samples where they lie."
        )
    return notes
