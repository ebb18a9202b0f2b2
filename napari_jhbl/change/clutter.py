"""How far the threshold must rise above speckle's, since still ground varies too.

Both measures are taken from what is too weak to be marked, so no change can hide another.
"""

import numpy as np

from napari_jhbl.model.evidence import Evidence

STRIDE = 2  # tiles start on even pixels, so theirs are the whole scene's samples
# Patches that stand a little out of the speckle have rarer kin that stand far out.
CLUTTER_TAIL = 42.0
# That raises the threshold up to a ceiling, which follows what speckle alone needs. With many looks
# a field's own change passes for clutter, and with few, what is left of the speckle does.
SPECKLE_DB, CEILING_DB = (1.15, 1.65, 3.0, 12.0), (2.4, 4.8, 5.8, 13.0)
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
    ceiling = np.interp(evidence.speckle_db, SPECKLE_DB, CEILING_DB) / evidence.speckle_db
    clutter = np.minimum(clutter, np.maximum(ceiling, 1))
    below = survey[:, 2:].cumsum(axis=1)
    calm = BIN_DB * np.argmax(below >= CALM * below[:, -1:], axis=1)
    return np.maximum(clutter, BULK_TAIL * calm / evidence.speckle_db)
