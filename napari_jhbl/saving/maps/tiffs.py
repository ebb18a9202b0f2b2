"""A TIFF for each map, with the legend of a mask, and the first and last change as dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.saving.maps.arrays import DATED, NamedArray, day_numbers
from napari_jhbl.saving.maps.legends import classes_of, lookup_table, names_of_values, write_sidecar
from napari_jhbl.saving.picture import COUNTS
from napari_jhbl.saving.tiff import write_geotiff, write_stack

# Scripts count on float32 in the files that earlier releases wrote for one slice.
INTEGER_FILES = ("change_grade", "lasting_change")


def write(arrays: Sequence[NamedArray], geometry: Geometry, folder: Path) -> Steps[None]:
    frames = next(len(array.values) for array in arrays if "t" in array.axes)
    for done, array in enumerate(arrays):
        yield Progress("Saving", start := done / len(arrays))
        if geometry.transform and "z" not in array.axes:
            values = np.atleast_2d(array.values)
            steps = write_on_map(array.name, values, folder, geometry, frames)
            yield from within(steps, start, start + 1 / len(arrays))
        else:
            _write_for_fiji(array, folder, geometry, frames)


def write_on_map(
    name: str, values: Any, folder: Path, geometry: Geometry, frames: int, tiled: bool = False
) -> Steps[None]:
    """As GeoTIFF. The `values` of a `tiled` scene may lie on disk, and get overviews."""
    files = {name: (values, _stored_type(name, compact=tiled, signed="int16"))}
    if name in DATED and geometry.dates:
        files[DATED[name]] = (_Recoded(values, day_numbers(geometry)), "int32")
    overviews = ("nearest" if name in COUNTS else "average") if tiled else None
    for stem, (stored, dtype) in files.items():
        path, no_data = folder / f"{stem}.tif", None if stem == name else 0
        yield from write_geotiff(stored, path, geometry, dtype, overviews, no_data)
        if classes := classes_of(stem, geometry, frames):
            write_sidecar(path, classes, bands=(1, *values.shape)[-3])


def _write_for_fiji(array: NamedArray, folder: Path, geometry: Geometry, frames: int) -> None:
    name = array.name
    dtype = _stored_type(name, compact="z" in array.axes, signed="float32")
    values = np.atleast_2d(array.values).astype(dtype, copy=False)
    axes = array.axes.upper() if "y" in array.axes else "YX"
    legend: dict[str, Any] = {"Info": names} if (names := names_of_values(name)) else {}
    colours = None
    if classes := classes_of(name, geometry, frames):
        legend |= {"min": classes[0].value, "max": classes[-1].value}
        colours = lookup_table(classes)
    write_stack(values, folder / f"{name}.tif", geometry, axes, legend, colours)


def _stored_type(name: str, compact: bool, signed: str) -> str:
    """Fiji and most GIS releases take a signed byte for an unsigned one, so it becomes `signed`."""
    dtype = COUNTS.get(name, "float32") if compact or name in INTEGER_FILES else "float32"
    return signed if dtype == "int8" else dtype


@dataclass(frozen=True)
class _Recoded:
    """A map whose values are looked up in a table as they are read."""

    values: Any
    table: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __getitem__(self, index: Any) -> np.ndarray:
        return self.table[self.values[index]]
