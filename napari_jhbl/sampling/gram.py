"""AᴴA for Fourier samples through coil maps: Σ conj(map)·F⁻¹(weights·F(map·image)).

Rows without samples are never transformed along x, and whole rows need no such transform at all.
"""

import numpy as np
from scipy import fft

from napari_jhbl.runtime.compiled import inlined, kernel
from napari_jhbl.runtime.lanes import (
    BLOCK,
    LANES,
    aligned_zeros,
    load,
    spaced,
    spread,
    store,
    transpose,
)
from napari_jhbl.runtime.threads import for_each, split, threads_for
from napari_jhbl.sampling.butterflies import PAIR, Plan, get, plan, put, transform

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
        image, rows = self._maps.shape[1:], self._measured[1].shape[1]
        longest = max(image[0] * LANES, *(len(along.roots) for along in self._plans))
        sizes = (image, image, (2, rows, image[0] * LANES), *[(2 * longest * PAIR,)] * 2)
        return tuple(aligned_zeros(*size) for size in sizes)


def _has_whole_rows(weights: np.ndarray) -> bool:
    return bool((weights == weights[..., :1]).all())


def _on_fast_lengths(weights: np.ndarray) -> np.ndarray:
    """The same convolution, on a longer axis where the length has a large prime factor."""
    for axis, length in enumerate(weights.shape[1:], 1):
        if plan(length).radices.max(initial=1) > LARGEST_RADIX:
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
    images: np.ndarray,
    target: np.ndarray,
    frames: tuple[int, int],
    maps: np.ndarray,
    measured: tuple[np.ndarray, np.ndarray, np.ndarray],
    plans: tuple[Plan, Plan],
    work: tuple[np.ndarray, ...],
) -> None:
    counts, rows, weights = measured
    for t in range(*frames):
        for part in range(len(images)):
            _load(images[part, t], part, work[0])
        _subtract_gram(maps, rows[t, : counts[t]], weights[t], plans, work)
        for part in range(len(images)):
            _add(work[1], part, target[part, t], images[part, t])


@kernel
def _load(image: np.ndarray, part: int, strips: np.ndarray) -> None:
    height, width = image.shape
    for y in range(height):
        for s in range(width // LANES):
            store(
                strips, (s * height + y) * PAIR + part * LANES, load(image, y * width + s * LANES)
            )
        for x in range(width - width % LANES, width):
            strips[-1, y, part, x % LANES] = image[y, x]


@kernel
def _add(strips: np.ndarray, part: int, target: np.ndarray, image: np.ndarray) -> None:
    height, width = image.shape
    for y in range(height):
        for s in range(width // LANES):
            at, value = y * width + s * LANES, load(strips, (s * height + y) * PAIR + part * LANES)
            store(image, at, load(image, at) + (load(target, at) + value))
        for x in range(width - width % LANES, width):
            image[y, x] += target[y, x] + strips[-1, y, part, x % LANES]


@kernel
def _subtract_gram(
    maps: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    plans: tuple[Plan, Plan],
    work: tuple[np.ndarray, ...],
) -> None:
    """Put −AᴴA times the first buffer of `work` into the second."""
    image, product, middle, strip, other = work
    coils, strips, height = maps.shape[:3]
    down, across = plans
    length, line, plane = len(down.roots), middle.shape[2], middle.size // 2
    whole_rows = len(across.roots) == 1
    _clear(product, 0, strips * height)
    for coil in range(coils):
        for s in range(strips):
            for y in range(height):
                (a, b), (c, d) = (
                    get(maps, (coil * strips + s) * height + y),
                    get(image, s * height + y),
                )
                put(strip, y, a * c - b * d, a * d + b * c)
            _clear(strip, height, length)
            transform(strip, down.radices, down.roots)
            for i in range(len(rows)):
                real, imaginary = get(strip, down.places[rows[i]])
                store(middle, i * line + s * LANES, real)
                store(middle, plane + i * line + s * LANES, imaginary)
        for group in range(0 if whole_rows else -(-len(rows) // LANES)):
            _filter_rows(middle, group, weights[group], across, strip, other)
        for s in range(strips):
            _clear(strip, 0, length)
            for i in range(len(rows)):
                at, weight = i * line + s * LANES, np.float32(1)
                if whole_rows:
                    weight = weights[i // LANES, 0, i % LANES]
                put(strip, rows[i], load(middle, plane + at) * weight, load(middle, at) * weight)
            transform(strip, down.radices, down.roots)
            for y in range(height):
                a, b = get(maps, (coil * strips + s) * height + y)
                (d, c), (u, v) = get(strip, down.places[y]), get(product, s * height + y)
                put(product, s * height + y, u - a * c - b * d, v - a * d + b * c)


@kernel
def _filter_rows(
    middle: np.ndarray,
    group: int,
    weights: np.ndarray,
    across: Plan,
    strip: np.ndarray,
    other: np.ndarray,
) -> None:
    """Transform 16 rows along x, weigh them, and transform them back."""
    length, line, plane = len(across.roots), middle.shape[2], middle.size // 2
    for block in range(4 * line // BLOCK):
        rows, columns = _block(block, group, line, plane)
        transpose(middle, rows, strip, columns)
    _clear(strip, line, length)
    transform(strip, across.radices, across.roots)
    for x in range(length):
        (real, imaginary), weight = get(strip, across.places[x]), load(weights, x * LANES)
        put(other, x, imaginary * weight, real * weight)
    transform(other, across.radices, across.roots)
    for x in range(min(length, line)):
        imaginary, real = get(other, across.places[x])
        put(strip, x, real, imaginary)
    for block in range(4 * line // BLOCK):
        rows, columns = _block(block, group, line, plane)
        transpose(strip, columns, middle, rows)


@inlined
def _block(index: int, group: int, line: int, plane: int) -> tuple[tuple[int, ...], ...]:
    """Where a block lies among a group's rows, and where its transpose lies in a strip."""
    x, part, row = index // 4 * BLOCK, index // 2 % 2, index % 2 * BLOCK
    rows = spaced(part * plane + (group * LANES + row) * line + x, line)
    return rows, spaced(x * PAIR + part * LANES + row, PAIR)


@kernel
def _clear(strip: np.ndarray, start: int, stop: int) -> None:
    for at in range(start, stop):
        put(strip, at, spread(0), spread(0))
