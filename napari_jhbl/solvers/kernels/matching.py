"""Kernels that compare patches: across frames to follow motion, and within one to find likes.

The lanes of a vector are the shifts along x.
"""

import numpy as np

from napari_jhbl.runtime.compiled import inlined, kernel
from napari_jhbl.runtime.kernel_types import (
    Floats2D,
    Floats3D,
    Floats4D,
    Indices2D,
    Indices3D,
)
from napari_jhbl.runtime.lanes import LANES, load, root, smaller, spread, store

CELL = 4  # pixels of the halved frames
SEARCH = 5  # likewise
LIKES_SEARCH = 7  # pixels
COST_FLOOR = 0.3  # in noise variances: smaller differences tell no shift from another
LEAST_BEND, LEAST_SHARPNESS = 0.02, 1e-3


@kernel
def halve(image: Floats2D, margin: int, out: Floats2D) -> None:
    """Means of 2×2 pixels. The image's `margin` becomes one of `LANES` // 2."""
    (height, width), first = image.shape, margin - LANES
    for y in range(len(out)):
        top = min(2 * y + first, height - 2)
        upper, lower, target = image[top, first:], image[top + 1, first:], out[y]
        for x in range(min(len(target), (width - first) // 2)):
            total = upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]
            target[x] = np.float32(0.25) * total


@kernel
def shift_costs(image: Floats2D, reference: Floats2D, costs: Floats4D) -> None:
    """(rows, columns, shifts, lanes): the fourth root of each cell's mean squared difference."""
    rows, columns, shifts, _ = costs.shape
    line, margin = image.shape[1], LANES // 2
    for cell in range(rows * columns):
        corner = (margin + cell // columns * CELL) * line + margin + cell % columns * CELL
        for dy in range(shifts):
            total = _squares(image, reference, corner, (dy - SEARCH) * line - SEARCH, CELL)
            store(
                costs, (cell * shifts + dy) * LANES, root(root(total * (1 / CELL**2) + COST_FLOOR))
            )


@inlined
def _squares(
    image: np.ndarray, reference: np.ndarray, at: int, shift: int, size: int
) -> np.ndarray:
    even = odd = spread(0)
    for y in range(size):
        for x in range(at + y * image.shape[1], at + y * image.shape[1] + size, 2):
            first = load(image, x + shift) - reference.flat[x]
            second = load(image, x + shift + 1) - reference.flat[x + 1]
            even, odd = even + first * first, odd + second * second
    return even + odd


@kernel
def pool(values: Floats4D, out: Floats4D) -> None:
    """[1 2 1]/4 along the first two axes."""
    (rows, columns), depth = values.shape[:2], values[0, 0].size
    for y in range(rows):
        for x in range(columns):
            for at in range(0, depth, LANES):
                total = spread(0)
                for i in range(-1, 2):
                    row = min(max(y + i, 0), rows - 1) * columns
                    left, right = row + max(x - 1, 0), row + min(x + 1, columns - 1)
                    sides = load(values, left * depth + at) + load(values, right * depth + at)
                    middle = load(values, (row + x) * depth + at)
                    total += (sides + middle + middle) * np.float32((2 - abs(i)) / 16)
                store(out, (y * columns + x) * depth + at, total)


@kernel
def best_shifts(costs: Floats4D, penalties: Floats2D, out: Floats3D) -> None:
    """For each cell: the shift along y and x, how sharp each is, and the cost there and at rest."""
    rows, columns = costs.shape[:2]
    least = np.empty(LANES, np.float32)
    for y in range(rows):
        for x in range(columns):
            cost = costs[y, x]
            i, j = _cheapest(cost, penalties, least)
            for axis in range(2):
                before, after = cost[i - 1 + axis, j - axis], cost[i + 1 - axis, j + axis]
                bend = max(before + after - 2 * cost[i, j], 0)
                between = min(max((before - after) / (2 * bend + LEAST_BEND), -1), 1)
                out[axis, y, x] = (j if axis else i) - SEARCH + between
                out[2 + axis, y, x] = bend / cost[i, j] + LEAST_SHARPNESS
            out[4, y, x], out[5, y, x] = cost[i, j], cost[SEARCH, SEARCH]


@inlined
def _cheapest(cost: np.ndarray, penalties: np.ndarray, least: np.ndarray) -> tuple[int, int]:
    """The place of the least cost × penalty, among those with a neighbour on each side."""
    lowest, i, j = spread(1e30), 1, 1
    for k in range(len(cost)):
        lowest = smaller(lowest, load(cost, k * LANES) * load(penalties, k * LANES))
    store(least, 0, lowest)
    for k in range(2, len(cost) - 1):
        j = k if least[k] < least[j] else j
    for k in range(2, len(cost) - 1):
        i = k if cost[k, j] * penalties[k, j] < cost[i, j] * penalties[i, j] else i
    return i, j


@kernel
def follow(flow: Floats4D, centre: float, rounding: float, places: Indices3D) -> None:
    """Move (2, frames, stacks) corners by the (frames, 2, rows, columns) flow at their centres."""
    frames, _, rows, columns = flow.shape
    for stack in range(places.shape[2]):
        y = min(max((places[0, 0, stack] + centre) / (2 * CELL) - 0.5, 0), rows - 1)
        x = min(max((places[1, 0, stack] + centre) / (2 * CELL) - 0.5, 0), columns - 1)
        top, left = int(y), int(x)
        bottom, right = min(top + 1, rows - 1), min(left + 1, columns - 1)
        for axis in range(2):
            for t in range(frames):
                f = flow[t, axis]
                upper = f[top, left] + (x - left) * (f[top, right] - f[top, left])
                lower = f[bottom, left] + (x - left) * (f[bottom, right] - f[bottom, left])
                shift = upper + (y - top) * (lower - upper)
                places[axis, t, stack] += int(np.floor(shift + rounding))


@kernel
def find_likes(image: Floats2D, size: int, stacks: tuple[int, int], corners: Indices2D) -> None:
    """Fill (members, stacks) flat `corners` with the patches most like those in the first row."""
    members, line, side = len(corners), image.shape[1], 2 * LIKES_SEARCH + 1
    costs, least = np.empty(LANES, np.float32), np.empty(members, np.float32)
    for stack in range(*stacks):
        corner = corners[0, stack]
        for k in range(members):
            least[k], corners[k, stack] = 1e30 if k else -1, corner
        for row in range(side):
            # Near rows first, since their likes make most later candidates fail at once.
            shift = (row + 1) // 2 * (1 if row % 2 else -1) * line - LIKES_SEARCH
            store(costs, 0, _squares(image, image, corner, shift, size))
            for lane in range(side):
                if costs[lane] < least[members - 1] and shift + lane:
                    k = members - 1
                    while costs[lane] < least[k - 1]:
                        least[k], corners[k, stack] = least[k - 1], corners[k - 1, stack]
                        k -= 1
                    least[k], corners[k, stack] = costs[lane], corner + shift + lane
