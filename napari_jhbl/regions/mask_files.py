"""Masks laid on a scene's grid: by the map, by the patient's coordinates, or pixel for pixel."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.regions.ground import (
    bounds_in,
    on_the_grid,
    on_the_map,
    projected,
    projection,
    require_overlap,
)

Window: TypeAlias = tuple[slice, ...]  # rows and columns

GDAL_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".png": "PNG", ".bmp": "BMP"}
MILLIMETRES = {"meter": 1000.0, "micron": 0.001}  # NIfTI's other units


@dataclass(frozen=True)
class Grid:
    """A scene's pixels, and those of them that are asked for."""

    space: tuple[int, ...]
    geometry: Geometry
    window: Window

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.space[:-2], *(part.stop - part.start for part in self.window))


def from_array(values: np.ndarray, grid: Grid, remedy: str = "") -> np.ndarray:
    if values.dtype.kind not in "biuf":
        raise InputError(f"it holds values of the type {values.dtype}, not real numbers.")
    given = values.shape
    while values.ndim > len(grid.space) and len(values) == 1:
        values = values[0]
    if values.shape not in (grid.space, grid.space[-2:]):
        own, scene = ("×".join(map(str, shape)) or "1" for shape in (given, grid.space))
        if values.shape == grid.space[::-1]:
            remedy += " Its axes seem to be in the reverse order."
        raise InputError(f"it has {own} pixels, but a frame has {scene}.{remedy}")
    window: Any = (..., *grid.window)
    return np.broadcast_to(_is_set(values[window]), grid.shape).copy()


def from_npy(path: Path, grid: Grid) -> np.ndarray:
    return from_array(np.load(path, mmap_mode="r"), grid)


def from_raster(path: Path, grid: Grid) -> np.ndarray:
    import rasterio

    driver, remedy = GDAL_DRIVERS[path.suffix.lower()], ""
    # With its driver named, and neither masks nor overviews read, GDAL opens no other raster.
    with warnings.catch_warnings(action="ignore"), rasterio.open(path, driver=driver) as raster:
        placed = not raster.transform.is_identity
        if placed and grid.geometry.transform:
            return _resampled(raster, grid)
        if placed:
            remedy = " The input has no georeferencing, by which to lay the mask on it."
        elif grid.geometry.transform:
            remedy = " The mask has no georeferencing, by which to lay it on the input."
        if raster.shape == grid.space and driver == "GTiff":
            return _inside(raster, *grid.window)
    return from_array(_pages(path) if driver == "GTiff" else _drawing(path), grid, remedy)


def from_nifti(path: Path, grid: Grid) -> np.ndarray:
    import nibabel

    image: Any = nibabel.load(path)
    volumes = np.asarray(image.dataobj).reshape(*(*image.shape, 1, 1)[:3], -1)
    inside = np.max(_is_set(volumes), axis=3)
    if not (grid.geometry.affine and (image.header["sform_code"] or image.header["qform_code"])):
        lacking = "The mask" if grid.geometry.affine else "The input"
        remedy = f" {lacking} does not say where it lies in the patient."
        return from_array(inside.T if inside.shape[2] > 1 else inside.T[0], grid, remedy)
    scale = MILLIMETRES.get(image.header.get_xyzt_units()[0], 1.0)
    scene = np.reshape([*grid.geometry.affine, 0, 0, 0, 1], (4, 4))
    to_mask = np.linalg.solve(np.diag([scale, scale, scale, 1]) @ image.affine, scene)[:3]
    row, column = np.mgrid[grid.window]
    first = np.tensordot(to_mask, [column, row, 0 * row, 1 + 0 * row], 1) + 0.5
    found, overlaps = np.zeros((*grid.space[:-2], *row.shape), bool), False
    for index, plane in enumerate(found.reshape(-1, *row.shape)):
        covered, voxels = _cells(first + index * to_mask[:, 2, None, None], inside.shape)
        plane[covered], overlaps = inside[tuple(voxels)], overlaps or bool(covered.any())
    if grid.shape == grid.space and not found.any() and inside.any():
        where = "the volume" if len(grid.space) > 2 else "this slice"
        place = "all that it marks lies" if overlaps else "it lies"
        raise InputError(f"{place} outside {where}, in the patient's coordinates.")
    return found


def _resampled(raster: Any, grid: Grid) -> np.ndarray:
    """A mask that names no coordinate system is taken to be in the scene's."""
    geometry, crs = grid.geometry, raster.crs.to_wkt() if raster.crs else None
    points = on_the_map(geometry, *(np.mgrid[grid.window].reshape(2, -1) + 0.5))
    own = Geometry(crs=crs, transform=tuple(raster.transform)[:6])
    if not (crs and geometry.crs):
        crs = None
    elif crs != geometry.crs:
        points = projected(projection(geometry.crs, crs), points)
    bounds = bounds_in(None, own, raster.shape)
    turn = 360 if crs and raster.crs.is_geographic else 0
    require_overlap(bounds, bounds_in(crs, geometry, grid.space), turn)
    with np.errstate(invalid="ignore"):  # a point that the mask's projection cannot show
        if turn:
            points[0] -= turn * np.floor((points[0] - bounds[0]) / turn)
        covered, cells = _cells(on_the_grid(own, points), raster.shape)
    found = np.zeros(covered.shape, bool)
    if covered.any():
        low, high = cells.min(axis=1), cells.max(axis=1) + 1
        found[covered] = _inside(raster, *map(slice, low, high))[tuple(cells - low[:, None])]
    return found.reshape(grid.shape[-2:])


def _cells(points: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Which points lie on a grid whose cells start at whole numbers, and the cells of those."""
    covered = np.all([(x >= 0) & (x < n) for x, n in zip(points, shape, strict=True)], axis=0)
    return covered, points[:, covered].astype(int)


def _inside(raster: Any, rows: slice, columns: slice) -> np.ndarray:
    values = raster.read(window=((rows.start, rows.stop), (columns.start, columns.stop)))
    bands = _is_set(values) & (values != raster.nodata)
    alpha = np.array([kind.name == "alpha" for kind in raster.colorinterp])
    return bands[~alpha].any(axis=0) & bands[alpha].all(axis=0)


def _pages(path: Path) -> np.ndarray:
    import tifffile

    return tifffile.imread(path)


def _drawing(path: Path) -> np.ndarray:
    """What is neither black nor transparent. Else ink on nothing, or a palette's labels."""
    from PIL import Image

    with Image.open(path) as image:
        if image.mode not in ("P", "LA", "RGB", "RGBA"):
            return np.asarray(image)
        colours = np.asarray(image.convert("RGBA")) > 0
        opaque = colours[..., 3]
        inside = colours[..., :3].any(axis=-1) & opaque
        if image.mode == "P" and inside.all():
            return np.asarray(image)
        return inside if inside.any() or opaque.all() else opaque


def _is_set(values: np.ndarray) -> np.ndarray:
    return (values != 0) & ~np.isnan(values)
