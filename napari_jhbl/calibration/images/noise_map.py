"""Maps the noise over the image, where it varies as it does in parallel imaging.

Motion, however fine, takes few temporal components of a block; noise fills them all. The components
are learned from half of the block's DCT coefficients and the weakest are measured on the other
half, so that choosing them cannot bias the measure.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import fft, ndimage, special

from napari_jhbl.calibration.images.noise_level import BLOCK, MAD_TO_STD
from napari_jhbl.calibration.images.rician import narrowing

MOST_FRAMES = 20
FLAT_SIDE = 4  # an area this wide with one value was set, not measured
FEWEST_LIVE = 0.4  # of a block's pixels
LEAKY_ORDER = 2  # up to this sum of DCT indices, motion leaks into every component
WEAKEST_COLOUR = 0.5  # coefficients that the scanner's filter has damped below this say little
RED_LIMITS = (3.0, 6.0)  # coarse over fine energy: noise stays below the first, texture passes both
SPARSE_LIMITS = (0.5, 0.7)  # the typical pixel's noise over the block's: less for a moving edge
SMOOTHING, REACH = 0.7, 2  # blocks
WIDE_SMOOTHING, WIDE_WEIGHT, FALLBACK_WEIGHT = 1.5, 0.05, 1e-3
ORDER = np.add.outer(np.arange(BLOCK), np.arange(BLOCK)).ravel()


@dataclass(frozen=True)
class BlockNoise:
    """The noise of each block of a grid, and how far to trust it."""

    logs: np.ndarray  # of the standard deviation
    weights: np.ndarray  # from 0 to 1
    error: float  # of a smoothed log, by chance

    @classmethod
    def of_images(
        cls, images: np.ndarray, colour: np.ndarray | None, zero: float | None
    ) -> "BlockNoise | None":
        """None if the real (frames, H, W) images are too few or small to tell noise from texture.

        `zero` is the value that stands for no signal, if the images are magnitudes.
        """
        images = usable_frames(images)
        if len(images) < 2 or min(images.shape[1:]) < 2 * BLOCK:
            return None
        live = live_pixels(images)
        blocks, share = _blocks(np.where(live, images, 0)), _blocks(live).mean(axis=-1)
        relative = np.ones(BLOCK**2) if colour is None else colour.ravel()
        used = (ORDER > LEAKY_ORDER) & (relative >= min(WEAKEST_COLOUR, np.median(relative)))
        energy, freedom = _unexplained_energy(blocks)
        energy = energy[..., used] / relative[used] ** 2
        median_of_noise = 2 * special.gammaincinv(freedom / 2, 0.5) / freedom
        counted = np.maximum(share, FEWEST_LIVE)
        deviation = np.sqrt(np.median(energy, axis=-1) / median_of_noise / counted) + 1e-30
        spread = deviation * np.sqrt(np.mean(relative**2))  # of a pixel
        weights = share * (share >= FEWEST_LIVE) * _whiteness(energy, ORDER[used])
        weights *= np.interp(_typical_step(blocks, share) / spread, SPARSE_LIMITS, (0, 1))
        if zero is not None:
            level = blocks.mean(axis=(0, -1)) / counted - zero
            deviation /= narrowing(level / spread)
        pooled_blocks = 4 * np.pi * SMOOTHING**2
        return cls(np.log(deviation), weights, 1.2 / np.sqrt(freedom * used.sum() * pooled_blocks))

    def smoothed(self, fallback: float) -> np.ndarray:
        """Logs of all blocks. Those without a measure take their neighbours', or the fallback."""
        total, weight = (
            ndimage.gaussian_filter(x, SMOOTHING, radius=REACH)
            + WIDE_WEIGHT * ndimage.gaussian_filter(x, WIDE_SMOOTHING, radius=REACH)
            for x in (self.logs * self.weights, self.weights)
        )
        return (total + FALLBACK_WEIGHT * np.log(fallback)) / (weight + FALLBACK_WEIGHT)

    def pixel_map(self, shape: tuple[int, ...], fallback: float) -> np.ndarray:
        logs = self.smoothed(fallback).astype(np.float32)
        fine = ndimage.zoom(logs, BLOCK, order=1, mode="nearest", grid_mode=True)
        return np.exp(ndimage.uniform_filter(fine, BLOCK - 1)[: shape[0], : shape[1]])


def flat_pixels(images: np.ndarray) -> np.ndarray:
    """Where there is no noise at all: air that a scanner zeroed, padding and saturation."""
    flat = np.zeros(images.shape, bool)
    for marks, image in zip(flat, images, strict=True):
        corner, *others = _corners(image)
        squares = reduce(np.logical_and, (corner == other for other in others))
        for _ in range(FLAT_SIDE - 2):
            squares = reduce(np.logical_and, _corners(squares))
        if not squares.any():
            continue
        for _ in range(FLAT_SIDE - 1):
            squares = reduce(np.logical_or, _corners(np.pad(squares, 1)))
        # The area's own value runs on into nooks that are too narrow to count by themselves.
        nooks = image == np.median(image[squares])
        marks[...] = squares | ndimage.binary_dilation(
            squares & nooks, iterations=BLOCK, mask=nooks & ~squares
        )
    return flat


def _corners(plane: np.ndarray) -> tuple[np.ndarray, ...]:
    """Of each square of 2×2 pixels."""
    return plane[1:, 1:], plane[:-1, 1:], plane[1:, :-1], plane[:-1, :-1]


def live_pixels(images: np.ndarray) -> np.ndarray:
    """Those that have noise in every frame."""
    return ~(flat_pixels(images) | np.isnan(images)).any(axis=0)


def usable_frames(images: np.ndarray) -> np.ndarray:
    """A run of frames from the middle, less those that lack much of the scene."""
    start = max(0, (len(images) - MOST_FRAMES) // 2)
    images = images[start : start + MOST_FRAMES]
    known = np.isfinite(images).mean(axis=(1, 2))
    return images[known >= 0.5 * known.max()]


def _blocks(planes: np.ndarray) -> np.ndarray:
    """(..., H, W) as (..., rows, columns, pixels of a block), filled up with zeros."""
    *lead, height, width = planes.shape
    whole = np.pad(planes, [(0, 0)] * len(lead) + [(0, -height % BLOCK), (0, -width % BLOCK)])
    grid = whole.reshape(*lead, -(-height // BLOCK), BLOCK, -1, BLOCK).swapaxes(-3, -2)
    return grid.reshape(*grid.shape[:-2], BLOCK**2)


def _unexplained_energy(blocks: np.ndarray) -> tuple[np.ndarray, int]:
    """Each DCT coefficient's mean energy in the weaker half of the components, and their number."""
    changes = fft.dct(blocks, axis=0, norm="ortho")[1:]
    spectra = fft.dctn(changes.reshape(*changes.shape[:3], BLOCK, BLOCK), axes=(3, 4), norm="ortho")
    series = np.moveaxis(spectra.reshape(changes.shape), 0, -2)
    freedom = max(1, len(changes) // 2)
    energy = np.empty(blocks.shape[1:], np.float32)
    for half in (ORDER % 2 == 0, ORDER % 2 == 1):
        teaching = series[..., half].astype(float)
        weakest = np.linalg.eigh(teaching @ teaching.swapaxes(-1, -2))[1][..., :freedom]
        energy[..., ~half] = np.square(weakest.swapaxes(-1, -2) @ series[..., ~half]).mean(axis=-2)
    return energy, freedom


def _whiteness(energy: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """1 for a block of noise, 0 for texture that moves too freely for a few components."""
    coarse, _, fine = np.array_split(energy[..., np.argsort(orders, kind="stable")], 3, axis=-1)
    redness = coarse.mean(axis=-1) / (fine.mean(axis=-1) + 1e-30)
    return np.interp(redness, RED_LIMITS, (1, 0))


def _typical_step(blocks: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The noise that the median step of a live pixel from frame to frame would mean."""
    steps = np.sort(np.abs(np.concatenate(np.diff(blocks, axis=0), axis=-1)), axis=-1)
    middle = ((1 - share / 2) * (steps.shape[-1] - 1)).astype(int)
    return MAD_TO_STD / np.sqrt(2) * np.take_along_axis(steps, middle[..., None], -1)[..., 0]
