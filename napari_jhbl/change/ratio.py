"""Change under speckle, from the ratio of despeckled amplitudes."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.speckle.log_amplitude import DECIBELS, FLOOR
from napari_jhbl.change.outlines import NEARBY, highest, joined_to_cores
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.runtime.threads import blocks, for_each, thread_count
from napari_jhbl.sampling.speckle import SpeckleLikelihood

POOLING, CORE_POOLING, WIDE_POOLING = 0.8, 2.5, 4.0  # pixels
SPECKLE_LEFT = 0.7  # in noise levels: no core of speckle alone is as high
FAINT = 0.4  # in thresholds: a lower ratio tells nothing of how much the priors took off it
SLIP = 1.0  # pixel: what an edge of both frames can do by slipping this far is no core
POINT, WIDE = 2.6, 0.75  # in thresholds: what one pixel, and a wide area, need to be a core
TAILS = 2.5  # standard deviations at which the pooling ends
DARKEST = 0.01  # of the mean amplitude
SMALLEST_DB, LEAST_THRESHOLD = 1.0, 0.01


def ratio_evidence(problem: Problem, logs: np.ndarray) -> Steps[Evidence]:
    """From despeckled log images."""
    speckled, known = problem.likelihood, problem.known
    assert isinstance(speckled, SpeckleLikelihood)
    variances = (problem.noise / speckled.weights) ** 2
    noise = np.sqrt((variances[1:] + variances[:-1]) / 2)
    thresholds = np.maximum(SPECKLE_LEFT * noise, LEAST_THRESHOLD)
    maps = np.empty((3, len(logs) - 1, *logs.shape[1:]), np.float32)

    def weigh(j: int) -> None:
        shared = None if known is None or known[j : j + 2].all() else known[j] & known[j + 1]
        maps[:, j] = _weighed(
            logs[j : j + 2], speckled.logs[j : j + 2], shared, float(thresholds[j])
        )

    for batch in blocks(len(thresholds), thread_count()):
        yield Progress("Finding change", batch.start / len(logs))
        for_each(weigh, range(batch.start, batch.stop))
    return Evidence(
        size=maps[0],
        significance=maps[1],
        clutter=maps[2],
        smallest=SMALLEST_DB,
        speckle=True,
        speckle_db=DECIBELS * thresholds,
    )


def in_decibels(evidence: Evidence) -> Evidence:
    """The evidence of a method that took the log amplitudes for plain images."""
    return replace(evidence, size=DECIBELS * evidence.size, smallest=SMALLEST_DB, speckle=True)


def _weighed(
    clean: np.ndarray, noisy: np.ndarray, known: np.ndarray | None, threshold: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The size, significance and clutter of two frames' ratio."""
    # Amplitudes are averaged, not logs, since a mixed pixel's echo is the sum of its parts'.
    means = np.array([_pooled(np.exp(log), POOLING, known) for log in clean])
    earlier, later = levels = np.log(means) / threshold
    ratio = later - earlier if known is None else (later - earlier) * known
    wide = np.abs(_pooled(ratio, CORE_POOLING, known))
    clutter = np.where(highest(wide, NEARBY) < 1, wide, np.nan)

    misfit = np.nan_to_num(np.diff(np.exp(noisy - clean), axis=0)[0]) / threshold
    factor, missed = _restoration(ratio, misfit, known)
    size = np.diff(np.log(np.maximum(means - FLOOR, DARKEST)), axis=0)[0]
    size, ratio = DECIBELS * (factor * size + threshold * missed), factor * ratio + missed
    return size, joined_to_cores(ratio, _cores(ratio, _shared_slope(levels), known)), clutter


def _cores(ratio: np.ndarray, slope: np.ndarray, known: np.ndarray | None) -> np.ndarray:
    """The wider a change, the lower it may be. A narrow one must be more than a slipped edge."""
    narrow = ratio - ratio.clip(-SLIP * slope, SLIP * slope)
    patch = np.abs(_pooled(narrow, CORE_POOLING, known))
    # The patch bounds the area, lest a strong change nearby lend its height.
    area = np.minimum(np.abs(_pooled(ratio, WIDE_POOLING, known)), patch)
    return np.maximum.reduce([np.abs(narrow) / POINT, patch, area / WIDE])


def _restoration(
    ratio: np.ndarray, misfit: np.ndarray, known: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The priors shrink a change, and flatten a faint one. This is the factor that fits its height
    to the data again, and what is then left to add where the data show a wide change."""
    wide = partial(_pooled, width=WIDE_POOLING, known=known)
    factor = 1 + (wide(ratio * misfit) / (wide(ratio**2) + FAINT**2)).clip(0, 1)
    shown = wide(ratio + misfit)
    trust = (2 * np.abs(shown) - 1).clip(0, 1)  # from half a threshold to a whole one
    return factor, trust * (shown - wide(factor * ratio))


def _shared_slope(levels: np.ndarray) -> np.ndarray:
    axes = [axis for axis in (1, 2) if levels.shape[axis] > 1]
    return np.linalg.norm([np.gradient(levels, axis=axis) for axis in axes], axis=0).min(axis=0)


def _pooled(image: np.ndarray, width: float, known: np.ndarray | None) -> np.ndarray:
    """What the solver filled into no-data counts for next to nothing."""
    if known is None:
        return ndimage.gaussian_filter(image, width, truncate=TAILS)
    weight = known + np.float32(1e-6)
    return _pooled(image * weight, width, None) / _pooled(weight, width, None)
