"""Poses Fourier data on the grid."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from napari_jhbl.calibration import coils
from napari_jhbl.calibration.kspace_noise import kspace_noise
from napari_jhbl.calibration.misfit import misfit_noise
from napari_jhbl.calibration.problem import NOISE_FLOOR, Problem, as_planes, is_periodic
from napari_jhbl.calibration.units import RANGE_IN_STDS, LinearUnits
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import (
    CoilLikelihood,
    FourierLikelihood,
    Likelihood,
    PixelLikelihood,
    as_parts,
)
from napari_jhbl.sampling.spectrum import PLANE, Mirrored, power, uncentre
from napari_jhbl.sampling.transform import to_images

ROOT_2 = float(np.sqrt(2))


@dataclass(frozen=True)
class _Measuring:
    likelihood: Likelihood
    sigma: float  # of a sample
    noise: float  # of a pixel's real part
    notes: tuple[str, ...] = ()


def pose_kspace(data: Measurements, settings: Settings) -> Problem:
    mask = as_planes(data.mask)
    kspace = data.kspace.reshape(len(mask), data.coils, *mask.shape[1:])
    units = LinearUnits(_range(kspace))
    kspace = kspace * np.float32(1 / units.scale)
    real = data.real if settings.image_type == "auto" else settings.image_type == "real"
    of_real = _of_real_images(kspace, mask, real)
    measuring = of_real or _of_complex_images(kspace, mask, data.noise_covariance)
    return Problem(
        likelihood=measuring.likelihood,
        shape=mask.shape,
        noise=max(measuring.noise, NOISE_FLOOR),
        noise_level=float(measuring.sigma * units.scale),
        scale=units.scale,
        restore=units.restore,
        sigma=data.sigma,
        real=of_real is not None,
        may_be_positive=of_real is not None,
        periodic=is_periodic(settings, data.periodic),
        notes=measuring.notes,
    )


def _of_real_images(kspace: np.ndarray, mask: np.ndarray, real: bool | None) -> _Measuring | None:
    """None unless the images are said to be real, or their k-space has that symmetry."""
    if kspace.shape[1] > 1 or real is False:
        return None
    mirrored = Mirrored(uncentre(kspace[:, 0]), fft.ifftshift(mask, PLANE))
    if not (real or mirrored.is_real()):
        return None
    sigma = mirrored.sigma()
    # Noise that is symmetric came with the images, and lies all in their real part.
    noise = sigma / ROOT_2 if sigma else kspace_noise(kspace[:, 0], mask)
    return _Measuring(FourierLikelihood(mirrored.spectrum), sigma or noise, noise)


def _of_complex_images(
    kspace: np.ndarray, mask: np.ndarray, covariance: np.ndarray | None
) -> _Measuring:
    kspace, notes = _virtual_coils(kspace, mask, covariance)
    # The weaker virtual coils hold the least signal.
    weak = range(kspace.shape[1] // 2, kspace.shape[1])
    sigma = float(np.median([kspace_noise(kspace[:, coil], mask) for coil in weak]))
    maps = coils.sensitivities(kspace, mask, sigma)
    sigma = min(sigma, misfit_noise(kspace, mask, maps))
    notes = ("The images are complex; their magnitude is shown.", *notes)
    return _Measuring(_through_maps(kspace, mask, maps), sigma, sigma / ROOT_2, notes)


def _virtual_coils(
    kspace: np.ndarray, mask: np.ndarray, covariance: np.ndarray | None
) -> tuple[np.ndarray, tuple[str, ...]]:
    count, notes = kspace.shape[1], []
    if count == 1:
        return kspace, ()
    if covariance is not None:
        kspace = coils.whiten(kspace, covariance)
        notes.append("The coils' noise was whitened with the noise scan.")
    notes.append(f"Sensitivities of the {count} coils were estimated by ESPIRiT.")
    return coils.principal_coils(kspace, mask), tuple(notes)


def _through_maps(kspace: np.ndarray, mask: np.ndarray, maps: np.ndarray) -> Likelihood:
    if mask.all():
        images = np.array([(to_images(frame) * maps.conj()).sum(axis=0) for frame in kspace])
        return PixelLikelihood(as_parts(images))
    return CoilLikelihood(uncentre(kspace), fft.ifftshift(mask, PLANE), maps)


def _range(kspace: np.ndarray) -> float:
    """A few standard deviations of the images, by Parseval's theorem."""
    peak = float(np.abs(kspace.view(np.float32)).max()) or 1.0
    energy = power(kspace * np.float32(1 / peak)).sum(axis=(0, 1))
    total = float(energy.sum())
    energy[energy.shape[0] // 2, energy.shape[1] // 2] = 0
    contrast = max(float(energy.sum()), 1e-6 * total) / (len(kspace) * energy.size)
    return RANGE_IN_STDS * peak * float(np.sqrt(contrast)) or 1.0
