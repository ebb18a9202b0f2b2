"""Each SAR date's track, by its name, its header, its time of day, or the images."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from writers import backscatter, geotiff, netcdf, warnings_of

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.reading.frames.tracks import tracks

FLAT = backscatter(12)
SLOPES = np.exp(np.sin(np.arange(32) / 3) * np.resize([0.5, -0.5], 12)[:, None, None]).astype("f4")
DAYS = [date(2020, 1, 1) + timedelta(6 * (j // 2) + j % 2) for j in range(12)]


def by_clock(*clocks):
    days = (datetime(2020, 1, 1) + timedelta(6 * j) for j in range(len(clocks)))
    dates = tuple(f"{day:%Y-%m-%d}T{clock}" for day, clock in zip(days, clocks, strict=True))
    return tracks(Geometry(dates=dates), len(dates), True, lambda: FLAT)


@pytest.mark.parametrize(
    ("name", "marks", "expected"),
    [
        ("OPERA_L2_RTC-S1_{}-071100-IW3_{}T053000Z_VV", "T034 T137", ("track 34", "track 137")),
        ("SIG0_{1}T053000__VH_{0}_E051N018T3", "D022 A117", ("track 22", "track 117")),
        ("s1_{}_{}_VV", "asc desc", ("ascending", "descending")),
        ("s1_{}_{}_VV", "A D", ("ascending", "descending")),
        ("s1_{}_{}_VV", "orbit44 T117", ("track 44", "track 117")),
        ("{}/{}_VV", "ASCENDING DESCENDING", ("ascending", "descending")),
        ("S1A_IW_{1}T{0}_VV", "053000 171500", ("05:30", "17:15")),
    ],
)
def test_by_names(tmp_path, name, marks, expected):
    for j, day in enumerate(DAYS[:4]):
        path = tmp_path / f"{name.format(marks.split()[j % 2], f'{day:%Y%m%d}')}.tif"
        path.parent.mkdir(exist_ok=True)
        geotiff(path, FLAT[j])
    data = jhbl.read(tmp_path)
    assert data.geometry.tracks == expected * 2
    assert f"{expected[0]} (2 dates), {expected[1]} (2 dates)" in " ".join(data.notes)


def test_two_passes_on_one_day_without_the_hour(tmp_path):
    for j in range(4):
        geotiff(tmp_path / f"2020010{1 + j // 2}_{('asc', 'desc')[j % 2]}_VV.tif", FLAT[j])
    data = jhbl.read(tmp_path)
    assert data.geometry.tracks == ("ascending", "descending") * 2
    np.testing.assert_array_equal(data.images, FLAT[:4])


def test_by_headers(tmp_path):
    (tmp_path / "dates").mkdir()
    for j, day in enumerate(DAYS[:4]):
        tags = {"rel_orbit_number": 22 + j % 2}
        geotiff(
            tmp_path / f"dates/{day}_VV.tif", FLAT[j], edit=lambda f, t=tags: f.update_tags(**t)
        )
    cube = {"time": ("time", [1, 0, 7, 6], {"units": "days since 2020-01-01"})}
    cube |= {"VV": ("time y x", FLAT[:4], {}), "sat:relative_orbit": ("time", [23, 22] * 2, {})}
    for path in (tmp_path / "dates", netcdf(tmp_path / "a.nc", cube)):
        assert jhbl.read(path).geometry.tracks == ("track 22", "track 23") * 2


def test_by_an_hour_that_only_the_header_has(tmp_path):
    for j, day in enumerate(DAYS[:4]):
        tags = {"sensing_date": f"{day} {5 + 12 * (j % 2):02}:30:00"}
        geotiff(tmp_path / f"{day}_VV.tif", FLAT[j], edit=lambda f, t=tags: f.update_tags(**t))
    assert jhbl.read(tmp_path).geometry.tracks == ("05:30", "17:30") * 2


def test_by_the_time_of_day():
    assert by_clock("17:32:36", "17:40:41", "17:33:01", "17:40:50")[0] == ("17:32", "17:40") * 2
    assert by_clock("23:59:50", "00:00:10", "23:59:55") == (None, [])


def test_dates_that_are_alone_in_their_tracks_are_a_warning():
    found, notes = by_clock("05:30:00", "17:15:00")
    assert found is None
    assert notes[0].startswith("Warning")
    found, notes = by_clock("05:30:00", "17:15:00", "05:30:00")
    assert found == ("05:30", "17:15", "05:30")
    assert "alone in its track cannot show change: 17:15" in notes[-1]


@pytest.mark.parametrize("dated", [True, False])
def test_the_spacing_of_dates_counts_only_if_the_images_agree(tmp_path, dated):
    time = {"t": ("t", [(day - DAYS[0]).days for day in DAYS], {"units": "days since 2020-01-01"})}
    flood = np.where((np.arange(12) > 5)[:, None, None] & (np.arange(32) > 15), 0.1, 1)
    for name, gain, expected in (
        ("hills", SLOPES, ("track A", "track B") * 6),
        ("flat", flood, None),
    ):
        data = jhbl.read(
            netcdf(
                tmp_path / f"{name}.nc",
                {"VV": ("t y x", FLAT * gain, {})} | (time if dated else {}),
            )
        )
        assert data.geometry.tracks == expected
        assert not warnings_of(data)
