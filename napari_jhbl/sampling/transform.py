"""The centred, unitary Fourier transform, as `bart fft -u` computes it."""

import math

import numpy as np
from numpy import fft  # reading uses this file, and SciPy's is slow to import

from napari_jhbl.model.data import MeasuredVolume, Measurements
from napari_jhbl.runtime.memory import require_memory
from napari_jhbl.runtime.threads import for_each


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


def zero_filled(data: Measurements | MeasuredVolume) -> np.ndarray:
    """The images with zeros for what is unmeasured: real, or the root sum of squares over coils.

    Samples off the grid are gridded.
    """
    if isinstance(data, MeasuredVolume):
        return np.stack([zero_filled(part) for part in data.slices], axis=1)
    require_memory(8 * math.prod(data.shape), f"Showing {'×'.join(map(str, data.shape))} images")
    images = np.empty(data.shape, np.float32)

    def fill(frame: int) -> None:
        coils = coil_images(data, frame)
        real = data.real and len(coils) == 1
        images[frame] = coils[0].real if real else np.linalg.norm(coils.astype(complex), axis=0)

    for_each(fill, range(len(images)))
    return images


def coil_images(data: Measurements, frame: int) -> np.ndarray:
    """One frame's complex zero-filled or gridded images, with a coil axis first."""
    kspace = data.kspace[frame].reshape(data.coils, *data.mask.shape[1:])
    if data.trajectory is None:
        return to_images(kspace, len(data.shape) - 1)
    from napari_jhbl.sampling.density import gridded  # Numba is slow to import

    measured = data.mask[frame]
    return gridded(kspace[:, measured], data.trajectory[frame, measured], data.shape[1:])


def log_magnitude(data: Measurements | MeasuredVolume) -> np.ndarray:
    """log10 |k-space| over all coils, for display, in the shape of the images.

    What is unmeasured takes the lowest value. A sample off the grid shows in its nearest cell.
    """
    if isinstance(data, MeasuredVolume):
        return np.stack([log_magnitude(part) for part in data.slices], axis=1)
    magnitude = np.abs(data.kspace).reshape(len(data.mask), -1, *data.mask.shape[1:]).max(axis=1)
    floor = max(1e-6 * magnitude.max() or 1.0, magnitude[data.mask].min())
    if data.trajectory is not None:
        magnitude = _in_nearest_cells(magnitude, data.trajectory, data.shape)
    return np.log10(np.maximum(magnitude, floor))


def _in_nearest_cells(values: np.ndarray, points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    plane = np.array(shape[1:])
    cells = np.clip(np.rint(points).astype(int) + plane // 2, 0, plane - 1)
    largest = np.zeros(shape, values.dtype)
    np.maximum.at(largest, (np.arange(shape[0])[:, None], cells[..., 0], cells[..., 1]), values)
    return largest
