"""Takes a patient's motion out of a series. Brightness stays as it is."""

from dataclasses import replace

import numpy as np

from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.progress import Steps, relay, within
from napari_jhbl.model.wording import count, listing
from napari_jhbl.registration.alignment import Reference
from napari_jhbl.registration.motion import Motion
from napari_jhbl.registration.resampling import resampled
from napari_jhbl.registration.scan import Scan

STAGE = "Correcting motion"
LOST = 0.3  # of `Alignment.agreement`


def steadied(sequence: ImageSequence) -> Steps[ImageSequence]:
    """Each frame laid on the first. One that did not move keeps its very values."""
    if sequence.images.ndim == 2:
        raise InputError("Motion is corrected in images and volumes, not in signals.")
    if sequence.geometry.visits or len(sequence.images) == 1:
        return sequence
    return (yield from relay(_steadied(sequence), lambda p: replace(p, stage=STAGE)))


def _steadied(sequence: ImageSequence) -> Steps[ImageSequence]:
    geometry, channels = sequence.geometry, [sequence.images, *sequence.other_channels.values()]
    laid = [frames.astype(np.result_type(frames, np.float32)) for frames in channels]
    fixed = Scan.of(sequence.images[0], geometry)
    reference, motion = Reference(fixed), Motion.none(fixed.values.ndim)
    moves, lost = dict[int, float](), list[str]()
    for j in range(1, len(sequence.images)):
        done = j / len(sequence.images)
        aligning = reference.align(Scan.of(sequence.images[j], geometry), near=motion)
        alignment = yield from within(aligning, done, done)
        if alignment.agreement < LOST:
            lost.append(str(j))
        elif not (motion := alignment.motion).is_none:
            moves[j] = motion.longest_move(fixed)
            for frames in laid:
                laying = resampled(Scan.of(frames[j], geometry), motion, fixed)
                frames[j] = yield from within(laying, done, done)
    return ImageSequence(
        laid[0],
        noise=sequence.noise,
        sar_values=sequence.sar_values,
        other_channels=dict(zip(sequence.other_channels, laid[1:], strict=True)),
        geometry=geometry,
        notes=(*sequence.notes, *_notes(moves, lost, Scan.unit(geometry))),
    )


def _notes(moves: dict[int, float], lost: list[str], unit: str) -> list[str]:
    notes = ["Motion: no frame had moved."] if not moves and not lost else []
    if moves:
        notes.append(
            f"Motion: {count(len(moves), 'frame')} from frame {min(moves)} on had moved, by up to "
            f"{max(moves.values()):.1f} {unit}. All now lie on the first."
        )
    if lost:
        said = f"Frames too unlike the first to be aligned were left as they are: {listing(lost)}."
        notes.append(warning(said))
    return notes
