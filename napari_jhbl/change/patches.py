"""Grows patches of change from their cores."""

from typing import Annotated

import numpy as np

from napari_jhbl.runtime.compiled import kernel
from napari_jhbl.runtime.kernel_types import Floats4D, Indices2D

JOINED = 8  # pixels: how far the rest of a patch may lie from its core
STEPS = np.array([(0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -1, 0), (1, 0, 0), (-1, 0, 0)], np.intp)


def patches(
    heights: np.ndarray, cores: np.ndarray, lowest: float = 0.0, skirt: float = 0.0
) -> np.ndarray:
    """The sign of the signed `heights`, (frames, *space), where they are joined to `cores`.

    A patch keeps to one sign and one frame. It leaves out what is no higher than `lowest`, or than
    `skirt` times the highest of the eight pixels around.
    """
    volumes = heights.reshape(len(heights), -1, *heights.shape[-2:])
    signs, queue = np.zeros(volumes.shape, np.int8), np.empty((heights[0].size, 4), np.intp)
    grow(volumes, cores.reshape(volumes.shape), float(lowest), float(skirt), queue, signs)
    signs *= signs & 1
    return signs.reshape(heights.shape)


@kernel
def grow(
    heights: Floats4D,
    cores: Annotated[np.ndarray, np.bool_, 4],
    lowest: float,
    skirt: float,
    queue: Indices2D,
    signs: Annotated[np.ndarray, np.int8, 4],
) -> None:
    """Breadth first. A row of `queue` is a pixel and its distance from a core."""
    frames, slices, rows, columns = heights.shape
    for t in range(frames):
        queued = 0
        # Until it is reached, a pixel that may belong holds twice its sign.
        for z in range(slices):
            for y in range(rows):
                high = 0
                for x in range(columns):  # most rows have none, and this loop vectorises
                    high += abs(heights[t, z, y, x]) > lowest
                for x in range(columns if high else 0):
                    height = heights[t, z, y, x]
                    if abs(height) <= lowest:
                        continue
                    beside = np.float32(0)
                    for row in range(max(y - 1, 0), min(y + 2, rows)):
                        for column in range(max(x - 1, 0), min(x + 2, columns)):
                            beside = max(beside, abs(heights[t, z, row, column]))
                    if abs(height) > skirt * beside:
                        signs[t, z, y, x] = (1 if height > 0 else -1) * (2 - cores[t, z, y, x])
                        queue[queued, 0], queue[queued, 1] = z, y
                        queue[queued, 2], queue[queued, 3] = x, 0
                        queued += cores[t, z, y, x]
        done = 0
        while done < queued and queue[done, 3] < JOINED:
            sign = signs[t, queue[done, 0], queue[done, 1], queue[done, 2]]
            for step in range(len(STEPS)):
                z, y = queue[done, 0] + STEPS[step, 0], queue[done, 1] + STEPS[step, 1]
                x = queue[done, 2] + STEPS[step, 2]
                inside = 0 <= z < slices and 0 <= y < rows and 0 <= x < columns
                if inside and signs[t, z, y, x] == 2 * sign:
                    signs[t, z, y, x] = sign
                    queue[queued, 0], queue[queued, 1] = z, y
                    queue[queued, 2], queue[queued, 3] = x, queue[done, 3] + 1
                    queued += 1
            done += 1
