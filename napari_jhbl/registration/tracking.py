"""Follows a body through the frames of a series."""

from dataclasses import dataclass

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.progress import Steps, within
from napari_jhbl.model.wording import count, listing
from napari_jhbl.registration.alignment import Reference
from napari_jhbl.registration.motion import Motion
from napari_jhbl.registration.resampling import resampled
from napari_jhbl.registration.scan import Scan

LOST = 0.3  # of `Alignment.agreement`


@dataclass(frozen=True)
class Track:
    fixed: Scan  # the first frame
    motions: dict[int, Motion]  # of the frames that moved
    lost: list[int]  # the frames that are too unlike the first
    unit: str

    def laid(self, values: np.ndarray, frame: int) -> Steps[np.ndarray]:
        """An image of a frame that moved, on the first frame."""
        return resampled(Scan(values, self.fixed.affine), self.motions[frame], self.fixed)

    def notes(self) -> list[str]:
        notes = [] if self.motions or self.lost else ["Motion: no frame had moved."]
        if self.motions:
            longest = max(motion.longest_move(self.fixed) for motion in self.motions.values())
            notes.append(
                f"Motion of up to {longest:.1f} {self.unit} was corrected in "
                f"{count(len(self.motions), 'frame')}, from frame {min(self.motions)} on."
            )
        if self.lost:
            lost = listing(map(str, self.lost))
            notes.append(warning(f"Frames too unlike the first were not aligned: {lost}."))
        return notes


def tracked(
    images: np.ndarray, geometry: Geometry, firsts: np.ndarray | None = None
) -> Steps[Track]:
    """Each frame is compared with the first, starting from where the one before it lay.
    `firsts` holds the first frame as each of the others is to see it."""
    fixed = Scan.of(images[0], geometry)
    reference, motion = (yield from Reference.of(fixed)), Motion.none(fixed.values.ndim)
    track = Track(fixed, {}, [], Scan.unit(geometry))
    for j in range(1, len(images)):
        start, end = (j - 1) / len(images), j / len(images)
        if firsts is not None:
            reference = yield from within(Reference.of(Scan(firsts[j], fixed.affine)), start, start)
        aligning = reference.align(Scan(images[j], fixed.affine), near=motion)
        alignment = yield from within(aligning, start, end)
        if alignment.agreement < LOST:
            track.lost.append(j)
        elif not (motion := alignment.motion).is_none:
            track.motions[j] = motion
    return track
