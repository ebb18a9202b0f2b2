"""A `Geometry` from the JSON in which any release saved it."""

import io
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from napari_jhbl.model.geometry import Geometry


def saved_geometry(saved: Mapping[str, Any]) -> Geometry:
    """Keys that are no part of a geometry, such as a version, are passed over."""
    names = (field.name for field in fields(Geometry) if field.name in saved)
    geometry = Geometry(**{name: _frozen(saved[name]) for name in names})
    if not saved.get("geotags"):
        return geometry
    place = _from_tags(_frozen(saved["geotags"]))
    size, unit = geometry.pixel_size or place.pixel_size, place.unit or geometry.unit
    return replace(geometry, crs=place.crs, transform=place.transform, pixel_size=size, unit=unit)


def _from_tags(tags: tuple[tuple[int, int, int, Any], ...]) -> Geometry:
    """Version 1 kept raw GeoTIFF tags. GDAL makes sense of them in a TIFF of one pixel."""
    import tifffile

    from napari_jhbl.reading.formats.geotiff import geometry_of_bytes

    encoded: Any = [(*t[:3], t[3].encode() if isinstance(t[3], str) else t[3]) for t in tags]
    tifffile.imwrite(tiff := io.BytesIO(), np.zeros((1, 1), np.uint8), extratags=encoded)
    return geometry_of_bytes(tiff.getvalue())


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
