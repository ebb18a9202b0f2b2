"""The sample of a large scene that its statistics are learned from, whole or in tiles."""

from collections.abc import Callable
from itertools import product
from typing import TypeAlias

import numpy as np

from napari_jhbl.calibration.images.noise_level import BLOCK
from napari_jhbl.runtime.threads import split

WINDOW, WINDOWS_ACROSS = 128, 4
MOSTLY = 0.9

Window: TypeAlias = Callable[[slice, slice], np.ndarray]  # all frames, at these rows and columns


def mosaic(images: np.ndarray) -> np.ndarray:
    """Of (frames, H, W) images in memory. A mosaic is its own mosaic."""
    return mosaic_of(lambda rows, columns: images[:, rows, columns], images.shape[1:])


def mosaic_of(window: Window, shape: tuple[int, ...]) -> np.ndarray:
    """Windows from all over a scene of (H, W), side by side. A small scene stays whole."""
    rows, columns = map(_spans, shape)
    return np.block([[_fullest(window, down, across) for across in columns] for down in rows])


def _fullest(window: Window, rows: list[slice], columns: list[slice]) -> np.ndarray:
    """The first of these windows that is mostly data, or else the one with most."""
    tried = []
    for down, across in product(rows, columns):
        tried.append(window(down, across))
        if np.isfinite(tried[-1]).mean() > MOSTLY:
            break
    return max(tried, key=lambda values: np.isfinite(values).sum())


def _spans(length: int) -> list[list[slice]]:
    """For each part of a side: a span in its middle, and one at each of its ends."""
    if length <= WINDOW * WINDOWS_ACROSS:
        return [[slice(0, length)]]
    spans = []
    for part in split(length, WINDOWS_ACROSS):
        last = part.stop - WINDOW
        starts = (n // BLOCK * BLOCK for n in ((part.start + last) // 2, part.start, last))
        spans.append([slice(start, start + WINDOW) for start in dict.fromkeys(starts)])
    return spans
