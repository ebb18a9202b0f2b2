"""Gives a result the change maps that its settings ask for, and doubts a mask that covers all.

A tile passes the surveys of its whole scene, and has evidence for `REACH` pixels around it.
"""

from dataclasses import replace

import numpy as np

from napari_jhbl.change.baseline import baseline_frames
from napari_jhbl.change.grading import grades, height_survey
from napari_jhbl.change.marking import Marks, mark
from napari_jhbl.change.patches import JOINED
from napari_jhbl.change.spread import WHOLE, ground_survey
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.notes import warning
from napari_jhbl.model.progress import Steps, finish
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings

REACH = 1 + 2 * JOINED  # for the skirt, the mask and the grade
MOST = 0.5  # of the pixels that a frame can be compared at, less the air around a body
SMALLEST_SCENE = 0.3  # of those pixels: a small object on black may well move as a whole
WIDESPREAD = warning("Most of the scene is marked as changed")


def redraw(
    result: Result,
    settings: Settings,
    within: np.ndarray | None = None,
    ground: np.ndarray | None = None,
    heights: np.ndarray | None = None,
) -> Result:
    """The same recovery under other settings of the mask, and within a mask of the images."""
    return finish(drawing(result, settings, within, ground, heights))


def drawing(
    result: Result,
    settings: Settings,
    within: np.ndarray | None = None,
    ground: np.ndarray | None = None,
    heights: np.ndarray | None = None,
) -> Steps[Result]:
    """`redraw`, step by step."""
    evidence = _evidence_of(result)
    marks, baseline, inside = yield from _marks(result, settings, within, ground)
    if heights is None:
        heights = _height_survey(evidence, marks, inside, WHOLE)
    maps = {"direction": marks.direction, "grade": grades(marks.height, heights)}
    maps |= {"mask": marks.direction != 0, "size": marks.size}
    shape = evidence.course.shape[1:]
    shape = (shape[0], shape[-1]) if result.edges.ndim == 2 else shape  # signals have no rows
    if baseline is None and shape[0] > 1:
        for values in maps.values():
            values[0] = values[1]
    drawn = replace(
        result,
        **{f"change_{name}": values.reshape(shape) for name, values in maps.items()},  # type: ignore[arg-type]
        lasting_change=marks.lasting.reshape(shape[1:]),
        baseline_frames=baseline,
        within=None if inside is None else inside.reshape(shape[1:]),
        settings=settings,
    )
    kept = (note for note in result.notes if not note.startswith(WIDESPREAD))
    return replace(drawn, notes=(*kept, *doubts(tally(drawn), evidence.speckle)))


def survey_heights(
    result: Result,
    settings: Settings,
    within: np.ndarray | None,
    ground: np.ndarray,
    inner: tuple[slice, slice],
) -> np.ndarray:
    """What the grades need to know of a tile."""
    marks, _, inside = finish(_marks(result, settings, within, ground))
    return _height_survey(_evidence_of(result), marks, inside, inner)


def tally(result: Result, inner: tuple[slice, slice] = WHOLE) -> np.ndarray:
    """For each frame, the pixels that are marked, compared, and in air. Those of tiles add up."""
    mask, evidence = result.change_mask, result.evidence
    space = evidence.course.shape[2:] if evidence else np.atleast_2d(mask[0]).shape
    within = None if result.within is None else result.within.reshape(space)
    mask, counts = mask.reshape(-1, *space), np.zeros((len(mask), 3), int)
    compared = _compared(evidence, within) if evidence else np.ones(mask.shape, bool)
    maps = [mask, compared]
    if evidence and evidence.air is not None:
        maps.append(compared & evidence.air)
    for column, pixels in enumerate(maps):
        own = pixels[(result.marked_frames, ..., *inner)]
        counts[result.marked_frames, column] = list(map(np.count_nonzero, own))
    return counts


def doubts(counts: np.ndarray, speckle: bool) -> list[str]:
    """The warning, if any, that a `tally` calls for."""
    marked, compared, air = counts.T
    scene = np.maximum(compared - air, SMALLEST_SCENE * compared)
    frames = np.flatnonzero(marked > MOST * scene)
    if not frames.size:
        return []
    listed = ", ".join(map(str, frames[:6])) + ", …" * (len(frames) > 6)
    causes = (
        "the dates differ in orbit, polarisation or processing, or are not aligned"
        if speckle
        else "the frames move (try correct_motion) or differ in brightness or contrast, are slices "
        "or channels and not times, or hold speckle (set noise)"
    )
    return [
        f"{WIDESPREAD} in frame{'s' * (len(frames) > 1)} {listed}. Unless it did change, the "
        f"likely causes are that {causes}. A larger smallest change marks less."
    ]


def _evidence_of(result: Result) -> Evidence:
    if result.evidence is None:
        raise InputError(
            "This result was saved by an earlier release, without its evidence of change. "
            "Run it again: jhbl run FOLDER/run.json -o NEW"
        )
    return result.evidence


def _marks(
    result: Result, settings: Settings, within: np.ndarray | None, ground: np.ndarray | None
) -> Steps[tuple[Marks, range | None, np.ndarray | None]]:
    evidence = _evidence_of(result)
    frames, *space = evidence.course.shape[1:]
    baseline = baseline_frames(settings.baseline, frames, result.geometry)
    inside = None if within is None else np.broadcast_to(np.asarray(within, bool), space).copy()
    ground = ground_survey(evidence) if ground is None else ground
    return (yield from mark(evidence, settings, baseline, inside, ground)), baseline, inside


def _height_survey(
    evidence: Evidence, marks: Marks, within: np.ndarray | None, inner: tuple[slice, slice]
) -> np.ndarray:
    counted = np.asarray(_compared(evidence, within).any(axis=0))
    return height_survey(marks.height[(..., *inner)].max(axis=0)[counted[(..., *inner)]])


def _compared(evidence: Evidence, within: np.ndarray | None) -> np.ndarray:
    known = ~np.isnan(evidence.course).all(axis=0)
    return known if within is None else known & within
