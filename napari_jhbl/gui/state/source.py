"""The input of a job, with whatever the user did to it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

import numpy as np

from napari_jhbl.gui.state.placement import Place
from napari_jhbl.model.data import Data, ImageSequence, MeasuredVolume, Measurements, masked
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import count, listing
from napari_jhbl.reading.meaning.axes import luminance
from napari_jhbl.runtime.memory import require_memory
from napari_jhbl.sampling.transform import zero_filled


@dataclass(frozen=True)
class Origin:
    """The files that an input was read from, and how. The fingerprint shows later edits."""

    paths: tuple[str, ...] = ()
    reading: Reading = field(default_factory=Reading)
    fingerprint: str = ""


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
    _known: Data | None  # what the layer stands for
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
    def is_part(self) -> bool:
        return self.cropped or self.only_slice is not None

    @property
    def frames(self) -> int:
        time = self._array.ndim - self._rgb - 3 - len(self.whole.between)
        return self._array.shape[time] if time >= 0 else 1

    def load(self) -> tuple[Data, list[str]]:
        """The data, and what was done to them. This may read from disk."""
        return self._measurements() if self._measured else self._images()

    @property
    def _measured(self) -> bool:
        return isinstance(self._known, Measurements | MeasuredVolume)

    @property
    def _window(self) -> tuple[slice, slice]:
        return self.region if self.region and self.cropped else (slice(None), slice(None))

    def _part_of(self, geometry: Geometry) -> Geometry:
        rows, columns = self._window
        return geometry.cropped(rows.start or 0, columns.start or 0, self.only_slice or 0)

    def _images(self) -> tuple[ImageSequence, list[str]]:
        require_memory(16 * int(np.prod(self._array.shape)), f"Loading '{self.name}'")
        remarks = [*self.remarks, *["Colour was turned into luminance."] * self._rgb]
        if self.region:
            spans = (f"{part.start} to {part.stop - 1}" for part in self.region)
            remarks.append("The rectangle cut the run to rows {} and columns {}.".format(*spans))
        array, known = self._array, self._known
        kept: dict[str, Any] = {}
        if isinstance(known, ImageSequence):
            signals = len(known.shape) == 2
            fits = array.size == known.images.size and len(array) == len(known.images)
            locked = hasattr(array, "flags") and not array.flags.writeable
            if fits and locked and np.iscomplexobj(known.images):
                array = self.whole.shaped(known.images, signals)
            others = known.other_channels if fits else {}
            if known.other_channels and not fits:
                names = listing(known.other_channels)
                remarks.append(warning(f"{names} was left out: the layer has another shape now."))
            others = {n: self._cut(self.whole.shaped(x, signals)) for n, x in others.items()}
            kept = {"noise": known.noise, "sar_values": known.sar_values, "other_channels": others}
        notes = [*remarks, *(known.notes if known else ())]
        geometry = self._part_of(self.geometry)
        return ImageSequence(self._cut(array), geometry=geometry, notes=notes, **kept), remarks

    def _cut(self, array: Any) -> np.ndarray:
        """The chosen part of a layer's array, as a sequence. Only that is read of a lazy one."""
        chosen = slice(None) if self.only_slice is None else self.only_slice
        between = [chosen if length > 1 else 0 for length in self.whole.between]
        before = array.ndim - self._rgb - 3 - len(between)
        if before < 0:
            array, before = np.asarray(array)[None], 0
        images = np.asarray(array[(*[0] * before, slice(None), *between, *self._window)])
        images = luminance(images) if self._rgb else images
        return images[:, 0] if images.ndim == 3 and images.shape[1] == 1 else images

    def _measurements(self) -> tuple[Data, list[str]]:
        known: Any = self._known
        parts = dict(enumerate(slices_of(known)))
        if self.only_slice is not None:
            parts = {self.only_slice: parts[self.only_slice]}
        erased = painted = 0
        for index, data in parts.items():
            kept = self._kept(index, data)
            painted += int(np.sum(kept & ~data.mask))
            erased += (missing := int(np.sum(data.mask & ~kept)))
            parts[index] = masked(data, kept) if missing else data
        remarks = [f"Left out: {count(erased, 'sample')} erased in the mask layer."] * bool(erased)
        if painted:
            what = count(painted, "sample")
            remarks.append(warning(f"The mask layer marks {what} never measured. None was used."))
        if self.region:
            remarks.append("The rectangle cannot crop k-space, so the whole image was recovered.")
        return self._joined(list(parts.values()), known, bool(erased)), remarks

    def _joined(self, parts: list[Measurements], known: Any, edited: bool) -> Data:
        if self.only_slice is not None:
            whole = {"geometry": self._part_of(known.geometry), "notes": known.notes}
            return Measurements(**vars(parts[0]) | whole)
        if not edited:
            return known
        if isinstance(known, MeasuredVolume):
            return MeasuredVolume(parts, geometry=known.geometry, notes=known.notes)
        return parts[0]

    def _kept(self, index: int, data: Measurements) -> np.ndarray:
        if self._mask is None:
            return data.mask
        if self._mask.shape != self._array.shape:
            raise InputError(f"The mask layer must keep the k-space's shape, {self._array.shape}.")
        masks = self._mask.reshape(len(data.mask), self.whole.slices, *data.mask.shape[1:])
        return masks[:, index]


def slices_of(data: Measurements | MeasuredVolume) -> tuple[Measurements, ...]:
    return data.slices if isinstance(data, MeasuredVolume) else (data,)


def by_slice(
    make: Callable[[Measurements], np.ndarray], data: Measurements | MeasuredVolume
) -> np.ndarray:
    """A map that is made of one slice's k-space, for all slices."""
    if isinstance(data, Measurements):
        return make(data)
    return np.stack([make(part) for part in data.slices], axis=1)


def as_images(data: Data) -> np.ndarray:
    """An input as it looks before any recovery."""
    return (
        magnitude(data.images) if isinstance(data, ImageSequence) else by_slice(zero_filled, data)
    )


def magnitude(images: np.ndarray) -> np.ndarray:
    """Real images keep their sign."""
    return np.abs(images) if np.iscomplexobj(images) else images
