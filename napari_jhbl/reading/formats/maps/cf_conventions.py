"""What the attributes of an HDF5, netCDF or Zarr array say: named dimensions, and CF's rules."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import SECONDS, symbol
from napari_jhbl.reading.meaning.axes import UNNAMED
from napari_jhbl.reading.meaning.no_data import no_data_values, unpacked
from napari_jhbl.reading.meaning.stored import Index, Stored
from napari_jhbl.reading.names.dates import dates_in
from napari_jhbl.reading.names.sar_products import sar_hints

DIMENSIONS = {
    "t": r"t|.*time.*|dates?|frames?|dynamics?|repetitions?",
    "z": r"z|slices?|depth|levels?|planes?",
    "c": r"c|ch|channels?|coils?|echo(es)?|pol|polari[sz]ations?|wavelength",
    "y": r"y|ky|rows?|lat|latitude|northing|height|azimuth|lines?",
    "x": r"x|kx|col(umn)?s?|lon|longitude|easting|width|range|samples?",
    "s": r"rgba?|colou?r",
    "r": r"complex|ri|re_?im|real_?imag",
}
Attributes = Mapping[str, Any]
# The values and attributes of the array that has a dimension's name, if there is one.
Lookup = Callable[[str], tuple[np.ndarray, Attributes] | None]


def letters(names: Sequence[str]) -> str:
    """Of named dimensions. If rows and columns are not among them, they are the last two left."""
    axes = ""
    for name in names:
        name = "channel" if name == "band" and "time" in names else name
        fitting = (a for a, words in DIMENSIONS.items() if re.fullmatch(words, name, re.I))
        axes += next((axis for axis in fitting if axis not in axes), UNNAMED)
    for axis in "xy":
        if axis not in axes:
            axes = axes[::-1].replace(UNNAMED, axis, 1)[::-1]
    return axes


def stated_dimensions(attributes: Attributes) -> list[str]:
    """As xarray, ilastik and hand-written files name them."""
    if "axistags" in attributes:
        return [axis["key"] for axis in json.loads(text(attributes["axistags"]))["axes"]]
    keys = ("_ARRAY_DIMENSIONS", "DIMENSION_LABELS", "dims", "dimensions", "axes")
    stated: Any = next((attributes[key] for key in keys if key in attributes), [])
    if isinstance(stated, str | bytes):
        words = re.findall(r"\w+", text(stated))
        return list(words[0]) if len(words) == 1 else words
    return [text(name) for name in np.ravel(stated)]


def text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def with_conventions(
    stored: Stored,
    name: str,
    attributes: Attributes,
    dimensions: Sequence[str],
    lookup: Lookup,
    reading: Reading,
) -> Stored:
    words = [name, *(text(attributes.get(key, "")) for key in ("units", "long_name"))]
    stored = replace(_with_values(stored, attributes, reading), **sar_hints(words))
    named = any(re.fullmatch(w, n, re.I) for n in dimensions for w in DIMENSIONS.values())
    if (
        not named
        or len(dimensions) != len(stored.shape)
        or "x" not in (axes := letters(dimensions))
    ):
        return stored
    along = {axis: lookup(dimension) for axis, dimension in zip(axes, dimensions, strict=True)}
    mapping = lookup(text(attributes.get("grid_mapping", "spatial_ref")))
    geometry = _place(along.get("y"), along.get("x"), mapping[1] if mapping else {})
    stored = replace(stored, axes=axes, geometry=geometry)
    if channels := along.get("c"):
        stored = replace(stored, channels=tuple(map(text, channels[0].ravel())))
    times = along.get("t") or along.get(UNNAMED)
    return _with_times(stored, *times) if times else stored


def _with_values(stored: Stored, attributes: Attributes, reading: Reading) -> Stored:
    def numbers(*keys: str) -> list[Any]:
        found = (np.ravel(attributes[key]) for key in keys if key in attributes)
        return [value for values in found if values.dtype.kind in "iuf" for value in values]

    missing = numbers("_FillValue", "missing_value", "nodata")
    scale, offset = [*numbers("scale_factor"), 1][0], [*numbers("add_offset"), 0][0]
    low = [*numbers("valid_range", "valid_min"), -np.inf][0]
    high = [np.inf, *numbers("valid_max", "valid_range")][-1]
    unsigned = text(attributes.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i"
    if not (missing or unsigned) and (scale, offset, low, high) == (1, 0, -np.inf, np.inf):
        return stored
    kind = np.dtype(stored.dtype.str.replace("i", "u")) if unsigned else stored.dtype
    if unsigned:
        missing = [value % 2 ** (8 * kind.itemsize) for value in map(int, missing)]

    def fetch(index: Index) -> np.ndarray:
        raw = np.asarray(stored.fetch(index)).astype(kind, copy=False)
        values = unpacked(raw, no_data_values(missing, reading), scale, offset)
        invalid = (raw.real < low) | (raw.real > high)
        return np.where(invalid, np.float32(np.nan), values) if invalid.any() else values

    declared = bool(missing) or reading.no_data is not None
    dtype = np.result_type(kind, np.float32)
    return replace(stored, fetch=fetch, dtype=dtype, no_data=np.nan if declared else None)


def _with_times(stored: Stored, values: np.ndarray, attributes: Attributes) -> Stored:
    if values.dtype.kind not in "iuf":
        return replace(stored, labels=tuple(map(text, values.ravel())))
    unit, _, start = text(attributes.get("units", "")).partition(" since ")
    unit = symbol(unit)
    seconds = {**SECONDS, "nanoseconds": 1e-9}.get(unit)
    if seconds is None or not np.isfinite(values).all():
        return stored
    start = re.sub(r"\b(\d)\b", r"0\1", start)  # CF allows 1970-1-1 0:0:0
    calendar = text(attributes.get("calendar", "standard"))
    if re.match(r"\d{4}-\d\d-\d\d", start) and ("gregorian" in calendar or calendar == "standard"):
        epoch = dates_in("2000" + start[4:])[0].replace(year=int(start[:4]))
        dates = (epoch + timedelta(seconds=round(float(v) * seconds, 3)) for v in values)
        return replace(stored, labels=tuple(date.isoformat() for date in dates))
    times = tuple((values - values.min()).astype(float).tolist())
    return replace(stored, geometry=replace(stored.geometry, frame_times=times, time_unit=unit))


def _place(rows: Any, columns: Any, mapping: Attributes) -> Geometry:
    """Coordinates are those of the pixels' centres."""
    if not (rows and columns and _is_even(rows[0]) and _is_even(columns[0])):
        return Geometry()
    y, x = (values.astype(float) for values, _ in (rows, columns))
    dy, dx = (float(values[-1] - values[0]) / (len(values) - 1) for values in (y, x))
    unit = text(columns[1].get("units", ""))
    crs = next((text(mapping[key]) for key in ("crs_wkt", "spatial_ref") if key in mapping), None)
    if not crs and not unit.startswith("degree"):
        return Geometry(pixel_size=(abs(dy), abs(dx)), unit=symbol(unit) or None)
    from rasterio import CRS

    from napari_jhbl.reading.formats.maps.georeferencing import on_map

    system = CRS.from_wkt(crs) if crs else CRS.from_epsg(4326)
    return on_map((dx, 0, x[0] - dx / 2, 0, dy, y[0] - dy / 2), system)


def _is_even(values: np.ndarray) -> bool:
    if values.ndim != 1 or len(values) < 2 or values.dtype.kind not in "iuf":
        return False
    line = np.linspace(float(values[0]), float(values[-1]), len(values))
    return bool(np.abs(values - line).max() < abs(line[1] - line[0]) / 4)
