"""A fast Fourier transform of 16 lines at once, for kernels to call on data in the cache.

A library's FFT would cost a pass through memory for each axis, coil map and mask. A strip is a flat
buffer that holds, for each position along the lines, a vector of real and one of imaginary parts.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from napari_jhbl.runtime.compiled import helper, inlined
from napari_jhbl.runtime.kernel_types import Floats1D, Indices1D, Indices2D
from napari_jhbl.runtime.lanes import LANES, get, put, spread

PAIR = 2 * LANES
CACHED = 128  # positions of a strip that stay in the fastest cache


class Plan(NamedTuple):
    passes: Indices2D  # each one's radix, first and last position, step, and step in the roots
    roots: Floats1D  # the cosine and sine of −2πk/n, in turn
    places: Indices1D  # where each frequency lies after the transform


@cache
def plan(length: int) -> Plan:
    factors = radices(length)
    passes = np.array(list(_passes(factors, 0, length, 1)), np.intp).reshape(-1, 5)
    roots = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
    return Plan(passes, roots.view(np.float32), np.arange(length).reshape(factors).T.flatten())


def radices(length: int) -> list[int]:
    found = []
    for radix in (4, 2, *range(3, length + 1, 2)):
        while length % radix == 0:
            found.append(radix)
            length //= radix
    return found


def _passes(factors: list[int], start: int, span: int, turn: int) -> Iterator[tuple[int, ...]]:
    """A long transform falls apart into short ones, each finished while it is in the cache."""
    stop = start + span
    for index, radix in enumerate(factors):
        span //= radix
        yield radix, start, stop, span, turn
        turn *= radix
        if stop - start > CACHED:
            for part in range(start, stop, span):
                yield from _passes(factors[index + 1 :], part, span, turn)
            return


@inlined
def get_pair(strip: np.ndarray, at: int) -> tuple[np.ndarray, np.ndarray]:
    return get(strip, 2 * at), get(strip, 2 * at + 1)


@inlined
def put_pair(strip: np.ndarray, at: int, real: np.ndarray, imaginary: np.ndarray) -> None:
    put(strip, 2 * at, real)
    put(strip, 2 * at + 1, imaginary)


@helper
def transform(strip: np.ndarray, passes: np.ndarray, roots: np.ndarray) -> None:
    """In place and unscaled, by decimation in frequency. The strip has room for twice the length.

    Swapping the real and imaginary parts before and after gives the inverse.
    """
    for p in range(len(passes)):
        radix, step, turn = passes[p, 0], passes[p, 3], passes[p, 4]
        block, stop = passes[p, 1], passes[p, 2]
        while block < stop:
            for j in range(step):
                if radix == 4:
                    _radix_4(strip, roots, block + j, step, j * turn)
                elif radix == 2:
                    _radix_2(strip, roots, block + j, step, j * turn)
                else:
                    _odd_radix(strip, roots, block + j, step, j * turn, radix, step * turn)
            block += radix * step


@inlined
def _put_turned(
    strip: np.ndarray, at: int, x: np.ndarray, y: np.ndarray, roots: np.ndarray, k: int
) -> None:
    if k:
        cos, sin = roots[np.uint64(2 * k)], roots[np.uint64(2 * k + 1)]
        x, y = x * cos - y * sin, x * sin + y * cos
    put_pair(strip, at, x, y)


@inlined
def _radix_2(strip: np.ndarray, roots: np.ndarray, at: int, step: int, k: int) -> None:
    (ax, ay), (bx, by) = get_pair(strip, at), get_pair(strip, at + step)
    put_pair(strip, at, ax + bx, ay + by)
    _put_turned(strip, at + step, ax - bx, ay - by, roots, k)


@inlined
def _radix_4(strip: np.ndarray, roots: np.ndarray, at: int, step: int, k: int) -> None:
    (ax, ay), (cx, cy) = get_pair(strip, at), get_pair(strip, at + 2 * step)
    (bx, by), (dx, dy) = get_pair(strip, at + step), get_pair(strip, at + 3 * step)
    ax, ay, cx, cy = ax + cx, ay + cy, ax - cx, ay - cy
    bx, by, dx, dy = bx + dx, by + dy, bx - dx, by - dy
    put_pair(strip, at, ax + bx, ay + by)
    _put_turned(strip, at + 2 * step, ax - bx, ay - by, roots, 2 * k)
    _put_turned(strip, at + step, cx + dy, cy - dx, roots, k)
    _put_turned(strip, at + 3 * step, cx - dy, cy + dx, roots, 3 * k)


@inlined
def _odd_radix(
    strip: np.ndarray, roots: np.ndarray, at: int, step: int, turn: int, radix: int, unit: int
) -> None:
    """A direct sum, over the sums and differences of opposite terms."""
    length, half = len(roots) >> 1, (radix >> 1) + 1
    x, y = first_x, first_y = get_pair(strip, at)
    for i in range(1, half):
        ax, ay = get_pair(strip, at + i * step)
        bx, by = get_pair(strip, at + (radix - i) * step)
        put_pair(strip, length + i, ax + bx, ay + by)
        put_pair(strip, length + radix - i, ax - bx, ay - by)
        x, y = x + ax + bx, y + ay + by
    put_pair(strip, at, x, y)
    for k in range(1, half):
        x, y, u, v, angle = first_x, first_y, spread(0), spread(0), 0
        for i in range(1, half):
            angle += k * unit
            angle -= length if angle >= length else 0
            cos, sin = roots[np.uint64(2 * angle)], roots[np.uint64(2 * angle + 1)]
            (ax, ay), (bx, by) = get_pair(strip, length + i), get_pair(strip, length + radix - i)
            x, y, u, v = x + ax * cos, y + ay * cos, u + bx * sin, v + by * sin
        _put_turned(strip, at + k * step, x - v, y + u, roots, k * turn)
        _put_turned(strip, at + (radix - k) * step, x + v, y - u, roots, (radix - k) * turn)
