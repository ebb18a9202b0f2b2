"""The patch filter's kernels. Every buffer is flat, and each element of one is a `lanes` vector.

A stack is a patch in each frame, or several in one. Sixteen are filtered at once, one in each lane.
"""

import numpy as np

from napari_jhbl.model.compiled import inlined, kernel
from napari_jhbl.model.lanes import LANES, larger, root, spread
from napari_jhbl.solvers.kernels.stacking import gather, get, put, scatter

# Variances are in units of the noise variance.
RIDGE = 0.45  # keeps the components at the DCT where the pilot has nothing to say
NEIGHBOURS = 0.036  # what the four adjacent frequencies add to a coefficient's variance
EXPLAINED = 1.1  # the misfit that noise alone accounts for
TEXTURE = 0.45  # the share of any further misfit that counts as signal
FITTED = 0.67  # a whole stack's misfit where there is no texture; the pilot fits some noise
LEAST_VARIANCE = 0.2


@kernel
def filter_patches(
    images: np.ndarray,
    stacks: np.ndarray,
    count: int,
    bases: tuple[np.ndarray, np.ndarray, np.ndarray],
    window: np.ndarray,
    noise: np.ndarray,
    prior: tuple[float, float, float],
    work: np.ndarray,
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
            _transform(bases[1], height, False, patch, scratch, width * frames)
            _transform(bases[2], width, False, scratch, patch, frames * height)
        level = _remove_level(data, pilot, frames, area)
        _learn_components(pilot, frames, area, bases[0], covariance, spare, components)
        _transform(components, frames, False, pilot, scratch, area)
        _transform(components, frames, False, data, pilot, area)
        _shrink(pilot, scratch, (height, width, frames), noise, prior, energies, variances)
        _transform(bases[1], height, True, pilot, scratch, width * frames)
        _transform(bases[2], width, True, scratch, pilot, frames * height)
        _transform(components, frames, True, pilot, data, area)
        for t in range(frames):
            # A patch counts for more in the frames where less noise got through it.
            variance = spread(LEAST_VARIANCE)
            for i in range(frames):
                part = get(components, i * frames + t)
                variance += part * part * get(variances, i)
            put(spare, t, 1 / (variance * variance))
        scatter(data, level, spare, corners, count - group * LANES, window, scratch, images)


@kernel
def _transform(
    matrix: np.ndarray, size: int, inverse: bool, source: np.ndarray, out: np.ndarray, rest: int
) -> None:
    """Multiply along the first axis and make it the last: (size, rest) → (rest, size).

    Two rows and four columns are summed at once, in registers.
    """
    row_step, sum_step = (1, size) if inverse else (size, 1)
    for c0 in range(0, rest, 4):
        c1, c2, c3 = min(c0 + 1, rest - 1), min(c0 + 2, rest - 1), min(c0 + 3, rest - 1)
        for i0 in range(0, size, 2):
            i1 = min(i0 + 1, size - 1)
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = spread(0)
            for j in range(size):
                a = get(matrix, i0 * row_step + j * sum_step)
                b = get(matrix, i1 * row_step + j * sum_step)
                v0, v1 = get(source, j * rest + c0), get(source, j * rest + c1)
                v2, v3 = get(source, j * rest + c2), get(source, j * rest + c3)
                a0, a1, a2, a3 = a0 + a * v0, a1 + a * v1, a2 + a * v2, a3 + a * v3
                b0, b1, b2, b3 = b0 + b * v0, b1 + b * v1, b2 + b * v2, b3 + b * v3
            for column, upper, lower in ((c0, a0, b0), (c1, a1, b1), (c2, a2, b2), (c3, a3, b3)):
                put(out, column * size + i0, upper)
                put(out, column * size + i1, lower)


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


@inlined
def _dot(left: np.ndarray, i: int, right: np.ndarray, j: int, length: int) -> np.ndarray:
    """Row i of one matrix times row j of another. Two running sums hide the latency."""
    even = odd = spread(0)
    for k in range(0, length - 1, 2):
        even += get(left, i * length + k) * get(right, j * length + k)
        odd += get(left, i * length + k + 1) * get(right, j * length + k + 1)
    if length % 2:
        even += get(left, (i + 1) * length - 1) * get(right, (j + 1) * length - 1)
    return even + odd


@kernel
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
    trace = spread(0)
    for i in range(frames):
        for j in range(i + 1):
            product = _dot(pilot, i, pilot, j, area)
            put(covariance, i * frames + j, product)
            put(covariance, j * frames + i, product)
        trace += get(covariance, i * frames + i)
    for i in range(frames):
        put(covariance, i * frames + i, get(covariance, i * frames + i) + 1e-4 * trace + RIDGE)
    _transform(cosines, frames, False, covariance, spare, frames)
    for i in range(frames):
        for t in range(frames):
            put(components, i * frames + t, get(spare, t * frames + i))
    # Twice, since once leaves too much rounding error in single precision.
    for _ in range(2):
        for i in range(frames):
            for j in range(i):
                put(spare, j, _dot(components, i, components, j, frames))
            length = spread(1e-30)
            for t in range(frames):
                value = get(components, i * frames + t)
                for j in range(i):
                    value -= get(spare, j) * get(components, j * frames + t)
                put(components, i * frames + t, value)
                length += value * value
            length = 1 / root(length)
            for t in range(frames):
                put(components, i * frames + t, get(components, i * frames + t) * length)


@kernel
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
