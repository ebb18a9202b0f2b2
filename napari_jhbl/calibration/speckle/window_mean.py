"""The mean over a square window, which every frame of a speckled scene needs several times."""

from typing import Annotated

import numpy as np

from napari_jhbl.runtime.compiled import kernel
from napari_jhbl.runtime.kernel_types import Floats2D


def window_mean(image: np.ndarray, side: int) -> np.ndarray:
    """As SciPy's `uniform_filter` for an odd `side`, but it reads memory in order."""
    means = np.empty(image.shape, np.float32)
    padded = np.pad(np.ascontiguousarray(image, np.float32), side // 2, "symmetric")
    _slide(padded, np.zeros(padded.shape[1]), means)
    return means


@kernel
def _slide(
    padded: Floats2D, columns: Annotated[np.ndarray, np.float64, 1], means: Floats2D
) -> None:
    height, width = means.shape
    side = len(padded) - height + 1
    for y in range(side - 1):
        for x in range(len(columns)):
            columns[x] += padded[y, x]
    for top in range(height):
        for x in range(len(columns)):
            columns[x] += padded[top + side - 1, x]
        total = 0.0
        for x in range(side - 1):
            total += columns[x]
        for x in range(width):
            total += columns[x + side - 1]
            means[top, x] = total / (side * side)
            total -= columns[x]
        for x in range(len(columns)):
            columns[x] -= padded[top, x]
