"""Tells radar data from MRI. Random phase spreads the energy evenly; a smooth one gathers it."""

import numpy as np
from scipy import fft, ndimage

from napari_jhbl.calibration.problem import Calibration, SliceData
from napari_jhbl.model.data import ImageSequence, Measurements
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.transform import coil_images, to_kspace

FRAMES_TRIED, LARGEST_SIDE, FEWEST_SAMPLES = 3, 512, 512
PEAK = 6.0  # the strongest sample over the strong ones: about 2 for speckle, 5 with a taper
BLOCKS, SIGNIFICANCE = 16, 4.0
# Speckle takes 12% of the pixels below this share of the mean around them.
FADED, FEWEST_FADED, WINDOW = 0.4, 0.08, 15
COHERENT = 0.05
REAL = 0.25  # the imaginary part's energy over the real part's


def has_echoes(data: SliceData, settings: Settings, calibration: Calibration | None = None) -> bool:
    """Whether the data have phase and speckle: as the user or the file says, or as they look."""
    if isinstance(data, ImageSequence) and not np.iscomplexobj(data.images):
        return False
    if calibration:  # a tile follows its scene
        return calibration.speckle
    noise = data.noise if settings.noise == "auto" else settings.noise
    if noise != "auto":
        return noise == "speckle"
    if len(data.shape) < 3 or settings.image_type == "real":
        return False
    if isinstance(data, Measurements) and (data.coils > 1 or data.real):
        return False
    if not _has_random_phase(data):
        return False
    images = [_image(data, frame) for frame in _tried(data)]
    if not _fades(images):
        return False
    # Fine dots, a rough phase and mere noise can spread their energy too.
    return isinstance(data, ImageSequence) or (
        _shows_ground(images) and not _is_real(images) and not _is_coherent(images)
    )


def of_real_images(data: Measurements) -> bool:
    """Whether the data are those of amplitudes, with no phase at all."""
    smooth = data.coils == 1 and not _has_random_phase(data)
    return smooth and _is_real([_image(data, j) for j in _tried(data)])


def _tried(data: SliceData) -> range:
    return range(0, data.shape[0], -(-data.shape[0] // FRAMES_TRIED))


def _image(data: SliceData, frame: int) -> np.ndarray:
    """The middle of a complex frame, with zeros for no-data."""
    image = data.images[frame] if isinstance(data, ImageSequence) else coil_images(data, frame)[0]
    starts = (max(0, (side - LARGEST_SIDE) // 2) for side in image.shape)
    middle = image[tuple(slice(start, start + LARGEST_SIDE) for start in starts)]
    return np.where(np.isfinite(middle), middle, 0).astype(complex)


def _has_random_phase(data: SliceData) -> bool:
    """Whether no frequency stands out. This alone runs on MRI, and mostly on one frame."""
    verdicts = (_is_spread(data, frame) for frame in _tried(data))
    decided = (verdict for verdict in verdicts if verdict is not None)
    return next(decided, False) and all(decided)


def _is_spread(data: SliceData, frame: int) -> bool | None:
    """None with too few samples to tell."""
    if isinstance(data, ImageSequence):
        # An oversampled image fills only a part of its spectrum.
        magnitudes, strong = np.abs(fft.fftn(_image(data, frame))), 0.02
    else:
        magnitudes, strong = np.abs(data.kspace[frame]), 0.15
    if (measured := magnitudes[magnitudes > 0]).size < FEWEST_SAMPLES:
        return None
    return bool(np.mean(measured > measured.max() / PEAK) > strong)


def _fades(images: list[np.ndarray]) -> bool:
    """Whether even the bright parts have the dark pixels of speckle."""
    amplitudes = np.abs(images)
    means = ndimage.uniform_filter(amplitudes, (1, WINDOW, WINDOW))
    bright = (means >= np.quantile(means, 0.8)) & (amplitudes > 0)
    return bool(np.sum(amplitudes[bright] < FADED * means[bright]) > FEWEST_FADED * bright.sum())


def _shows_ground(images: list[np.ndarray]) -> bool:
    """Whether two halves of the spectrum agree on where it is bright. Those of noise do not."""
    agreements = []
    for spectrum in map(to_kspace, images):
        energy = np.cumsum(np.abs(spectrum) ** 2).reshape(spectrum.shape)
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


def _is_real(images: list[np.ndarray]) -> bool:
    return all(np.sum(image.imag**2) <= REAL * np.sum(image.real**2) for image in images)


def _is_coherent(images: list[np.ndarray]) -> bool:
    """Whether the phase stays from frame to frame. That of speckle is new in each."""
    phases = np.sign(images)
    stays = np.abs(np.mean(phases[1:] * phases[:-1].conj(), axis=(1, 2)))
    return bool(stays.size and stays.min() > COHERENT)
