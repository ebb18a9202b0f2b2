"""Orthogonal transforms of flat buffers of `lanes` vectors.

Each multiplies along the first axis and makes it the last: (size, rest) → (rest, size).
"""

import numpy as np

from napari_jhbl.runtime.compiled import helper
from napari_jhbl.runtime.lanes import get, put, spread

Four = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
# cos(kπ/16)/2: the entries of the DCT of eight values. Those of four are √2 times as large.
C1, C2, C3, C4, C5, C6, C7 = (np.float32(np.cos(k * np.pi / 16) / 2) for k in range(1, 8))
ROOT_2, ONE = np.float32(np.sqrt(2)), np.float32(1)


@helper
def transform(
    matrix: np.ndarray, size: int, inverse: bool, source: np.ndarray, out: np.ndarray, rest: int
) -> None:
    """By any matrix. Two rows and four columns are summed at once, in registers."""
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


@helper
def cosine_transform(
    matrix: np.ndarray, size: int, inverse: bool, source: np.ndarray, out: np.ndarray, rest: int
) -> None:
    """By the DCT's `matrix`, whose symmetry saves half of the work at the usual sizes."""
    if size == 4:
        for c in range(rest):
            values = _get_four(source, c, rest)
            _put_four(
                out, 4 * c, 1, _even_back(values, ROOT_2) if inverse else _even(values, ROOT_2)
            )
    elif size == 8 and inverse:
        for c in range(rest):
            even = _even_back(_get_four(source, c, 2 * rest), ONE)
            first, last = _sums_and_differences(even, _odd(_get_four(source, c + rest, 2 * rest)))
            _put_four(out, 8 * c, 1, first)
            _put_four(out, 8 * c + 7, -1, last)
    elif size == 8:
        for c in range(rest):
            first, last = _get_four(source, c, rest), _get_four(source, c + 7 * rest, -rest)
            sums, differences = _sums_and_differences(first, last)
            _put_four(out, 8 * c, 2, _even(sums, ONE))
            _put_four(out, 8 * c + 1, 2, _odd(differences))
    else:
        transform(matrix, size, inverse, source, out, rest)


@helper
def _even(values: Four, gain: np.float32) -> Four:
    a, b, c, d = values
    a, b, c, d = a + d, b + c, b - c, a - d
    c2, c4, c6 = gain * C2, gain * C4, gain * C6
    return c4 * (a + b), c2 * d + c6 * c, c4 * (a - b), c6 * d - c2 * c


@helper
def _even_back(values: Four, gain: np.float32) -> Four:
    """The transpose of `_even`."""
    a, b, c, d = values
    c2, c4, c6 = gain * C2, gain * C4, gain * C6
    a, b, c, d = c4 * (a + c), c4 * (a - c), c6 * b - c2 * d, c2 * b + c6 * d
    return a + d, b + c, b - c, a - d


@helper
def _odd(values: Four) -> Four:
    """It is its own transpose."""
    a, b, c, d = values
    return (
        C1 * a + C3 * b + C5 * c + C7 * d,
        C3 * a - C7 * b - C1 * c - C5 * d,
        C5 * a - C1 * b + C7 * c + C3 * d,
        C7 * a - C5 * b + C3 * c - C1 * d,
    )


@helper
def _sums_and_differences(left: Four, right: Four) -> tuple[Four, Four]:
    (a, b, c, d), (e, f, g, h) = left, right
    return (a + e, b + f, c + g, d + h), (a - e, b - f, c - g, d - h)


@helper
def _get_four(buffer: np.ndarray, at: int, step: int) -> Four:
    return (
        get(buffer, at), get(buffer, at + step),
        get(buffer, at + 2 * step), get(buffer, at + 3 * step),
    )  # fmt: skip


@helper
def _put_four(buffer: np.ndarray, at: int, step: int, values: Four) -> None:
    for i in range(4):
        put(buffer, at + i * step, values[i])
