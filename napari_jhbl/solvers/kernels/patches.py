"""The patch filter's kernels. Every buffer is flat, and each element of one is a `lanes` vector.

A stack is a patch in each frame, or several in one. Sixteen are filtered at once, one in each lane.
"""

import numpy as np

from napari_jhbl.runtime.compiled import helper, inlined, kernel
from napari_jhbl.runtime.kernel_types import (
    Floats1D,
    Floats2D,
    Floats4D,
    Indices3D,
)
from napari_jhbl.runtime.lanes import LANES, get, larger, put, root, spread
from napari_jhbl.solvers.kernels.stacking import gather, scatter
from napari_jhbl.solvers.kernels.transforms import cosine_transform, transform

# Variances are in units of the noise variance.
RIDGE = 0.45  # keeps the components at the DCT where the pilot has nothing to say
NEIGHBOURS = 0.036  # what the four adjacent frequencies add to a coefficient's variance
EXPLAINED = 1.1  # the misfit that noise alone accounts for
TEXTURE = 0.45  # the share of any further misfit that counts as signal
FITTED = 0.67  # a whole stack's misfit where there is no texture; the pilot fits some noise
LEAST_VARIANCE = 0.2


@kernel
def filter_patches(
    images: Floats4D,
    stacks: Indices3D,
    count: int,
    bases: tuple[Floats1D, Floats1D, Floats1D],
    window: Floats2D,
    noise: Floats2D,
    prior: tuple[float, float, float],
    work: Floats2D,
) -> None:
    """Wiener-filter `count` stacks, each in its own basis: DCT in space, principal in time.

    `images` holds the data, the pilot estimate that variances are learned from, and what is added
    to: the weighted sums, and the weight of each patch at its corner. `stacks` are flat corners,
    (groups, frames, lanes). `bases` are the DCT matrices for time, y and x. `work` is eight zeroed
    buffers, and `_shrink` tells of `noise` and `prior`.
    """
    frames, (height, width) = stacks.shape[1], window.shape
    area = height * width
    data, pilot, scratch, energies = work[0], work[1], work[2], work[3]
    components, covariance, spare, variances = work[4], work[5], work[6], work[7]
    for group in range(len(stacks)):
        corners = stacks[group]
        for source, patch in ((images[0], data), (images[1], pilot)):
            gather(source, corners, window.shape, patch)
            cosine_transform(bases[1], height, False, patch, scratch, width * frames)
            cosine_transform(bases[2], width, False, scratch, patch, frames * height)
        level = _remove_level(data, pilot, frames, area)
        _learn_components(pilot, frames, area, bases[0], covariance, spare, components)
        transform(components, frames, False, pilot, scratch, area)
        transform(components, frames, False, data, pilot, area)
        _shrink(pilot, scratch, (height, width, frames), noise, prior, energies, variances)
        cosine_transform(bases[1], height, True, pilot, scratch, width * frames)
        cosine_transform(bases[2], width, True, scratch, pilot, frames * height)
        transform(components, frames, True, pilot, data, area)
        for t in range(frames):
            # A patch counts for more in the frames where less noise got through it.
            variance = spread(LEAST_VARIANCE)
            for i in range(frames):
                part = get(components, i * frames + t)
                variance += part * part * get(variances, i)
            put(spare, t, 1 / (variance * variance))
        scatter(data, level, spare, corners, count - group * LANES, window, scratch, images)


@inlined
def _remove_level(data: np.ndarray, pilot: np.ndarray, frames: int, area: int) -> np.ndarray:
    """Take the pilot's mean out of both patches, so that an offset changes nothing."""
    mean = spread(0)
    for t in range(frames):
        mean += get(pilot, t * area)
    mean = mean / frames
    for t in range(frames):
        put(pilot, t * area, get(pilot, t * area) - mean)
        put(data, t * area, get(data, t * area) - mean)
    return mean / np.sqrt(area)


@helper
def _learn_components(
    pilot: np.ndarray,
    frames: int,
    area: int,
    cosines: np.ndarray,
    covariance: np.ndarray,
    spare: np.ndarray,
    components: np.ndarray,
) -> None:
    """One step of orthogonal iteration from the DCT towards the patch's principal components.

    Stopping there is far cheaper than an eigendecomposition, and overfits less.
    """
    _covariance(pilot, frames, area, covariance)
    trace = spread(0)
    for i in range(frames):
        trace += get(covariance, i * frames + i)
    for i in range(frames):
        put(covariance, i * frames + i, get(covariance, i * frames + i) + 1e-4 * trace + RIDGE)
    transform(cosines, frames, False, covariance, spare, frames)
    _orthonormalise(spare, frames, components)


@helper
def _covariance(rows: np.ndarray, count: int, length: int, out: np.ndarray) -> None:
    """The products of all rows with each other, two by two."""
    for i0 in range(0, count, 2):
        for j0 in range(0, i0 + 1, 2):
            i1, j1 = min(i0 + 1, count - 1), min(j0 + 1, count - 1)
            a0 = a1 = b0 = b1 = spread(0)
            for k in range(length):
                a, b = get(rows, i0 * length + k), get(rows, i1 * length + k)
                v0, v1 = get(rows, j0 * length + k), get(rows, j1 * length + k)
                a0, a1, b0, b1 = a0 + a * v0, a1 + a * v1, b0 + b * v0, b1 + b * v1
            for i, j, product in ((i0, j0, a0), (i0, j1, a1), (i1, j0, b0), (i1, j1, b1)):
                put(out, i * count + j, product)
                put(out, j * count + i, product)


@helper
def _orthonormalise(columns: np.ndarray, size: int, rows: np.ndarray) -> None:
    """Modified Gram–Schmidt, on two columns at once. The ridge keeps its rounding error small."""
    for i in range(size):
        length = spread(1e-30)
        for t in range(size):
            length += get(columns, t * size + i) * get(columns, t * size + i)
        length = 1 / root(length)
        for t in range(size):
            put(rows, i * size + t, get(columns, t * size + i) * length)
        # An odd column out is paired with column i, which is no longer needed.
        for j in range(size - 1, i, -2):
            a = b = spread(0)
            for t in range(size):
                unit = get(rows, i * size + t)
                a, b = (
                    a + unit * get(columns, t * size + j),
                    b + unit * get(columns, t * size + j - 1),
                )
            for t in range(size):
                at, unit = t * size + j, get(rows, i * size + t)
                put(columns, at, get(columns, at) - a * unit)
                put(columns, at - 1, get(columns, at - 1) - b * unit)


@helper
def _shrink(
    data: np.ndarray,
    pilot: np.ndarray,
    shape: tuple[int, int, int],
    noise: np.ndarray,
    prior: tuple[float, float, float],
    energies: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Apply Wiener gains to `data`. `variances` gets the noise that each component keeps.

    `noise` holds each coefficient's noise variance, and the spectra of fine and of coarse texture.
    `prior` holds the share of the data that is measured, and how much coarse texture is expected
    in a busy component and per misfit of the whole stack.
    """
    (height, width, frames), (share, when_busy, per_misfit) = shape, prior
    area, line = height * width, width + 2
    overall = _misfits(data, pilot, frames, noise, variances)
    for t in range(frames):
        busy = spread(0)
        for y in range(height):
            for x in range(width):
                expected = get(pilot, (y * width + x) * frames + t)
                put(energies, (y + 1) * line + x + 1, expected * expected)
                if y + x:
                    busy += expected * expected
        # What the pilot misses beyond the noise is texture that it has smoothed away.
        fine = larger(get(variances, t) - EXPLAINED * share, 0) * TEXTURE
        coarse = when_busy * busy / (busy + area) + per_misfit * larger(overall - FITTED * share, 0)
        kept = spread(0)
        for y in range(height):
            for x in range(width):
                k, at = y * width + x, (y + 1) * line + x + 1
                beside = get(energies, at - 1) + get(energies, at + 1)
                beside += get(energies, at - line) + get(energies, at + line)
                texture = (fine * noise[1, k] + coarse * noise[2, k]) * noise[0, k]
                signal = get(energies, at) + beside * NEIGHBOURS + texture
                gain = spread(1) if t + k == 0 else signal / (signal + noise[0, k])
                kept += gain * gain * noise[0, k]
                put(data, k * frames + t, gain * get(data, k * frames + t))
        put(variances, t, kept)


@inlined
def _misfits(
    data: np.ndarray, pilot: np.ndarray, frames: int, noise: np.ndarray, out: np.ndarray
) -> np.ndarray:
    """Each component's mean square of data less pilot, weighted as fine texture; and their mean."""
    area, total = noise.shape[1], spread(0)
    for t in range(frames):
        misfit = spread(0)
        for k in range(area):
            error = get(data, k * frames + t) - get(pilot, k * frames + t)
            misfit += error * error * (noise[1, k] / noise[0, k])
        put(out, t, misfit / area)
        total += misfit
    return total / (area * frames)
