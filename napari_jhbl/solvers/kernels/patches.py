"""The patch filter's kernels. Every buffer is flat, and each element of one is a `lanes` vector.

A tile is stored as (frames, stride, stride, cells): sorted by position within the cells of a grid
whose spacing is the patches' stride. The same pixel of consecutive patches is then contiguous.
"""

import numpy as np

from napari_jhbl.model.compiled import inlined, kernel
from napari_jhbl.model.lanes import LANES, larger, load, root, spread, store

# Variances are in units of the noise variance.
RIDGE = 0.3  # keeps the components at the DCT where the pilot has nothing to say
NEIGHBOURS = 0.016  # what the four adjacent frequencies add to a coefficient's variance
EXPLAINED = 1.1  # the misfit that noise alone accounts for
TEXTURE = 0.3  # the share of any further misfit that counts as signal
LEAST_VARIANCE = 0.2


@inlined
def _get(buffer: np.ndarray, element: int) -> np.ndarray:
    return load(buffer, element * LANES)


@inlined
def _put(buffer: np.ndarray, element: int, value: np.ndarray) -> None:
    store(buffer, element * LANES, value)


@kernel
def sort_into_cells(
    images: np.ndarray, rows: np.ndarray, columns: np.ndarray, gain: float, tile: np.ndarray
) -> None:
    """Fill a tile with images[:, rows, columns] × gain; both lists are (stride, cells) arrays."""
    across, factor = columns.shape[1], np.float32(gain)
    for t in range(len(tile)):
        for y in range(rows.shape[1]):
            for i in range(len(rows)):
                line = images[t, rows[i, y]]
                for j in range(len(columns)):
                    cells, sources = tile[t, i, j, y * across :], columns[j]
                    for x in range(across):
                        cells[x] = line[sources[x]] * factor


@kernel
def average_from_cells(
    sums: np.ndarray,
    weights: np.ndarray,
    places: tuple[np.ndarray, np.ndarray],
    gain: float,
    corner: tuple[int, int],
    out: np.ndarray,
) -> None:
    """Write gain × sums / weights into `out` from `corner` on, from the given places."""
    rows, columns = places
    factor = np.float32(gain)
    for t in range(len(sums)):
        total, weight = sums[t].ravel(), weights[t].ravel()
        for i in range(len(total)):
            total[i] *= factor / (weight[i] + np.float32(1e-30))
        for y in range(len(rows)):
            line, source = out[t, corner[0] + y, corner[1] :], total[rows[y] :]
            for x in range(len(columns)):
                line[x] = source[columns[x]]


@kernel
def filter_patches(
    tiles: np.ndarray,
    offsets: np.ndarray,
    count: int,
    bases: tuple[np.ndarray, np.ndarray, np.ndarray],
    window: np.ndarray,
    noise: np.ndarray,
    share: float,
    work: np.ndarray,
) -> None:
    """Wiener-filter `count` patches, each in its own basis: DCT in space, principal in time.

    `tiles` holds the data, the pilot estimate that variances are learned from, and the weighted
    sums and weights to add to. Patch p starts at cell p, and its pixels lie at `offsets` from it.
    `bases` are the DCT matrices for time, y and x, and `noise` the variance of each coefficient
    where the `share` of the data that is measured is 1. `work` is eight zeroed buffers.
    """
    frames, height, width = [round(np.sqrt(len(basis) // LANES)) for basis in bases]
    area, frame_size = height * width, tiles[0, 0].size
    data, pilot, scratch, energies = work[0], work[1], work[2], work[3]
    components, covariance, spare, variances = work[4], work[5], work[6], work[7]
    noisy, learned, sums, weights = tiles[0], tiles[1], tiles[2], tiles[3]
    for first in range(0, count, LANES):
        for tile, patch in ((noisy, data), (learned, pilot)):
            for k in range(area):
                for t in range(frames):
                    _put(patch, k * frames + t, load(tile, t * frame_size + offsets[k] + first))
            _transform(bases[1], height, False, patch, scratch, width * frames)
            _transform(bases[2], width, False, scratch, patch, frames * height)
        level = _remove_level(data, pilot, frames, area)
        _learn_components(pilot, frames, area, bases[0], covariance, spare, components)
        _transform(components, frames, False, pilot, scratch, area)
        _transform(components, frames, False, data, pilot, area)
        _shrink(pilot, scratch, (height, width, frames), noise, share, energies, variances)
        _transform(bases[1], height, True, pilot, scratch, width * frames)
        _transform(bases[2], width, True, scratch, pilot, frames * height)
        _transform(components, frames, True, pilot, data, area)
        for t in range(frames):
            # A patch counts for more in the frames where less noise got through it.
            variance = spread(LEAST_VARIANCE)
            for i in range(frames):
                part = _get(components, i * frames + t)
                variance += part * part * _get(variances, i)
            trust = 1 / (variance * variance)
            for k in range(area):
                at, weight = t * frame_size + offsets[k] + first, trust * window[k]
                store(sums, at, load(sums, at) + weight * (_get(data, k * frames + t) + level))
                store(weights, at, load(weights, at) + weight)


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
                a = _get(matrix, i0 * row_step + j * sum_step)
                b = _get(matrix, i1 * row_step + j * sum_step)
                v0, v1 = _get(source, j * rest + c0), _get(source, j * rest + c1)
                v2, v3 = _get(source, j * rest + c2), _get(source, j * rest + c3)
                a0, a1, a2, a3 = a0 + a * v0, a1 + a * v1, a2 + a * v2, a3 + a * v3
                b0, b1, b2, b3 = b0 + b * v0, b1 + b * v1, b2 + b * v2, b3 + b * v3
            for column, upper, lower in ((c0, a0, b0), (c1, a1, b1), (c2, a2, b2), (c3, a3, b3)):
                _put(out, column * size + i0, upper)
                _put(out, column * size + i1, lower)


@inlined
def _remove_level(data: np.ndarray, pilot: np.ndarray, frames: int, area: int) -> np.ndarray:
    """Take the pilot's mean out of both patches, so that an offset changes nothing."""
    mean = spread(0)
    for t in range(frames):
        mean += _get(pilot, t * area)
    mean = mean / frames
    for t in range(frames):
        _put(pilot, t * area, _get(pilot, t * area) - mean)
        _put(data, t * area, _get(data, t * area) - mean)
    return mean / np.sqrt(area)


@inlined
def _dot(left: np.ndarray, i: int, right: np.ndarray, j: int, length: int) -> np.ndarray:
    """Row i of one matrix times row j of another. Two running sums hide the latency."""
    even = odd = spread(0)
    for k in range(0, length - 1, 2):
        even += _get(left, i * length + k) * _get(right, j * length + k)
        odd += _get(left, i * length + k + 1) * _get(right, j * length + k + 1)
    if length % 2:
        even += _get(left, (i + 1) * length - 1) * _get(right, (j + 1) * length - 1)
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
            _put(covariance, i * frames + j, product)
            _put(covariance, j * frames + i, product)
        trace += _get(covariance, i * frames + i)
    for i in range(frames):
        _put(covariance, i * frames + i, _get(covariance, i * frames + i) + 1e-4 * trace + RIDGE)
    _transform(cosines, frames, False, covariance, spare, frames)
    for i in range(frames):
        for t in range(frames):
            _put(components, i * frames + t, _get(spare, t * frames + i))
    # Twice, since once leaves too much rounding error in single precision.
    for _ in range(2):
        for i in range(frames):
            for j in range(i):
                _put(spare, j, _dot(components, i, components, j, frames))
            length = spread(1e-30)
            for t in range(frames):
                value = _get(components, i * frames + t)
                for j in range(i):
                    value -= _get(spare, j) * _get(components, j * frames + t)
                _put(components, i * frames + t, value)
                length += value * value
            length = 1 / root(length)
            for t in range(frames):
                _put(components, i * frames + t, _get(components, i * frames + t) * length)


@kernel
def _shrink(
    data: np.ndarray,
    pilot: np.ndarray,
    shape: tuple[int, int, int],
    noise: np.ndarray,
    share: float,
    energies: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Apply Wiener gains to `data`. `variances` gets the noise that each component keeps."""
    height, width, frames = shape
    line = width + 2
    for t in range(frames):
        misfit = spread(0)
        for y in range(height):
            for x in range(width):
                k = y * width + x
                expected = _get(pilot, k * frames + t)
                error = _get(data, k * frames + t) - expected
                misfit += error * error * np.float32(1 / noise[k])
                _put(energies, (y + 1) * line + x + 1, expected * expected)
        # What the pilot misses beyond the noise is texture that it has smoothed away.
        texture = larger(misfit / (height * width) - EXPLAINED * share, 0) * TEXTURE
        kept = spread(0)
        for y in range(height):
            for x in range(width):
                k, at = y * width + x, (y + 1) * line + x + 1
                beside = _get(energies, at - 1) + _get(energies, at + 1)
                beside += _get(energies, at - line) + _get(energies, at + line)
                signal = _get(energies, at) + beside * NEIGHBOURS + texture * noise[k]
                gain = spread(1) if t + k == 0 else signal / (signal + noise[k])
                kept += gain * gain * noise[k]
                _put(data, k * frames + t, gain * _get(data, k * frames + t))
        _put(variances, t, kept)
