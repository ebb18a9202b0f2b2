"""A layer as the input of a job, with whatever the user did to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self
from uuid import UUID

import numpy as np
from napari.components import ViewerModel

from napari_jhbl.gui.layers import Info, Origin, info_of, role_of, sibling
from napari_jhbl.gui.placement import Place, own_units
from napari_jhbl.gui.pointers import MISREAD, misread
from napari_jhbl.gui.region import drawn_region
from napari_jhbl.model.data import Data, ImageSequence, Measurements, masked
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.wording import count
from napari_jhbl.reading.meaning.axes import luminance
from napari_jhbl.runtime.memory import require_memory


@dataclass(frozen=True, eq=False, kw_only=True)
class Source:
    """All that a job needs of a layer, taken at its start: the layer may be gone before its end."""

    name: str
    layer_id: UUID
    whole: Place
    geometry: Geometry
    origin: Origin
    only_slice: int | None  # of a volume
    region: tuple[slice, slice] | None  # of the images; k-space cannot be cropped
    remarks: tuple[str, ...]
    _array: Any  # perhaps lazy
    _rgb: bool
    _known: Sequence[Data]  # what the layer stands for, for each slice
    _mask: np.ndarray | None

    @classmethod
    def of(cls, viewer: ViewerModel, layer: Any, all_slices: bool = False) -> Self:
        if layer is None:
            raise InputError(
                "There is no image layer to work on. Load a sequence or a sample first."
            )
        array = layer.data[0] if layer.multiscale else layer.data
        info = info_of(layer) or Info("view")
        if info.role == "measurements" and array is not info.shown:
            raise InputError(
                f"'{layer.name}' only pictures the samples, so its new values cannot be used. "
                "Load the data again, and erase samples in their mask layer."
            )
        place, mask = place_of(layer), sibling(viewer.layers, layer, "mask")
        one_slice = place.slices > 1 and not all_slices
        return cls(
            name=layer.name.replace(f" {info.name}", "")
            if info.role == "measurements"
            else layer.name,
            layer_id=layer.unique_id,
            whole=place,
            geometry=geometry_of(layer),
            origin=info.origin,
            only_slice=place.to_pixel(viewer.dims.point)[1] if one_slice else None,
            region=drawn_region(viewer, place, array.shape[: layer.ndim][-2:]),
            remarks=(warning(MISREAD),) * misread(layer),
            _array=array,
            _rgb=layer.rgb,
            _known=info.inputs if info.role in ("images", "measurements") else (),
            _mask=None if mask is None else np.asarray(mask.data) != 0,
        )

    @property
    def cropped(self) -> bool:
        return self.region is not None and not self._measured

    @property
    def place(self) -> Place:
        """Of the part that is worked on."""
        rows, columns = self._window
        return self.whole.moved(rows.start or 0, columns.start or 0, self.only_slice)

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for runs on the same part of the same layer."""
        return self.layer_id, self.only_slice, self._window

    @property
    def slice_numbers(self) -> Sequence[int]:
        return range(self.whole.slices) if self.only_slice is None else [self.only_slice]

    def load(self) -> tuple[list[Data], list[str]]:
        """The slices, and what was done to them. This may read from disk."""
        if self._measured:
            return self._load_measurements()
        require_memory(16 * int(np.prod(self._array.shape)), f"Loading '{self.name}'")
        remarks = [*self.remarks, *["Colour was turned into luminance."] * self._rgb]
        if self.region:
            spans = (f"{part.start} to {part.stop - 1}" for part in self.region)
            remarks.append(
                "The rectangle limited the run to rows {} and columns {}.".format(*spans)
            )
        return [self._images(number, remarks) for number in self.slice_numbers], remarks

    @property
    def _measured(self) -> bool:
        return bool(self._known) and isinstance(self._known[0], Measurements)

    @property
    def _window(self) -> tuple[slice, slice]:
        return self.region if self.region and self.cropped else (slice(None), slice(None))

    def _images(self, number: int, remarks: list[str]) -> ImageSequence:
        known: Any = self._known[number] if len(self._known) == self.whole.slices else None
        flags = getattr(self._array, "flags", None)
        if known and np.iscomplexobj(known.images) and flags and not flags.writeable:
            images = known.images.reshape(len(known.images), -1, known.shape[-1])
            images = images[:, *self._window]
        else:
            images = np.asarray(self._slice_of(self._array, number, self._rgb)[:, *self._window])
            images = luminance(images) if self._rgb else images
        rows, columns = self._window
        return ImageSequence(
            images[:, 0] if images.shape[1] == 1 else images,
            geometry=self.geometry.cropped(rows.start or 0, columns.start or 0),
            notes=[*remarks, *(known.notes if known else ())],
            **({"noise": known.noise, "sar_values": known.sar_values} if known else {}),
        )

    def _load_measurements(self) -> tuple[list[Data], list[str]]:
        inputs: list[Data] = []
        erased = painted = 0
        for number in self.slice_numbers:
            data: Any = self._known[number]
            kept = data.mask if self._mask is None else self._kept(number, data)
            painted += int(np.sum(kept & ~data.mask))
            erased += (missing := int(np.sum(data.mask & ~kept)))
            inputs.append(masked(data, kept) if missing else data)
        remarks = [f"Left out: {count(erased, 'sample')} erased in the mask layer."] * bool(erased)
        if painted:
            what = count(painted, "sample")
            remarks.append(warning(f"The mask layer marks {what} never measured. None was used."))
        if self.region:
            remarks.append("The rectangle cannot crop k-space, so the whole image was recovered.")
        return inputs, remarks

    def _kept(self, number: int, data: Measurements) -> np.ndarray:
        assert self._mask is not None
        if self._mask.shape != self._array.shape:
            raise InputError(f"The mask layer must keep the k-space's shape, {self._array.shape}.")
        return self._slice_of(self._mask, number).reshape(data.mask.shape)

    def _slice_of(self, array: Any, number: int, rgb: bool = False) -> Any:
        """(frames, H, W), and colour if it has any. A lazy array stays lazy."""
        between = [min(number, length - 1) for length in self.whole.between]
        before = array.ndim - rgb - 3 - len(between)
        if before < 0:
            return np.asarray(array)[None]
        return array[(*[0] * before, slice(None), *between)] if before or between else array


def place_of(layer: Any) -> Place:
    """Time is a layer's first long axis, and slices are its second."""
    lead = tuple((layer.data[0] if layer.multiscale else layer.data).shape[: layer.ndim - 2])
    long = [axis for axis, length in enumerate(lead) if length > 1]
    if len(long) > 2:
        raise InputError(
            f"'{layer.name}' has {len(long)} axes beside its rows and columns, but a sequence has "
            "only frames and slices. Open its file with Load, which lets you pick the channel."
        )
    time = 0 if role_of(layer) or not long else long[0]
    return Place.of_layer(layer, lead[time + 1 :])


def slices_in(layer: Any) -> int:
    try:
        return 0 if layer is None else place_of(layer).slices
    except InputError:
        return 0


def geometry_of(layer: Any) -> Geometry:
    """The file's geometry as far as it still fits the layer, with the layer's own pixel size."""
    info = info_of(layer)
    geometry, shape = info.geometry if info else Geometry(), tuple(layer.level_shapes[0])
    if info and info.role == "images":
        if layer.ndim < 3 or shape[0] != info.shown.shape[0]:
            geometry = replace(geometry, dates=None, frame_times=None)
        if shape[-2:] != info.shown.shape[-2:]:
            geometry = replace(geometry, crs=None, transform=None)
    return geometry_with(geometry, layer.scale, own_units(layer))


def geometry_with(geometry: Geometry, scale: Any, units: Any) -> Geometry:
    unit = None if str(units[-1]) == "pixel" else f"{units[-1]:~}"
    if not geometry.transform and (unit or tuple(scale[-2:]) != (1, 1)):
        size = (abs(float(scale[-2])), abs(float(scale[-1])))
        geometry = replace(geometry, pixel_size=size, unit=unit or geometry.unit)
    return geometry
