"""Change under additive noise."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.units import rescaled, still_range
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.sampling.spectrum import Spectrum
from napari_jhbl.solvers.kernels.variation import blur

FLICKER = 0.075  # of the still scene's range: flow and ghosts are certain, yet of no interest
PIXEL_CHANGE, POOLED_CHANGE = 1.0, 0.9  # in noise levels

POOLING = 1.5  # pixels
SIGNIFICANCE = 3.5  # standard deviations
SIDE_LOBE = 0.25  # the ringing of a change under a missing band, as a share of its height
CELLS = 16  # along each side of the grid on which ringing is bounded


def image_evidence(problem: Problem, images: np.ndarray, noise: float) -> Evidence:
    """Tests the difference of denoised frames, at a pixel and around it."""
    difference = np.diff(images, axis=0)
    pooled = difference.copy()
    for frame in pooled:
        blur(frame)
    contrast = still_range(images) if problem.contrast is None else problem.contrast
    weaker = np.minimum(np.abs(difference) / PIXEL_CHANGE, np.abs(pooled) / POOLED_CHANGE)
    weaker /= _local(problem, noise)
    evidence = _evidence(problem, pooled, weaker, contrast)
    air = np.abs(problem.restore(images.mean(axis=0, keepdims=True))) < evidence.smallest
    return replace(evidence, air=np.broadcast_to(air, pooled.shape))


def shared_band_evidence(problem: Problem) -> Evidence:
    """Tests the frequencies that both frames measured. If nothing moved, they differ by noise."""
    spectrum = problem.likelihood.real_spectrum()
    samples, shared = spectrum.samples(), (spectrum.weight[1:] * spectrum.weight[:-1]) > 0
    squared_angle = spectrum.angles(1) ** 2 + spectrum.angles(2) ** 2
    pooling = np.exp(-0.5 * POOLING**2 * squared_angle).astype(np.float32) * shared
    difference = spectrum.images(pooling * np.diff(samples, axis=0))
    height = np.abs(difference)
    variance = 1 / np.maximum(spectrum.weight, 0.5)
    spread = np.sqrt(spectrum.mean(pooling**2 * (variance[1:] + variance[:-1])))
    threshold = SIGNIFICANCE * spread[:, None, None] * _local(problem, problem.noise) + 1e-30
    height /= threshold if shared.all() else np.maximum(threshold, _ringing(height))
    return _evidence(problem, difference, height, _contrast(problem, spectrum, samples))


def _evidence(
    problem: Problem, size: np.ndarray, significance: np.ndarray, contrast: float
) -> Evidence:
    smallest = FLICKER * contrast * problem.scale
    return Evidence(
        size=rescaled(size, problem.scale), significance=significance, smallest=smallest
    )


def _local(problem: Problem, noise: float) -> np.ndarray | float:
    return float(noise) * (1 if problem.pixel_noise is None else problem.pixel_noise.relative)


def _contrast(problem: Problem, spectrum: Spectrum, samples: np.ndarray) -> float:
    if problem.contrast is not None:
        return problem.contrast
    return still_range(spectrum.images(samples[[0, -1]]))


def _ringing(height: np.ndarray) -> np.ndarray:
    """A bound on the side lobes of each change, which fall off with the distance from it."""
    starts = [np.unique(np.arange(CELLS) * n // CELLS) for n in height.shape[1:]]
    strips = np.stack([rows.max(axis=1) for rows in np.split(height, starts[0][1:], 1)], axis=1)
    bound = np.maximum.reduceat(strips, starts[1], 2)
    bound = SIDE_LOBE * ndimage.maximum_filter(bound, (1, 3, 3), mode="wrap")
    for axis, first in zip((1, 2), starts, strict=True):
        apart = np.abs(np.subtract.outer(*[np.arange(len(first))] * 2))
        fading = (1 / (1 + np.minimum(apart, len(first) - apart) / 3)).astype(np.float32)
        spread = (np.moveaxis(bound, axis, -1)[..., None, :] * fading).max(axis=-1)
        bound = np.moveaxis(spread, -1, axis)
    for axis, first in zip((2, 1), starts[::-1], strict=True):
        bound = bound.repeat(np.diff(first, append=height.shape[axis]), axis)
    return bound
