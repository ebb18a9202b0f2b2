"""How far aligned scans of one body differ though nothing changed.

Edges never match exactly, and some tissue, such as fat, muscle and the eyes, differs all over.
"""

import numpy as np
from scipy import ndimage

from napari_jhbl.change.levels import CERTAIN
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.progress import Progress, Steps

STAGE = "Finding change"
RESAMPLED = 1.6  # times the noise of frames that were not: interpolation correlates it
SLIP = 0.5  # mm: vessels and fluid shift by about so much, however well the scans are aligned
SURROUNDINGS, SOLID = 50.0, 20.0  # mm across
MOSTLY = 0.8
# A difference counts for at most so many spreads, and calm tissue has this mean.
CLIPPED, CALM = 2.0, 0.4


def with_slipping_edges(evidence: Evidence, spacing: np.ndarray) -> Steps[np.ndarray]:
    """The noise map, raised at the edges that all frames share. `spacing` is in mm, by axis."""
    shared = np.full(evidence.noise_map.shape, np.nan, np.float32)
    for done, frame in enumerate(evidence.course[0]):
        yield Progress(STAGE, done / evidence.course.shape[1])
        axes = [axis for axis, side in enumerate(frame.shape) if side > 1]
        slopes = (np.gradient(frame, axis=a) / np.float32(spacing[a]) for a in axes)
        slope = np.sqrt(sum(np.square(np.nan_to_num(along)) for along in slopes))
        nearby = ndimage.maximum_filter(slope, 3, axes=(-2, -1))
        shared = np.fmin(shared, np.where(np.isnan(frame), np.nan, nearby))
    slip = SLIP * np.nan_to_num(shared) / _pair_noise(evidence)
    return np.hypot(RESAMPLED * evidence.noise_map, slip)


def with_unlike_tissue(evidence: Evidence, spacing: np.ndarray) -> Steps[np.ndarray]:
    """The noise map, raised where the surroundings differ too.

    A solid mass that differs is not held against itself, so that no lesion is too large to find.
    """
    scores = np.diff(evidence.course[0], axis=0) / (_pair_noise(evidence) * evidence.noise_map)
    tissue = ~np.isnan(scores) if evidence.air is None else ~np.isnan(scores) & ~evidence.air
    for pair, score in enumerate(np.nan_to_num(scores, copy=False)):
        yield Progress(STAGE, 0)
        tissue[pair] &= ~(_solid(score > CERTAIN, spacing) | _solid(score < -CERTAIN, spacing))
    share = _local_mean(tissue.mean(axis=0, dtype=np.float32), SURROUNDINGS, spacing)
    raised = np.ones_like(evidence.noise_map)
    for done in range(2):
        yield Progress(STAGE, (1 + done) / 3)
        apart = (np.minimum(np.abs(scores), CLIPPED * raised) * tissue).mean(axis=0)
        raised = np.maximum(_local_mean(apart, SURROUNDINGS, spacing) / (CALM * share + 1e-3), 1)
    return evidence.noise_map * raised


def _pair_noise(evidence: Evidence) -> np.float32:
    return np.float32(np.sqrt(2) * np.mean(evidence.noise[0]))


def _solid(differs: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    inside = _local_mean(differs.astype(np.float32), SOLID, spacing) > MOSTLY
    if not inside.any():
        return inside
    return differs & ndimage.maximum_filter(inside, _sides(2 * SOLID, spacing))


def _local_mean(values: np.ndarray, across: float, spacing: np.ndarray) -> np.ndarray:
    return ndimage.uniform_filter(values, _sides(across, spacing))


def _sides(across: float, spacing: np.ndarray) -> list[int]:
    return [int(across / step) | 1 for step in spacing]
