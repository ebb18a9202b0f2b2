"""Any input as the one kind of problem that solvers take. It holds no truth."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from napari_jhbl.calibration import coils
from napari_jhbl.calibration.misfit import misfit_noise
from napari_jhbl.calibration.noise import filtered_noise, image_noise, kspace_noise
from napari_jhbl.calibration.speckle import SpeckleUnits, noise_spectrum
from napari_jhbl.calibration.units import RANGE_IN_STDS, LinearUnits
from napari_jhbl.model.data import Data, ImageSequence, Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import (
    CoilLikelihood,
    FourierLikelihood,
    Likelihood,
    PixelLikelihood,
    SpeckleLikelihood,
    as_parts,
)
from napari_jhbl.sampling.spectrum import PLANE, Mirrored, power, uncentre
from napari_jhbl.sampling.transform import to_images, to_kspace

NOISE_FLOOR = 2e-5  # of the range: what is left of "no noise" in single precision
ROOT_2 = float(np.sqrt(2))


@dataclass(frozen=True)
class Calibration:
    """What is learned of an image sequence as a whole, and shared by the tiles of a large one."""

    units: LinearUnits | SpeckleUnits
    noise: float
    noise_colour: np.ndarray | None = None

    @property
    def noise_level(self) -> float:
        """A pixel's noise, as `Result.noise_level` states it."""
        spread = 1 if self.noise_colour is None else np.sqrt(np.mean(self.noise_colour**2))
        return float(self.noise * spread * self.units.scale)


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Data of range about 1, as (frames, H, W). Signals have H = 1."""

    likelihood: Likelihood
    shape: tuple[int, ...]
    noise: float  # the standard deviation of a fully measured pixel's real part
    noise_level: float  # the same as `Result.noise_level` states it
    scale: float  # from these units to those of the result's edges
    restore: Callable[[np.ndarray], np.ndarray]  # from these images to the input's units
    # If it is correlated: the noise in each DCT coefficient of a block, as a multiple of `noise`.
    noise_colour: np.ndarray | None = None
    known: np.ndarray | None = None  # False at no-data
    speckle: bool = False
    real: bool = True
    may_be_positive: bool = False  # zero means "no signal", as it does in a scan
    periodic: bool = False
    notes: tuple[str, ...] = ()

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes along which there are jumps."""
        return (2,) if self.shape[1] == 1 else (1, 2)


def pose(data: Data, settings: Settings, calibration: Calibration | None = None) -> Problem:
    if isinstance(data, Measurements) and settings.noise == "speckle":
        data = _speckled_images(data)
    if isinstance(data, Measurements):
        return _of_measurements(data, settings)
    return _of_images(data, settings, calibration or calibrate(data, settings))


def has_speckle(data: Data, settings: Settings) -> bool:
    if settings.noise == "auto":
        return isinstance(data, ImageSequence) and data.noise == "speckle"
    return settings.noise == "speckle"


def calibrate(data: ImageSequence, settings: Settings) -> Calibration:
    images = _as_planes(data.images)
    if not np.isfinite(images).any():
        raise InputError("The images hold no data: every pixel is NaN or infinite.")
    units: LinearUnits | SpeckleUnits
    spectrum: np.ndarray | None
    if has_speckle(data, settings):
        units = SpeckleUnits.of_images(images, settings.sar_values)
        spectrum = noise_spectrum(units.normalise(images))
    else:
        units = LinearUnits.of_images(images)
        parts = as_parts(_without_phase(units.normalise(images)))
        if (spectrum := filtered_noise(parts[0])) is None:
            return Calibration(units, max(min(map(image_noise, parts)), NOISE_FLOOR))
    spectrum = np.maximum(spectrum, NOISE_FLOOR)
    return Calibration(units, float(spectrum[0, 0]), spectrum / spectrum[0, 0])


def _as_planes(sequence: np.ndarray) -> np.ndarray:
    return sequence[:, None] if sequence.ndim == 2 else sequence


def _without_phase(images: np.ndarray) -> np.ndarray:
    """Complex images less their smooth phase, which leaves mostly noise in the imaginary part."""
    if not np.iscomplexobj(images):
        return images
    kspace = to_kspace(np.nan_to_num(images))[:, None]
    return images * coils.sensitivities(kspace, np.ones(images.shape, bool), 0).conj()


def _speckled_images(data: Measurements) -> ImageSequence:
    if not data.mask.all() or data.coils > 1:
        raise InputError(
            "The speckle model takes images, or one channel of fully sampled Fourier data. "
            "Recover these data with Gaussian noise first."
        )
    return ImageSequence(np.abs(to_images(data.kspace.reshape(data.shape), len(data.shape) - 1)))


def _of_images(data: ImageSequence, settings: Settings, calibration: Calibration) -> Problem:
    units, colour = calibration.units, calibration.noise_colour
    values = units.normalise(_as_planes(data.images))
    known = ~np.isnan(values)
    speckle, notes = isinstance(units, SpeckleUnits), []
    if np.iscomplexobj(values) and settings.image_type == "real":
        values = values.real
    values = _without_phase(values)
    if isinstance(units, SpeckleUnits):
        restore: Callable[..., np.ndarray] = partial(units.restore, noisy_logs=values)
        notes.append(
            f"Speckle: the pixels were taken as {units.values.replace('db', 'dB')}. "
            "Edges, change and the noise level are those of the log amplitude."
        )
    else:
        restore = units.restore
    return Problem(
        likelihood=(SpeckleLikelihood if speckle else PixelLikelihood)(as_parts(values)),
        shape=values.shape,
        noise=calibration.noise,
        noise_level=calibration.noise_level,
        scale=units.scale,
        restore=restore,
        noise_colour=colour,
        speckle=speckle,
        known=None if known.all() else known,
        real=not np.iscomplexobj(values),
        periodic=settings.border == "periodic",
        notes=tuple(notes),
    )


def _of_measurements(data: Measurements, settings: Settings) -> Problem:
    mask = _as_planes(data.mask)
    kspace = data.kspace.reshape(len(mask), data.coils, *mask.shape[1:])
    units = LinearUnits(_range(kspace))
    kspace = kspace * np.float32(1 / units.scale)
    real = data.real if settings.image_type == "auto" else settings.image_type == "real"
    mirrored = None
    if data.coils == 1 and real is not False:
        mirrored = Mirrored(uncentre(kspace[:, 0]), fft.ifftshift(mask, PLANE))
    likelihood: Likelihood
    if mirrored and (real or mirrored.is_real()):
        likelihood, notes = FourierLikelihood(mirrored.spectrum), list[str]()
        sigma = mirrored.sigma()
        # Noise that is symmetric came with the images, and lies all in their real part.
        noise = sigma / ROOT_2 if sigma else kspace_noise(kspace[:, 0], mask)
        sigma = sigma or noise
    else:
        likelihood, sigma, notes = _of_coils(kspace, mask, data.noise_covariance)
        noise = sigma / ROOT_2
    return Problem(
        likelihood=likelihood,
        shape=mask.shape,
        noise=max(noise, NOISE_FLOOR),
        noise_level=float(sigma * units.scale),
        scale=units.scale,
        restore=units.restore,
        real=isinstance(likelihood, FourierLikelihood),
        may_be_positive=isinstance(likelihood, FourierLikelihood),
        periodic=data.periodic if settings.border == "auto" else settings.border == "periodic",
        notes=tuple(notes),
    )


def _of_coils(
    kspace: np.ndarray, mask: np.ndarray, covariance: np.ndarray | None
) -> tuple[Likelihood, float, list[str]]:
    notes = ["The images are complex; their magnitude is shown."]
    count = kspace.shape[1]
    if count > 1:
        if covariance is not None:
            kspace = coils.whiten(kspace, covariance)
            notes.append("The coils' noise was whitened with the noise scan.")
        kspace = coils.principal_coils(kspace, mask)
        notes.append(f"Sensitivities of the {count} coils were estimated by ESPIRiT.")
    # The weaker virtual coils hold the least signal.
    weak = range(kspace.shape[1] // 2, kspace.shape[1])
    sigma = float(np.median([kspace_noise(kspace[:, coil], mask) for coil in weak]))
    maps = coils.sensitivities(kspace, mask, sigma)
    sigma = min(sigma, misfit_noise(kspace, mask, maps))
    if mask.all():
        images = np.array([(to_images(frame) * maps.conj()).sum(axis=0) for frame in kspace])
        return PixelLikelihood(as_parts(images)), sigma, notes
    return CoilLikelihood(uncentre(kspace), fft.ifftshift(mask, PLANE), maps), sigma, notes


def _range(kspace: np.ndarray) -> float:
    """A few standard deviations of the images, by Parseval's theorem."""
    peak = float(np.abs(kspace.view(np.float32)).max()) or 1.0
    energy = power(kspace * np.float32(1 / peak)).sum(axis=(0, 1))
    total = float(energy.sum())
    energy[energy.shape[0] // 2, energy.shape[1] // 2] = 0
    contrast = max(float(energy.sum()), 1e-6 * total) / (len(kspace) * energy.size)
    return RANGE_IN_STDS * peak * float(np.sqrt(contrast)) or 1.0
