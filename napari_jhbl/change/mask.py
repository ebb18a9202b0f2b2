"""Cuts the change mask from the evidence."""

import numpy as np

from napari_jhbl.change.clutter import ground_survey, ground_thresholds
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.settings import Settings


def survey(evidence: Evidence) -> np.ndarray:
    """What the mask needs to know of the whole scene. The surveys of its tiles add up to it."""
    return np.zeros(0) if evidence.clutter is None else ground_survey(evidence)


def mark(
    evidence: Evidence, settings: Settings, whole_scene: np.ndarray | None = None
) -> np.ndarray:
    """Where the change between two frames is real. A tile passes the survey of its scene."""
    surveyed = survey(evidence) if whole_scene is None else whole_scene
    threshold = ground_thresholds(surveyed, evidence) if surveyed.size else np.ones(1)
    cut = (threshold / settings.sensitivity).astype(np.float32)[:, None, None]
    smallest = evidence.smallest if settings.smallest_change is None else settings.smallest_change
    return (evidence.significance > cut) & (np.abs(evidence.size) >= smallest)
