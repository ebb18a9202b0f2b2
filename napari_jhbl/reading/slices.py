"""A stored array as data: one of its slices, or all of them as a volume."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from napari_jhbl.model.data import Data, ImageSequence, MeasuredVolume
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.axes import Layout
from napari_jhbl.reading.meaning.no_data import examined, with_no_data
from napari_jhbl.reading.meaning.stored import Index, Stored, check_size

ONE_SLICE = re.compile(r"^Slice \d+ of [^.]*\.")
NO_DATA = "No-data:"


def without_slice(reading: Reading) -> Reading:
    """A format knows one slice at a time. For the volume, the middle one speaks for all."""
    return reading.model_copy(update={"slice": None}) if reading.slice == "all" else reading


def one_slice(stored: Stored, layout: Layout, reading: Reading) -> Data:
    data = _as_data(stored, layout, reading)
    data.geometry = at_slice(_along_axes(data.geometry, stored, layout), layout.chosen["z"])
    return data


def every_slice(stored: Stored, layout: Layout, reading: Reading) -> Data:
    count, stored = layout.size("z"), _read_at_once(stored, layout, reading)
    slices: list[Any] = []
    for z in range(count):
        slices.append(_as_data(stored, replace(layout, chosen={**layout.chosen, "z": z}), reading))
        if z == 0 and stored.make:
            values = slices[0].images if layout.content == "images" else slices[0].kspace
            check_size((count, *values.shape), values.dtype, reading)
    middle = slices[layout.chosen["z"]]
    geometry = _along_axes(middle.geometry, stored, layout)
    if geometry.slice_spacing is None:
        geometry = replace(geometry, affine=None)  # it holds for the middle slice only
    notes = [ONE_SLICE.sub(f"All {count} slices were read.", note) for note in middle.notes]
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


def no_data_notes(images: np.ndarray) -> list[str]:
    missing = np.isnan(images).mean() if images.dtype.kind in "fc" else 0
    return [f"{NO_DATA} {missing:.1%} of the pixels."] if missing else []


def _as_data(stored: Stored, layout: Layout, reading: Reading) -> Data:
    notes = [*([f"Variable: {stored.variable}."] if stored.variable else []), *layout.notes()]
    if stored.make:
        data = stored.make(layout.chosen["z"])
        data.notes = (*notes, *stored.notes, *data.notes)
        return data
    index = layout.index()
    sides = (n for n, i in zip(stored.shape, index, strict=True) if isinstance(i, slice))
    check_size(sides, stored.dtype, reading)
    values = layout.arrange(np.asarray(stored.fetch(index)))
    if layout.content == "kspace":
        from napari_jhbl.reading.meaning.kspace import as_measurements

        return as_measurements(values, stored, layout, reading, [*notes, *stored.notes])
    stored = examined(stored, reading, lambda y, x: values[:, 0, y, x], values.shape[-2:])
    images = with_no_data(values[:, 0], stored, reading)
    return ImageSequence(
        images if "y" in layout.axes else images[:, 0],
        noise=stored.noise,
        sar_values=stored.sar_values,
        geometry=layout.geometry(stored),
        notes=[*notes, *stored.notes, *no_data_notes(images)],
    )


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
        other_channels={
            name: np.stack([part.other_channels[name] for part in slices], axis=1)
            for name in middle.other_channels
        },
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
