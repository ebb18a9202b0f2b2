"""The pixels of a scene that lie in the polygons of a GeoJSON file."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.regions.ground import (
    WGS_84,
    Bounds,
    bounds_in,
    on_the_grid,
    projected,
    projection,
    require_overlap,
)
from napari_jhbl.regions.mask_files import Grid

STEPS = 256  # an edge across the scene is followed in so many, since a projection bends it
MARGIN = 0.02  # of the scene, where polygons are cut off: a projection may fail far from it


def from_geojson(path: Path, grid: Grid) -> np.ndarray:
    return from_polygons(json.loads(path.read_bytes()), grid)


def from_polygons(document: Any, grid: Grid) -> np.ndarray:
    """Of GeoJSON that has been parsed."""
    from rasterio import Affine
    from rasterio.features import rasterize

    geometry = grid.geometry
    if not (polygons := list(_polygons(document))):
        raise InputError("it holds no polygon. Points and lines enclose no area.")
    if not (geometry.crs and geometry.transform):
        raise InputError(
            "GeoJSON lies on the map, and the input has no georeferencing. "
            "Give a mask of the size of a frame instead."
        )
    crs = _crs(document)
    to_map, points = projection(crs, geometry.crs), np.concatenate([p[0] for p in polygons])
    turn = 360 if to_map.source_crs.is_geographic else 0
    if turn and (np.abs(points) > (360, 90)).any():
        raise InputError(
            "its coordinates are not longitude and latitude, in that order, and it names no other "
            "coordinate system. Export it in WGS 84."
        )
    scene = bounds_in(crs, geometry, grid.space)
    require_overlap((*points.min(axis=0), *points.max(axis=0)), scene, turn)

    def in_pixels(ring: np.ndarray) -> list[Any]:
        return on_the_grid(geometry, projected(to_map, ring.T))[::-1].T.tolist()

    parts = (part for rings in polygons for part in _near(rings, scene, turn))
    shapes = [{"type": "Polygon", "coordinates": list(map(in_pixels, part))} for part in parts]
    corner = Affine.translation(grid.window[1].start, grid.window[0].start)
    found = np.zeros(grid.shape[-2:], np.uint8)
    with warnings.catch_warnings(action="ignore"):  # that pixels are no map coordinates
        return rasterize(shapes, out=found, transform=corner) > 0


def _polygons(node: Any) -> Iterator[list[np.ndarray]]:
    """The rings of each polygon, however deep in collections it lies."""
    if not isinstance(node, dict):
        return
    for child in (*node.get("features", ()), *node.get("geometries", ()), node.get("geometry")):
        yield from _polygons(child)
    kind, coordinates = node.get("type"), node.get("coordinates") or []
    for rings in {"Polygon": [coordinates], "MultiPolygon": coordinates}.get(kind or "", []):
        if rings and len(rings[0]) > 2:
            yield [np.array([point[:2] for point in ring], float) for ring in rings if ring]


def _crs(document: dict[str, Any]) -> str:
    """GeoJSON of before 2016 may name one, as QGIS still does."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if not (stated := document.get("crs")):
        return WGS_84
    about = stated.get("properties", {}) if isinstance(stated, dict) else {"name": stated}
    name = about.get("name") or about.get("code")
    try:
        return CRS.from_user_input(name).to_wkt()
    except CRSError:
        raise InputError(f"its coordinate system, {name or stated}, is not known.") from None


def _near(rings: list[np.ndarray], scene: Bounds, turn: int) -> Iterator[list[np.ndarray]]:
    """The parts of a polygon about the scene, in short steps. Longitudes repeat after a `turn`."""
    low, high = np.reshape(scene, (2, 2))
    extent = high - low
    for shift in {-turn, 0, turn}:
        box = (low - MARGIN * extent, high + MARGIN * extent)
        outer, *holes = (_clipped(ring + np.array([shift, 0]), *box) for ring in rings)
        if len(outer) > 2:
            yield [_in_steps(ring, extent / STEPS) for ring in (outer, *holes) if len(ring) > 2]


def _clipped(ring: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Sutherland and Hodgman's algorithm: cut at each side of the box in turn."""
    for axis, side, inward in ((0, low, 1), (1, low, 1), (0, high, -1), (1, high, -1)):
        depth = inward * (ring[:, axis] - side[axis])
        following, next_depth = np.roll(ring, -1, axis=0), np.roll(depth, -1)
        crosses = (depth < 0) != (next_depth < 0)
        share = depth / np.where(crosses, depth - next_depth, 1)
        crossing = ring + share[:, None] * (following - ring)
        ring = np.stack([ring, crossing], axis=1)[np.stack([depth >= 0, crosses], axis=1)]
    return ring


def _in_steps(ring: np.ndarray, longest: np.ndarray) -> np.ndarray:
    closed = np.concatenate([ring, ring[:1]])
    steps = np.ceil(np.abs(np.diff(closed, axis=0) / longest).max(axis=1)).clip(1)
    corners = np.concatenate([[0], np.cumsum(steps)])
    return np.transpose([np.interp(np.arange(corners[-1] + 1), corners, x) for x in closed.T])
