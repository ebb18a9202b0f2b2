"""The course of the data themselves, for methods that recover each frame alone."""

from functools import cache

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.change.levels import LIKELY

POOLING = 1.5  # pixels
SIDE_LOBE = 0.25  # the ringing of a change under a missing band, as a share of its height
CELLS = 16  # along each side of the grid on which ringing is bounded


def measured_course(
    problem: Problem, noise_map: np.ndarray
) -> tuple[np.ndarray, list[float], np.ndarray]:
    """The pooled images, their noise in each frame, and each pixel's multiple of that.

    What a frame lacks is the mean of the others. So a still scene differs by noise alone, and a
    change rings, which counts as noise too.
    """
    spectrum = problem.likelihood.real_spectrum()
    if problem.known is not None:
        images, known = spectrum.images(spectrum.samples()), problem.known
        mean = images.mean(axis=0, where=known | ~known.any(axis=0))
        spectrum = spectrum.of_images(np.where(known, images, mean))
    measured = spectrum.weight > 0
    samples = spectrum.samples()
    if not (complete := measured.all()):
        np.copyto(samples, spectrum.still(), where=~measured)
    squared_angle = spectrum.angles(1) ** 2 + spectrum.angles(2) ** 2
    pooling = np.exp(-0.5 * POOLING**2 * squared_angle).astype(np.float32)
    course = spectrum.images(pooling * samples).astype(np.float32, copy=False)
    noise = problem.noise * np.sqrt(spectrum.mean(pooling**2 / np.maximum(spectrum.weight, 0.5)))
    if not complete:
        ringing = _ringing(np.ptp(course, axis=0)) / float(LIKELY * np.sqrt(2) * noise.mean())
        noise_map = np.maximum(noise_map, ringing)
    return course, noise.tolist(), noise_map


def _ringing(height: np.ndarray) -> np.ndarray:
    """A bound on the side lobes of each change, which fall off with the distance from it."""
    (rows, down), (columns, across) = map(_cells, height.shape)
    bound = SIDE_LOBE * np.maximum.reduceat(np.maximum.reduceat(height, rows, 0), columns, 1)
    bound = (_falling(len(rows))[:, :, None] * bound).max(axis=1)
    bound = (_falling(len(columns)) * bound[:, None]).max(axis=2)
    return bound.astype(np.float32).take(across, 1).take(down, 0)


@cache
def _cells(side: int) -> tuple[np.ndarray, np.ndarray]:
    """Along one axis, the first pixel of each cell and the cell of each pixel."""
    starts = np.unique(np.arange(CELLS) * side // CELLS)
    return starts, np.searchsorted(starts, np.arange(side), "right") - 1


@cache
def _falling(cells: int) -> np.ndarray:
    """The share of each cell's side lobes that reaches each other one, on a periodic axis."""
    apart = np.abs(np.subtract.outer(*[np.arange(cells)] * 2))
    return 1 / (1 + np.maximum(np.minimum(apart, cells - apart) - 1, 0) / 3)
