"""Gives a result the mask that its settings ask for, and doubts one that covers the scene."""

from dataclasses import replace

import numpy as np

from napari_jhbl.change.mask import mark
from napari_jhbl.model.evidence import Evidence, per_frame
from napari_jhbl.model.notes import warning
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings

MOST = 0.5  # of the pixels that two frames can be compared at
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
    """How many pixels are marked and how many compared, for each pair of frames. Tiles add up."""
    pairs = zip(mask, evidence.significance, strict=True)
    counts = [(np.count_nonzero(m), s.size - np.count_nonzero(np.isnan(s))) for m, s in pairs]
    return np.reshape(counts, (-1, 2))


def doubts(counts: np.ndarray, speckle: bool) -> list[str]:
    """The warning, if any, that a `tally` calls for."""
    frames = np.flatnonzero(counts[:, 0] > MOST * counts[:, 1]) + 1
    if not frames.size:
        return []
    listed = ", ".join(map(str, frames[:6])) + ", …" * (len(frames) > 6)
    causes = (
        "the dates differ in orbit, polarisation or processing, or are not aligned"
        if speckle
        else "the frames move or differ in contrast, are slices or channels and not times, "
        "or hold speckle (set noise)"
    )
    return [
        f"{WIDESPREAD} in frame{'s' * (len(frames) > 1)} {listed}. Unless it did change, the "
        f"likely causes are that {causes}. A larger smallest change marks less."
    ]
