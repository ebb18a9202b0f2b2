"""Kernels that move patches between images and flat buffers of `lanes` vectors."""

import numpy as np

from napari_jhbl.runtime.compiled import helper, kernel
from napari_jhbl.runtime.kernel_types import (
    Floats1D,
    Floats3D,
    Indices1D,
)
from napari_jhbl.runtime.lanes import (
    BLOCK,
    LANES,
    add_transposed,
    get,
    listed,
    load,
    put,
    spaced,
    spread,
    store,
    transpose,
)

UNCOVERED = 1e-20  # the weight of the pilot, which shows only where the flow left no patch


@kernel
def pad(images: Floats3D, sources: tuple[Indices1D, Indices1D], gain: float, out: Floats3D) -> None:
    """gain × images[:, rows, columns], where the columns are mirrored in two equal margins."""
    (rows, columns), width, factor = sources, images.shape[2], np.float32(gain)
    margin = (len(columns) - width) // 2
    for t in range(len(images)):
        for y in range(len(rows)):
            source, target, inside = images[t, rows[y]], out[t, y], out[t, y, margin:]
            for x in range(width):
                inside[x] = source[x] * factor
            for x in range(margin):
                target[x] = inside[columns[x]]
                inside[width + x] = inside[columns[margin + width + x]]


@helper
def gather(
    images: np.ndarray, corners: np.ndarray, shape: tuple[int, int], patches: np.ndarray
) -> None:
    """Copy the patches at (frames, lanes) flat `corners` into a (height, width, frames) buffer."""
    frames, line = len(corners), images.shape[2]
    for t in range(frames):
        for y in range(shape[0]):
            for x in range(0, shape[1], BLOCK):
                for lane in range(0, LANES, BLOCK):
                    rows = listed(corners[t], lane, y * line + x)
                    at = ((y * shape[1] + x) * frames + t) * LANES + lane
                    transpose(images, rows, patches, spaced(at, frames * LANES))


@helper
def scatter(
    patches: np.ndarray,
    level: np.ndarray,
    trust: np.ndarray,
    corners: np.ndarray,
    count: int,
    window: np.ndarray,
    row: np.ndarray,
    images: np.ndarray,
) -> None:
    """Add the first `count` stacks to the sums, and their trust to the weights."""
    frames, (height, width), line = len(corners), window.shape, images.shape[3]
    sums, weights = images[2], images[3].flat
    for x in range(width, width + BLOCK):
        put(row, x, spread(0))
    for t in range(frames):
        for lane in range(LANES):
            trust[t * LANES + lane] *= lane < count
            weights[corners[t, lane]] += trust[t * LANES + lane]
        for y in range(height):
            for x in range(width):
                value = get(patches, (y * width + x) * frames + t) + level
                put(row, x, value * (get(trust, t) * window[y, x]))
            for x in range(0, width, BLOCK):
                for lane in range(0, LANES, BLOCK):
                    rows = listed(corners[t], lane, y * line + x)
                    add_transposed(row, spaced(x * LANES + lane, LANES), sums, rows)


@kernel
def average(
    pilot: Floats3D,
    sums: Floats3D,
    weights: Floats3D,
    tapers: tuple[Floats1D, Floats1D],
    margins: tuple[int, int],
    gain: float,
    out: Floats3D,
) -> None:
    """gain × sums / weights, with each corner's weight spread over its patch."""
    (down, across), (top, left), (_, rows, line) = tapers, margins, sums.shape
    row, factor = np.empty(line, np.float32), np.float32(gain)
    for t in range(len(out)):
        for y in range(out.shape[1]):
            start = (t * rows + top + y) * line
            for x in range(0, line, LANES):
                total = spread(0)
                for i in range(len(down)):
                    total += load(weights, start - i * line + x) * down[i]
                store(row, x, total)
            for x in range(left, left + out.shape[2], LANES):
                total = spread(UNCOVERED)
                for i in range(len(across)):
                    total += load(row, x - i) * across[i]
                value = load(sums, start + x) + load(pilot, start + x) * UNCOVERED
                store(sums, start + x, value / total * factor)
            source, target = sums[t, top + y, left:], out[t, y]
            for x in range(len(target)):
                target[x] = source[x]
