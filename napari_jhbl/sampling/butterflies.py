"""A fast Fourier transform of 16 lines at once, for kernels to call on data in the cache.

A library's FFT would cost a pass through memory for each axis, coil map and mask. A strip is a flat
buffer that holds, for each position along the lines, a vector of real and one of imaginary parts.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from napari_jhbl.runtime.compiled import inlined, kernel
from napari_jhbl.runtime.lanes import LANES, load, spread, store

PAIR = 2 * LANES


class Plan(NamedTuple):
    radices: np.ndarray
    roots: np.ndarray  # (n, 2): the cosine and sine of −2πk/n
    places: np.ndarray  # where each frequency lies after the transform


@cache
def plan(length: int) -> Plan:
    radices, rest = [], length
    for radix in (4, 2, *range(3, length + 1, 2)):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    roots = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
    places = np.arange(length).reshape(radices).T.flatten()
    return Plan(np.array(radices, np.intp), roots.view(np.float32).reshape(-1, 2), places)


@inlined
def get(strip: np.ndarray, at: int) -> tuple[np.ndarray, np.ndarray]:
    return load(strip, at * PAIR), load(strip, at * PAIR + LANES)


@inlined
def put(strip: np.ndarray, at: int, real: np.ndarray, imaginary: np.ndarray) -> None:
    store(strip, at * PAIR, real)
    store(strip, at * PAIR + LANES, imaginary)


@kernel
def transform(strip: np.ndarray, radices: np.ndarray, roots: np.ndarray) -> None:
    """In place and unscaled, by decimation in frequency. The strip has room for twice the length.

    Swapping the real and imaginary parts before and after gives the inverse.
    """
    length = span = len(roots)
    for radix in radices:
        step, turn = span // radix, length // span
        if radix == 4:
            _radix_4(strip, roots, step, turn)
        elif radix == 2:
            _radix_2(strip, roots, step, turn)
        else:
            _odd_radix(strip, roots, step, turn, radix)
        span = step


@kernel
def _put_turned(
    strip: np.ndarray, at: int, x: np.ndarray, y: np.ndarray, roots: np.ndarray, k: int
) -> None:
    cos, sin = roots[np.uint64(k), 0], roots[np.uint64(k), 1]
    put(strip, at, x * cos - y * sin, x * sin + y * cos)


@inlined
def _radix_2(strip: np.ndarray, roots: np.ndarray, step: int, turn: int) -> None:
    for j in range(step):
        for block in range(turn):
            at = 2 * step * block + j
            (ax, ay), (bx, by) = get(strip, at), get(strip, at + step)
            put(strip, at, ax + bx, ay + by)
            _put_turned(strip, at + step, ax - bx, ay - by, roots, j * turn)


@inlined
def _radix_4(strip: np.ndarray, roots: np.ndarray, step: int, turn: int) -> None:
    for block in range(turn):
        for j in range(step):
            at, k = 4 * step * block + j, j * turn
            (ax, ay), (cx, cy) = get(strip, at), get(strip, at + 2 * step)
            (bx, by), (dx, dy) = get(strip, at + step), get(strip, at + 3 * step)
            ax, ay, cx, cy = ax + cx, ay + cy, ax - cx, ay - cy
            bx, by, dx, dy = bx + dx, by + dy, bx - dx, by - dy
            put(strip, at, ax + bx, ay + by)
            _put_turned(strip, at + 2 * step, ax - bx, ay - by, roots, 2 * k)
            _put_turned(strip, at + step, cx + dy, cy - dx, roots, k)
            _put_turned(strip, at + 3 * step, cx - dy, cy + dx, roots, 3 * k)


@inlined
def _odd_radix(strip: np.ndarray, roots: np.ndarray, step: int, turn: int, radix: int) -> None:
    """A direct sum, over the sums and differences of opposite terms."""
    spare, half = len(roots), radix // 2 + 1
    for block in range(turn):
        for j in range(step):
            at = radix * step * block + j
            x, y = first_x, first_y = get(strip, at)
            for i in range(1, half):
                (ax, ay), (bx, by) = get(strip, at + i * step), get(strip, at + (radix - i) * step)
                put(strip, spare + i, ax + bx, ay + by)
                put(strip, spare + radix - i, ax - bx, ay - by)
                x, y = x + ax + bx, y + ay + by
            put(strip, at, x, y)
            for k in range(1, half):
                x, y, u, v, angle = first_x, first_y, spread(0), spread(0), 0
                for i in range(1, half):
                    angle += k * step * turn
                    angle -= spare if angle >= spare else 0
                    cos, sin = roots[np.uint64(angle), 0], roots[np.uint64(angle), 1]
                    (ax, ay), (bx, by) = get(strip, spare + i), get(strip, spare + radix - i)
                    x, y, u, v = x + ax * cos, y + ay * cos, u + bx * sin, v + by * sin
                opposite = radix - k
                _put_turned(strip, at + k * step, x - v, y + u, roots, k * j * turn)
                _put_turned(strip, at + opposite * step, x + v, y - u, roots, opposite * j * turn)
