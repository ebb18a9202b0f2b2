"""A smooth flow from the middle frame to each other one, for the patches to follow.

Areas vote for it, whatever their contrast. So a small object that moves on its own seldom drags
its ground along, and is left to the patches' principal components.
"""

import numpy as np

from napari_jhbl.runtime.lanes import LANES, aligned_zeros
from napari_jhbl.runtime.threads import for_each, split, thread_count
from napari_jhbl.solvers.kernels import matching
from napari_jhbl.solvers.kernels.matching import CELL, SEARCH
from napari_jhbl.solvers.kernels.variation import blur

PENALTY = 0.025  # the share by which a shift of one step must fit better than none
WORTHWHILE = (0.06, 0.13)  # shares of the cost saved, between which the flow fades in
DITHER = 0.6  # pixels: each pass rounds the flow at another place
GOLDEN = 0.382


class Flow:
    """Of (frames, rows, line) images of a `shape` with a margin, in units of the noise."""

    def __init__(self, images: np.ndarray, margin: int, shape: tuple[int, ...]) -> None:
        found = _matches(images, margin, [-(-n // (2 * CELL)) for n in shape])
        steps, sharpness, costs = found[:, :2], found[:, 2:4], found[:, 4:].mean(axis=0)
        moved, still = _smoothed(costs)
        gain = np.interp(1 - moved / still, WORTHWHILE, (0, 2)).astype(np.float32)
        self._pixels, self.reach = steps, 0
        if gain.any():
            self._pixels = gain * _smoothed(steps * sharpness) / _smoothed(sharpness.copy())
            self.reach = int(np.abs(self._pixels).max() + 0.5 + DITHER / 2)

    def carry(self, places: np.ndarray, size: int, turn: int) -> None:
        """Move the (2, frames, patches) corners by whole pixels, which keeps the noise white."""
        rounding = 0.5 + DITHER * ((turn * GOLDEN + 0.5) % 1 - 0.5)
        matching.follow(self._pixels, size / 2, rounding, places)


def _matches(images: np.ndarray, margin: int, cells: list[int]) -> np.ndarray:
    """(frames, 6, rows, columns), as `best_shifts` gives them."""
    shifts = np.hypot(*np.ogrid[-SEARCH : SEARCH + 1, -SEARCH : LANES - SEARCH])
    penalties = (1 + PENALTY * np.sqrt(shifts)).astype(np.float32)
    found, middle = np.empty((len(images), 6, *cells), np.float32), len(images) // 2

    def halved(frame: int) -> np.ndarray:
        half = np.zeros([n * CELL + LANES for n in cells], np.float32)
        matching.halve(images[frame], margin, half)
        return half

    def match(frames: slice) -> None:
        costs, pooled = aligned_zeros(2, *cells, *penalties.shape)
        for t in range(len(images))[frames]:
            matching.shift_costs(halved(t), reference, costs)
            matching.pool(costs, pooled)
            matching.best_shifts(pooled, penalties, found[t])

    reference = halved(middle)
    for_each(match, split(len(images), thread_count()))
    found[middle, :2] = 0
    return found


def _smoothed(cells: np.ndarray) -> np.ndarray:
    for plane in cells.reshape(-1, *cells.shape[-2:]):
        blur(plane)
        blur(plane)
    return cells
