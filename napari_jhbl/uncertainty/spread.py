"""From the moves of a result under worse data to the standard deviation of its error."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

POOLING, LEVEL_POOLING = 0.7, 1.0  # pixels
# The mean squared error over the mean squared move: as it typically is, and at least.
SAMPLE_RATIO, IMAGE_RATIO, LEAST_RATIO = 2.2, 1.8, 1.4
TEXTURE_FROM = 0.8  # of that ratio: the rest is texture
STEEPNESS = 1.5  # errors gather at edges more than the moves do
LIT_FROM = 2.0  # moves: a smaller squared brightness may be air, which has no texture


@dataclass(frozen=True)
class Weights:
    """Fitted to the errors on simulated scans of MRI, SAR and photographs."""

    moves: float
    texture: float  # what error the moves fall short of is texture, which is everywhere
    least: float  # of the mean move: no pixel is certain


IMAGES = Weights(moves=1.65, texture=0.72, least=0.002)
JUMPS = Weights(moves=2.4, texture=1.5, least=0.001)


def measured_ratio(error: float, move: float) -> float:
    """The mean squared error over the mean squared move, given the error at measured samples."""
    return max(error / (move or np.inf), LEAST_RATIO)


def spread(
    moves: np.ndarray, ratio: float, brightness: np.ndarray | None, weights: Weights, plane: int
) -> np.ndarray:
    """`moves` are mean squares over `plane` axes of space. `brightness` is given if 0 is dark."""
    mean = float(np.nanmean(moves)) or 1e-300
    local = _pooled(moves, POOLING, plane) / mean
    texture = np.asarray(weights.texture * (ratio - TEXTURE_FROM))
    if brightness is not None:
        # In the dark all of a value may be error, as the floor of a magnitude is, but no more.
        lit = _pooled(brightness, LEVEL_POOLING, plane) ** 2 / mean - LIT_FROM * local
        texture = np.clip(lit, 0, texture)
    variance = weights.moves * local**STEEPNESS + texture + weights.least
    return np.sqrt(mean * variance)


def _pooled(values: np.ndarray, pixels: float, plane: int) -> np.ndarray:
    """A local mean over the last `plane` axes, which leaves no-data out and in place."""
    known, axes = ~np.isnan(values), tuple(range(-plane, 0))
    total = ndimage.gaussian_filter(np.where(known, values, 0), pixels, axes=axes)
    if known.all():
        return total
    return total / np.where(known, ndimage.gaussian_filter(1.0 * known, pixels, axes=axes), np.nan)
