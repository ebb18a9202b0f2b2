"""A result's maps as arrays that know their axes, so that each format can order them its way."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.result import Result
from napari_jhbl.saving.picture import COUNTS, TIMELESS, is_speckled, saved_maps

DATED = {"first_change": "first_change_date", "last_change": "last_change_date"}
COMPLEX = {"complex_images": "t", "coil_maps": "c"}  # and the first axis of each


@dataclass(frozen=True)
class NamedArray:
    name: str
    values: Any
    axes: str  # a letter for each: t for frames, c for coils, z, y and x
    unit: str = ""

    def arranged(self, order: str) -> np.ndarray:
        """With the axes in this order. A letter that it lacks becomes an axis of length 1."""
        turned = self.values.transpose([self.axes.index(a) for a in order if a in self.axes])
        return np.expand_dims(turned, [i for i, a in enumerate(order) if a not in self.axes])


def real_maps(result: Result) -> list[NamedArray]:
    units = {"change_size": "dB" * is_speckled(result)}
    return [
        NamedArray(
            name,
            np.asarray(values, COUNTS.get(name, "float32")),
            "t" * (name not in TIMELESS) + _space(result),
            units.get(name, ""),
        )
        for name, values in saved_maps(result).items()
    ]


def complex_maps(result: Result) -> list[NamedArray]:
    return [
        NamedArray(name, np.asarray(values, "complex64"), axis + _space(result))
        for name, axis in COMPLEX.items()
        if (values := getattr(result, name)) is not None
    ]


def day_numbers(geometry: Geometry) -> np.ndarray:
    """For each frame a number such as 20210304, and 0 for frame 0, which means never."""
    days = [date[:10].replace("-", "") for date in geometry.dates or ()]
    return np.array(["0", *days[1:]]).astype("int32")


def _space(result: Result) -> str:
    return "zyx"[1 - result.edges.ndim :]
