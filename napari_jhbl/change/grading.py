"""Tells the main event from minor change.

Otsu's method splits all pixels by the height of their largest change. A patch above the split is
major if it is about as high, somewhere, as is usual there.
"""

import numpy as np

from napari_jhbl.change.patches import patches

MINOR, MAJOR = 1, 2
USUAL = 0.9  # of the mean height above the split
LOWEST, PER_E_FOLD, BINS = 1e-6, 100, 3000  # heights are counted in steps of 1%


def height_survey(highest: np.ndarray) -> np.ndarray:
    """A histogram of the highest change of each pixel, or 0. Those of tiles add up."""
    marked = highest[highest > 0]
    bins = np.clip(PER_E_FOLD * np.log(marked / LOWEST), 1, BINS - 1).astype(int)
    survey = np.bincount(bins, minlength=BINS)
    survey[0] = highest.size - len(marked)
    return survey


def grades(heights: np.ndarray, survey: np.ndarray) -> np.ndarray:
    """0 where nothing is marked, else MINOR or MAJOR. `survey` is that of the whole scene."""
    marked = (heights > 0).view(np.uint8)
    if not survey[1:].any():
        return marked
    split, mean = _otsu(survey)
    major = patches(heights, heights >= np.float32(USUAL * mean), lowest=split)
    return marked + major.view(np.uint8)


def _otsu(survey: np.ndarray) -> tuple[float, float]:
    """The height that best splits the pixels in two, and the mean of those above it."""
    survey = survey + (np.arange(BINS) == 0)  # lest every pixel be marked, and all alike
    bins = np.flatnonzero(survey)
    counts, edges = survey[bins].astype(float), LOWEST * np.exp(bins / PER_E_FOLD)
    lower, lower_sum = counts.cumsum()[:-1], (counts * edges).cumsum()[:-1]
    upper, upper_sum = counts.sum() - lower, counts @ edges - lower_sum
    low, high = lower_sum / lower, upper_sum / upper
    best = np.argmax(lower * upper * np.square(high - low))
    return float(low[best] + high[best]) / 2, float(high[best])
