"""What the evidence of a whole volume, or of aligned frames, knows beyond that of each slice."""

from dataclasses import replace

from napari_jhbl.change.neighbours import pooled
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.settings import Settings


def of_whole(
    evidence: Evidence, geometry: Geometry, settings: Settings, closeness: float = 1.0
) -> Evidence:
    """`closeness` is a pixel's side over the distance between slices, up to 1."""
    if evidence.noise_map.ndim == 3:
        shares = (0.25 * closeness**2, 0, 0)
        decibels = None if evidence.decibels is None else pooled(evidence.decibels, shares)
        evidence = replace(evidence, course=pooled(evidence.course, shares), decibels=decibels)
    return evidence
