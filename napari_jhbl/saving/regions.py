"""The table of changed regions as CSV, and their outlines as GeoJSON."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.result import Result
from napari_jhbl.regions.finding import Regions, Table, find_regions
from napari_jhbl.regions.ground import WGS_84, is_on_earth, on_the_globe
from napari_jhbl.saving.atomic import writing

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
DEGREE_DECIMALS = 7  # about a centimetre
DECIMALS = {"row": 1, "column": 1, "longitude": DEGREE_DECIMALS, "latitude": DEGREE_DECIMALS}
DIGITS, MAP_DIGITS = 7, 9  # of the other numbers
AT_ONCE = 4096  # regions
PACIFIC = "+proj=eqc +lon_0=180 +datum=WGS84"  # GDAL cuts a shape as it leaves this projection

# For a frame: its direction of change and its mask, as arrays or as bands of open rasters.
Planes: TypeAlias = Callable[[int], tuple[Any, Any]]


def save_regions(result: Result, path: Path, overwrite: bool = False) -> Steps[Path]:
    """As GeoJSON if the name ends so, and else as CSV."""
    yield Progress("Listing the regions", 0)
    regions = find_regions(result)
    if path.suffix.lower() in (".geojson", ".json"):
        yield from save_outlines(regions, planes_of(result), path, overwrite)
    else:
        save_table(regions.table(), path, overwrite)
    return path


def planes_of(result: Result) -> Planes:
    return lambda j: (result.change_direction[j].astype(np.int16), result.change_mask[j])


def save_table(table: Table, path: Path, overwrite: bool = False) -> None:
    starts = range(0, len(table["frame"]), AT_ONCE)
    rows = (row for start in starts for row in _rows(table, slice(start, start + AT_ONCE)))
    save_csv(path, list(table), rows, overwrite)


def load_table(path: Path) -> Table:
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    return {name: _parsed([row[i] for row in rows]) for i, name in enumerate(header)}


def save_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], overwrite: bool = False
) -> None:
    """UTF-8 with the mark that Excel needs. No spreadsheet will run a cell as a formula."""
    with (
        writing(path, overwrite) as partial,
        partial.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(_inert, header))
        writer.writerows(map(_inert, row) for row in rows)


def save_outlines(
    regions: Regions, planes: Planes, path: Path, overwrite: bool = False
) -> Steps[None]:
    """RFC 7946: a feature for each region, with its row of the table."""
    if not is_on_earth(regions.geometry):
        raise InputError("GeoJSON needs georeferenced input. The table can be saved as CSV.")
    table, by_start, comma = regions.table(), np.argsort(regions.found["start"]), ""
    starts = regions.found["start"][by_start]
    with writing(path, overwrite) as partial, partial.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for frame, polygons in _traced(planes, np.unique(table["frame"]).tolist(), regions):
            yield Progress("Outlining the regions", frame / regions.shape[0])
            corners, first_pixels = _corners(polygons, frame, regions)
            rows = _rows(table, by_start[np.searchsorted(starts, first_pixels)])
            outlines = _in_degrees(polygons, on_the_globe(regions.geometry, *corners))
            for row, outline in zip(rows, outlines, strict=True):
                known = dict(zip(table, row, strict=True))
                feature = {"type": "Feature", "properties": known, "geometry": outline}
                file.write(f"{comma}\n{json.dumps(feature, ensure_ascii=False)}")
                comma = ","
        file.write("\n]}\n")


def _traced(planes: Planes, frames: list[int], regions: Regions) -> Iterator[tuple[int, list[Any]]]:
    """Batches of one frame's polygons, each a list of rings of points on the map."""
    from rasterio import Affine
    from rasterio.features import shapes

    for frame in frames:
        found = shapes(*planes(frame), 4, Affine(*regions.geometry.transform or ()))
        while batch := [shape["coordinates"] for shape, _ in islice(found, AT_ONCE)]:
            yield frame, batch


def _corners(polygons: list[Any], frame: int, regions: Regions) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of all points, and each polygon's first pixel, which names it."""
    points = np.array([point for rings in polygons for ring in rings for point in ring])
    affine = np.reshape(regions.geometry.transform or (), (2, 3))
    column, row = np.linalg.solve(affine[:, :2], (points - affine[:, 2]).T).round().astype(int)
    firsts = np.cumsum([0] + [sum(map(len, rings)) for rings in polygons[:-1]])
    pixel = (frame * regions.shape[1] + row) * regions.shape[2] + column
    return np.array([row, column]), np.minimum.reduceat(pixel, firsts)


def _in_degrees(polygons: list[Any], degrees: np.ndarray) -> Iterator[dict[str, Any]]:
    points = iter(degrees.T.round(DEGREE_DECIMALS).tolist())
    for polygon in polygons:
        rings = [list(islice(points, len(ring))) for ring in polygon]
        if max(rings[0])[0] - min(rings[0])[0] <= 180:
            yield {"type": "Polygon", "coordinates": _wound(rings)}
        else:
            yield {"type": "MultiPolygon", "coordinates": list(map(_wound, _cut_at_180(rings)))}


def _cut_at_180(rings: list[Any]) -> list[Any]:
    from rasterio.warp import transform_geom

    whole = transform_geom(WGS_84, PACIFIC, {"type": "Polygon", "coordinates": rings})
    cut = transform_geom(PACIFIC, WGS_84, whole, precision=DEGREE_DECIMALS)
    return cut["coordinates"] if cut["type"] == "MultiPolygon" else [cut["coordinates"]]


def _wound(rings: list[Any]) -> list[Any]:
    """The outer ring anticlockwise, and holes clockwise."""

    def anticlockwise(ring: list[Any]) -> bool:
        return sum((a[0] - b[0]) * (a[1] + b[1]) for a, b in pairwise(ring)) > 0

    return [r if anticlockwise(r) == (i == 0) else r[::-1] for i, r in enumerate(rings)]


def _rows(table: Table, chosen: slice | np.ndarray) -> Iterator[tuple[Any, ...]]:
    return zip(*(_rounded(name, values[chosen]) for name, values in table.items()), strict=True)


def _rounded(name: str, values: np.ndarray) -> list[Any]:
    if values.dtype.kind != "f":
        return values.tolist()
    if name in DECIMALS:
        return values.round(DECIMALS[name]).tolist()
    digits = MAP_DIGITS if name in ("x", "y") else DIGITS
    return [float(f"{value:.{digits}g}") for value in values.tolist()]


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ")[:1] in FORMULA_STARTS else cell


def _parsed(cells: list[str]) -> np.ndarray:
    for kind in (int, float):
        with suppress(ValueError):
            return np.array(cells, kind)
    return np.array(cells)
