"""Gives a result the mask that its settings ask for, and doubts one that covers the scene."""

from dataclasses import replace

import numpy as np

from napari_jhbl.change.mask import mark
from napari_jhbl.model.evidence import Evidence, per_frame
from napari_jhbl.model.notes import warning
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings

MOST = 0.5  # of the pixels that two frames can be compared at, less the air around a body
SMALLEST_SCENE = 0.3  # of those pixels: a small object on black may well move as a whole
WIDESPREAD = warning("Most of the scene is marked as changed")


def redraw(result: Result, settings: Settings) -> Result:
    """The same recovery at another sensitivity or smallest change."""
    assert result.evidence
    mask = mark(result.evidence, settings)
    kept = (note for note in result.notes if not note.startswith(WIDESPREAD))
    return replace(
        result,
        change_mask=per_frame(mask).reshape(result.edges.shape),
        settings=settings,
        notes=(*kept, *doubts(tally(mask, result.evidence), result.evidence.speckle)),
    )


def tally(mask: np.ndarray, evidence: Evidence) -> np.ndarray:
    """For each pair of frames, the pixels that are marked, compared, and in air. Tiles add up."""
    counts = np.zeros((len(mask), 3), int)
    for t, (marked, significance) in enumerate(zip(mask, evidence.significance, strict=True)):
        compared = ~np.isnan(significance)
        air = False if evidence.air is None else np.logical_and(compared, evidence.air[t])
        counts[t] = [np.count_nonzero(pixels) for pixels in (marked, compared, air)]
    return counts


def doubts(counts: np.ndarray, speckle: bool) -> list[str]:
    """The warning, if any, that a `tally` calls for."""
    marked, compared, air = counts.T
    scene = np.maximum(compared - air, SMALLEST_SCENE * compared)
    frames = np.flatnonzero(marked > MOST * scene) + 1
    if not frames.size:
        return []
    listed = ", ".join(map(str, frames[:6])) + ", …" * (len(frames) > 6)
    causes = (
        "the dates differ in orbit, polarisation or processing, or are not aligned"
        if speckle
        else "the frames move or differ in brightness or contrast, are slices or channels and not "
        "times, or hold speckle (set noise)"
    )
    return [
        f"{WIDESPREAD} in frame{'s' * (len(frames) > 1)} {listed}. Unless it did change, the "
        f"likely causes are that {causes}. A larger smallest change marks less."
    ]
