"""The noise level of Fourier data, where symmetry does not give it.

Signal can only raise an estimate, so the lowest of several is taken.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from napari_jhbl.calibration.units import median
from napari_jhbl.sampling.spectrum import power
from napari_jhbl.sampling.transform import frequencies

MOST_FRAMES, MOST_PIXELS = 12, 2**17
TILE = 16
FEWEST_SAMPLES = 1000
TRIM = 2.0  # powers above this many variances count as signal


def kspace_noise(kspace: np.ndarray, mask: np.ndarray) -> float:
    """σ of centred (frames, H, W) k-space of any images, under any mask.

    A fully measured tile of outer k-space is transformed into a coarse image of fine detail,
    which is mostly noise even where the samples themselves are mostly signal.
    """
    frames = int(np.clip(MOST_PIXELS // mask[0].size, 3, MOST_FRAMES))
    kspace, mask = kspace[:frames], mask[:frames]
    differences = np.diff(kspace, axis=0) * np.float32(np.sqrt(0.5))
    powers = [*_tile_powers(kspace, mask), *_tile_powers(differences, mask[1:] & mask[:-1])]
    enough = min(FEWEST_SAMPLES, max(p.size for p in powers) // 2)
    return float(np.sqrt(min(_trimmed_variance(p) for p in powers if p.size > enough)))


def _tile_powers(kspace: np.ndarray, mask: np.ndarray) -> Iterator[np.ndarray]:
    height, width = mask.shape[1:]
    distance = np.hypot(frequencies(height)[:, None] / height, frequencies(width) / width)
    span = [max(1, int(mask.any(axis=axes).sum())) for axes in ((0, 2), (0, 1))]
    square = (min(TILE, height), min(TILE, width))
    for shape in {(1, 1), square, (1, span[1]), (span[0], 1), (1, max(1, width // 4))}:
        whole = _over_tiles(np.logical_and, mask, shape)
        if not whole.any():
            continue
        nearest = _over_tiles(np.minimum, distance, shape)
        outer = whole & (nearest >= median(np.broadcast_to(nearest, whole.shape)[whole]))
        window = np.outer(*(np.hanning(n + 2)[1:-1] for n in shape)).astype(np.float32)
        tiles = _tiles(kspace, shape)[outer]
        long = [axis for axis in (1, 2) if tiles.shape[axis] > 1]
        yield power(fft.fftn(tiles * (window / np.linalg.norm(window)), axes=long)).ravel()


def _tiles(planes: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """(..., rows, columns, *shape): tiles that overlap by half."""
    down, across = (max(1, side // 2) for side in shape)
    return sliding_window_view(planes, shape, (-2, -1))[..., ::down, ::across, :, :]


def _over_tiles(reduction: np.ufunc, planes: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """One axis after the other, which is far quicker than each tile at once."""
    for along in ((shape[0], 1), (1, shape[1])):
        planes = reduction.reduce(_tiles(planes, along), axis=(-2, -1))
    return planes


def _trimmed_variance(powers: np.ndarray) -> float:
    """The mean of exponentially distributed powers, among which some are far larger."""
    powers = np.sort(powers)
    totals = np.cumsum(powers, dtype=float)
    kept_mean = 1 - TRIM / np.expm1(TRIM)
    variance = float(powers[len(powers) // 2]) / np.log(2)
    for _ in range(12):
        kept = max(1, np.searchsorted(powers, powers.dtype.type(TRIM * variance), "right"))
        variance = float(totals[kept - 1] / kept) / kept_mean
    return variance
