import json

import nibabel
import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image
from rasterio.warp import transform
from results import on_map

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.regions import area_of_interest
from napari_jhbl.regions.interest import area_in_window
from napari_jhbl.saving.pyramid import tiles_of

SPACE = (12, 16)
MASK = np.zeros(SPACE, bool)
MASK[2:7, 3:11], MASK[4, 5] = True, False
UTM = on_map(transform=(100, 0, 5e5, 0, -100, 42e5))


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def geojson(folder, document, encoding="utf-8"):
    (path := folder / "area.geojson").write_text(json.dumps(document), encoding)
    return path


def geotiff(folder, values, epsg, transform, **more):
    about = dict(zip(("height", "width"), values.shape, strict=True), count=1, dtype=values.dtype)
    place = {"crs": f"EPSG:{epsg}", "transform": rasterio.Affine(*transform)}
    with rasterio.open(path := folder / "area.tif", "w", **about, **place, **more) as raster:
        raster.write(values, 1)
    return path


def degrees(geometry):
    """Of the pixels' centres, by GDAL."""
    row, column = np.indices(SPACE).reshape(2, -1) + 0.5
    points = np.reshape(geometry.transform, (2, 3)) @ [column, row, np.ones_like(row)]
    longitude, latitude = np.reshape(transform(geometry.crs, "EPSG:4326", *points), (2, *SPACE))
    return (longitude + 180) % 360 - 180, latitude


def whole_and_in_tiles(source, geometry):
    whole = area_of_interest(source, SPACE, geometry)
    for tile in tiles_of(SPACE, 7):
        assert np.array_equal(area_in_window(source, SPACE, geometry, tile), whole[tile])
    return whole


def palette_picture(path):
    image = Image.fromarray(MASK.astype("u1"))
    image.putpalette([68, 1, 84, 253, 231, 36])
    image.save(path)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.npy", lambda path: np.save(path, np.where(MASK, -2, np.nan)[None])),
        ("a.TIF", lambda path: tifffile.imwrite(path, MASK * np.uint16(256))),
        ("grey.png", lambda path: Image.fromarray(MASK).save(path)),
        ("red.png", lambda p: Image.fromarray(MASK[..., None] * np.uint8([9, 0, 0])).save(p)),
        ("ink.png", lambda p: Image.fromarray(MASK[..., None] * np.uint8([0, 0, 0, 9])).save(p)),
        ("labels.png", palette_picture),
        ("a.nii.gz", lambda p: nibabel.Nifti1Image(MASK.T.astype("u1"), None).to_filename(p)),
    ],
)
@pytest.mark.parametrize("geometry", [Geometry(), UTM])
def test_a_plain_mask_is_taken_pixel_for_pixel(tmp_path, name, write, geometry):
    write(tmp_path / name)
    assert np.array_equal(whole_and_in_tiles(tmp_path / name, geometry), MASK)


def test_a_volume_takes_a_mask_of_one_slice_or_of_all(tmp_path):
    assert np.array_equal(area_of_interest(MASK, (5, *SPACE), Geometry()), [MASK] * 5)
    stack = np.array([MASK, ~MASK, MASK, MASK, ~MASK])
    tifffile.imwrite(tmp_path / "a.tif", stack.astype("u1"))
    assert np.array_equal(area_of_interest(tmp_path / "a.tif", stack.shape, Geometry()), stack)


def test_a_signal_takes_a_row():
    assert area_of_interest([0, 2, 0], (3,), Geometry()).tolist() == [False, True, False]


def test_a_geotiff_on_another_grid_is_laid_on_the_scene(tmp_path):
    finer = np.kron(np.where(MASK, 1, 255), np.ones((2, 2)))[2:, 4:].astype("u1")
    path = geotiff(tmp_path, finer, 32633, (50, 0, 500200, 0, -50, 4199900), nodata=255)
    assert np.array_equal(whole_and_in_tiles(path, UTM), MASK)


def test_a_geotiff_in_degrees_may_count_longitude_up_to_360(tmp_path):
    scene = on_map(32610, (100, 0, 5e5, 0, -100, 42e5))
    path = geotiff(tmp_path, np.uint8([[1, 0], [0, 1]]), 4326, (1, 0, 236.01, 0, -1, 38.94))
    longitude, latitude = degrees(scene)
    expected = (longitude < -122.99) == (latitude > 37.94)
    assert 0 < expected.mean() < 1 and np.array_equal(whole_and_in_tiles(path, scene), expected)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_geojson_may_name_its_system_and_have_holes(tmp_path, encoding):
    left = [box(500300, 4199300, 500800, 4199800), box(500500, 4199500, 500600, 4199600)]
    both = {"type": "MultiPolygon", "coordinates": [left, [box(500700, 4199300, 501100, 4199800)]]}
    others = (None, {"type": "Point", "coordinates": [0, 0]})
    document = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}},
        "features": [{"type": "Feature", "geometry": shape} for shape in (both, *others)],
    }
    assert np.array_equal(whole_and_in_tiles(geojson(tmp_path, document, encoding), UTM), MASK)
    assert np.array_equal(whole_and_in_tiles(document, UTM), MASK)


@pytest.mark.parametrize(
    ("scene", "bounds"),
    [
        (UTM, (15.004, 37.94, 15.012, 37.945)),
        (UTM, (-170, -80, 15.01, 37.945)),  # far larger than the projection reaches
        (on_map(32660, (100, 0, 833420, 0, -100, 1000)), (-180, 0.002, -179.995, 1)),
        (on_map(4326, (1, 0, 172, 0, -1, 10)), (-178, 2, -175, 7)),
        (on_map(3413, (1e4, 0, -8e4, 0, -1e4, 6e4)), (-180, 89.6, 180, 90)),  # about the pole
    ],
)
def test_geojson_holds_the_pixels_whose_centres_lie_in_it(tmp_path, scene, bounds):
    (longitude, latitude), (west, south, east, north) = degrees(scene), bounds
    expected = (west <= longitude) & (longitude < east) & (south < latitude) & (latitude < north)
    found = whole_and_in_tiles(geojson(tmp_path, polygon(box(*bounds))), scene)
    assert 0 < expected.mean() < 1 and np.array_equal(found, expected)


def test_nifti_is_laid_on_the_scan_by_its_affine(tmp_path, rng):
    truth = rng.random((5, *SPACE)) < 0.5
    affine = np.array([[0, 2, 0, -9], [1.5, 0, 0.3, 4], [0, 0, -3, 20], [0, 0, 0, 1]])
    stored = nibabel.as_closest_canonical(nibabel.Nifti1Image(truth.T.astype("u1"), affine))
    assert stored.shape != truth.T.shape
    stored.to_filename(path := tmp_path / "a.nii")
    volume = Geometry(affine=tuple(affine[:3].ravel()))
    assert np.array_equal(area_of_interest(path, truth.shape, volume), truth)
    affine[:, 3] += 3 * affine[:, 2]
    assert np.array_equal(whole_and_in_tiles(path, Geometry(affine=(*affine[:3].flat,))), truth[3])
    affine[:, 3] += 3 * affine[:, 2]
    with pytest.raises(InputError, match="outside this slice"):
        area_of_interest(path, SPACE, Geometry(affine=(*affine[:3].flat,)))


def written(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    ("make", "geometry", "cause"),
    [
        (lambda _: MASK.T, UTM, "16×12 pixels, but a frame has 12×16.*reverse"),
        (lambda _: MASK * 0, UTM, "empty"),
        (lambda _: [["a"]], UTM, "not real numbers"),
        (lambda at: at / "gone.tif", UTM, "gone.tif: there is no such file"),
        (lambda at: written(at / "a.shp", ""), UTM, "must end in"),
        (lambda at: written(at / "a.tif", "text"), UTM, "a.tif: it could not be read"),
        (lambda at: written(at / "a.json", "{"), UTM, "could not be read"),
        (lambda at: geojson(at, {"type": "Point", "coordinates": [15, 38]}), UTM, "no polygon"),
        (lambda at: geojson(at, polygon(box(15, 37, 16, 38))), Geometry(), "no georeferencing"),
        (lambda at: geojson(at, polygon(box(37, 15, 38, 16))), UTM, "outside.*longitude 37 to 38"),
        (lambda at: geojson(at, polygon(box(5e5, 41e5, 6e5, 42e5))), UTM, "not longitude and"),
        (lambda at: geojson(at, polygon(box(0, 0, 1, 1)) | {"crs": "mine"}), UTM, "mine, is not"),
        (lambda at: geotiff(at, np.ones((2, 2)), 32633, (9, 0, 0, 0, -9, 0)), UTM, "outside"),
        (
            lambda at: geotiff(at, np.ones((2, 2)), 32633, UTM.transform),
            Geometry(),
            "input has no georeferencing",
        ),
    ],
)
def test_an_area_that_cannot_be_used_is_refused_with_the_cause(tmp_path, make, geometry, cause):
    with pytest.raises(InputError, match=cause):
        area_of_interest(make(tmp_path), SPACE, geometry)
