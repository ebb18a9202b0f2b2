"""When, where and how large, under the headings of the tables, as far as the geometry tells."""

import math
from typing import TypeAlias

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.regions.ground import is_on_earth, on_the_globe, on_the_map, pixel_areas

Table: TypeAlias = dict[str, np.ndarray]  # columns, by their headings

AXES = ("slice", "row", "column")


def when(geometry: Geometry, frames: int, frame: np.ndarray, heading: str = "{}") -> Table:
    dates, times = geometry.dates, geometry.frame_times
    if dates and len(dates) == frames:
        return {heading.format("date"): np.array(dates)[frame]}
    if times and len(times) == frames:
        unit = geometry.time_unit or "s"
        return {f"{heading.format('time')} ({unit})": np.array(times, float)[frame]}
    return {}


def pixel_extent(
    geometry: Geometry, shape: tuple[int, ...], runs: np.ndarray
) -> tuple[str | None, np.ndarray]:
    """The heading for an area or volume, if it is known, and that of a pixel of each run."""
    sides, each = geometry.pixel_size if geometry.unit else None, np.ones(len(runs))
    if len(shape) > 3:
        if geometry.affine:
            return "volume (mm³)", each * abs(np.linalg.det(_affine(geometry)[:, :3]))
        if sides and geometry.slice_spacing:
            return f"volume ({geometry.unit}³)", each * math.prod(sides) * geometry.slice_spacing
    elif shape[1] > 1 and is_on_earth(geometry):
        _, row, column = np.unravel_index(runs["start"], shape)
        return "area (m²)", pixel_areas(geometry, shape, row, column + (runs["pixels"] - 1) / 2)
    elif shape[1] > 1 and sides:
        return f"area ({geometry.unit}²)", each * math.prod(sides)
    return None, each


def where(geometry: Geometry, centre: np.ndarray) -> Table:
    """`centre` is (axes, rows of the table), counted from the centre of the first pixel."""
    *slices, row, column = centre
    table = {"slice": slices[0].round().astype(int)} if slices else {}
    table |= {"row": row, "column": column}
    if geometry.transform:
        table["x"], table["y"] = on_the_map(geometry, row + 0.5, column + 0.5)
    if is_on_earth(geometry):
        table["longitude"], table["latitude"] = on_the_globe(geometry, row + 0.5, column + 0.5)
    if geometry.affine:
        voxel = [column, row, slices[0] if slices else 0 * row, np.ones(len(row))]
        headings = (f"{axis} (RAS mm)" for axis in "xyz")
        table |= zip(headings, _affine(geometry) @ voxel, strict=True)
    return table


def _affine(geometry: Geometry) -> np.ndarray:
    return np.reshape(geometry.affine or (), (3, 4))
