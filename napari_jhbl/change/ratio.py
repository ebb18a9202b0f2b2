"""Change under speckle, from the ratio of despeckled amplitudes.

A change has a core that stands out, and reaches as far as the ratio keeps a share of its height.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.speckle import DECIBELS, FLOOR
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.threads import for_each
from napari_jhbl.sampling.speckle import SpeckleLikelihood

POOLING, CORE_POOLING = 0.8, 2.5  # pixels
SPECKLE_LEFT = 0.7  # in noise levels: no core of speckle alone is as high
POINT, RIM = 2.6, 0.75  # what a single pixel needs to be a core, and to join one, in thresholds
HEIGHT, PLATEAU = 0.36, 0.8  # an outline's share of the height nearby; a flat part's evenness
NEARBY, FLAT, CORE_REACH = 13, 5, 12  # pixels
DARKEST = 0.01  # of the mean amplitude
SMALLEST_DB, LEAST_THRESHOLD = 1.0, 0.01


def ratio_evidence(problem: Problem, logs: np.ndarray) -> Evidence:
    """From despeckled log images.

    Amplitudes are averaged, not logs, since a mixed pixel's echo is the sum of its parts'.
    """
    size, significance, clutter = np.empty((3, len(logs) - 1, *logs.shape[1:]), np.float32)
    thresholds = np.maximum(SPECKLE_LEFT * _pair_noise(problem), LEAST_THRESHOLD)

    def weigh(pair: int) -> None:
        known = None if problem.known is None else problem.known[pair] & problem.known[pair + 1]
        earlier, later = (_pooled(np.exp(log), POOLING, known) for log in logs[pair : pair + 2])
        size[pair] = DECIBELS * np.log(_unfloored(later) / _unfloored(earlier))
        ratio = np.log(later / earlier) / np.float32(thresholds[pair])
        core = np.abs(_pooled(ratio, CORE_POOLING, known))
        significance[pair] = _significance(ratio if known is None else ratio * known, core)
        clutter[pair] = np.where(ndimage.maximum_filter(core, NEARBY) < 1, core, np.nan)

    for_each(weigh, range(len(size)))
    return Evidence(
        size=size,
        significance=significance,
        smallest=SMALLEST_DB,
        speckle=True,
        clutter=clutter,
        speckle_db=DECIBELS * thresholds,
    )


def in_decibels(evidence: Evidence) -> Evidence:
    """The evidence of a method that took the log amplitudes for plain images."""
    return replace(evidence, size=DECIBELS * evidence.size, smallest=SMALLEST_DB, speckle=True)


def _pair_noise(problem: Problem) -> np.ndarray:
    variances = np.ones(problem.shape[0])
    if isinstance(problem.likelihood, SpeckleLikelihood):
        variances /= problem.likelihood.weights**2
    return problem.noise * np.sqrt((variances[1:] + variances[:-1]) / 2)


def _pooled(image: np.ndarray, width: float, known: np.ndarray | None) -> np.ndarray:
    """What the solver filled into no-data counts for next to nothing."""
    if known is None:
        return ndimage.gaussian_filter(image, width)
    weight = known + np.float32(1e-6)
    return ndimage.gaussian_filter(image * weight, width) / ndimage.gaussian_filter(weight, width)


def _unfloored(amplitudes: np.ndarray) -> np.ndarray:
    return np.maximum(amplitudes - FLOOR, DARKEST)


def _significance(ratio: np.ndarray, core: np.ndarray) -> np.ndarray:
    """The highest threshold at which a pixel is joined to a core, so that a mask is one cut."""
    height = np.abs(ratio)
    ceiling = np.where(_within_outline(ratio), height / RIM, 0)
    joined = np.minimum(np.maximum(core, height / POINT), ceiling)
    for _ in range(CORE_REACH):
        before = joined.copy()
        for source, target in ((before, joined), (before.T, joined.T)):
            np.maximum(target[1:], source[:-1], out=target[1:])
            np.maximum(target[:-1], source[1:], out=target[:-1])
        np.minimum(joined, ceiling, out=joined)
    return joined


def _within_outline(ratio: np.ndarray) -> np.ndarray:
    """False on the blurred skirt of a change. A weaker change beside it is flat, so is no skirt."""
    within = np.zeros(ratio.shape, bool)
    for signed in (ratio, -ratio):
        high = signed > HEIGHT * ndimage.maximum_filter(signed, NEARBY)
        flat = ndimage.minimum_filter(signed, FLAT) > PLATEAU * ndimage.maximum_filter(signed, FLAT)
        within |= (signed > 0) & (high | ndimage.maximum_filter(flat, FLAT))
    return within
