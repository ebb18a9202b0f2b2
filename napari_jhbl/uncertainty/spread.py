"""From the moves of a result under worse data to the standard deviation of its error."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

POOLING, LEVEL_POOLING = 0.7, 1.0  # pixels
STEEPNESS = 0.25  # errors gather at edges more than the moves do
LEAST = 1e-4  # of the mean move: no pixel is certain


@dataclass(frozen=True)
class Weights:
    """Fitted to the errors on simulated scans of MRI, SAR and photographs."""

    moves: float
    texture: float  # where it is measured
    mean_move: tuple[float, float]  # as texture that is not: beside a measure, and without one
    contrast: float  # texture's variance is at most this share of the squared brightness


IMAGES = Weights(moves=1.65, texture=6.5, mean_move=(0.24, 0.7), contrast=0.035)
JUMPS = Weights(moves=2.0, texture=8.0, mean_move=(0.35, 1.3), contrast=0.045)


def spread(
    moves: np.ndarray,
    texture: np.ndarray | None,
    brightness: np.ndarray | None,
    weights: Weights,
    plane: int,
) -> np.ndarray:
    """`moves` are mean squares over `plane` axes of space. `brightness` is given if 0 is dark."""
    mean = float(np.nanmean(moves)) or 1e-300
    local = _pooled(moves, POOLING, plane)
    if texture is None:
        unseen = np.asarray(weights.mean_move[1] * mean)
    else:
        unseen = weights.mean_move[0] * mean + weights.texture * texture
    if brightness is not None:
        unseen = np.minimum(
            unseen, weights.contrast * _pooled(brightness, LEVEL_POOLING, plane) ** 2
        )
    variance = weights.moves * local * (local / mean) ** STEEPNESS + unseen
    return np.sqrt(variance + LEAST * mean)


def _pooled(values: np.ndarray, pixels: float, plane: int) -> np.ndarray:
    """A local mean over the last `plane` axes, which leaves no-data out and in place."""
    known, axes = ~np.isnan(values), tuple(range(-plane, 0))
    total = ndimage.gaussian_filter(np.where(known, values, 0), pixels, axes=axes)
    if known.all():
        return total
    return total / np.where(known, ndimage.gaussian_filter(1.0 * known, pixels, axes=axes), np.nan)
