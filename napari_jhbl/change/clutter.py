"""How far the threshold must rise above speckle's, since still ground varies too.

Both measures are taken from what is too weak to be marked, so no change can hide another.
"""

import numpy as np

from napari_jhbl.model.evidence import Evidence

STRIDE = 2  # tiles start on even pixels, so theirs are the whole scene's samples
# Patches that stand a little out of the speckle have rarer kin that stand far out.
CLUTTER_TAIL = 42.0
# That raises the threshold by this factor at most, where speckle alone needs so many dB. With more
# looks a field's own change stands out of the speckle too, so the factor falls, down to a floor.
MOST_CLUTTER, COARSE_DB, FLOOR_DB = 2.9, 1.6, 2.4
# Where all the ground varies, its calmest third shows by how much: it ends at 0.43 σ.
CALM, BULK_TAIL = 1 / 3, 5.5 / 0.43
BINS, BIN_DB = 600, 0.01


def ground_survey(evidence: Evidence) -> np.ndarray:
    """For each pair of frames: the clutter's count and sum, then a histogram of the sizes."""
    assert evidence.clutter is not None
    survey = np.zeros((len(evidence.size), 2 + BINS))
    maps = (x[:, ::STRIDE, ::STRIDE] for x in (evidence.size, evidence.clutter))
    for row, size, clutter in zip(survey, *maps, strict=True):
        known = ~np.isnan(size)
        weak = clutter[known & ~np.isnan(clutter)]
        bins = np.minimum(np.abs(size[known]) / BIN_DB, BINS - 1).astype(int)
        row[:] = weak.size, weak.sum(dtype=float), *np.bincount(bins, minlength=BINS)
    return survey


def ground_thresholds(survey: np.ndarray, evidence: Evidence) -> np.ndarray:
    """For each pair of frames, in multiples of the threshold that speckle alone would need."""
    clutter = 1 + CLUTTER_TAIL * (survey[:, 1] + 1e-3) / (survey[:, 0] + 1e-3)
    most = MOST_CLUTTER * np.minimum(evidence.speckle_db / COARSE_DB, 1)
    clutter = np.minimum(clutter, np.maximum(most, FLOOR_DB / evidence.speckle_db))
    below = survey[:, 2:].cumsum(axis=1)
    calm = BIN_DB * np.argmax(below >= CALM * below[:, -1:], axis=1)
    return np.maximum(clutter, BULK_TAIL * calm / evidence.speckle_db)
