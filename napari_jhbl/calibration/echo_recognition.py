"""Tells radar data from MRI. Random phase spreads the energy evenly; a smooth one gathers it."""

import numpy as np
from scipy import fft, ndimage

from napari_jhbl.calibration.problem import Calibration, as_planes
from napari_jhbl.calibration.speckled import SpeckleCalibration
from napari_jhbl.model.data import Data, ImageSequence, Measurements
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.transform import coil_images, frequencies, to_kspace

FRAMES_TRIED, LARGEST_SIDE, FEWEST_SAMPLES = 3, 512, 512
NEAR = 0.1  # of the spectrum's width
# Over the typical power near it, the peak of speckle is the log of the number of samples, plus at
# most PEAK_MARGIN. Oversampling and a taper raise that typical power over the mean of all.
PEAK_MARGIN, MOST_TAPER = 10, 40
BLOCKS, SIGNIFICANCE = 16, 4.0
REAL = 0.25  # the imaginary part's energy over the real part's


def has_echoes(data: Data, settings: Settings, calibration: Calibration | None = None) -> bool:
    """Whether the data have phase and speckle: as the user or the file says, or as they look."""
    if isinstance(data, ImageSequence) and not np.iscomplexobj(data.images):
        return False
    if calibration:  # a tile follows its scene
        return isinstance(calibration, SpeckleCalibration)
    noise = data.noise if settings.noise == "auto" else settings.noise
    if noise != "auto":
        return noise == "speckle"
    if len(data.shape) < 3 or settings.image_type == "real":
        return False
    if isinstance(data, ImageSequence):
        return _has_random_phase(data)
    if data.coils > 1 or data.real or not _has_random_phase(data):
        return False
    return _shows_ground(data) and not _is_real(data)  # fine dots spread their energy too


def _has_random_phase(data: Data) -> bool:
    verdicts = (_is_spread(*_spectrum(data, frame)) for frame in _tried(data))
    decided = (verdict for verdict in verdicts if verdict is not None)
    return bool(next(decided, False)) and all(decided)


def _spectrum(data: Data, frame: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Magnitudes, zero where unmeasured, and their y and x in cycles per pixel."""
    if isinstance(data, ImageSequence):
        image = as_planes(data.images)[frame]
        middle = image[tuple(_middle(side) for side in image.shape)]
        values = to_kspace(_clipped(middle))
    elif data.trajectory is None:
        values = data.kspace[frame].reshape(as_planes(data.mask).shape[1:])
    else:
        y, x = (data.trajectory[frame] / data.shape[1:]).T
        return np.abs(data.kspace[frame].ravel()), y, x
    y, x = (frequencies(side) / side for side in values.shape)
    return np.abs(values), y[:, None], x


def _middle(side: int) -> slice:
    start = max(0, (side - LARGEST_SIDE) // 2)
    return slice(start, start + LARGEST_SIDE)


def _is_spread(magnitudes: np.ndarray, y: np.ndarray, x: np.ndarray) -> bool | None:
    """Whether the strongest sample is no more than speckle makes it. None with too few to tell."""
    measured = magnitudes > 0
    if (count := np.count_nonzero(measured)) < FEWEST_SAMPLES:
        return None
    peak = np.unravel_index(magnitudes.argmax(), magnitudes.shape)
    down, across = (
        np.abs((k - np.broadcast_to(k, magnitudes.shape)[peak] + 0.5) % 1 - 0.5) < NEAR
        for k in (y, x)
    )
    typical = np.median(magnitudes[down & across & measured] / magnitudes[peak]) ** 2 / np.log(2)
    if typical * (np.log(count) + PEAK_MARGIN) < 1:
        return False
    return bool(typical < MOST_TAPER * np.square(magnitudes / magnitudes[peak]).sum() / count)


def _shows_ground(data: Measurements) -> bool:
    """Whether two independent looks agree on where it is bright. Those of mere noise do not."""
    agreements = []
    for frame in _tried(data):
        spectrum = to_kspace(coil_images(data, frame)[0])
        energy = np.cumsum(np.abs(spectrum.astype(complex)) ** 2).reshape(spectrum.shape)
        upper = energy < energy[-1, -1] / 2
        first, second = (_brightness_ranks(spectrum * half) for half in (upper, ~upper))
        agreements += list(first * second)
    return bool(np.mean(agreements) * np.sqrt(len(agreements)) > SIGNIFICANCE)


def _brightness_ranks(spectrum: np.ndarray) -> np.ndarray:
    """Of the image's blocks, with a mean of 0 and a variance of 1."""
    sides = [max(4, side // BLOCKS) for side in spectrum.shape]
    means = ndimage.uniform_filter(np.abs(fft.ifft2(spectrum)), sides, mode="wrap")
    blocks = means[:: sides[0], :: sides[1]].ravel()
    ranks = blocks.argsort().argsort()
    return (ranks - ranks.mean()) / (ranks.std() or 1) * (np.ptp(blocks) > 0)


def of_real_images(data: Measurements) -> bool:
    """Whether the data are those of amplitudes, with no phase at all."""
    return not _has_random_phase(data) and _is_real(data)


def _is_real(data: Measurements) -> bool:
    images = (coil_images(data, frame).astype(complex) for frame in _tried(data))
    return all(np.sum(image.imag**2) <= REAL * np.sum(image.real**2) for image in images)


def _clipped(images: np.ndarray) -> np.ndarray:
    """With no no-data, and the brightest hundredth no brighter than the rest."""
    images = np.where(np.isfinite(images), images, 0)
    magnitudes = np.abs(images)
    if not (lit := magnitudes[magnitudes > 0]).size:
        return images
    return images / np.maximum(magnitudes, np.quantile(lit, 0.99))


def _tried(data: Data) -> range:
    return range(0, data.shape[0], -(-data.shape[0] // FRAMES_TRIED))
