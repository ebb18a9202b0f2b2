import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from results import DATES, on_map, result_of, two_fields
from scipy import ndimage

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.regions.finding import find_regions, joined, region_table, regions_of_tile
from napari_jhbl.saving.pyramid import tiles_of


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


@given(st.integers(0, 1000), st.integers(1, 12), st.floats(0, 1))
def test_regions_join_across_tiles_as_scipy_labels_them(seed, side, share):
    rng, shape = np.random.default_rng(seed), (3, 11, 14)
    size = rng.normal(0.8, 1, (2, *shape[1:])) * (rng.random((2, *shape[1:])) < share)
    result = result_of(size)
    whole, direction = find_regions(result).found, result.change_direction[1:]
    labelled = (ndimage.label(frame == sign)[0] for frame in direction for sign in (1, -1))
    areas = [area for labels in labelled for area in np.bincount(labels.ravel())[1:]]
    assert sorted(whole["pixels"]) == sorted(areas)
    parts = [
        regions_of_tile(direction[:, r, c], size[:, r, c], (r.start, c.start), shape)
        for r, c in tiles_of(shape, side)
    ]
    tiled = joined(parts, shape)
    for name in whole.dtype.names:
        np.testing.assert_allclose(tiled[name], whole[name], rtol=1e-5)
