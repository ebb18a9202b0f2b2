"""How densely a trajectory covers k-space, and the gridded image that compensates for it."""

import numpy as np

from napari_jhbl.runtime.compiled import inlined, kernel
from napari_jhbl.runtime.kernel_types import Floats1D, Floats2D
from napari_jhbl.sampling.nonuniform import spread

HALF = np.float32(0.5)


def gridded(values: np.ndarray, points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The plain reconstruction: Aᴴ of the values, weighted by their areas."""
    weights = areas(points, shape)
    # Where the centre is measured, its areas must add up, or the images would be dim.
    gain = float(weights @ np.exp(-np.square(points).sum(axis=1))) / np.pi
    return spread(values * (weights / gain if gain > 0.6 else weights), points, shape)


def areas(
    points: np.ndarray, shape: tuple[int, ...], rounds: int = 8, real: bool = False
) -> np.ndarray:
    """Density compensation: the cells of k-space that each sample stands for, about 1 if alone.

    By the iteration of Pipe and Menon (1999), which suits any trajectory. With a `real` image,
    half of each sample lies at −k.
    """
    # The nodes are half a cell apart, so that two samples overlap about as much as they say the
    # same of the image. Whole-numbered points lie midway, where neighbours do not overlap at all.
    places = np.ascontiguousarray(2 * points + 0.5, np.float32)
    sources = (places, 1 - places) if real else (places,)
    weights = np.ones(len(points), np.float32)
    for _ in range(rounds):
        density = np.zeros((2 * shape[0], 2 * shape[1]), np.float32)
        for source in sources:
            _deposit(source, weights, density)
        _divide(places, density, 4 / len(sources), weights)
    return weights


def cell_counts(points: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The samples in each cell of centred k-space. Each is shared among its four nearest cells."""
    corners = np.floor(points)
    (down, across), (y, x) = (points - corners).T, (corners.astype(int) + np.array(shape) // 2).T
    cells, counts = y % shape[0] * shape[1] + x % shape[1], np.zeros(shape)
    for dy, dx in np.ndindex(2, 2):
        shares = (down if dy else 1 - down) * (across if dx else 1 - across)
        counts += np.roll(np.bincount(cells, shares, counts.size).reshape(shape), (dy, dx), (0, 1))
    return counts


@inlined
def _spline(place: np.float32, nodes: int) -> tuple[tuple[np.intp, ...], tuple[np.float32, ...]]:
    """The three nearest nodes of a periodic axis, and their shares by a quadratic B-spline."""
    nearest = np.rint(place)
    middle, off = np.intp(nearest) % nodes, place - nearest
    before, after = HALF - off, HALF + off
    shares = (HALF * before * before, np.float32(0.75) - off * off, HALF * after * after)
    return (middle - 1, middle, middle + 1 - nodes), shares  # negative indices wrap


@kernel
def _deposit(places: Floats2D, weights: Floats1D, density: Floats2D) -> None:
    for s in range(len(weights)):
        rows, down = _spline(places[s, 0], density.shape[0])
        columns, across = _spline(places[s, 1], density.shape[1])
        for i in range(3):
            for j in range(3):
                density[rows[i], columns[j]] += weights[s] * down[i] * across[j]


@kernel
def _divide(places: Floats2D, density: Floats2D, gain: float, weights: Floats1D) -> None:
    """Each weight, by `gain` times the density at its place."""
    for s in range(len(weights)):
        rows, down = _spline(places[s, 0], density.shape[0])
        columns, across = _spline(places[s, 1], density.shape[1])
        total = np.float32(0)
        for i in range(3):
            for j in range(3):
                total += density[rows[i], columns[j]] * down[i] * across[j]
        weights[s] /= np.float32(gain) * total
