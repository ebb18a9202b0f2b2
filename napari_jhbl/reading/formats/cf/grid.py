"""CF's coordinates and grid mapping as a map grid. pyproj knows the projections."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.wording import METRES, symbol
from napari_jhbl.reading.formats.cf.values import Attributes, Variable, said, text
from napari_jhbl.reading.meaning.stored import Stored

# Attributes that name a whole CRS, on the grid mapping or else on the variable or the file.
SYSTEMS = (
    "crs_wkt",
    "spatial_ref",
    "esri_pe_string",
    "crs",
    "epsg_code",
    "epsg",
    "proj4",
    "proj4text",
)
LONGITUDE = re.compile(r"lon(g|gitude)?", re.I)
LENGTHS = METRES | {"kilometer": 1e3} | dict.fromkeys(("ft", "feet", "foot"), 0.3048)
FALSE_ORIGIN, FARTHEST_ORIGIN = ("false_easting", "false_northing"), 1e8  # m


def with_grid(
    stored: Stored, along: Mapping[str, Variable], mapping: Variable | None, shared: Attributes
) -> Stored:
    """`along` has the coordinates by their axes' letters. They are those of the pixels' centres."""
    projection = mapping.attributes if mapping else {}
    unit = said(along["x"].attributes, "units") if "x" in along else ""
    described = "grid_mapping_name" in projection
    system = _named_system(projection) or (_built_system(projection, unit) if described else None)
    system = system or _named_system(shared) or ("EPSG:4326" if unit.startswith("degree") else None)
    transform = _transform(along, projection)
    if transform is None:
        uneven = "Its coordinates are missing or unevenly spaced, so the results are on no map."
        located = system or any(map(LONGITUDE.fullmatch, said(shared, "coordinates").split()))
        return stored.noting(warning(uneven)) if located else stored
    if system is None:
        size = (abs(transform[4]), abs(transform[0]))
        stored = replace(stored, geometry=Geometry(pixel_size=size, unit=symbol(unit) or None))
        unknown = "Its grid mapping is not understood, so the results are on no map."
        return stored.noting(warning(unknown)) if described else stored
    from napari_jhbl.reading.formats.maps.georeferencing import on_map

    factor = _to_map_units(unit, system, projection)
    return replace(stored, geometry=on_map([factor * n for n in transform], system))


def _named_system(attributes: Attributes) -> Any:
    for name in filter(None, (said(attributes, key) for key in SYSTEMS)):
        import rasterio

        # Anything else might be taken for the name of a file or an address.
        spelled = name.lower().startswith(("epsg:", "+")) or name.endswith("]")
        with suppress(ValueError), rasterio.Env():
            if name.isdigit() or spelled:
                return rasterio.CRS.from_user_input(int(name) if name.isdigit() else name)
    return None


def _built_system(projection: Attributes, unit: str) -> str | None:
    import pyproj

    def plain(value: Any) -> Any:
        items = [text(v) if isinstance(v, bytes) else v for v in np.ravel(value).tolist()]
        return items[0] if len(items) == 1 else items

    parameters = {key: plain(value) for key, value in projection.items() if key not in SYSTEMS}
    with suppress(pyproj.exceptions.CRSError, KeyError, ValueError, TypeError):
        # CF has the false origin in the coordinates' unit, but some files keep it in metres.
        origin = {key: parameters.get(key, 0) * (_metres(unit) or 1) for key in FALSE_ORIGIN}
        if 0 < max(map(abs, origin.values())) < FARTHEST_ORIGIN:
            parameters |= origin
        return str(pyproj.CRS.from_cf(parameters).to_wkt())
    return None


def _transform(along: Mapping[str, Variable], projection: Attributes) -> list[float] | None:
    if "x" not in along or "y" not in along:
        with suppress(ValueError):  # GDAL's own order
            c, a, b, f, d, e = map(float, said(projection, "GeoTransform").split())
            return [a, b, c, d, e, f]
        return None
    y, x = along["y"].values, along["x"].values
    if not (_is_even(y) and _is_even(x)):
        return None
    dy, dx = ((float(values[-1]) - float(values[0])) / (len(values) - 1) for values in (y, x))
    return [dx, 0, float(x[0]) - dx / 2, 0, dy, float(y[0]) - dy / 2]


def _to_map_units(unit: str, system: Any, projection: Attributes) -> float:
    """Coordinates may be in km on a map in metres, or be the angles of a satellite's scan."""
    import rasterio

    crs = rasterio.CRS.from_user_input(system)
    if not crs.is_projected:
        return 1.0
    metres = _metres(unit)
    if unit.startswith("rad"):
        metres = float(said(projection, "perspective_point_height") or 1)
    factor = metres / float(crs.linear_units_factor[1]) if metres else 1.0
    return 1.0 if abs(factor - 1) < 1e-4 else factor  # "feet" may be the surveyor's


def _metres(unit: str) -> float | None:
    """Of a unit such as "km" or "100 km"."""
    times, name = re.findall(r"([\d.]*)\s*(.*)", unit)[0]
    size = LENGTHS.get(symbol(name), LENGTHS.get(name.lower().removesuffix("s")))
    return size and size * float(times or 1)


def _is_even(values: np.ndarray) -> bool:
    if values.ndim != 1 or len(values) < 2 or values.dtype.kind not in "iuf":
        return False
    line = np.linspace(float(values[0]), float(values[-1]), len(values))
    return bool(np.abs(values - line).max() < abs(line[1] - line[0]) / 4)
