"""Cuts the change mask from the evidence."""

import numpy as np

from napari_jhbl.change.ratio import CORE_REACH, ratio_change, ratio_histogram, ratio_threshold
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.settings import Settings

REACH = CORE_REACH  # the mask at a pixel depends on the evidence within this many pixels


def survey(evidence: Evidence) -> np.ndarray:
    """What the mask needs to know of the whole scene. The surveys of its tiles add up to it."""
    return ratio_histogram(evidence.significance) if evidence.speckle else np.zeros(0)


def mark(
    evidence: Evidence, settings: Settings, whole_scene: np.ndarray | None = None
) -> np.ndarray:
    """Where the change between two frames is real. A tile passes the survey of its scene."""
    if evidence.speckle:
        surveyed = survey(evidence) if whole_scene is None else whole_scene
        threshold = ratio_threshold(surveyed, evidence.noise) / settings.sensitivity
        significant = ratio_change(evidence.significance, threshold)
    else:
        significant = evidence.significance > 1 / settings.sensitivity
    smallest = evidence.smallest if settings.smallest_change is None else settings.smallest_change
    return significant & (np.abs(evidence.size) >= smallest)
