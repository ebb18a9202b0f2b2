"""Change under additive noise."""

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.units import rescaled
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.solvers.kernels.variation import blur

POOLING = 1.5  # pixels
SIGNIFICANCE = 3.5  # standard deviations
SIDE_LOBE = 0.25  # the ringing of a change under a missing band, as a share of its height

PIXEL_CHANGE, POOLED_CHANGE = 1.0, 0.9  # in noise levels


def shared_band_evidence(problem: Problem) -> Evidence:
    """Tests the frequencies that both frames measured. If nothing moved, they differ by noise."""
    spectrum = problem.likelihood.real_spectrum()
    shared = (spectrum.weight[1:] * spectrum.weight[:-1]) > 0
    squared_angle = spectrum.angles(1) ** 2 + spectrum.angles(2) ** 2
    blur = np.exp(-0.5 * POOLING**2 * squared_angle).astype(np.float32) * shared
    difference = spectrum.images(blur * np.diff(spectrum.samples(), axis=0))
    height = np.abs(difference)
    variance = 1 / np.maximum(spectrum.weight, 0.5)
    spread = problem.noise * np.sqrt(spectrum.mean(blur**2 * (variance[1:] + variance[:-1])))
    threshold = np.maximum(SIGNIFICANCE * spread, SIDE_LOBE * height.max(axis=(1, 2), initial=0))
    height /= np.maximum(threshold, 1e-30)[:, None, None]
    return Evidence(size=rescaled(difference, problem.scale), significance=height)


def image_evidence(problem: Problem, images: np.ndarray, noise: float) -> Evidence:
    """Tests the difference of denoised frames, at a pixel and around it."""
    difference = np.diff(images, axis=0)
    pooled = difference.copy()
    for frame in pooled:
        blur(frame)
    weaker = np.minimum(np.abs(difference) / PIXEL_CHANGE, np.abs(pooled) / POOLED_CHANGE)
    return Evidence(size=rescaled(difference, problem.scale), significance=weaker / float(noise))
