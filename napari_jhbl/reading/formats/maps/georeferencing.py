"""Opens a raster with GDAL, which is kept to local files, and says where it lies on the map."""

import io
import math
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import tifffile

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.wording import symbol
from napari_jhbl.reading.formats.archives import gdal_name
from napari_jhbl.reading.formats.maps import GEO_TAGS
from napari_jhbl.reading.formats.maps.world_file import (
    projection_of,
    world_file_of,
    world_transform,
)
from napari_jhbl.reading.meaning.stored import Stored

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
PLACE = ("pixel_size", "unit", "crs", "transform")
# GDAL looks only for the exact names that `_refuse_references` checks, and fetches nothing.
OFFLINE = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "PROJ_NETWORK": "OFF",
}


def georeferenced(stored: Stored, path: Path, driver: str = "GTiff") -> Stored:
    """Of a file whose pixels another library reads."""
    with opened(path, driver) as raster:
        found, no_data = geometry_of(raster), raster.nodata
    place = {name: getattr(found, name) for name in PLACE if found.transform}
    declared = stored.no_data if no_data is None or np.isnan(no_data) else no_data
    stored = replace(stored, geometry=replace(stored.geometry, **place), no_data=declared)
    return with_world_file(stored, path)


def with_world_file(stored: Stored, path: Path) -> Stored:
    """GDAL passes over one with a byte order mark, and over the .prj file beside any."""
    known = stored.geometry
    if known.crs or (world := world_file_of(path)) is None:
        return stored
    if (transform := known.transform or world_transform(world)) is None:
        return stored.noting(
            warning(f"{world.name} is no world file, so the results are on no map.")
        )
    system = None
    with suppress(ValueError), rasterio.Env():
        system = rasterio.CRS.from_wkt(projection_of(path))
    place = on_map(transform, system)
    return replace(
        stored, geometry=replace(known, **{name: getattr(place, name) for name in PLACE})
    )


def is_one_map(path: Path) -> bool:
    """Whether it is a GeoTIFF of one page, which is all that GDAL reads."""
    with suppress(rasterio.RasterioIOError), opened(path) as raster:
        return not (raster.transform.is_identity or raster.subdatasets)
    return False


def on_map(transform: Any, crs: Any) -> Geometry:
    """`crs` is whatever rasterio takes for one, or None."""
    a, b, c, d, e, f = map(float, transform[:6])
    system = rasterio.CRS.from_user_input(crs) if crs else None
    unit = symbol(system.units_factor[0]) if system else None
    return Geometry(
        pixel_size=(math.hypot(b, e), math.hypot(a, d)),
        unit=None if unit == "unknown" else unit,
        crs=system.to_wkt() if system else None,
        transform=(a, b, c, d, e, f),
    )


def geometry_of_tags(tags: Iterable[Sequence[Any]]) -> Geometry:
    """Of raw GeoTIFF tags: (code, type, count, value). GDAL reads them in a TIFF of one pixel."""
    encoded: Any = [(code, kind, n, _in_place(value, n)) for code, kind, n, value in tags]
    tifffile.imwrite(tiff := io.BytesIO(), np.zeros((1, 1), np.uint8), extratags=encoded)
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.MemoryFile(tiff.getvalue()) as file,
        file.open(driver="GTiff") as raster,
    ):
        return geometry_of(raster)


def _in_place(value: Any, count: int) -> Any:
    """Keys point into a text by bytes. So one that was Latin-1 loses its accents."""
    if not isinstance(value, str):
        return value
    if len(value.encode()) < count:
        return value.encode()
    return "".join(unicodedata.normalize("NFD", c)[0] for c in value).encode("ascii", "replace")


@contextmanager
def opened(path: Path, driver: str = "GTiff", located: bool = True) -> Iterator[Any]:
    """Unless it is `located`, its place on the map is not read."""
    unplaced = {"GEOREF_SOURCES": "NONE"}
    with warnings.catch_warnings(action="ignore"), rasterio.Env(**OFFLINE):
        _refuse_references(path)
        try:
            raster = rasterio.open(gdal_name(path), driver=driver, **({} if located else unplaced))
        except UnicodeDecodeError:  # old software names the CRS in Latin-1; see `geometry_of`
            raster = rasterio.open(gdal_name(path), driver=driver, **unplaced)
        with raster:
            if raster.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
                raise InputError("it points to another file for its overviews, which is refused.")
            yield raster


def _refuse_references(path: Path) -> None:
    """GDAL opens a mask or overviews beside a file in any format, also one that names a URL."""
    for ending in (".msk", ".ovr", ".MSK", ".OVR"):
        if (beside := path.with_name(path.name + ending)).is_file():
            with beside.open("rb") as file:
                if file.read(4) not in TIFF_MARKS:
                    raise InputError(f"{beside.name} beside it is no TIFF. Move that file away.")
            with opened(beside):
                pass


def geometry_of(raster: Any) -> Geometry:
    if "GEOREF_SOURCES" in raster.options:
        with tifffile.TiffFile(raster.name) as tiff:
            tags = (tag for tag in tiff.pages.first.tags if tag.code in GEO_TAGS)
            return geometry_of_tags((t.code, t.dtype, t.count, t.value) for t in tags)
    if raster.transform.is_identity or raster.transform.is_degenerate:
        return Geometry()
    return on_map(raster.transform, raster.crs)
