"""A stored array as data: one of its slices, or all of them as a volume."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from napari_jhbl.model.data import Data, ImageSequence, MeasuredVolume
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import is_warning, warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.axes import Layout
from napari_jhbl.reading.meaning.stored import Index, Stored, check_size
from napari_jhbl.reading.sequence import NO_DATA, as_images, no_data_notes

ONE_SLICE = re.compile(r"^Slice \d+ of [^.]*\.")

UNEVEN = (
    "Its slices are not parallel and evenly spaced, as when a file is missing. They were stacked "
    "as if they were, and the volume has no place in the patient."
)


def without_slice(reading: Reading) -> Reading:
    """A format knows one slice at a time. For the volume, the middle one speaks for all."""
    return reading.model_copy(update={"slice": None}) if reading.slice == "all" else reading


def one_slice(stored: Stored, layout: Layout, reading: Reading) -> Data:
    data = _as_data(stored, layout, reading)
    data.geometry = at_slice(_along_axes(data.geometry, stored, layout), layout.chosen["z"])
    return data


def every_slice(stored: Stored, layout: Layout, reading: Reading) -> Data:
    if layout.content == "images" and not stored.make:
        volume = as_images(stored, layout, reading, _notes(stored, layout), volume=True)
        volume.geometry = _of_volume(volume.geometry, stored, layout)
        volume.notes = tuple(_on_volume(volume.notes, layout))
        if stored.geometry.affine and not stored.geometry.slice_spacing:
            volume.notes += (warning(UNEVEN),)
        return volume
    count, stored = layout.size("z"), _read_at_once(stored, layout, reading)
    slices: list[Any] = []
    for z in range(count):
        slices.append(_as_data(stored, replace(layout, chosen={**layout.chosen, "z": z}), reading))
        if z == 0 and stored.make:
            values = slices[0].images if layout.content == "images" else slices[0].kspace
            check_size((count, *values.shape), values.dtype, reading)
    middle = slices[layout.chosen["z"]]
    geometry, notes = _of_volume(middle.geometry, stored, layout), _on_volume(middle.notes, layout)
    notes += [note for part in slices for note in part.notes if is_warning(note)]
    notes = list(dict.fromkeys(notes))
    if isinstance(middle, ImageSequence):
        return _stacked(slices, middle, geometry, notes)
    return MeasuredVolume(slices, geometry=geometry, notes=notes)


def at_slice(geometry: Geometry, z: int) -> Geometry:
    """Of one slice of a volume. Without a slice spacing, the affine is that slice's already."""
    if geometry.affine is None or geometry.slice_spacing is None:
        return geometry
    affine = np.reshape(geometry.affine, (3, 4))
    affine[:, 3] += z * affine[:, 2]
    return replace(geometry, affine=tuple(affine.ravel().tolist()))


def _of_volume(geometry: Geometry, stored: Stored, layout: Layout) -> Geometry:
    """Without a slice spacing, the affine holds for the middle slice only."""
    geometry = _along_axes(geometry, stored, layout)
    return replace(geometry, affine=None) if geometry.slice_spacing is None else geometry


def _on_volume(notes: Sequence[str], layout: Layout) -> list[str]:
    return [ONE_SLICE.sub(f"All {layout.size('z')} slices were read.", note) for note in notes]


def _notes(stored: Stored, layout: Layout) -> list[str]:
    return [*([f"Variable: {stored.variable}."] if stored.variable else []), *layout.notes()]


def _as_data(stored: Stored, layout: Layout, reading: Reading) -> Data:
    notes = _notes(stored, layout)
    if stored.make:
        data = stored.make(layout.chosen["z"])
        data.notes = (*notes, *stored.notes, *data.notes)
        return data
    if layout.content == "images":
        return as_images(stored, layout, reading, notes)
    from napari_jhbl.reading.meaning.kspace import as_measurements

    index = layout.index()
    sides = (n for n, i in zip(stored.shape, index, strict=True) if isinstance(i, slice))
    check_size(sides, stored.dtype, reading)
    values = layout.arrange(np.asarray(stored.fetch(index)))
    return as_measurements(values, stored, layout, reading, [*notes, *stored.notes])


def _read_at_once(stored: Stored, layout: Layout, reading: Reading) -> Stored:
    """The first fetch of a slice reads them all, so that a file is unpacked only once."""
    position, volumes = layout.axes.index("z"), dict[str, np.ndarray]()

    def fetch(index: Index) -> np.ndarray:
        whole = (*index[:position], slice(None), *index[position + 1 :])
        if (key := repr(whole)) not in volumes:
            spans = zip(stored.shape, whole, strict=True)
            sides = [len(range(n)[i]) for n, i in spans if isinstance(i, slice)]
            check_size(sides, stored.dtype, reading)
            volumes[key] = np.asarray(stored.fetch(whole))
        before = [slice(None) for i in index[:position] if isinstance(i, slice)]
        return volumes[key][(*before, index[position])]

    return replace(stored, fetch=fetch)


def _stacked(
    slices: Sequence[ImageSequence], middle: ImageSequence, geometry: Geometry, notes: list[str]
) -> ImageSequence:
    images = np.stack([part.images for part in slices], axis=1)
    return ImageSequence(
        images,
        noise=middle.noise,
        sar_values=middle.sar_values,
        geometry=geometry,
        notes=[*(note for note in notes if not note.startswith(NO_DATA)), *no_data_notes(images)],
    )


def _along_axes(geometry: Geometry, stored: Stored, layout: Layout) -> Geometry:
    """The user may name a volume's axes otherwise than its file does, to slice it another way."""
    was = dict(zip(layout.axes, stored.axes or layout.axes, strict=False))
    if geometry.affine is None or all(was.get(axis, axis) == axis for axis in "xyz"):
        return geometry
    order = [was[axis] for axis in "xyz" if axis in was]
    order += [axis for axis in "xyz" if axis not in order]
    if sorted(order) != list("xyz") or "y" not in was:
        return replace(geometry, affine=None, slice_spacing=None)
    affine = np.reshape(geometry.affine, (3, 4))[:, [*map("xyz".index, order), 3]]
    rows, columns = geometry.pixel_size or (1.0, 1.0)
    sizes = {"x": columns, "y": rows, "z": geometry.slice_spacing or 1.0}
    return replace(
        geometry,
        affine=tuple(affine.ravel().tolist()),
        pixel_size=(sizes[order[1]], sizes[order[0]]),
        slice_spacing=sizes[order[2]] if layout.size("z") > 1 else None,
    )
