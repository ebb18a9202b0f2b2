"""The tables of regions and events as CSV, and the regions' outlines as GeoJSON."""

import csv
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.result import Result
from napari_jhbl.regions import Regions, Table, find_regions
from napari_jhbl.regions.ground import on_the_grid
from napari_jhbl.regions.outlines import DEGREE_DECIMALS, in_degrees
from napari_jhbl.saving.atomic import writing

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
DECIMALS = {"row": 1, "column": 1, "longitude": DEGREE_DECIMALS, "latitude": DEGREE_DECIMALS}
DIGITS, MAP_DIGITS = 7, 9  # of the other numbers
AT_ONCE = 4096  # regions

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
    starts = range(0, len(table["pixels"]), AT_ONCE)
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
    if not regions.have_outlines:
        raise InputError("GeoJSON needs georeferenced images. The table can be saved as CSV.")
    table, comma = regions.table(), ""
    with writing(path, overwrite) as partial, partial.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for frame, polygons in _traced(planes, np.unique(table["frame"]).tolist(), regions):
            yield Progress("Outlining the regions", frame / regions.shape[0])
            # The first corner of an outline, row by row, is that of a pixel inside it.
            corners = [(rings[0] @ (regions.shape[2], 1)).min() for rings in polygons]
            rows = _rows(
                table, regions.rows_at(np.add(corners, frame * math.prod(regions.shape[1:])))
            )
            for row, outline in zip(rows, in_degrees(polygons, regions.geometry), strict=True):
                known = {name: x if x == x else None for name, x in zip(table, row, strict=True)}
                feature = {"type": "Feature", "properties": known, "geometry": outline}
                file.write(f"{comma}\n{json.dumps(feature, ensure_ascii=False)}")
                comma = ","
        file.write("\n]}\n")


def _traced(planes: Planes, frames: list[int], regions: Regions) -> Iterator[tuple[int, list[Any]]]:
    """Batches of one frame's polygons, each a list of rings of rows and columns."""
    from rasterio import Affine
    from rasterio.features import shapes

    for frame in frames:
        # GDAL gives an open raster's outlines on its map, whatever transform it is told.
        found = shapes(*planes(frame), 4, Affine(*regions.geometry.transform or ()))
        while batch := [shape["coordinates"] for shape, _ in islice(found, AT_ONCE)]:
            rings = [ring for polygon in batch for ring in polygon]
            points = on_the_grid(regions.geometry, np.concatenate(rings).T).T.round().astype(int)
            each = iter(np.split(points, np.cumsum(list(map(len, rings)))))
            yield frame, [list(islice(each, len(polygon))) for polygon in batch]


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
