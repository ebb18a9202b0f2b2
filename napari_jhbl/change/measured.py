"""The course of the data themselves, for methods that recover each frame alone."""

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
        ringing = _ringing(np.ptp(course, axis=0)) / (LIKELY * np.sqrt(2) * noise.mean())
        noise_map = np.maximum(noise_map, ringing.astype(np.float32))
    return course, noise.tolist(), noise_map


def _ringing(height: np.ndarray) -> np.ndarray:
    """A bound on the side lobes of each change, which fall off with the distance from it."""
    bound, cell_of = SIDE_LOBE * height, []
    for axis, side in enumerate(height.shape):
        starts = np.unique(np.arange(CELLS) * side // CELLS)
        apart = np.abs(np.subtract.outer(*[np.arange(len(starts))] * 2))
        beyond = np.maximum(np.minimum(apart, len(starts) - apart) - 1, 0)
        cells = np.moveaxis(np.maximum.reduceat(bound, starts, axis), axis, -1)
        bound = np.moveaxis((cells[:, None] / (1 + beyond / 3)).max(axis=-1), -1, axis)
        cell_of.append(np.searchsorted(starts, np.arange(side), "right") - 1)
    return bound[cell_of[0]][:, cell_of[1]]
