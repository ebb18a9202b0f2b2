"""AᴴA for Fourier samples through coil maps: Σ conj(map)·F⁻¹(weights·F(map·image)).

Rows without samples are never transformed along x, and whole rows need no such transform at all.
"""

import numpy as np
from scipy import fft

from napari_jhbl.model.compiled import inlined, kernel
from napari_jhbl.model.lanes import (
    BLOCK,
    LANES,
    aligned_zeros,
    load,
    spaced,
    spread,
    store,
    transpose,
)
from napari_jhbl.model.threads import for_each, split, thread_count
from napari_jhbl.sampling.butterflies import PAIR, Plan, get, plan, put, transform

LARGEST_RADIX = 61  # beyond it, a transform of twice the length is faster
THREAD_SAMPLES = 2**16  # less work than this is not worth waking a thread for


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
        self._frames = [_measured_rows(frame) for frame in weights]
        self._maps = _as_strips(maps)

    def pull(self, images: np.ndarray, target: np.ndarray) -> None:
        """images += target − AᴴA·images, both as parts. With one part, it is the real one."""

        def pull_frames(frames: slice) -> None:
            work = self._work()
            for t in range(len(self._frames))[frames]:
                image, goal = images[:, t], target[:, t]
                if self._turned:
                    image, goal = image.swapaxes(1, 2), goal.swapaxes(1, 2)
                # A frame's parts lie apart, so each is passed on its own.
                parts = [np.ascontiguousarray(part) for part in image]
                goals = [np.ascontiguousarray(part) for part in goal]
                for index, part in enumerate(parts):
                    _load(part, index, work[0])
                subtract_gram(self._maps, *self._frames[t], self._plans, work)
                for index, part in enumerate(parts):
                    _add(work[1], index, goals[index], part)
                    if self._turned:
                        image[index] = part

        threads = min(thread_count(), len(self._frames) * self._maps.size // (2 * THREAD_SAMPLES))
        for_each(pull_frames, split(len(self._frames), threads))

    def _work(self) -> tuple[np.ndarray, ...]:
        """The image and its product as strips, the measured rows, and two strips to transform."""
        strips = self._maps.shape[1]
        rows = _whole_vectors(max(len(rows) for rows, _ in self._frames))
        longest = max(strips * LANES, *(len(along.roots) for along in self._plans))
        image = self._maps.shape[1:]
        sizes = (image, image, (2, rows, strips * LANES), *[(2 * longest * PAIR,)] * 2)
        return tuple(aligned_zeros(*size) for size in sizes)


def _has_whole_rows(weights: np.ndarray) -> bool:
    return bool((weights == weights[..., :1]).all())


def _whole_vectors(count: int) -> int:
    return -(-count // LANES) * LANES


def _on_fast_lengths(weights: np.ndarray) -> np.ndarray:
    """The same convolution, on a longer axis where the length has a large prime factor."""
    for axis, length in enumerate(weights.shape[1:], 1):
        if plan(length).radices.max(initial=1) > LARGEST_RADIX:
            longer = fft.next_fast_len(2 * length - 1, real=True)
            lags = fft.ifftshift(np.arange(longer) - longer // 2)
            response = fft.ifft(weights, axis=axis).take(lags % length, axis)
            weights = fft.fft(response, axis=axis).real
    return weights


def _measured_rows(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have weights, and those weights, scaled, with 16 rows in each vector."""
    rows = np.flatnonzero(weights.any(axis=1))
    padded = np.zeros((_whole_vectors(len(rows)), weights.shape[1]), np.float32)
    padded[: len(rows)] = weights[rows] * np.float32(1 / weights.size)
    return rows, padded.reshape(-1, LANES, weights.shape[1]).swapaxes(1, 2).copy()


def _as_strips(maps: np.ndarray) -> np.ndarray:
    coils, height, width = maps.shape
    padded = np.pad(maps, ((0, 0), (0, 0), (0, -width % LANES))).reshape(coils, height, -1, LANES)
    strips = aligned_zeros(coils, padded.shape[2], height, 2, LANES)
    strips[..., 0, :], strips[..., 1, :] = padded.real.swapaxes(1, 2), padded.imag.swapaxes(1, 2)
    return strips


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
def subtract_gram(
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
        for group in range(0 if whole_rows else len(weights)):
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
