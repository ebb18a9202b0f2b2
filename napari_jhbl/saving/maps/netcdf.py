"""All maps in one netCDF file that follows the CF conventions."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.saving.maps.arrays import DATED, NamedArray
from napari_jhbl.saving.maps.legends import CLASSES
from napari_jhbl.saving.picture import MAPS

DIMENSIONS = {"t": "time", "c": "coil", "z": "z", "y": "y", "x": "x"}
# Days as plain numbers, since a GIS styles those, and can then leave out NaN.
IN_DAYS = {"units": "days since 1970-01-01", "calendar": "standard"}
IN_SECONDS = IN_DAYS | {"units": "seconds since 1970-01-01", "dtype": "float64", "_FillValue": None}


def write(arrays: Sequence[NamedArray], geometry: Geometry, folder: Path) -> Steps[None]:
    yield Progress("Saving netCDF", 0)
    maps = xarray.Dataset(dict(pair for array in arrays for pair in _variables(array, geometry)))
    maps.attrs = {"Conventions": "CF-1.9", "source": "napari-jhbl"}
    maps.attrs |= {"channel": geometry.channel} if geometry.channel else {}
    maps.attrs |= {"affine": np.array(geometry.affine)} if geometry.affine else {}
    maps.coords.update(_times(geometry))
    if geometry.transform and "y" in maps.dims:
        _lay_on_map(maps, geometry)
    else:
        maps.coords.update(_distances(geometry, maps.sizes))
    for name in maps.coords:
        maps[name].encoding["_FillValue"] = None  # CF allows no gaps in a coordinate
    # If the disk filled while HDF5 wrote to it, the process would crash later.
    whole: Any = io.BytesIO()
    maps.to_netcdf(whole, engine="h5netcdf")
    (folder / "maps.nc").write_bytes(whole.getbuffer())


def _variables(array: NamedArray, geometry: Geometry) -> Iterator[tuple[str, xarray.Variable]]:
    name, values, dimensions = array.name, array.values, [DIMENSIONS[a] for a in array.axes]
    if values.dtype.kind == "c":  # netCDF has no complex numbers
        yield f"{name}_real", xarray.Variable(dimensions, values.real)
        yield f"{name}_imag", xarray.Variable(dimensions, values.imag)
        return
    about: dict[str, Any] = {"long_name": MAPS[name][0] if name in MAPS else name}
    about |= {"units": array.unit} if array.unit else {}
    if name in CLASSES:
        about["flag_values"] = np.array([kind.value for kind in CLASSES[name]], values.dtype)
        about["flag_meanings"] = " ".join(kind.name.replace(" ", "_") for kind in CLASSES[name])
    packing = {"zlib": True, "complevel": 1} if values.dtype.kind in "iu" else {}
    yield name, xarray.Variable(dimensions, values, about, packing)
    if name in DATED and geometry.dates:
        days = np.array([date[:10] for date in geometry.dates], "datetime64[D]").astype(float)
        about = {"long_name": f"date of the {MAPS[name][0]}"} | IN_DAYS
        yield (
            DATED[name],
            xarray.Variable(dimensions, np.where(values, days[values], np.nan), about),
        )


def _times(geometry: Geometry) -> dict[str, xarray.Variable]:
    found = {}
    if geometry.dates:
        dates = np.array([date[:19] for date in geometry.dates], "datetime64[ns]")
        about = {"standard_name": "time", "axis": "T"}
        found["time"] = xarray.Variable("time", dates, about, dict(IN_SECONDS))
    elif geometry.frame_times:
        about = {"units": geometry.time_unit or "s", "axis": "T"}
        found["time"] = xarray.Variable("time", np.array(geometry.frame_times, float), about)
    if geometry.tracks:
        found["track"] = xarray.Variable("time", np.array(geometry.tracks))
    return found


def _distances(geometry: Geometry, lengths: Any) -> dict[str, xarray.Variable]:
    """From the centre of the first pixel."""
    steps = zip("zyx", (geometry.slice_spacing, *(geometry.pixel_size or ())), strict=False)
    about = {"units": geometry.unit} if geometry.unit else {}
    return {
        axis: xarray.Variable(axis, step * np.arange(lengths[axis]), about)
        for axis, step in steps
        if step and axis in lengths
    }


def _lay_on_map(maps: xarray.Dataset, geometry: Geometry) -> None:
    import pyproj

    assert geometry.transform
    a, b, c, d, e, f = geometry.transform
    crs = pyproj.CRS.from_user_input(geometry.crs) if geometry.crs else None
    about = {axis.get("axis"): axis for axis in crs.cs_to_cf()} if crs else {}
    column, row = (xarray.Variable(n, np.arange(maps.sizes[n]) + 0.5) for n in "xy")
    if b or d:  # a grid that is turned has both coordinates for each pixel
        places = {"xc": b * row + a * column + c, "yc": e * row + d * column + f}
    else:
        places = {"x": a * column + c, "y": e * row + f}
    for (name, place), axis in zip(places.items(), "XY", strict=True):
        maps.coords[name] = xarray.Variable(place.dims, place.values, about.get(axis))
    if crs:
        for variable in maps.data_vars.values():
            variable.attrs["grid_mapping"] = "crs"
        corner = " ".join(map(str, (c, a, b, f, d, e)))
        maps["crs"] = xarray.Variable((), np.int32(0), crs.to_cf() | {"GeoTransform": corner})
