import csv
import json

import numpy as np
import pytest
from rasterio import Affine, warp
from rasterio.features import rasterize
from rasterio.warp import transform_geom
from results import DATES, on_map, result_of, two_fields
from skimage.measure import points_in_poly

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import finish
from napari_jhbl.saving.regions import load_table, save_csv, save_regions


def features_of(result, folder):
    path = finish(save_regions(result, folder / "regions.geojson"))
    return json.loads(path.read_text("utf-8"))["features"]


def turn(ring):
    x, y = (np.array(ring) - ring[0]).T
    return np.sign(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]))


@pytest.mark.parametrize(
    "transform", [(10, 0, 5e5, 0, -20, 42e5), (10, 0, 5e5, 0, 10, 42e5), (6, 8, 5e5, 8, -6, 42e5)]
)
def test_each_outline_holds_the_pixels_of_its_row(tmp_path, rng, transform):
    size = rng.normal(1, 1, (2, 12, 16)) * (rng.random((2, 12, 16)) < 0.8)
    result = result_of(size, on_map(transform=transform, dates=DATES))
    drawn, holes = np.zeros(size.shape), 0
    for feature in features_of(result, tmp_path):
        row, (outer, *inner) = feature["properties"], feature["geometry"]["coordinates"]
        assert [turn(ring) for ring in (outer, *inner)] == [1] + [-1] * len(inner)
        outline = transform_geom("EPSG:4326", result.geometry.crs, feature["geometry"])
        inside = rasterize([outline], size.shape[1:], transform=Affine(*transform)) > 0
        assert inside.sum() == row["pixels"] and row["date"] == DATES[row["frame"]]
        assert size[row["frame"] - 1][inside].mean() == pytest.approx(row["mean change"], rel=1e-5)
        drawn[row["frame"] - 1] += inside
        holes += len(inner)
    assert holes and np.array_equal(drawn, size != 0)


def test_an_outline_is_cut_at_the_antimeridian(tmp_path):
    geometry = on_map(32660, (100, 0, 833420, 0, -100, 1000))
    features = features_of(result_of(two_fields(), geometry), tmp_path)
    (outline,) = (f["geometry"] for f in features if f["properties"]["region"] == 1)
    assert outline["type"] == "MultiPolygon"
    spans = sorted((min(part[0])[0], max(part[0])[0]) for part in outline["coordinates"])
    assert spans[0][0] == -180 and spans[-1][1] == 180
    assert all(east - west < 0.01 for west, east in spans)


POLAR = (1e4, 0, -8e4, 0, -1e4, 6e4)


@pytest.mark.parametrize("share", [0.6, 0.95, 1])
@pytest.mark.parametrize(
    ("epsg", "transform"),
    [
        (3995, POLAR),  # the pole is a corner of pixels, and the antimeridian their border
        (3031, POLAR),
        (3413, (1e4, 0, -83e3, 0, 1e4, -55e3)),
        (4326, (22.5, 0, -180, 0, -15, 90)),
        (4326, (22.5, 0, 0, 0, -15, 90)),
        (4326, (2, 0, 165, 0, -2, 10)),
        (3832, (5e5, 0, 0, 0, -5e5, 3e6)),  # Mercator about the Pacific
    ],
)
def test_outlines_hold_their_pixels_anywhere_on_the_globe(tmp_path, rng, epsg, transform, share):
    size, geometry = rng.random((1, 12, 16)) < share, on_map(epsg, transform)
    row, column = np.mgrid[0.4:12, 0.3:16].reshape(2, -1)
    points = np.reshape(transform, (2, 3)) @ [column, row, np.ones_like(row)]
    longitude, latitude = np.array(warp.transform(geometry.crs, "EPSG:4326", *points))
    points = np.transpose([(longitude + 180) % 360 - 180, latitude])
    drawn = np.zeros(len(points))
    for feature in features_of(result_of(size, geometry), tmp_path):
        kind, parts = feature["geometry"].values()
        for outer, *holes in [parts] if kind == "Polygon" else parts:
            assert [turn(ring) for ring in (outer, *holes)] == [1] + [-1] * len(holes)
            assert outer[0] == outer[-1] and (np.abs(outer) <= (180, 90)).all()
            drawn += (
                points_in_poly(points, outer) - sum(points_in_poly(points, h) for h in holes) * 1
            )
    assert np.array_equal(drawn, size.ravel())


@pytest.mark.parametrize("crs", [None, 'LOCAL_CS["site",UNIT["metre",1]]'])
def test_geojson_needs_a_place_on_earth(tmp_path, crs):
    result = result_of(two_fields(), Geometry(crs=crs, transform=(1, 0, 0, 0, -1, 0)))
    with pytest.raises(jhbl.InputError, match="georeferenced"):
        features_of(result, tmp_path)
    table = load_table(finish(save_regions(result, tmp_path / "a.csv")))
    assert table["x"].tolist() == [5.5, 9.5, 15.5]
    assert table["direction"].tolist() == ["brighter", "darker", "brighter"]


def test_text_stays_text_in_a_csv_and_numbers_stay_numbers(tmp_path):
    save_csv(tmp_path / "a.csv", ["=a", "é"], [["=1+1", -2.5], [" @b,\n", ""]])
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["'=a", "é"], ["'=1+1", "-2.5"], ["' @b,\n", ""]]
