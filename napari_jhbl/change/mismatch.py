"""How far aligned scans of one body differ though nothing changed.

Edges never match exactly, and some tissue, such as fat, muscle and the eyes, differs all over.
"""

import numpy as np
from scipy import ndimage

from napari_jhbl.change.levels import CERTAIN
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.progress import Progress, Steps, within

STAGE = "Finding change"
RESAMPLED = 1.6  # times the noise of frames that were not: interpolation correlates it
SLIP = 0.5  # mm: vessels and fluid shift by about so much, however well the scans are aligned
SURROUNDINGS, SOLID = 50.0, 25.0  # mm across
MOSTLY = 0.9
# A difference counts for at most so many spreads, and calm tissue has this mean.
CLIPPED, CALM, ROUNDS = 2.0, 0.25, 2


def mismatch_map(evidence: Evidence, spacing: np.ndarray, visits: bool) -> Steps[np.ndarray]:
    """The noise map, raised where frames never match. `spacing` is in mm, for each axis.

    A solid mass that differs is exempt, so that no lesion is too large to be found.
    """
    course, pair_noise = evidence.course[0], np.float32(np.sqrt(2) * np.mean(evidence.noise[0]))
    noise = RESAMPLED * pair_noise * evidence.noise_map
    slope = yield from within(_shared_slope(course, spacing), 0, 0.4)
    spread = np.hypot(noise, SLIP * slope)
    if not visits:
        return spread / pair_noise
    differences, solid = np.diff(course, axis=0), np.zeros(noise.shape, bool)
    least = np.maximum(CERTAIN * noise, evidence.smallest / evidence.scale)
    for difference in differences:
        yield Progress(STAGE, 0.5)
        solid |= _solid(difference > least, spacing) | _solid(difference < -least, spacing)
    tissue = ~(np.isnan(differences) | solid | (False if evidence.air is None else evidence.air))
    apart = np.where(tissue, np.maximum(np.abs(differences) - SLIP * slope, 0) / spread, 0)
    spread *= yield from within(_unrest(apart, tissue, spacing), 0.6, 1)
    return np.where(solid, noise, spread) / pair_noise


def _shared_slope(course: np.ndarray, spacing: np.ndarray) -> Steps[np.ndarray]:
    """Per mm. A new lesion's own edge is in one frame only, and so does not count."""
    shared = np.full(course.shape[1:], np.nan, np.float32)
    axes = [axis for axis in range(shared.ndim) if shared.shape[axis] > 1]
    for done, frame in enumerate(course):
        yield Progress(STAGE, done / len(course))
        slopes = (np.gradient(frame, axis=axis) / np.float32(spacing[axis]) for axis in axes)
        slope = np.sqrt(sum(np.square(np.nan_to_num(along)) for along in slopes))
        nearby = ndimage.maximum_filter(slope, 3, axes=(-2, -1))
        shared = np.fmin(shared, np.where(np.isnan(frame), np.nan, nearby))
    return np.nan_to_num(shared)


def _unrest(apart: np.ndarray, tissue: np.ndarray, spacing: np.ndarray) -> Steps[np.ndarray]:
    """How many times more than calm tissue the surroundings differ.

    `apart` is the part of each difference that no slip explains, in spreads.
    """
    share = _local_mean(tissue.mean(axis=0, dtype=np.float32), SURROUNDINGS, spacing)
    times = np.ones_like(share)
    for done in range(ROUNDS):
        yield Progress(STAGE, done / ROUNDS)
        mean = _local_mean(np.minimum(apart, CLIPPED * times).mean(axis=0), SURROUNDINGS, spacing)
        times = np.maximum(mean / (CALM * share + 1e-3), 1)
    return times


def _solid(differs: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    inside = _local_mean(differs.astype(np.float32), SOLID, spacing) > MOSTLY
    if not inside.any():
        return inside
    return differs & ndimage.maximum_filter(inside, _sides(2 * SOLID, spacing))


def _local_mean(values: np.ndarray, across: float, spacing: np.ndarray) -> np.ndarray:
    return ndimage.uniform_filter(values, _sides(across, spacing))


def _sides(across: float, spacing: np.ndarray) -> list[int]:
    return [int(across / step) | 1 for step in spacing]
