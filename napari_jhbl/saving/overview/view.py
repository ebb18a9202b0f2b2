"""One plane of a scene as it is shown: in true proportions, and the way up that readers expect."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.regions.ground import in_space, is_on_earth, on_the_globe
from napari_jhbl.saving.summary import Summary

SIDES = ("RL", "AP", "SI")  # where each axis of the patient's coordinates ends, and starts


@dataclass(frozen=True)
class View:
    """Its axes count from 0 to 2 as slices, rows and columns. A single slice is slice 0."""

    cut: int  # the axis that the plane lies across
    index: int  # where it does
    axes: tuple[int, int]  # those that run down the picture and to its right
    flipped: tuple[bool, bool]
    lengths: tuple[int, ...]  # of all three axes
    steps: tuple[float, ...]  # along them, in `unit`
    unit: str
    sides: str  # the patient's at the top and at the left, if known

    @classmethod
    def of(cls, summary: Summary, index: int = 0, cut: int = 0) -> Self:
        """A patient is shown as radiologists do: head or face up, and their right on the left."""
        down, across = (axis for axis in range(3) if axis != cut)
        geometry, flipped, sides = summary.geometry, (False, False), ""
        if geometry.affine:
            directions = np.reshape(geometry.affine, (3, 4))[:, 2::-1].T
            along = np.abs(directions).argmax(axis=1)
            down, across = (down, across) if along[down] >= along[across] else (across, down)
            flipped = (directions[down, along[down]] > 0, directions[across, along[across]] > 0)
            sides = SIDES[along[down]][0] + SIDES[along[across]][0]
        lengths = (1, *summary.shape[1:])[-3:]
        return cls(cut, index, (down, across), flipped, lengths, *voxel(geometry, lengths), sides)

    @property
    def extent(self) -> tuple[float, float]:
        """Its height and width, in `unit`."""
        down, across = (self.lengths[axis] * self.steps[axis] for axis in self.axes)
        return down, across

    def fitted(self, width: int, height: int) -> tuple[int, int]:
        """The largest width and height within these. Only a sliver is widened."""
        down, across = self.extent
        scale = min(width / across, height / down)
        return max(round(scale * across), 8), max(round(scale * down), 8)

    def plane(self, values: Any) -> np.ndarray:
        """Of a map without frames."""
        values = np.asarray(values[:])
        plane = values if values.ndim == 2 else values[(*[slice(None)] * self.cut, self.index)]
        plane = plane.T if self.axes[0] > self.axes[1] else plane
        return plane[:: -1 if self.flipped[0] else 1, :: -1 if self.flipped[1] else 1]

    def shows(self, pixel: Sequence[float]) -> bool:
        return round((0, *pixel)[-3:][self.cut]) == self.index

    def place(self, pixel: Sequence[float]) -> tuple[float, float]:
        """How far down and to the right a pixel lies, from 0 to 1."""
        pixel = (0, *pixel)[-3:]
        down, across = (
            abs(int(flipped) - (pixel[axis] + 0.5) / self.lengths[axis])
            for axis, flipped in zip(self.axes, self.flipped, strict=True)
        )
        return down, across


def voxel(geometry: Geometry, lengths: Sequence[int]) -> tuple[tuple[float, ...], str]:
    """The steps from slice to slice, row to row and column to column, and their unit."""
    if is_on_earth(geometry):  # a map in degrees or in Mercator's projection is not to scale
        row, column = lengths[-2] / 2 + np.array([0, 1, 0]), lengths[-1] / 2 + np.array([0, 0, 1])
        points = in_space(on_the_globe(geometry, row, column))
        steps = np.linalg.norm(points[:, 1:] - points[:, :1], axis=0)
        if steps.min() > 0:
            return (1.0, *steps.tolist()), "m"
    rows, columns = geometry.pixel_size or (1.0, 1.0)
    steps = np.array([geometry.slice_spacing or min(rows, columns), rows, columns])
    if geometry.pixel_size and geometry.unit:
        return tuple(steps.tolist()), geometry.unit
    return tuple((steps / columns).tolist()), "px"
