"""A `Geometry` from the JSON in which any release saved it."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from napari_jhbl.model.geometry import Geometry


def saved_geometry(saved: Mapping[str, Any]) -> Geometry:
    """Keys that are no part of a geometry, such as a version, are passed over."""
    names = (field.name for field in fields(Geometry) if field.name in saved)
    geometry = Geometry(**{name: _frozen(saved[name]) for name in names})
    if not saved.get("geotags"):
        return geometry
    from napari_jhbl.reading.formats.maps.georeferencing import geometry_of_tags

    place = geometry_of_tags(_frozen(saved["geotags"]))  # version 1 kept the raw tags
    size, unit = geometry.pixel_size or place.pixel_size, place.unit or geometry.unit
    return replace(geometry, crs=place.crs, transform=place.transform, pixel_size=size, unit=unit)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
