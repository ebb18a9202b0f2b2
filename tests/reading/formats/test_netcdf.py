"""The map, the clock and the values are those that a netCDF file states."""

import numpy as np
import pytest
import rasterio.warp
from writers import assert_reads, backscatter, netcdf, warnings_of

import napari_jhbl as jhbl
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.cf.time import with_times
from napari_jhbl.reading.formats.cf.values import Variable, with_values
from napari_jhbl.reading.meaning.stored import Stored

FRAMES = backscatter(2, 20)
UTM = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": 15.0,
    "latitude_of_projection_origin": 0.0,
    "scale_factor_at_central_meridian": np.float64(0.9996),
    "false_easting": 5e5,
    "false_northing": 0.0,
}


def cube(mapping, unit="m", step=1000.0, **attributes):
    centres = step * (np.arange(20) + 0.5)
    return {
        "when": ("when", [0, 12], {"units": "days since 2020-01-01"}),
        "j": ("j", 4100 * step - centres, {"units": unit, "axis": "Y"}),
        "i": (
            "i",
            500 * step + centres,
            {"units": unit, "standard_name": "projection_x_coordinate"},
        ),
        "map": ("", np.int32(0), mapping),
        "a": ("when j i", FRAMES, {"grid_mapping": "map", **attributes}),
    }


@pytest.mark.parametrize("classic", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        cube({"crs_wkt": rasterio.CRS.from_epsg(32633).to_wkt()}, "km", 1.0),
        cube(UTM),
        cube(UTM, "kilometres", 1.0, grid_mapping="map: i j"),
        cube(UTM | {"false_easting": 500.0}, "km", 1.0),
        cube(UTM, "250 m", 4.0),
        cube({}, crs="+init=epsg:32633"),
    ],
    ids=["km", "parameters", "long form", "origin in km", "multiple", "code"],
)
def test_the_map(tmp_path, variables, classic):
    geometry = assert_reads(netcdf(tmp_path / "a.nc", variables, classic), FRAMES).geometry
    assert (geometry.pixel_size, geometry.unit) == ((1000, 1000), "m")
    assert geometry.transform == (1000, 0, 5e5, 0, -1000, 41e5)
    assert geometry.dates == ("2020-01-01", "2020-01-13")
    (east,), (north,) = rasterio.warp.transform(geometry.crs, "EPSG:32633", [51e4], [41e5])
    assert (east, north) == pytest.approx((51e4, 41e5), abs=0.01)


def test_a_map_that_is_lost_is_a_warning(tmp_path):
    uneven = cube(UTM) | {"i": ("i", np.arange(20.0) ** 2, {"units": "m"})}
    for name, variables in (("a.nc", cube({"grid_mapping_name": "unheard_of"})), ("b.nc", uneven)):
        assert "on no map" in warnings_of(jhbl.read(netcdf(tmp_path / name, variables)))


@pytest.mark.parametrize(
    ("units", "calendar", "value", "expected"),
    [
        ("days since 2020-01-01T00:00:00+02:00", "", 0, "2019-12-31T22:00:00"),
        ("seconds since 1992-10-8 15:15:42.5 -6:00", "", 0.5, "1992-10-08T21:15:43"),
        ("hours since 2020-01-01 00:00 +0530", "", 6, "2020-01-01T00:30:00"),
        ("hours since 2020-01-01 06 +2", "", 0, "2020-01-01T04:00:00"),
        ("minutes since 2020-1-1 0:0:0 UTC", "", 90, "2020-01-01T01:30:00"),
        ("Days since 2020-01-01T12:00:00Z", "", 1, "2020-01-02T12:00:00"),
        ("hours since 1-1-1 00:00:0.0", "standard", 17067072, "1948-01-01T00:00:00"),
        ("days since 2020-01-01", "noleap", 59, "2020-03-01T00:00:00"),
        ("days since 2020-01-01", "360_day", 360, "2021-01-01T00:00:00"),
        ("days since 2020-01-01", "julian", 0, "2020-01-14T00:00:00"),
        ("days since 20200101", "utc", 1, "2020-01-02T00:00:00"),
        ("day as %Y%m%d.%f", "", 20200113.25, "2020-01-13T06:00:00"),
        ("months since 2020-01-15", "", 13, "2021-02-15T00:00:00"),
        ("nanoseconds since 1970-01-01", "proleptic_gregorian", 16 * 10**17, "2020-09-13T12:26:40"),
    ],
)
def test_the_clock(units, calendar, value, expected):
    time = Variable(np.array([value]), {"units": units, "calendar": calendar})
    assert with_times(Stored.of(FRAMES), time).labels == (expected,)


def test_a_map_by_the_habits_of_xarray_users(tmp_path):
    def read(y, x, **more):
        axes = {name: (name, np.arange(20) + 0.5, {}) for name in (y, x)}
        variables = axes | more | {"a": (f"time {y} {x}", FRAMES, {})}
        return rasterio.CRS.from_wkt(jhbl.read(netcdf(tmp_path / x, variables)).geometry.crs)

    assert read("lat", "lon").to_epsg() == 4326
    assert read("y", "x", epsg=("", 32633, {})).to_epsg() == 32633


def test_a_missing_date_is_a_warning():
    time = Variable(np.array([0, -(2**63)]), {"units": "days since 2020-01-01"})
    assert "not all real dates" in warnings_of(with_times(Stored.of(FRAMES), time))


def test_a_day_that_no_year_has_leaves_times_without_dates():
    time = Variable(np.array([0, 59]), {"units": "days since 2020-01-01", "calendar": "360_day"})
    stored = with_times(Stored.of(FRAMES), time)
    assert (stored.labels, stored.geometry.frame_times) == ((), (0, 59))


@pytest.mark.parametrize(
    ("raw", "attributes", "expected"),
    [
        (
            np.int8([-56, -1, 5]),
            {"_Unsigned": "true", "valid_range": np.int8([0, -6])},
            [200, np.nan, 5],
        ),
        (np.uint8([200, 5]), {"_Unsigned": "false"}, [-56, 5]),
        (
            np.int16([100, 900]),
            {"scale_factor": 0.1, "valid_range": np.float32([0, 50])},
            [10, np.nan],
        ),
        (
            np.int16([1, 2, 3]),
            {"missing_value": np.int16([1, 3]), "add_offset": 7},
            [np.nan, 9, np.nan],
        ),
    ],
)
def test_packed_values(raw, attributes, expected):
    values = with_values(Stored.of(raw), attributes, Reading()).fetch((slice(None),))
    np.testing.assert_allclose(values, expected)


@pytest.mark.parametrize("classic", [False, True])
def test_what_was_never_written_is_no_data(tmp_path, classic):
    holes = np.where(FRAMES > 0.2, np.float32(9.969209968386869e36), FRAMES)
    path = netcdf(tmp_path / "a.nc", {"a": ("time y x", holes, {})}, classic)
    assert_reads(path, np.where(FRAMES > 0.2, np.nan, FRAMES))


def test_a_file_for_each_date_is_dated_by_its_header(tmp_path):
    for kind in ("coordinate", "attribute"):
        (tmp_path / kind).mkdir()
    for name, day, frame in zip(("b1.nc", "b2.nc"), (13, 1), FRAMES, strict=True):
        time = {"time": ("", day - 1, {"units": "days since 2020-01-01"})}
        image = {"a": ("y x", frame, {})}
        netcdf(tmp_path / "coordinate" / name, image | time)
        netcdf(tmp_path / "attribute" / name, image, time_coverage_start=f"2020-01-{day:02}")
    for folder in tmp_path.iterdir():
        assert assert_reads(folder, FRAMES[::-1]).geometry.dates == ("2020-01-01", "2020-01-13")
