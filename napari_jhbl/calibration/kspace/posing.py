"""Turns Fourier data on the grid into a `Problem`."""

import numpy as np
from scipy import fft

from napari_jhbl.calibration.kspace.complex_posing import ROOT_2, PosedSamples, of_complex_images
from napari_jhbl.calibration.kspace.noise_level import kspace_noise
from napari_jhbl.calibration.problem import (
    NOISE_FLOOR,
    Problem,
    as_planes,
    declared_real,
    is_periodic,
)
from napari_jhbl.calibration.units import RANGE_IN_STDS, LinearUnits
from napari_jhbl.model.data import Measurements
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import FourierLikelihood
from napari_jhbl.sampling.spectrum import PLANE, Mirrored, uncentre


def pose_kspace(data: Measurements, settings: Settings) -> Steps[Problem]:
    mask = as_planes(data.mask)
    kspace = data.kspace.reshape(len(mask), data.coils, *mask.shape[1:])
    units = LinearUnits(_range(kspace))
    real = declared_real(data, settings)
    of_real = (
        None if data.coils > 1 else _of_real_images(kspace[:, 0] * (1 / units.scale), mask, real)
    )
    posed = of_real or (yield from of_complex_images(data, kspace, mask, units.scale))
    return Problem(
        likelihood=posed.likelihood,
        shape=mask.shape,
        noise=max(posed.noise, NOISE_FLOOR),
        noise_level=float(posed.sigma * units.scale),
        scale=units.scale,
        restore=units.restore,
        normalise=units.normalise,
        sensitivities=posed.sensitivities,
        sigma=data.sigma,
        real=of_real is not None,
        may_be_positive=of_real is not None,
        periodic=is_periodic(settings, data.periodic),
        notes=posed.notes,
    )


def _of_real_images(kspace: np.ndarray, mask: np.ndarray, real: bool | None) -> PosedSamples | None:
    """None unless the images are said to be real, or their k-space has that symmetry."""
    if real is False:
        return None
    mirrored = Mirrored(uncentre(kspace), fft.ifftshift(mask, PLANE))
    if not (real or mirrored.is_real()):
        return None
    sigma = mirrored.sigma()
    # Noise that is symmetric came with the images, and lies all in their real part.
    noise = sigma / ROOT_2 if sigma else kspace_noise(kspace, mask)
    return PosedSamples(FourierLikelihood(mirrored.spectrum), sigma or noise, noise)


def _range(kspace: np.ndarray) -> float:
    """A few standard deviations of the images, by Parseval's theorem."""
    frames, _, height, width = kspace.shape
    total = sum(_energy(frame) for frame in kspace)
    contrast = max(total - _energy(kspace[..., height // 2, width // 2]), 1e-6 * total)
    return RANGE_IN_STDS * float(np.sqrt(contrast / (frames * height * width))) or 1.0


def _energy(samples: np.ndarray) -> float:
    """In double precision, since the squares may overflow or vanish in single."""
    numbers = samples.ravel().view(np.float32).astype(float)
    return float(numbers @ numbers)
