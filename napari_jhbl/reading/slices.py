"""A stored array as data: one of its slices, or all of them as a volume."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from napari_jhbl.model.data import Data, MeasuredVolume, Measurements
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import is_warning, warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.axes import Layout
from napari_jhbl.reading.meaning.stored import Stored, check_size, naming
from napari_jhbl.reading.sequence import as_images

ONE_SLICE = re.compile(r"^Slice \d+ of [^.]*\.")

UNEVEN = (
    "Its slices are not parallel and evenly spaced, as when a file is missing. They were stacked "
    "as if they were, and the volume has no place in the patient."
)


def one_slice(stored: Stored, layout: Layout, reading: Reading) -> Data:
    if layout.content == "images" and not stored.make:
        data: Data = as_images(stored, layout, reading, _notes(stored, layout))
    else:
        data = next(_one_by_one(stored, layout, reading, [layout.chosen["z"]]))
    data.geometry = slice_geometry(data.geometry, stored, layout)
    return data


def every_slice(stored: Stored, layout: Layout, reading: Reading) -> Data:
    if layout.content == "images" and not stored.make:
        volume: Data = as_images(stored, layout, reading, _notes(stored, layout), volume=True)
    else:
        slices = _one_by_one(stored, layout, reading, range(layout.size("z")))
        volume = _joined(list(slices), layout.chosen["z"])
    read = all_slices_note(layout.size("z"))
    volume.notes = tuple(ONE_SLICE.sub(read, note) for note in volume.notes)
    volume.geometry = _along_axes(volume.geometry, stored, layout)
    if volume.geometry.affine and not volume.geometry.slice_spacing:  # it is the middle slice's
        volume.geometry = replace(volume.geometry, affine=None)
        volume.notes += (warning(UNEVEN),)
    return volume


def all_slices_note(slices: int) -> str:
    return f"All {slices} slices were read."


def slice_geometry(geometry: Geometry, stored: Stored, layout: Layout) -> Geometry:
    """Of the chosen slice, from that of its file."""
    return at_slice(_along_axes(geometry, stored, layout), layout.chosen["z"])


def at_slice(geometry: Geometry, z: int) -> Geometry:
    """Of one slice of a volume. Without a slice spacing, the affine is that slice's already."""
    if geometry.affine is None or geometry.slice_spacing is None:
        return geometry
    affine = np.reshape(geometry.affine, (3, 4))
    affine[:, 3] += z * affine[:, 2]
    return replace(geometry, affine=tuple(affine.ravel().tolist()))


def _notes(stored: Stored, layout: Layout) -> list[str]:
    return [*([f"Variable: {stored.variable}."] if stored.variable else []), *layout.notes()]


def _one_by_one(
    stored: Stored, layout: Layout, reading: Reading, wanted: Sequence[int]
) -> Iterator[Data]:
    """Slices of k-space, or of what else a format builds itself."""
    make = stored.make or _kspace_slices(stored, layout, reading, whole=len(wanted) > 1)
    for z in wanted:
        with naming(f"slice {z}") if z > 0 and len(wanted) > 1 else nullcontext():
            data = make(z)
        if z == 0 and len(wanted) > 1 and isinstance(data, Measurements):
            check_size((len(wanted), *data.kspace.shape), data.kspace.dtype, reading)
        data.notes = (*_notes(stored, layout), *stored.notes, *data.notes)
        yield data


def _kspace_slices(
    stored: Stored, layout: Layout, reading: Reading, whole: bool
) -> Callable[[int], Data]:
    """A `whole` volume is read at once, and centred as its middle slice asks."""
    from napari_jhbl.reading.meaning.kspace import as_measurements
    from napari_jhbl.reading.meaning.kspace_centre import find_centring

    index = layout.index(z=slice(None)) if whole else layout.index()
    sides = (n for n, i in zip(stored.shape, index, strict=True) if isinstance(i, slice))
    check_size(sides, stored.dtype, reading)
    fetched = np.asarray(stored.fetch(index))
    if not whole:
        return lambda _: as_measurements(layout.arrange(fetched), stored, layout, reading, [])
    position = sum(isinstance(i, slice) for i in index[: layout.axes.index("z")])
    slices = np.moveaxis(fetched, position, 0)
    middle = layout.arrange(slices[layout.chosen["z"]])
    centring = find_centring(middle, (middle != 0).any(axis=1), reading, stored.centred)

    def make(z: int) -> Data:
        own = replace(layout, chosen={**layout.chosen, "z": z})
        return as_measurements(own.arrange(slices[z]), stored, own, reading, [], centring)

    return make


def _joined(slices: list[Any], z: int) -> MeasuredVolume:
    """With the notes of slice `z`, and the warnings of all."""
    middle = slices[z]
    doubts = (note for part in slices for note in part.notes if is_warning(note))
    notes = dict.fromkeys((*middle.notes, *doubts))
    return MeasuredVolume(slices, geometry=middle.geometry, notes=notes)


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
