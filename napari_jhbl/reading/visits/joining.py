"""From the scans that were found to one sequence on the first visit's grid."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_jhbl.model.data import Data, ImageSequence
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing
from napari_jhbl.reading.frames.clocks import Timeline, put_in_order, with_moments
from napari_jhbl.reading.meaning.choices import chosen_index, slice_note
from napari_jhbl.reading.meaning.stored import naming
from napari_jhbl.reading.sequence import NO_DATA, no_data_notes
from napari_jhbl.reading.slices import ONE_SLICE, all_slices_note, at_slice, every_slice, one_slice
from napari_jhbl.reading.visits.evidence import Candidate, Found

# `jhbl batch` and the viewer ask for one slice after another, and aligning takes seconds.
_last_aligned: dict[bytes, ImageSequence] = {}


@dataclass(frozen=True)
class Visits:
    """Read, but not yet aligned."""

    scans: Sequence[ImageSequence]  # of one frame each, with all their slices
    names: Sequence[str]
    geometry: Geometry  # of them all, once they are aligned
    notes: Sequence[str]
    variable: str | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.scans), *self.scans[0].shape[1:])

    @property
    def slices(self) -> int:
        return self.shape[1] if len(self.shape) == 4 else 1


def in_order(found: Found, reading: Reading) -> tuple[list[Candidate], Timeline]:
    timeline = put_in_order([scan.clocks for scan in found.scans], reading)
    return [found.scans[j] for j in timeline.order], timeline


def read_visits(found: Found, reading: Reading) -> Visits:
    ordered, timeline = in_order(found, reading)
    scans, names = [_read(scan, reading) for scan in ordered], [scan.name for scan in ordered]
    geometry = scans[0].geometry.timeless()
    if timeline.moments:
        geometry = with_moments(geometry, timeline.moments, dated=False)
    doubts = [
        f"{note} ({name})"
        for name, scan in zip(names[1:], scans[1:], strict=True)
        for note in filter(is_warning, scan.notes)
    ]
    notes = [
        *([f"Variable: {found.variable}."] if found.variable else []),
        f"Visits, {found.reason}: {listing(names)}. Each is laid on the first and matched to it"
        + ("." if found.reason == "as set" else "; set visits to no to take them as they are."),
        *timeline.doubts,
        *found.notes,
        *(note for note in ordered[0].layout.choices if not ONE_SLICE.match(note)),
        *(note for note in scans[0].notes if note in ordered[0].stored.notes or is_warning(note)),
    ]
    return Visits(scans, names, geometry, [*notes, *doubts], found.variable)


def frames_as_visits(data: Data) -> Visits:
    """For a user who says that the frames of one file or series are visits."""
    if not isinstance(data, ImageSequence) or data.images.ndim == 2:
        raise InputError("only images can be visits. Recover each scan, and open the results.")
    scans = [ImageSequence(frame[None], geometry=data.geometry) for frame in data.images]
    notes = [
        note
        for note in data.notes
        if not note.startswith((NO_DATA, all_slices_note(data.shape[1])))
    ]
    notes.append("Visits, as set: each frame is laid on the first and matched to it.")
    return Visits(scans, [f"Frame {j}" for j in range(len(scans))], data.geometry, notes)


def aligned(visits: Visits, reading: Reading) -> Steps[ImageSequence]:
    """Whole volumes are aligned, even if only one slice is wanted."""
    from napari_jhbl.registration.visits import laid_on_first

    chosen_index(reading.slice, "z", visits.slices)  # a wrong one is refused before the wait
    insist = reading.visits == "yes"
    key = _digest(visits, insist)
    if (laid := _last_aligned.get(key)) is None:
        _last_aligned.clear()
        laid = _last_aligned[key] = yield from laid_on_first(visits.scans, visits.names, insist)
    geometry, notes = replace(visits.geometry, visits=True), (*visits.notes, *laid.notes)
    return chosen_part(ImageSequence(laid.images, geometry=geometry, notes=notes), reading)


def chosen_part(whole: ImageSequence, reading: Reading) -> ImageSequence:
    """A copy of the slice that the user asked for, or of all."""
    images, geometry, notes = whole.images, whole.geometry, list(whole.notes)
    if images.ndim == 4 and reading.slice != "all":
        z = chosen_index(reading.slice, "z", images.shape[1])
        notes.append(slice_note(z, images.shape[1]))
        images, geometry = images[:, z], at_slice(geometry, z)
    return ImageSequence(images.copy(), geometry=geometry, notes=[*notes, *no_data_notes(images)])


def _read(scan: Candidate, reading: Reading) -> ImageSequence:
    read = every_slice if scan.layout.size("z") > 1 else one_slice
    with naming(scan.name):
        images = read(scan.stored, scan.layout, reading)
    assert isinstance(images, ImageSequence)
    return images


def _digest(visits: Visits, insist: bool) -> bytes:
    about = [visits.names, insist, *((s.shape, s.images.dtype, s.geometry) for s in visits.scans)]
    digest = hashlib.sha256(repr(about).encode())
    for scan in visits.scans:
        digest.update(np.ascontiguousarray(scan.images).data)
    return digest.digest()
