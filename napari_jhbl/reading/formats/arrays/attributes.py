"""What the attributes of an HDF5, netCDF or Zarr array say: named dimensions, and CF's rules."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.cf.grid import LONGITUDE, with_grid
from napari_jhbl.reading.formats.cf.time import with_times
from napari_jhbl.reading.formats.cf.values import Attributes, Variable, said, text, with_values
from napari_jhbl.reading.meaning.axes import UNNAMED
from napari_jhbl.reading.meaning.stored import Stored
from napari_jhbl.reading.names.dates import dates_in
from napari_jhbl.reading.names.sar_products import sar_hints, track_in_tags

DIMENSIONS = {
    "t": r"t|.*time.*|dates?|frames?|dynamics?|repetitions?",
    "z": r"z|slices?|depth|levels?|planes?",
    "c": r"c|ch|channels?|coils?|echo(es)?|pol|polari[sz]ations?|wavelength",
    "y": r"y|ky|rows?|r?lat|latitude|northing|height|azimuth|lines?",
    "x": r"x|kx|col(umn)?s?|r?lon|longitude|easting|width|range|samples?",
    "s": r"rgba?|colou?r",
    "r": r"complex|ri|re_?im|real_?imag",
}
# CF tells a coordinate by its axis, standard name or unit, whatever it is called.
COORDINATES = {
    "t": r"\bsince\b|^T |\btime\b",
    "y": r"^Y |_y_coordinate|latitude|degrees?_?(north|N)\b",
    "x": r"^X |_x_coordinate|longitude|degrees?_?(east|E)\b",
}
STARTED = ("time_coverage_start", "start_time", "start_datetime", "acquisition_time")
Lookup = Callable[[str], Variable | None]  # of a variable with at most one axis, by its name


def letters(names: Sequence[str]) -> str:
    """Of named dimensions. If rows and columns are not among them, they are the last two left."""
    axes, timed = "", any(re.fullmatch(DIMENSIONS["t"], name, re.I) for name in names)
    for name in names:
        name = "channel" if timed and name in ("band", "bands", "variable") else name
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


def with_conventions(
    stored: Stored,
    name: str,
    attributes: Attributes,
    dimensions: Sequence[str],
    lookup: Lookup,
    reading: Reading,
    shared: Attributes,
) -> Stored:
    """`shared` are the attributes of the whole file."""
    words = [name, *(said(attributes, key) for key in ("units", "long_name", "standard_name"))]
    stored = replace(with_values(stored, attributes, reading), **sar_hints(words, stored.dtype))
    coordinates = [lookup(dimension) for dimension in dimensions]
    roles = [_role(own) or called for own, called in zip(coordinates, dimensions, strict=True)]
    named = any(re.fullmatch(w, role, re.I) for role in roles for w in DIMENSIONS.values())
    if not named or len(roles) != len(stored.shape) or "x" not in (axes := letters(roles)):
        return stored
    along = {axis: own for axis, own in zip(axes, coordinates, strict=True) if own}
    stored = replace(stored, axes=axes)
    if "x" in along and LONGITUDE.fullmatch(dimensions[axes.index("x")]):
        along["x"] = replace(along["x"], attributes={"units": "degrees", **along["x"].attributes})
    stored = with_grid(stored, along, _grid_mapping(attributes, lookup), {**shared, **attributes})
    if "c" in along:
        channels = tuple(map(text, along["c"].values.ravel()))
        hints = sar_hints(words, stored.dtype, channels)
        stored = replace(stored, channels=channels, **hints)
    if times := along.get("t") or along.get(UNNAMED):
        return with_times(stored, times)
    return _as_one_date(stored, attributes, lookup, shared)


def _grid_mapping(attributes: Attributes, lookup: Lookup) -> Variable | None:
    """The one that it names, or else one under the name that rioxarray or stackstac give it."""
    names = (said(attributes, "grid_mapping").partition(":")[0], "spatial_ref", "crs")
    if mapping := next(filter(None, map(lookup, names)), None):
        return mapping
    code = lookup("epsg")
    return code and replace(code, attributes={"epsg": code.values.ravel()[:1]})


def _role(coordinate: Variable | None) -> str | None:
    keys = ("axis", "standard_name", "units")
    words = " ".join(said(coordinate.attributes, key) for key in keys) if coordinate else ""
    return next((axis for axis, marks in COORDINATES.items() if re.search(marks, words)), None)


def _as_one_date(stored: Stored, own: Attributes, lookup: Lookup, shared: Attributes) -> Stored:
    """A file of one date has it as a single coordinate, or among its attributes."""
    if set(stored.axes or "") - set("cyx"):
        return stored
    beside = filter(None, map(lookup, [*said(own, "coordinates").split(), "time"]))
    times = [time for time in beside if _role(time) == "t" and time.values.size == 1]
    dates = with_times(stored, times[0]).labels if times else ()
    started = (date.isoformat() for key in STARTED for date in dates_in(said(shared, key)))
    track = track_in_tags({key: said(shared, key) for key in shared})
    dates = dates or tuple(started)[:1]
    known = replace(stored.geometry, dates=dates or None, tracks=(track,) if track else None)
    return replace(stored, geometry=known)
