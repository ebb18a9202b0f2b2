"""What the evidence of a whole volume, or of aligned scans, knows beyond that of each slice."""

from dataclasses import replace

import numpy as np

from napari_jhbl.change.pooling import SHARE
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.settings import Settings

USUAL_PIXEL = 1.0  # mm


def of_whole(
    evidence: Evidence, geometry: Geometry, settings: Settings, closeness: float = 1.0
) -> Steps[Evidence]:
    """`closeness` is a pixel's side over the distance between slices, up to 1."""
    if evidence.noise_map.ndim == 3:
        share = SHARE * closeness**2
        left = np.float32(np.sqrt((1 - 2 * share) ** 2 + 2 * share**2))  # of independent errors
        evidence = replace(evidence, slice_share=share, noise_map=left * evidence.noise_map)
    aligned = geometry.visits or settings.correct_motion
    if not aligned or evidence.speckle or evidence.course.shape[1] < 2:
        return evidence
    from napari_jhbl.change.mismatch import mismatch_map

    pixel = geometry.pixel_size if geometry.unit == "mm" else None
    rows, columns = pixel or (USUAL_PIXEL, USUAL_PIXEL)
    spacing = np.abs([max(rows, columns) / closeness, rows, columns])[-evidence.noise_map.ndim :]
    noise_map = yield from mismatch_map(evidence, spacing, geometry.visits)
    return replace(evidence, noise_map=noise_map)
