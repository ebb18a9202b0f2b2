"""Lays georeferenced dates on one map grid, whatever their extents, pixels and projections.

Each pixel takes its nearest neighbour's value. Averaging would change the statistics of speckle
from date to date, and would not suit decibels or complex values.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from rasterio import Affine, warp
from rasterio.crs import CRS

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.reading.frames.part import Part, Window

LATTICE = 16  # between two projections, every so many pixels are mapped exactly
SLACK = 1e-3  # of a pixel


@dataclass(frozen=True)
class Grid:
    geometry: Geometry
    size: tuple[int, int]

    def read(self, part: Part, times: slice, z: int, c: int, window: Window) -> np.ndarray:
        rows, columns = (np.arange(n)[span] for n, span in zip(self.size, window, strict=True))
        x, y = _sources(self.geometry, part.stored.geometry, rows, columns)
        inside = (x >= 0) & (x < part.size[1]) & (y >= 0) & (y < part.size[0])
        dtype = np.result_type(part.stored.dtype, np.float32)
        images = np.full((times.stop - times.start, *inside.shape), np.nan, dtype)
        if inside.any():
            x, y = x[inside].astype(np.int32), y[inside].astype(np.int32)
            top, left = int(y.min()), int(x.min())
            needed = slice(top, int(y.max()) + 1), slice(left, int(x.max()) + 1)
            images[:, inside] = part.read(times, z, c, needed)[:, y - top, x - left]
        return images


def common_grid(dates: Sequence[Sequence[Part]]) -> tuple[Grid, str]:
    """The grid that most dates have, over the ground that at least two of them cover. Each date
    is one part or several."""
    date_of = {part: j for j, own in enumerate(dates) for part in own}
    parts, when = list(date_of), np.array(list(date_of.values()))
    same_date = when[:, None] == when
    groups = by_place(parts, same_date)
    if len(groups) > 1:
        raise InputError(
            f"{groups[0][0].name} and {groups[1][0].name} show different places: their ground "
            "does not overlap. Put each place in a folder of its own."
        )
    kinds = [_kind(part.stored.geometry) for part in parts]
    usual, alike = Counter(kinds).most_common(1)[0]
    geometry = parts[kinds.index(usual)].stored.geometry.timeless()
    starts, ends = _overlaps(parts, geometry)
    shared = (starts < ends).all(axis=-1) & (~same_date | same_date.all())
    left, top = (math.floor(n + 0.5) for n in starts[shared].min(axis=0))
    right, bottom = (math.floor(n + 0.5) for n in ends[shared].max(axis=0))
    note = "The dates were laid on one map grid, over the ground that at least two of them cover."
    if alike < len(parts):
        note += f" {len(parts) - alike} of {len(parts)} had another grid, and were resampled."
    crs = geometry.crs or next(
        (p.stored.geometry.crs for p in parts if p.stored.geometry.crs), None
    )
    geometry = replace(geometry.cropped(top, left), crs=crs)
    return Grid(geometry, (bottom - top, right - left)), note


def by_place(parts: Sequence[Part], adjoin: np.ndarray | bool = False) -> list[list[Part]]:
    """Groups of georeferenced parts whose ground overlaps. For the pairs that may `adjoin`, it is
    enough to touch."""
    from scipy.sparse.csgraph import connected_components

    starts, ends = _overlaps(parts, parts[0].stored.geometry)
    count, places = connected_components((ends - starts).min(axis=-1) > np.where(adjoin, -1, 1))
    return [[p for p, at in zip(parts, places, strict=True) if at == n] for n in range(count)]


def shared_ground(one: Part, other: Part) -> float:
    """The share of the smaller one's ground that both cover."""
    starts, ends = _overlaps([one, other], one.stored.geometry)
    areas = np.maximum(ends - starts, 0).prod(axis=-1)
    return float(areas[0, 1] / areas.diagonal().min())


def _affine(geometry: Geometry) -> Affine:
    return Affine(*geometry.transform or Affine.identity()[:6])


def _applied(affine: Affine, x: Any, y: Any) -> tuple[Any, Any]:
    """Spelled out, since versions of `affine` differ in the operator for it."""
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _kind(geometry: Geometry) -> tuple[object, ...]:
    """Is equal for grids that are whole pixels apart."""
    affine = _affine(geometry)
    phase = (round(offset / SLACK) % round(1 / SLACK) for offset in _applied(~affine, 0, 0))
    return geometry.crs, *(f"{n:.6g}" for n in (affine.a, affine.b, affine.d, affine.e)), *phase


def _overlaps(parts: Sequence[Part], grid: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """The corners (x, y) of the box that each two parts share, in the grid's pixels."""
    boxes = []
    for part in parts:
        x, y = np.meshgrid(*(np.linspace(0, n, 5) for n in part.size[::-1]))
        x, y = _mapped(part.stored.geometry, grid, x, y)
        boxes.append([[x.min(), y.min()], [x.max(), y.max()]])
    starts, ends = np.array(boxes).swapaxes(0, 1)
    return np.maximum(starts[:, None], starts), np.minimum(ends[:, None], ends)


@cache
def _same_projection(one: str | None, other: str | None) -> bool:
    return one is None or other is None or CRS.from_wkt(one) == CRS.from_wkt(other)


def _mapped(start: Geometry, end: Geometry, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
    """From the pixel coordinates of one grid to those of another."""
    if _same_projection(start.crs, end.crs):
        return _applied(~_affine(end), *_applied(_affine(start), x, y))
    east, north = _applied(_affine(start), x.ravel(), y.ravel())
    moved = warp.transform(CRS.from_wkt(start.crs), CRS.from_wkt(end.crs), east, north)
    return _applied(~_affine(end), *np.reshape(moved, (2, *x.shape)))


def _sources(
    grid: Geometry, source: Geometry, rows: np.ndarray, columns: np.ndarray
) -> list[np.ndarray]:
    """Where the centres of the grid's pixels lie in the source. The lattice is fixed to the
    grid, so a pixel gets the same value in any window."""
    knots = [np.arange(n[0] // LATTICE, n[-1] // LATTICE + 2) * LATTICE for n in (columns, rows)]
    found = []
    for values in _mapped(grid, source, *np.meshgrid(knots[0] + 0.5, knots[1] + 0.5)):
        for pixels in (rows, columns):
            cell, share = pixels // LATTICE - pixels[0] // LATTICE, pixels % LATTICE / LATTICE
            values = (values[cell] + (values[cell + 1] - values[cell]) * share[:, None]).T
        found.append(values + SLACK)  # centres that fall on a border all go the same way
    return found
