"""Where a sequence lies in the viewer. A signal is shown as an image of one tall row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from napari.utils.transforms import Affine

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.saving.picture import SIGNAL_ASPECT

LENGTHS = ("km", "m", "cm", "mm", "µm", "nm")
OWN_UNITS = "jhbl own units"  # in the metadata of a layer that was lent the units of others


@dataclass(frozen=True, eq=False, kw_only=True)
class Place:
    """napari's transform for the axes (time, *between, rows, columns)."""

    scale: np.ndarray
    translate: np.ndarray
    rotate: np.ndarray
    shear: np.ndarray
    affine: np.ndarray
    units: tuple[Any, ...]
    between: tuple[int, ...] = ()  # the lengths of the axes between; at most one is not 1

    @classmethod
    def upright(cls, scale: Sequence[float], units: Sequence[Any], *between: int) -> Self:
        ndim = len(scale)
        return cls(
            scale=np.array(scale, float),
            translate=np.zeros(ndim),
            rotate=np.eye(ndim),
            shear=np.zeros(_pairs(ndim)),
            affine=np.eye(ndim + 1),
            units=tuple(units),
            between=between,
        )

    @classmethod
    def of_data(cls, shape: tuple[int, ...], geometry: Geometry) -> Self:
        """Time stays in frames, so that the slider steps through them however they are spaced."""
        if len(shape) == 2:
            return cls.upright((1, shape[1] / SIGNAL_ASPECT, 1), ("pixel",) * 3)
        size, unit = geometry.pixel_size or (1, 1), "pixel"
        if geometry.pixel_size and geometry.unit in LENGTHS:
            unit = geometry.unit
        elif geometry.transform:
            size = (1, 1)  # a pixel of 1e-4 degrees is too small for the canvas
        if len(shape) == 3:
            return cls.upright((1, *size), ("pixel", unit, unit))
        spacing = abs(geometry.slice_spacing or max(size))
        return cls.upright((1, spacing, *size), ("pixel", unit, unit, unit), shape[1])

    @classmethod
    def of_layer(cls, layer: Any, between: tuple[int, ...] = ()) -> Self:
        """Exactly on the layer. One that is a single image gains a time axis."""
        names = ("scale", "translate", "rotate", "shear")
        own = {name: np.asarray(getattr(layer, name)) for name in names}
        own |= {"affine": layer.affine.affine_matrix}
        place = cls(**own, units=own_units(layer), between=between)
        if layer.ndim > 2:
            return cls(**place.options(3 + len(between)), between=between)
        rotate, affine = np.eye(3), np.eye(4)
        rotate[1:, 1:], affine[1:, 1:] = place.rotate, place.affine
        return cls(
            scale=np.r_[1, place.scale],
            translate=np.r_[0, place.translate],
            rotate=rotate,
            shear=np.r_[0, 0, place.shear],
            affine=affine,
            units=("pixel", *place.units),
        )

    @property
    def slices(self) -> int:
        return math.prod(self.between)

    def options(self, ndim: int) -> dict[str, Any]:
        """napari aligns axes from the right, so a map with no time axis shows on every frame."""
        return {
            "scale": self.scale[-ndim:],
            "translate": self.translate[-ndim:],
            "rotate": self.rotate[-ndim:, -ndim:],
            "shear": self.shear[-_pairs(ndim) :],
            "affine": self.affine[-ndim - 1 :, -ndim - 1 :],
            "units": self.units[-ndim:],
        }

    @property
    def slice_spacing(self) -> float:
        return abs(float(self.scale[1 + int(np.argmax(self.between))]))

    def shaped(self, values: Any, signals: bool) -> Any:
        """A map, with a time axis or without, as the array of its layer."""
        values = values[..., None, :] if signals else values
        lead = values.shape[: -3 if self.slices > 1 else -2]
        return values.reshape(*lead, *self.between, *values.shape[-2:]) if self.between else values

    def moved(self, row: float, column: float, only_slice: int | None = None) -> Self:
        """The place of a part that starts at this pixel."""
        corner = self._own()(self._index(0, only_slice or 0, row, column))
        between = self.between if only_slice is None else (1,) * len(self.between)
        return replace(self, translate=np.asarray(corner), between=between)

    def finer(self, factor: int) -> Self:
        """The same area, with each pixel cut into factor × factor."""
        start = (1 / factor - 1) / 2
        scale = np.r_[self.scale[:-2], self.scale[-2:] / factor]
        return replace(self.moved(start, start), scale=scale)

    def to_world(self, frame: float, slice_: float, row: float, column: float) -> np.ndarray:
        return np.asarray(self._whole()(self._index(frame, slice_, row, column)))

    def to_pixel(self, world: Sequence[float]) -> tuple[int, int, float, float]:
        """The frame, slice, row and column. A point of fewer axes lies in the first frame."""
        point = self.to_world(0, 0, 0, 0)
        shared = min(len(world), len(point))
        point[-shared:] = world[-shared:]
        frame, *between, row, column = self._whole().inverse(point)
        slice_ = int(np.clip(round(sum(between)), 0, self.slices - 1))
        return round(frame), slice_, row, column

    def _index(self, frame: float, slice_: float, row: float, column: float) -> list[float]:
        return [frame, *(slice_ * (length > 1) for length in self.between), row, column]

    def _own(self) -> Affine:
        return Affine(self.scale, self.translate, rotate=self.rotate, shear=self.shear)

    def _whole(self) -> Affine:
        return Affine(affine_matrix=self.affine @ self._own().affine_matrix)


def own_units(layer: Any) -> tuple[Any, ...]:
    return tuple(layer.metadata.get(OWN_UNITS, layer.units))


def _pairs(ndim: int) -> int:
    return ndim * (ndim - 1) // 2
