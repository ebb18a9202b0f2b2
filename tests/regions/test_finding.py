import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from results import DATES, on_map, result_of, two_fields
from scipy import ndimage

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.regions import find_regions, region_table


def test_the_table_says_when_where_and_how_much():
    table = region_table(result_of(two_fields(), on_map(dates=DATES), speckle=True))
    longitude, latitude = table.pop("longitude"), table.pop("latitude")
    assert {name: values.tolist() for name, values in table.items()} == {
        "region": [1, 2, 3],
        "frame": [1, 1, 2],
        "date": [DATES[1], DATES[1], DATES[2]],
        "date before": [DATES[0], DATES[0], DATES[1]],
        "direction": ["brighter", "darker", "brighter"],
        "mean change (dB)": [3, -6, 1],
        "area (m²)": [4800, 1200, 200],
        "pixels": [24, 6, 1],
        "row": [4, 2.5, 11],
        "column": [5, 9, 15],
        "x": [500055, 500095, 500155],
        "y": [4199910, 4199940, 4199770],
        "event": [1, 2, 3],
        "grade": ["major"] * 3,
        "lasted": ["yes"] * 3,
    }
    assert (longitude[0], latitude[0]) == pytest.approx((15.0006, 37.947), abs=1e-3)


def test_a_scan_has_times_and_square_millimetres():
    table = region_table(result_of(two_fields(), Geometry((2, 0.5), "mm", (0, 40, 85), "ms")))
    assert table["time (ms)"].tolist() == [40, 40, 85]
    assert table["area (mm²)"].tolist() == [24, 6, 1]
    assert "x" not in table


@pytest.mark.parametrize(
    ("epsg", "transform", "area"),
    [
        (2263, (10, 0, 1e6, 0, -10, 2e5), 100 * 0.3048006**2),  # US feet
        (4326, (1e-4, 0, 10, 0, -1e-4, 60), 5.5800 * 11.1412),  # a degree's lengths at 60°
        (4326, (1e-4, 0, 179.99845, 0, -1e-4, 60), 5.5800 * 11.1412),
        (3857, (10, 0, 0, 0, -10, 8399738), 25.08),  # Mercator doubles lengths at 60°
        (32633, (6, 8, 5e5, 8, -6, 42e5), 100),  # rotated
    ],
)
def test_areas_are_those_on_the_ground(epsg, transform, area):
    table = region_table(result_of(two_fields(), on_map(epsg, transform)))
    assert table["area (m²)"][-1] == pytest.approx(area, rel=1e-3)


def test_no_change_gives_a_table_without_rows():
    table = region_table(result_of(np.zeros((2, 8, 8)), on_map(dates=DATES)))
    assert "latitude" in table and not any(map(len, table.values()))


def test_a_region_around_the_pole_has_its_area():
    size = np.zeros((1, 40, 40))
    size[0, 4:36, 5:35] = 1
    table = region_table(result_of(size, on_map(5041, (1e3, 0, 198e4, 0, -1e3, 202e4))))
    assert table["area (m²)"] == pytest.approx([960e6 / 0.994**2], rel=1e-4)  # UPS's scale there


def test_the_whole_globe_has_the_area_of_the_ellipsoid():
    globe = on_map(4326, (1, 0, 0, 0, -1, 90))
    table = region_table(result_of(np.ones((1, 180, 360)), globe))
    assert table["area (m²)"] == pytest.approx([5.100656e14], rel=1e-4)


def test_a_region_of_a_volume_has_its_volume_and_its_place_in_the_patient():
    size = np.zeros((1, 6, 8, 8))
    size[0, 2:5, 1:3, 4:8] = 1
    affine = (0, 2, 0, -9, -1.5, 0, 0, 4, 0, 0, 3, 20)
    regions = find_regions(result_of(size, Geometry(affine=affine)))
    for table in regions.table(), regions.events():
        assert table["volume (mm³)"] == pytest.approx([24 * 9]) and table["slice"] == [3]
        assert [table[f"{axis} (RAS mm)"].item() for axis in "xyz"] == [-6, -4.25, 29]


def test_the_date_before_is_that_of_the_same_track():
    geometry = Geometry(dates=DATES, tracks=("a", "b", "a"))
    assert region_table(result_of(two_fields(), geometry))["date before"][-1] == DATES[0]


@given(st.integers(0, 1000), st.sampled_from([(14,), (11, 14), (4, 5, 6)]), st.floats(0, 1))
def test_regions_are_those_that_scipy_labels(seed, space, share):
    rng = np.random.default_rng(seed)
    size = rng.normal(0.8, 1, (2, *space)) * (rng.random((2, *space)) < share)
    regions = find_regions(result_of(size))
    table, expected = regions.table(), []
    for frame, sign in itertools.product((1, 2), (1, -1)):
        labels, count = ndimage.label(sign * size[frame - 1] > 0)
        expected += [(frame, np.argwhere(labels == n + 1).tolist()) for n in range(count)]
    found = [np.transpose(regions.region_pixels(n)).tolist() for n in table["region"]]
    assert sorted(zip(table["frame"], found, strict=True)) == sorted(expected)
    assert table["column"] == pytest.approx([np.mean(pixels, axis=0)[-1] for pixels in found])
