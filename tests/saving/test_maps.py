"""Each format opens in its own tool, with the axes that its users expect."""

import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import nibabel
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import scipy.io
import tifffile
import xarray
from scenes import moving_square, noisy
from scipy.spatial.transform import Rotation

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import finish
from napari_jhbl.model.result import LazyMaps
from napari_jhbl.saving.formats import FORMATS, checked_formats
from napari_jhbl.saving.maps import is_map_file, map_files, write_maps

DATES = ("2021-03-04T05:08:07", "2021-03-16T05:08:08", "2022-04-09T05:08:09")
TIMED = {"dates": DATES, "frame_times": (0.0, 12.0, 401.0), "time_unit": "day"}
GRID = (10, 0, 5e5, 0, -20, 42e5)
OBLIQUE = np.eye(4)
OBLIQUE[:3, :3] = Rotation.from_euler("xy", (20, 70), degrees=True).as_matrix() * (-0.5, 0.8, 3)
OBLIQUE[:3, 3] = 40, -30, 12
IN_PATIENT = Geometry(
    (0.8, 0.5), "mm", (0.0, 500.0, 1000.0), "ms", slice_spacing=3, affine=tuple(OBLIQUE[:3].flat)
)


def recovered(space):
    """A block gets brighter in frame 1, and another darker in frame 2."""
    images = np.random.default_rng(0).normal(5, 0.05, (3, *space))
    images[1:, ..., 2:8, 3:9] += 3
    images[2:, ..., 10:16, 12:20] -= 3
    return jhbl.recover(jhbl.ImageSequence(images, noise="gaussian"))


@pytest.fixture(scope="module")
def on_map():
    geometry = Geometry(crs=rasterio.CRS.from_epsg(32633).to_wkt(), transform=GRID, **TIMED)
    return replace(recovered((20, 24)), geometry=geometry)


@pytest.fixture(scope="module")
def volume():
    return replace(recovered((4, 20, 24)), geometry=IN_PATIENT)


def test_a_volume_lies_on_its_input_as_nifti_unasked(tmp_path, volume):
    finish(write_maps(volume, tmp_path))
    for name in ("reconstruction", "change_mask", "change_direction", "first_change"):
        image = nibabel.load(tmp_path / f"{name}.nii.gz")
        np.testing.assert_allclose(image.get_fdata(), getattr(volume, name).T, rtol=1e-6)
        for affine, code in (image.get_qform(coded=True), image.get_sform(coded=True)):
            np.testing.assert_allclose(affine, OBLIQUE, atol=1e-5)
            assert code == 1
    header = nibabel.load(tmp_path / "change_mask.nii.gz").header
    assert header.get_zooms() == pytest.approx((0.5, 0.8, 3, 0.5))
    assert (header.get_xyzt_units(), header.get_data_dtype()) == (("mm", "sec"), np.uint8)


def test_a_volume_is_a_hyperstack_for_fiji_and_reads_back(tmp_path, volume):
    finish(write_maps(volume, tmp_path))
    for name, axes in (("change_direction", "TZYX"), ("first_change", "ZYX")):
        with tifffile.TiffFile(tmp_path / f"{name}.tif") as tiff:
            assert (tiff.series[0].axes, tiff.imagej_metadata["spacing"]) == (axes, 3)
            np.testing.assert_array_equal(tiff.asarray(), getattr(volume, name))
    found = jhbl.read(tmp_path / "change_mask.tif", slice="all")
    np.testing.assert_array_equal(found.images, volume.change_mask)
    assert found.geometry.pixel_size == pytest.approx((0.8, 0.5))


def test_fiji_gets_the_colours_and_names_of_a_mask(tmp_path, on_map):
    finish(write_maps(replace(on_map, geometry=Geometry()), tmp_path))
    with tifffile.TiffFile(tmp_path / "change_direction.tif") as tiff:
        about, colours = tiff.imagej_metadata, tiff.pages[0].colormap // 257
        assert (about["min"], about["max"], tiff.series[0].dtype) == (-1, 1, np.float32)
    assert about["Info"] == "-1 darker, 0 unchanged, 1 brighter"
    assert colours.T[[0, 128, 255]].tolist() == [[46, 196, 255], [0, 0, 0], [255, 159, 28]]


def test_one_slice_keeps_time_on_the_fourth_axis_of_nifti(tmp_path, on_map):
    finish(write_maps(replace(on_map, geometry=Geometry((2.0, 1.0), "cm")), tmp_path, ["nifti"]))
    image = nibabel.load(tmp_path / "edges.nii.gz")
    assert (image.shape, image.header.get_zooms()[:2]) == ((24, 20, 1, 3), (10, 20))
    assert image.header["sform_code"] == 0  # no position is made up


def test_matlab_has_rows_and_columns_first_and_numpy_the_shapes_of_the_result(tmp_path, volume):
    dated = replace(volume, geometry=replace(IN_PATIENT, dates=DATES))
    finish(write_maps(dated, tmp_path, ["mat", "npz"]))
    matlab = scipy.io.loadmat(tmp_path / "maps.mat", squeeze_me=True)
    np.testing.assert_array_equal(matlab["change_mask"][:, :, 3, 2], volume.change_mask[2, 3])
    assert ("change_mask", (20, 24, 4, 3), "logical") in scipy.io.whosmat(tmp_path / "maps.mat")
    with np.load(tmp_path / "maps.npz") as numpy:
        np.testing.assert_array_equal(numpy["change_mask"], volume.change_mask, strict=True)
        for variables in (matlab, numpy):
            assert tuple(variables["dates"]) == DATES
            np.testing.assert_array_equal(variables["affine"], OBLIQUE)


@pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")
def test_bart_finds_a_frame_in_its_time_dimension(tmp_path, volume):
    finish(write_maps(volume, tmp_path, "cfl"))
    subprocess.run(["bart", "slice", "10", "2", "edges", "last"], cwd=tmp_path, check=True)
    last = np.fromfile(tmp_path / "last.cfl", "c8").reshape((20, 24, 4), order="F")
    np.testing.assert_allclose(last[..., 1], volume.edges[2, 1], rtol=1e-6)


def test_netcdf_has_dates_and_lies_in_place(tmp_path, on_map):
    finish(write_maps(on_map, tmp_path, "netcdf"))
    with xarray.open_dataset(tmp_path / "maps.nc") as maps:
        assert maps.time.values.astype("M8[s]").astype(str).tolist() == list(DATES)
        darker = maps.sel(x=5e5 + 155, y=42e5 - 250)
        assert darker.change_direction.values.tolist() == [0, 0, -1]
        assert darker.first_change_date == np.datetime64("2022-04-09")
        assert np.isnat(maps.first_change_date.values[-1, 0])
        assert maps.change_direction.flag_meanings == "darker unchanged brighter"
    with rasterio.open(f"netcdf:{tmp_path / 'maps.nc'}:change_mask") as raster:
        assert (raster.crs.to_epsg(), raster.transform[:6]) == (32633, GRID)
        np.testing.assert_array_equal(raster.read(), on_map.change_mask)


def test_netcdf_of_dates_on_which_nothing_changed(tmp_path, on_map):
    finish(write_maps(jhbl.redraw(on_map, smallest_change=1e9), tmp_path, "netcdf"))
    with xarray.open_dataset(tmp_path / "maps.nc") as maps:
        assert np.isnat(maps.first_change_date.values).all()


def test_a_turned_grid_has_both_coordinates_of_each_pixel(tmp_path, on_map):
    turned = replace(on_map.geometry, transform=(8, 6, 100, 6, -8, 500))
    finish(write_maps(replace(on_map, geometry=turned), tmp_path, "netcdf"))
    with xarray.open_dataset(tmp_path / "maps.nc") as maps:
        pixel = maps.edges.isel(y=1, x=2)
        assert (pixel.xc, pixel.yc) == (8 * 2.5 + 6 * 1.5 + 100, 6 * 2.5 - 8 * 1.5 + 500)


def as_gdal_sees(path):
    rasterio.shutil.copy(path, path.with_suffix(".vrt"), driver="VRT")
    return ElementTree.parse(path.with_suffix(".vrt")).findall("VRTRasterBand")[-1]


def test_a_gis_gets_dates_colours_and_names(tmp_path, on_map):
    finish(write_maps(on_map, tmp_path))
    with rasterio.open(tmp_path / "first_change_date.tif") as raster:
        assert raster.read(1, masked=True)[[4, 12, 19], [5, 15, 0]].tolist() == [
            20210316, 20220409, None
        ]  # fmt: skip
    with rasterio.open(tmp_path / "change_mask.tif") as raster:
        assert (raster.dtypes[0], raster.colormap(1)[0][3]) == ("float32", 0)
    names = as_gdal_sees(tmp_path / "first_change.tif").iter("Category")
    assert [name.text for name in names] == ["never", "2021-03-16", "2022-04-09"]
    darker = as_gdal_sees(tmp_path / "change_direction.tif").find(".//Row")
    assert [cell.text for cell in darker] == ["-1", "darker", "46", "196", "255", "255"]
    assert (jhbl.read(tmp_path / "change_mask.tif").images == on_map.change_mask).all()


@pytest.mark.parametrize("part", [np.s_[:, 20], np.s_[:1]], ids=["signals", "one frame"])
def test_any_result_fits_every_format_under_names_that_are_known(tmp_path, part):
    result = jhbl.recover(noisy(moving_square(3))[part])
    finish(write_maps(result, tmp_path, FORMATS))
    assert {path.name for path in tmp_path.iterdir()} <= set(map_files(FORMATS))
    back = jhbl.read(
        tmp_path / "edges.cfl", content="images", axes="xt" if part == np.s_[:, 20] else None
    )
    np.testing.assert_allclose(abs(back.images), result.edges, rtol=1e-6)


def test_only_our_own_names_are_map_files():
    assert all(map(is_map_file, ("reconstruction_VH.tif", "coil_maps.hdr", "maps.nc")))
    assert not any(map(is_map_file, ("scan.nii.gz", "reconstruction_VH/../a.tif", "../q.tif")))


def test_a_format_goes_by_its_usual_names_and_an_unknown_one_is_refused():
    assert checked_formats(["NIfTI", ".nii.gz", "bart", "matlab"]) == ("nifti", "cfl", "mat")
    with pytest.raises(jhbl.InputError, match=r"no format 'dicom'.*nifti"):
        checked_formats("dicom")


def test_complex_images_and_coil_maps_keep_their_phase_and_their_axis(tmp_path, on_map, rng):
    images, coils = (rng.normal(size=(n, 20, 24, 2)) @ (1, 1j) for n in (3, 5))
    lazy = LazyMaps(complex_images=lambda: images, coil_maps=lambda: coils)
    finish(write_maps(replace(on_map, lazy=lazy), tmp_path, FORMATS))
    assert (tmp_path / "coil_maps.hdr").read_text().split()[2:7] == ["20", "24", "1", "5", "1"]
    with xarray.open_dataset(tmp_path / "maps.nc") as maps:
        assert maps.coil_maps_real.dims == ("coil", "y", "x")
        from_netcdf = maps.complex_images_real + 1j * maps.complex_images_imag
    for found in (
        from_netcdf,
        np.asarray(nibabel.load(tmp_path / "complex_images.nii.gz").dataobj)[:, :, 0].T,
        scipy.io.loadmat(tmp_path / "maps.mat")["complex_images"].transpose(2, 0, 1),
    ):
        np.testing.assert_allclose(found, images, rtol=1e-6)


def test_another_channel_gets_a_safe_name_in_every_format(tmp_path, on_map):
    channels = {"VH": on_map.reconstruction + 1, "../σ0": on_map.reconstruction}
    finish(write_maps(replace(on_map, other_channels=channels), tmp_path, FORMATS))
    assert all(is_map_file(path.name) for path in tmp_path.iterdir())
    assert len(list(tmp_path.glob("reconstruction*.tif"))) == 3
    found = scipy.io.loadmat(tmp_path / "maps.mat")["reconstruction_VH"]
    np.testing.assert_allclose(found[..., 1], channels["VH"][1], rtol=1e-6)
