"""The sensor's gain from one date to the next, read from the ground that has not changed."""

import numpy as np
from scipy import ndimage

WINDOW = 7  # pixels
UNLIT = 0.02  # of the frame's brightness
BIN, USUAL_GAIN = 0.01, 0.25  # of the log amplitude


def local_mean(image: np.ndarray, side: int) -> np.ndarray:
    """Over the pixels that have data. NaN where none has."""
    known = ~np.isnan(image)
    if known.all():
        return ndimage.uniform_filter(image, side)
    total = ndimage.uniform_filter(np.where(known, image, 0), side)
    share = ndimage.uniform_filter(known.astype(image.dtype), side)
    return total / np.where(share > 0.5 / side**2, share, np.nan)


def local_ratios(earlier: np.ndarray, later: np.ndarray, side: int = WINDOW) -> np.ndarray:
    """Log ratios of the local mean amplitudes, where both frames of brightness 1 are lit."""
    shared = earlier + later
    means = np.array(
        [local_mean(np.where(np.isnan(shared), np.nan, x), side) for x in (earlier, later)]
    )
    means, known = means[:, ::2, ::2], ~np.isnan(shared[::2, ::2])
    first, second = np.log(means[:, known & (means > UNLIT).all(axis=0)])
    return second - first


def commonest(ratios: np.ndarray, expected: float) -> float:
    """The mode, which change does not move. Of rival modes, one near `expected` is preferred."""
    if not ratios.size:
        return expected
    width = max(_half_width(ratios) / 2, BIN)
    bins = np.round(ratios / BIN).astype(int)
    density = ndimage.gaussian_filter1d(
        1.0 * np.bincount(bins - bins.min()), width / BIN, mode="constant"
    )
    places = BIN * (bins.min() + np.arange(len(density)))
    peaks = density == ndimage.maximum_filter1d(density, 3)
    favour = 1 + 3 * np.exp(-0.5 * ((places - expected) / USUAL_GAIN) ** 2)
    mode = places[np.argmax(peaks * density * favour)]
    for _ in range(3):
        mode = np.median(ratios[np.abs(ratios - mode) <= 5 * width])
    return float(mode)


def _half_width(values: np.ndarray) -> float:
    """The standard deviation of a Gaussian whose densest quarter is as narrow as the values'."""
    ordered, count = np.sort(values), len(values) // 4
    return float((ordered[count:] - ordered[: len(values) - count]).min() / 0.64)
