"""What a header says of values and geometry is applied, or refused by name."""

import struct
import subprocess
import sys

import h5py
import nibabel
import numcodecs
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image, ImageOps
from scipy import io
from writers import assert_reads

import napari_jhbl as jhbl
from napari_jhbl.model.reading import Reading
from napari_jhbl.scale.scene import Scene

FRAMES = np.random.default_rng(0).integers(1, 255, (3, 20, 24), np.uint8)


def refused(path, cause):
    with pytest.raises(jhbl.InputError, match=cause):
        jhbl.read(path)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation(tmp_path, orientation):
    (exif := Image.Exif())[274] = orientation
    Image.fromarray(FRAMES[0]).save(tmp_path / "a.png", exif=exif)
    tifffile.imwrite(tmp_path / "a.tif", FRAMES[0], extratags=[(274, "H", 1, orientation)])
    with Image.open(tmp_path / "a.png") as image:
        shown = np.asarray(ImageOps.exif_transpose(image))[None]
    for path in tmp_path.iterdir():
        assert_reads(path, shown)
        window = Scene((path,), Reading()).window(slice(2, 9), slice(5, 11))
        np.testing.assert_array_equal(window, shown[:, 2:9, 5:11])


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize("colours", [1, 3])
def test_transparent_pixels_hold_no_data(tmp_path, name, colours):
    opacity = np.where(FRAMES[1] > 50, 255, 0).astype(np.uint8)
    Image.fromarray(np.dstack([FRAMES[0]] * colours + [opacity])).save(tmp_path / name)
    assert_reads(tmp_path / name, [np.where(opacity, FRAMES[0], np.nan)])


def test_tiffs_photometry_and_calibration(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, FRAMES, photometric="miniswhite")
    assert_reads(path, 255 - FRAMES, "inverted")
    tifffile.imwrite(path, FRAMES[0] > 99)
    assert_reads(path, FRAMES[:1] > 99)
    tifffile.imwrite(
        path, FRAMES, imagej=True, metadata={"axes": "TYX", "cf": 0, "c0": -9, "c1": 2}
    )
    assert_reads(path, 2.0 * FRAMES - 9)
    tifffile.imwrite(path, FRAMES[0], resolution=(4, 2), resolutionunit="centimeter")
    assert jhbl.read(path).geometry.pixel_size == (0.5, 0.25)
    Image.fromarray(FRAMES[0]).convert("CMYK").save(path)
    refused(path, "CMYK")


def test_half_of_a_jpeg_compressed_tiff(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", np.tile(FRAMES[0], (8, 8)), compression="jpeg")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    refused(path, "cut off")


def test_omes_planes_units_and_channels(tmp_path):
    stack = np.stack([FRAMES, FRAMES // 2], axis=1)
    sizes = {"PhysicalSizeX": 500, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.25}
    planes = {"DeltaT": [5, 5.5, 0, 0.5, 12, 12.5], "DeltaTUnit": ["s"] * 6}
    about = {"axes": "TCYX", "Channel": {"Name": ["GFP", "DAPI"]}, "Plane": planes, **sizes}
    tifffile.imwrite(tmp_path / "a.ome.tif", stack, metadata=about)
    geometry = assert_reads(tmp_path / "a.ome.tif", FRAMES[[1, 0, 2]], "GFP").geometry
    assert (geometry.pixel_size, geometry.unit) == (pytest.approx((250, 500)), "nm")
    assert (geometry.frame_times, geometry.time_unit) == ((0, 5000, 12000), "ms")


def test_the_root_of_a_bioformats2raw_zarr_with_a_scale_on_top(tmp_path):
    root = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2)
    root.attrs["bioformats2raw.layout"] = 3
    image = root.create_group("0")
    image.create_array("0", data=FRAMES[None, :2, None])
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1] * 5}]}
    axes = [{"name": name} for name in "tcz"]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    on_top = [{"type": "scale", "scale": [1, 1, 1, 0.5, 0.5]}]
    scales = {"axes": axes, "datasets": [level], "coordinateTransformations": on_top}
    image.attrs["multiscales"] = [scales]
    geometry = assert_reads(tmp_path / "a.zarr", FRAMES[:1], "Channel 0 of 0–1").geometry
    assert (geometry.pixel_size, geometry.unit) == ((0.5, 0.5), "µm")


def test_cf_conventions_in_netcdf_and_zarr(tmp_path):
    packed = FRAMES.astype("i2")
    packed[:, 3, 4], packed[:, 5, 6] = -1, 999
    about = {"scale_factor": 0.5, "add_offset": -30, "_FillValue": -1, "valid_max": 300}
    coordinates = {
        "time": ([12, 0, 24], {"units": "days since 2020-1-1"}),
        "lat": (50.05 - 0.1 * np.arange(20), {"units": "degrees_north"}),
        "lon": (7.05 + 0.1 * np.arange(24), {"units": "degrees_east"}),
    }
    group = zarr.open_group(tmp_path / "a.zarr", mode="w")
    group.create_array("a", data=packed, attributes=about, dimension_names=list(coordinates))
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.create_dataset("a", data=packed).attrs.update(about)
        for axis, (name, (values, units)) in zip(file["a"].dims, coordinates.items(), strict=True):
            group.create_array(name, data=np.array(values), attributes=units)
            file.create_dataset(name, data=values).attrs.update(units)
            file[name].make_scale()
            axis.attach_scale(file[name])
    expected = np.where((packed < 0) | (packed > 300), np.nan, packed / 2 - 30)[[1, 0, 2]]
    for path in tmp_path.iterdir():
        geometry = assert_reads(path, expected).geometry
        assert geometry.dates == ("2020-01-01", "2020-01-13", "2020-01-25")
        assert geometry.transform == pytest.approx((0.1, 0, 7, 0, -0.1, 50.1))


def test_a_virtual_data_set_without_its_source(tmp_path):
    layout = h5py.VirtualLayout(FRAMES.shape, "u1")
    layout[:] = h5py.VirtualSource("lost.h5", "a", FRAMES.shape)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_virtual_dataset("a", layout)
    refused(tmp_path / "a.h5", r"lost\.h5, which is missing")


def test_a_zarr_that_would_be_unpickled(tmp_path):
    zarr.create_array(
        tmp_path / "a.zarr",
        shape=FRAMES.shape,
        dtype="u1",
        zarr_format=2,
        compressors=numcodecs.Pickle(),
    )
    refused(tmp_path / "a.zarr", "pickle")


@pytest.mark.parametrize("kind", [nibabel.Nifti1Pair, nibabel.Nifti2Pair, nibabel.Spm2AnalyzeImage])
def test_a_nifti_pair_with_its_scaling(tmp_path, kind):
    image = kind(FRAMES.T[:, :, None] / 4, np.diag([2, 3, 4, 1]))
    image.set_data_dtype("i2")
    image.to_filename(tmp_path / "a.img")
    for source in (tmp_path / "a.hdr", tmp_path / "a.img", tmp_path):
        data = jhbl.read(source)
        np.testing.assert_allclose(data.images, FRAMES / 4, atol=0.01)
        assert data.geometry.pixel_size == (3, 2)


def test_niftis_affine_and_a_fourth_axis_that_is_no_time(tmp_path):
    image = nibabel.Nifti1Image(FRAMES.T[:, :, None], np.eye(4))
    image.set_sform(np.diag([-2, 3, 1, 1]))
    image.to_filename(path := tmp_path / "a.nii.gz")
    data = assert_reads(path, FRAMES, "right of the image is toward the patient's left")
    assert data.geometry.pixel_size == (3, 2)
    (tmp_path / "a.bval").write_text("0 500 1000")
    assert_reads(path, FRAMES[:1], "set axes=xyzt")
    assert_reads(path, FRAMES, axes="xyzt")


def test_a_matlab_string_beside_the_data(tmp_path):
    def element(kind, data):
        return struct.pack("<2i", kind, len(data)) + data.ljust(-(-len(data) // 8) * 8, b"\0")

    def header(kind):
        return element(6, struct.pack("<2i", kind, 0))

    io.savemat(path := tmp_path / "a.mat", {"cine": FRAMES.transpose(1, 2, 0) * 1.0})
    handle = (
        header(13) + element(5, struct.pack("<2i", 6, 1)) + element(1, b"") + element(6, bytes(24))
    )
    names = b"".join(element(1, word) for word in (b"label", b"MCOS", b"string"))
    path.write_bytes(path.read_bytes() + element(14, header(17) + names + element(14, handle)))
    with pytest.raises(TypeError):
        io.whosmat(path)
    assert_reads(path, FRAMES)


def test_of_several_stacks_that_with_a_time_for_each_frame_is_read(tmp_path):
    io.savemat(tmp_path / "a.mat", {"uptake": FRAMES * 1.0, "flips": FRAMES[:2], "t": [0, 9, 20]})
    assert_reads(tmp_path / "a.mat", FRAMES, "Variable: uptake")


def test_plausible_variables_come_first_in_a_short_list(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({f"metadata/orbit/table{j}": np.ones((99, 9)) for j in range(30)})
        file.update({f"swaths/{name}": FRAMES[0] for name in ("near", "rear")})
    refused(tmp_path / "a.h5", r"one of: swaths/near, swaths/rear, [\w/]+ and 29 more")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.bin", b"CPHD/1.0.1\n", "CPHD phase history.*SICD"),
        ("a.slc", bytes(64), "ISCE.*gdal_translate"),
        ("a.hdr", b"ENVI\nsamples = 3", "ENVI"),
        ("a.nc", b"CDF\x05", "nccopy"),
        ("a.npy", b"version https://git-lfs.github.com", "git lfs pull"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    refused(tmp_path / name, cause)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_a_sound_file_under_a_memory_limit_is_not_called_damaged(tmp_path):
    shape = (8, 4096, 4096)
    zarr.create_array(tmp_path / "a.zarr", shape=shape, dtype="f4")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", shape, "f4", chunks=True)
    program = """if True:
        import resource, sys, psutil, zarr, napari_jhbl as jhbl, napari_jhbl.reading.opening
        limit = psutil.Process().memory_info().vms + 2**27
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        for path in sys.argv[1:]:
            try:
                jhbl.read(path)
            except jhbl.InputError as error:
                print(str(error).removeprefix(f"Cannot read {path}"))
    """
    command = [sys.executable, "-c", program, *tmp_path.iterdir()]
    said = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert ["memory" in line and "damaged" not in line for line in said.splitlines()] == [True] * 2
