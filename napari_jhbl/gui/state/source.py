"""A layer as the input of a job, with whatever the user did to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

import numpy as np

from napari_jhbl.gui.state.placement import Place
from napari_jhbl.model.data import Data, ImageSequence, Measurements, masked
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import count
from napari_jhbl.reading.meaning.axes import luminance
from napari_jhbl.runtime.memory import require_memory
from napari_jhbl.sampling.transform import zero_filled


@dataclass(frozen=True)
class Origin:
    """The files that an input was read from, and the options for each slice by its fingerprint."""

    paths: tuple[str, ...] = ()
    readings: Mapping[str, Reading] = field(default_factory=dict)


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


def as_images(data: Data) -> np.ndarray:
    """An input as it looks before any recovery."""
    if isinstance(data, Measurements):
        return zero_filled(data)
    return np.abs(data.images) if np.iscomplexobj(data.images) else data.images
