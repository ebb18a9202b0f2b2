"""The noise of a magnitude image, which in the dark is narrower and lifts the mean."""

import numpy as np
from scipy import ndimage, special

# All levels are in units of σ, the noise of the real or the imaginary part.
SIGNAL = np.linspace(0, 30, 241)
_QUARTER = SIGNAL**2 / 4
MEAN = np.sqrt(np.pi / 2) * (
    (1 + 2 * _QUARTER) * special.i0e(_QUARTER) + 2 * _QUARTER * special.i1e(_QUARTER)
)
SPREAD = np.sqrt(2 + SIGNAL**2 - MEAN**2)

FLOOR = (0.95, 1.55)  # local means that pure noise has, around its 1.25
CHANCE_RATIO = 0.2  # a mean over spread this close to pure noise's 1.91 is taken for it
BRIGHT, BRIGHT_SHARE = 5.0, 0.05
DARK_SHARE = 0.005
FEWEST_VALUES = 20


def narrowing(mean_over_spread: np.ndarray) -> np.ndarray:
    """A magnitude's standard deviation over σ: 0.655 in the dark, and 1 in the light."""
    return np.interp(mean_over_spread - CHANCE_RATIO, MEAN / SPREAD, SPREAD, right=1)


def has_floor(magnitudes: np.ndarray, sigma: np.ndarray, live: np.ndarray) -> bool:
    """Whether the dark areas of (frames, H, W) images lie just where Rician noise puts them.

    Clipped noise lies lower, and that of many coils higher. Speckle has no areas far above its
    noise, and a few photons give only a few values.
    """
    inner = ndimage.minimum_filter(live, 3)
    levels = (ndimage.uniform_filter(np.where(live, magnitudes.mean(axis=0), 0), 3) / sigma)[inner]
    if not levels.size or np.mean(levels > BRIGHT) < BRIGHT_SHARE:
        return False
    dark = levels < FLOOR[1]
    if dark.mean() < DARK_SHARE or np.mean(levels[dark] < FLOOR[0]) > 0.15:
        return False
    return len(np.unique(magnitudes[:, inner][:, dark])) >= FEWEST_VALUES


def floor_of(magnitudes: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """How much the noise has added to denoised magnitudes.

    The exact inverse is infinitely steep at the floor, so a line stands in for its first part.
    """
    exact = SIGNAL >= 1
    means, lifts = np.r_[0, MEAN[0], MEAN[exact]], np.r_[0, MEAN[0], (MEAN - SIGNAL)[exact]]
    return (np.interp(magnitudes / sigma, means, lifts) * sigma).astype(np.float32)
