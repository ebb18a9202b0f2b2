"""Change under speckle, from the ratio of despeckled amplitudes."""

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.evidence import Evidence

DECIBELS = 20 / np.log(10).item()  # in one unit of the log amplitude
RATIO_POOLING = 0.9  # pixels
RATIO_BINS, LARGEST_RATIO = 4096, 8.0
RATIO_FLOOR = 0.55  # in noise levels
SMALLEST_RATIO = 0.01
CORE, CORE_REACH = 1.4, 16  # times the threshold; pixels, bounded so that tiles agree


def ratio_evidence(problem: Problem, logs: np.ndarray) -> Evidence:
    """The log ratio of local mean amplitudes, from despeckled log images.

    Amplitudes are averaged, not logs, since a mixed pixel's echo is the sum of its parts'.
    """
    means = ndimage.gaussian_filter(np.exp(logs), (0, RATIO_POOLING, RATIO_POOLING))
    ratio = np.diff(np.log(means), axis=0)
    return Evidence(
        size=DECIBELS * ratio, significance=np.abs(ratio), speckle=True, noise=problem.noise
    )


def ratio_histogram(evidence: np.ndarray) -> np.ndarray:
    """Counts on fixed bins, so that those of several tiles add up."""
    return np.histogram(evidence, RATIO_BINS, (0, LARGEST_RATIO))[0]


def ratio_threshold(histogram: np.ndarray, noise: float) -> float:
    """Otsu's split between still and changed, unless that lies within the noise."""
    from skimage.filters import threshold_otsu

    centres = (np.arange(RATIO_BINS) + 0.5) * LARGEST_RATIO / RATIO_BINS
    split = threshold_otsu(hist=(histogram, centres)) if np.count_nonzero(histogram) > 1 else 0
    return max(float(split), RATIO_FLOOR * noise, SMALLEST_RATIO)


def ratio_change(evidence: np.ndarray, threshold: float) -> np.ndarray:
    """The regions above the threshold that have a clearly higher core within reach."""
    above, core = evidence > threshold, evidence > CORE * threshold
    within_frame = np.zeros((3, 3, 3), bool)
    within_frame[1] = ndimage.generate_binary_structure(2, 1)
    return ndimage.binary_dilation(core, within_frame, iterations=CORE_REACH, mask=above)
