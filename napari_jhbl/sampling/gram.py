"""AᴴA for Fourier samples through coil maps: Σ conj(map)·F⁻¹(weights·F(map·image)).

Rows without samples are never transformed along x, and whole rows need no such transform at all.
"""

import numpy as np
from scipy import fft

from napari_jhbl.runtime.compiled import helper, inlined, kernel
from napari_jhbl.runtime.kernel_types import (
    Floats1D,
    Floats4D,
    Floats5D,
    Indices1D,
    Indices2D,
)
from napari_jhbl.runtime.lanes import (
    BLOCK,
    LANES,
    aligned_zeros,
    get,
    load,
    put,
    spaced,
    spread,
    store,
    transpose,
)
from napari_jhbl.runtime.threads import for_each, split, threads_for
from napari_jhbl.sampling.fft_kernel import PAIR, Plan, get_pair, plan, put_pair, radices, transform

LARGEST_RADIX = 61  # beyond it, a transform of twice the length is faster


class Gram:
    """`weights` are (frames, H, W), not centred, and `maps` (coils, H, W).

    Weights on a larger grid than the images' pad them with zeros, as a Toeplitz embedding needs.
    """

    def __init__(self, weights: np.ndarray, maps: np.ndarray) -> None:
        self._turned = not _has_whole_rows(weights) and _has_whole_rows(weights.swapaxes(1, 2))
        if self._turned:
            weights, maps = weights.swapaxes(1, 2), maps.swapaxes(1, 2)
        if _has_whole_rows(weights):
            weights = weights[..., :1]
        weights = _on_fast_lengths(weights)
        self._plans = plan(weights.shape[1]), plan(weights.shape[2])
        self._measured = _measured_rows(weights)
        self._maps = _as_strips(maps)
        samples = len(weights) * len(maps) * weights.shape[1] * max(weights.shape[2], maps.shape[2])
        batches = split(len(weights), threads_for(samples))
        self._batches = [(frames, self._buffers()) for frames in batches]

    def pull(self, images: np.ndarray, target: np.ndarray) -> None:
        """images += target − AᴴA·images, both as parts. With one part, it is the real one."""
        parts, goal = images, target
        if self._turned:
            parts, goal = images.swapaxes(2, 3), target.swapaxes(2, 3)
        parts, goal = np.ascontiguousarray(parts), np.ascontiguousarray(goal)

        def pull_batch(batch: tuple[slice, tuple[np.ndarray, ...]]) -> None:
            frames, work = batch
            span = frames.start, frames.stop
            pull_frames(parts, goal, span, self._maps, self._measured, self._plans, work)

        for_each(pull_batch, self._batches)
        if parts is not images:
            images[...] = parts.swapaxes(2, 3) if self._turned else parts

    def _buffers(self) -> tuple[np.ndarray, ...]:
        """The image and its product as strips, the measured rows, and two strips to transform."""
        (strips, height), rows = self._maps.shape[1:3], self._measured[1].shape[1]
        longest = max(strips * LANES, *(len(along.places) for along in self._plans))
        pairs = (strips * height, strips * height, strips * rows, 2 * longest, 2 * longest)
        return tuple(aligned_zeros(count * PAIR) for count in pairs)


def _has_whole_rows(weights: np.ndarray) -> bool:
    return bool((weights == weights[..., :1]).all())


def _on_fast_lengths(weights: np.ndarray) -> np.ndarray:
    """The same convolution, on a longer axis where the length has a large prime factor."""
    for axis, length in enumerate(weights.shape[1:], 1):
        if max(radices(length), default=1) > LARGEST_RADIX:
            longer = fft.next_fast_len(2 * length - 1, real=True)
            lags = fft.ifftshift(np.arange(longer) - longer // 2)
            response = fft.ifft(weights, axis=axis).take(lags % length, axis)
            weights = fft.fft(response, axis=axis).real
    return weights


def _measured_rows(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How many rows of each frame have weights, which, and the weights with a row in each lane."""
    frames, height, width = weights.shape
    measured = weights.any(axis=2)
    counts = measured.sum(axis=1)
    first = np.arange(counts.max() + -counts.max() % LANES)
    rows = np.argsort(~measured, axis=1, kind="stable").take(first, axis=1, mode="clip")
    grouped = weights[np.arange(frames)[:, None], rows].reshape(
        frames, len(first) // LANES, LANES, width
    )
    return (
        counts,
        rows,
        np.multiply(grouped.swapaxes(2, 3), 1 / (height * width), order="C", dtype=np.float32),
    )


def _as_strips(maps: np.ndarray) -> np.ndarray:
    coils, height, width = maps.shape
    if width % LANES:
        maps = np.pad(maps, ((0, 0), (0, 0), (0, -width % LANES)))
    padded = maps.reshape(coils, height, -1, LANES)
    strips = aligned_zeros(coils, padded.shape[2], height, 2, LANES)
    strips[..., 0, :], strips[..., 1, :] = padded.real.swapaxes(1, 2), padded.imag.swapaxes(1, 2)
    return strips


@kernel
def pull_frames(
    images: Floats4D,
    target: Floats4D,
    frames: tuple[int, int],
    maps: Floats5D,
    measured: tuple[Indices1D, Indices2D, Floats4D],
    plans: tuple[Plan, Plan],
    work: tuple[Floats1D, Floats1D, Floats1D, Floats1D, Floats1D],
) -> None:
    counts, rows, weights = measured
    image, product, middle, strip, other = work
    (down, across), (coils, strips, height) = plans, maps.shape[:3]
    whole_rows = len(across.places) == 1
    for t in range(*frames):
        for part in range(len(images)):
            _load(images[part, t], part, image)
        _clear(product, 0, strips * height)
        for coil in range(coils):
            _columns_forth(maps, coil, image, down, rows[t], counts[t], strip, middle)
            for group in range(0 if whole_rows else (counts[t] + LANES - 1) // LANES):
                _filter_rows(middle, group, strips, weights[t, group], across, strip, other)
            _columns_back(middle, weights[t], down, rows[t], counts[t], strip, maps, coil, product)
        for part in range(len(images)):
            _add(product, part, target[part, t], images[part, t])


@helper
def _load(image: np.ndarray, part: int, strips: np.ndarray) -> None:
    height, width = image.shape
    whole = width // LANES
    for y in range(height):
        for s in range(whole):
            put(strips, 2 * (s * height + y) + part, load(image, y * width + s * LANES))
        for x in range(whole * LANES, width):
            strips[(whole * height + y) * PAIR + (part - whole) * LANES + x] = image[y, x]


@helper
def _add(strips: np.ndarray, part: int, target: np.ndarray, image: np.ndarray) -> None:
    height, width = image.shape
    whole = width // LANES
    for y in range(height):
        for s in range(whole):
            at, value = y * width + s * LANES, get(strips, 2 * (s * height + y) + part)
            store(image, at, load(image, at) + (load(target, at) + value))
        for x in range(whole * LANES, width):
            rest = strips[(whole * height + y) * PAIR + (part - whole) * LANES + x]
            image[y, x] += target[y, x] + rest


@inlined
def _in_middle(row: int, strip: int, strips: int) -> int:
    """Each group of 16 measured rows lies together, strip by strip."""
    lane = row & (LANES - 1)
    return (row - lane) * strips + strip * LANES + lane


@helper
def _columns_forth(
    maps: np.ndarray,
    coil: int,
    image: np.ndarray,
    down: Plan,
    rows: np.ndarray,
    count: int,
    strip: np.ndarray,
    middle: np.ndarray,
) -> None:
    """Transform map × image along y, and keep the measured rows in `middle`."""
    strips, height = maps.shape[1:3]
    for s in range(strips):
        for y in range(height):
            a, b = get_pair(maps, (coil * strips + s) * height + y)
            c, d = get_pair(image, s * height + y)
            put_pair(strip, y, a * c - b * d, a * d + b * c)
        _clear(strip, height, len(down.places))
        transform(strip, down.passes, down.roots)
        for i in range(count):
            real, imaginary = get_pair(strip, down.places[np.uint64(rows[i])])
            put_pair(middle, _in_middle(i, s, strips), real, imaginary)


@helper
def _columns_back(
    middle: np.ndarray,
    weights: np.ndarray,
    down: Plan,
    rows: np.ndarray,
    count: int,
    strip: np.ndarray,
    maps: np.ndarray,
    coil: int,
    product: np.ndarray,
) -> None:
    """The adjoint, subtracted from `product`. Whole rows get their weights here."""
    strips, height = maps.shape[1:3]
    for s in range(strips):
        _clear(strip, 0, len(down.places) if count < len(down.places) else 0)
        for i in range(count):
            real, imaginary = get_pair(middle, _in_middle(i, s, strips))
            weight = weights.flat[i] if weights.shape[1] == 1 else np.float32(1)
            put_pair(strip, rows[i], imaginary * weight, real * weight)
        transform(strip, down.passes, down.roots)
        for y in range(height):
            a, b = get_pair(maps, (coil * strips + s) * height + y)
            (d, c), (u, v) = get_pair(strip, down.places[y]), get_pair(product, s * height + y)
            put_pair(product, s * height + y, u - a * c - b * d, v - a * d + b * c)


@helper
def _filter_rows(
    middle: np.ndarray,
    group: int,
    strips: int,
    weights: np.ndarray,
    across: Plan,
    strip: np.ndarray,
    other: np.ndarray,
) -> None:
    """Transform 16 rows along x, weigh them, and transform them back."""
    length, line = len(across.places), strips * LANES
    _transpose(middle, group * line, strip, 0, strips)
    _clear(strip, line, length)
    transform(strip, across.passes, across.roots)
    for x in range(length):
        (real, imaginary), weight = get_pair(strip, across.places[x]), get(weights, x)
        put_pair(other, x, imaginary * weight, real * weight)
    transform(other, across.passes, across.roots)
    for x in range(line if line < length else length):
        imaginary, real = get_pair(other, across.places[x])
        put_pair(strip, x, real, imaginary)
    _transpose(strip, 0, middle, group * line, strips)


@helper
def _transpose(source: np.ndarray, start: int, target: np.ndarray, at: int, squares: int) -> None:
    """Squares of 16 positions by 16 lanes, each as four blocks of either part."""
    for block in range(8 * squares):
        corner = (block >> 3) * LANES * PAIR + (block & 1) * LANES
        row, lane = (block >> 2 & 1) * BLOCK, (block >> 1 & 1) * BLOCK
        rows = spaced(corner + (start + row) * PAIR + lane, PAIR)
        transpose(source, rows, target, spaced(corner + (at + lane) * PAIR + row, PAIR))


@inlined
def _clear(strip: np.ndarray, start: int, stop: int) -> None:
    for at in range(2 * start, 2 * stop):
        put(strip, at, spread(0))
