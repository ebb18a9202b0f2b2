"""GeoTIFF: grids, units, scales and no-data, whole and a window at a time."""

import http.server
import threading
from contextlib import suppress

import h5py
import numpy as np
import pytest
import rasterio
import tifffile
import writers
from PIL import Image
from rasterio import warp
from writers import assert_reads, geotiff

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.maps import raster_pixels
from napari_jhbl.reading.formats.saved_geometry import saved_geometry
from napari_jhbl.saving.export import save_tiff
from napari_jhbl.scale.scene import Scene

GROUND = np.random.default_rng(0).gamma(5, 0.2, (3, 48, 64)).astype("f4")


@pytest.fixture(autouse=True)
def _read_in_windows(monkeypatch):
    """As large rasters are. The other tests have small ones, which are read at once."""
    monkeypatch.setattr(raster_pixels, "SMALL", 0)


def assert_both(source, expected, note="", **options):
    data = assert_reads(source, expected, note, **options)
    window = Scene((source,), Reading(**options)).window(slice(5, 37), slice(3, 41))
    np.testing.assert_array_equal(window, data.images[:, 5:37, 3:41])
    return data


def test_dates_of_different_extents(tmp_path):
    expected = np.full_like(GROUND, np.nan)
    crops = [np.s_[:40, :60], np.s_[2:, 3:], np.s_[1:, 1:]]
    for j, (rows, columns) in enumerate(crops):
        corner = (5e5 + 10 * (columns.start or 0), 41e5 - 10 * (rows.start or 0))
        geotiff(tmp_path / f"{j}.tif", GROUND[j, rows, columns], corner)
        expected[j, rows, columns] = GROUND[j, rows, columns]
    data = assert_both(tmp_path, expected[:, 1:, 1:], "one map grid")
    assert data.geometry.transform == (10, 0, 5e5 + 10, 0, -10, 41e5 - 10)


def test_dates_of_other_pixels_and_projections(tmp_path):
    geotiff(tmp_path / "0.tif", GROUND[0])
    geotiff(tmp_path / "1.tif", GROUND[1])
    geotiff(tmp_path / "2.tif", np.kron(GROUND[2], np.ones((2, 2), "f4")), pixel=5)
    (east,), (north,) = warp.transform("EPSG:32633", "EPSG:4326", [5e5 - 50], [41e5 + 50])
    geotiff(
        tmp_path / "3.tif",
        np.kron(GROUND[0], np.ones((3, 3), "f4")),
        (east, north),
        5e-5,
        "EPSG:4326",
    )
    with rasterio.open(tmp_path / "3.tif") as file:
        x, y = np.meshgrid(5e5 + 5 + 10 * np.arange(64), 41e5 - 5 - 10 * np.arange(48))
        points = zip(*warp.transform("EPSG:32633", file.crs, x.ravel(), y.ravel()), strict=True)
        sampled = np.reshape(list(file.sample(points)), x.shape)
    data = assert_both(tmp_path, jhbl.read(tmp_path).images, "2 of 4 had another grid")
    np.testing.assert_array_equal(data.images[:3], GROUND)
    assert (data.images[3] == sampled).mean() > 0.995


def test_a_bands_scale_offset_and_no_data(tmp_path):
    def edit(file):
        file.scales, file.offsets, file.units = (0.01, 0.02), (-30, 0), ("dB", "dB")

    stored = np.full((2, 48, 64), 1000, "i2")
    stored[:, 7, 7] = -1
    geotiff(tmp_path / "sigma0.tif", stored, nodata=-1, edit=edit)
    expected = np.where(stored < 0, np.nan, [[[-20]], [[20]]])
    assert assert_both(tmp_path / "sigma0.tif", expected, "multiplied by 0.01").sar_values == "db"


def test_feet_and_a_rotated_grid(tmp_path):
    turned = rasterio.Affine(3 * 0.8, 4 * 0.6, 0, 3 * 0.6, -4 * 0.8, 0)
    geotiff(tmp_path / "a.tif", GROUND[0], crs="EPSG:2263", transform=turned)
    geometry = jhbl.read(tmp_path / "a.tif").geometry
    assert (geometry.pixel_size, geometry.unit) == (pytest.approx((4, 3)), "US survey foot")


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("name", "world"), [("a.tif", "a.tfw"), ("a.png", "a.pgw")])
def test_a_world_file(tmp_path, name, world, encoding):
    Image.fromarray((50 * GROUND[0]).astype("u1")).save(tmp_path / name)
    (tmp_path / world).write_text("2\n0\n0\n-3\n101\n198,5\n", encoding)
    (tmp_path / "a.prj").write_text(rasterio.CRS.from_epsg(32633).to_wkt(), encoding)
    geometry = jhbl.read(tmp_path / name).geometry
    assert (geometry.transform, geometry.unit) == ((2, 0, 100, 0, -3, 200), "m")
    (tmp_path / world).write_text("2\n0\n", encoding)
    assert "no world file" in writers.warnings_of(jhbl.read(tmp_path / name))


def test_one_long_compressed_strip(tmp_path, rng):
    values = rng.integers(20, 200, (1, 2100, 64), "u1")
    strip = {"compression": "lzw", "rowsperstrip": 2100, "extratags": writers.GEOTAGS}
    tifffile.imwrite(tmp_path / "a.tif", values[0], **strip)
    assert_both(tmp_path / "a.tif", values)


def test_a_mask_band_sparse_tiles_and_lercs_nan(tmp_path):
    expected = GROUND[:1].copy()
    expected[:, 16:32, 32:48] = np.nan
    zeroed, tiles = np.nan_to_num(expected), {"tiled": True, "blockxsize": 16, "blockysize": 16}
    for name, inside in (("inside.tif", True), ("beside.tif", False)):
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=inside):
            geotiff(tmp_path / name, zeroed, edit=lambda file: file.write_mask(zeroed[0] > 0))
    geotiff(tmp_path / "sparse.tif", zeroed, sparse_ok=True, **tiles)
    geotiff(tmp_path / "lerc.tif", expected, compress="lerc", **tiles)
    geotiff(tmp_path / "alpha.tif", np.array([zeroed[0], 255 * (zeroed[0] > 0)], "f4"), alpha="yes")
    for path in tmp_path.glob("*.tif"):
        assert_both(path, expected)


@pytest.mark.parametrize("fill", [0, -9999])
@pytest.mark.parametrize("ending", ["tif", "npy"])
def test_an_untagged_border_outside_a_moving_swath(tmp_path, ending, fill):
    rows, columns = np.indices((48, 64))
    outside = columns < np.array([4, 15, 9])[:, None, None] + rows / 10
    for j, frame in enumerate(np.where(outside, fill, GROUND)):
        (geotiff if ending == "tif" else np.save)(tmp_path / f"{j}.{ending}", frame)
    assert_both(tmp_path, np.where(outside, np.nan, GROUND), "taken as no-data")
    assert_both(tmp_path, np.where(outside, fill, GROUND), no_data=-1)


def test_a_frame_that_was_never_written(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("frames", (4, 48, 64), "f4", chunks=(1, 48, 64))[:3] = GROUND
    assert_both(tmp_path / "a.h5", [*GROUND, np.nan * GROUND[0]])


def test_zeroed_air_drawings_and_masks_keep_their_zeros(tmp_path):
    radius = np.hypot(*(np.indices((48, 64)) - np.array([34, 32])[:, None, None]))
    body = radius < np.array([20, 23, 26])[:, None, None]
    bar = np.arange(64) > np.array([5, 15, 25])[:, None, None] + np.zeros((48, 1))
    np.save(tmp_path / "air.npy", body * GROUND)
    np.save(tmp_path / "drawing.npy", bar * 1.0)
    geotiff(tmp_path / "labels.tif", bar.astype("f4"))
    for path in tmp_path.iterdir():
        assert np.isfinite(jhbl.read(path).images).all()


def test_what_declares_itself_sar(tmp_path):
    def hints(name, values=GROUND[0], **profile):
        geotiff(tmp_path / name, values, **profile)
        data = jhbl.read(tmp_path / name)
        return data.noise, data.sar_values

    assert hints("site_VV_amp.tif") == ("speckle", "amplitude")
    assert hints("site_VV_power.tif", GROUND[0] - 20) == ("speckle", "auto")
    assert (
        hints("slc.tif", 90 * GROUND[0] * np.complex64(1j), dtype="complex_int16")[0] == "speckle"
    )
    assert (
        hints("tagged.tif", edit=lambda file: file.update_tags(POLARIZATION="HH"))[0] == "speckle"
    )
    assert hints("site_VV_coherence.tif") == hints("ndvi.tif") == ("auto", "auto")


@pytest.mark.parametrize("mapped", [False, True])
def test_our_own_tiff_reads_back_with_its_dates_and_place(tmp_path, mapped):
    crs = rasterio.CRS.from_epsg(2154).to_wkt().replace("RGF93 v1 /", "Réseau géodésique")
    place = {"crs": crs, "transform": (2, 0, 7e5, 0, -2, 66e5)} if mapped else {}
    dates = ("2020-01-01T05:30:00", "2020-01-02T05:30:00", "2020-01-05T17:30:00")
    saved = Geometry((2, 2), "m", (0, 24, 108), "h", dates, **place)
    save_tiff(GROUND, tmp_path / "a.tif", saved)
    read = assert_reads(tmp_path / "a.tif", GROUND).geometry
    assert {**vars(read), "crs": None} == {**vars(saved), "crs": None}
    assert not mapped or rasterio.CRS.from_wkt(read.crs) == rasterio.CRS.from_epsg(2154)


@pytest.mark.parametrize(("encoding", "read"), [("utf-8", "Réseau"), ("latin-1", "Reseau")])
def test_a_crs_whose_name_has_an_accent(tmp_path, encoding, read):
    name = "Réseau|".encode(encoding)
    keys = (1, 1, 0, 3, 1024, 0, 1, 1, 1026, 34737, len(name), 0, 3072, 0, 1, 32767)
    tags = [*writers.GEOTAGS[:2], (34735, "H", len(keys), keys), (34737, "s", 0, name)]
    tifffile.imwrite(tmp_path / "a.tif", GROUND[0], extratags=tags)
    save_tiff(GROUND, tmp_path / "b.tif", assert_both(tmp_path / "a.tif", GROUND[:1]).geometry)
    geometry = jhbl.read(tmp_path / "b.tif").geometry
    assert (geometry.transform, read in geometry.crs) == ((10, 0, 5e5, 0, -20, 41e5), True)


def test_the_geotags_of_version_1_become_a_grid():
    geometry = saved_geometry(
        {"version": 1, "pixel_size": [20, 10], "geotags": [list(t) for t in writers.GEOTAGS]}
    )
    assert geometry.transform == (10, 0, 5e5, 0, -20, 41e5)
    assert rasterio.CRS.from_wkt(geometry.crs).to_epsg() == 32633


def test_pages_with_a_map_grid_are_frames(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif", GROUND, photometric="minisblack", extratags=writers.GEOTAGS
    )
    assert assert_both(tmp_path / "a.tif", GROUND).geometry.pixel_size == (20, 10)


def test_no_reference_in_a_file_is_followed(tmp_path):
    class Recorder(http.server.BaseHTTPRequestHandler):
        def log_message(self, *arguments):
            asked.append(arguments)

    asked, server = [], http.server.HTTPServer(("127.0.0.1", 0), Recorder)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/a.tif"
    virtual = (
        '<VRTDataset rasterXSize="64" rasterYSize="48"><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">'
        '2</MDI></Metadata><VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>'
        f"{url}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    (tmp_path / "disguised.tif").write_text(virtual)
    geotiff(tmp_path / "masked.tif", GROUND[0])
    (tmp_path / "masked.tif.msk").write_text(virtual)
    geotiff(
        tmp_path / "pointing.tif",
        GROUND[0],
        edit=lambda f: f.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=url),
    )
    try:
        for path in tmp_path.glob("*.tif"):
            with pytest.raises(jhbl.InputError, match=r"virtual raster|no TIFF|another file"):
                jhbl.read(path)
        (tmp_path / "masked.tif.msk").rename(tmp_path / "masked.tif.Msk")
        with suppress(jhbl.InputError):  # where file names know no case
            assert_reads(tmp_path / "masked.tif", GROUND[:1])
    finally:
        server.shutdown()
        server.server_close()
    assert not asked


@pytest.mark.parametrize(
    ("fills", "tag"),
    [((-99,) * 3, None), ((0, -9999, 65535), None), ((-3.4e38,) * 3, None), ((0,) * 3, np.nan)],
)
def test_any_value_that_fills_the_border(tmp_path, fills, tag):
    expected = GROUND.copy()
    for j, fill in enumerate(fills):
        expected[j, :, : 9 + 4 * j] = np.nan
        geotiff(tmp_path / f"{j}_VV.tif", np.nan_to_num(expected[j], nan=fill), nodata=tag)
    assert_both(tmp_path, expected, "fill the border")


def test_saturation_at_the_border_is_data(tmp_path):
    clipped = np.minimum(GROUND, 2)
    clipped[:, :6] = 2
    geotiff(tmp_path / "a.tif", clipped)
    assert_both(tmp_path / "a.tif", clipped)


def test_the_two_bands_of_a_complex_image(tmp_path):
    geotiff(tmp_path / "a.tif", GROUND[:2])
    with rasterio.open(tmp_path / "a.tif", "r+") as raster:
        raster.descriptions = ("i_VV", "q_VV")
    assert assert_reads(tmp_path / "a.tif", GROUND[:1] + 1j * GROUND[1:2]).noise == "speckle"


def test_dates_on_different_scales_are_doubted(tmp_path):
    for name, ground in zip(("20200101_VV", "20200113_VV", "20200125_VV_db"), GROUND, strict=True):
        geotiff(tmp_path / f"{name}.tif", ground)
    assert_reads(tmp_path, GROUND, "Warning: Only some files say that they are in dB")
