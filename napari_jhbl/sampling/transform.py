"""The centred, unitary Fourier transform, as `bart fft -u` computes it."""

import numpy as np
from scipy import fft

from napari_jhbl.model.data import Measurements


def to_kspace(images: np.ndarray, ndim: int = 2) -> np.ndarray:
    """Transform the last `ndim` axes."""
    axes = tuple(range(-ndim, 0))
    return fft.fftshift(fft.fftn(fft.ifftshift(images, axes), axes=axes, norm="ortho"), axes)


def to_images(kspace: np.ndarray, ndim: int = 2) -> np.ndarray:
    """The inverse of `to_kspace`."""
    axes = tuple(range(-ndim, 0))
    return fft.fftshift(fft.ifftn(fft.ifftshift(kspace, axes), axes=axes, norm="ortho"), axes)


def frequencies(size: int) -> np.ndarray:
    """The whole-numbered frequency of each sample along a centred axis."""
    return np.arange(size) - size // 2


def zero_filled(data: Measurements) -> np.ndarray:
    """The images with zeros for what is unmeasured: real, or the root sum of squares over coils."""
    images = to_images(data.kspace, len(data.shape) - 1)
    if data.kspace.ndim == 4:
        return np.linalg.norm(images.astype(np.complex128), axis=1).astype(np.float32)
    return images.real.copy() if data.real else np.abs(images)


def log_magnitude(data: Measurements) -> np.ndarray:
    """log10 |k-space| over all coils, for display. What is unmeasured takes the lowest value."""
    magnitude = np.abs(data.kspace)
    if magnitude.ndim == 4:
        magnitude = magnitude.max(axis=1)
    floor = 1e-6 * magnitude.max() or 1.0
    return np.log10(np.maximum(magnitude, max(floor, magnitude[data.mask].min())))
