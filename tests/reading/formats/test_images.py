import imagecodecs
import nibabel
import numpy as np
import pytest
import tifffile
import writers
import zarr
from PIL import Image
from scenes import complex_noise
from scipy import io
from writers import assert_reads

import napari_jhbl as jhbl

FRAMES = np.random.default_rng(0).integers(0, 255, (5, 20, 24), np.uint8)
RGB = np.moveaxis(FRAMES[:3], 0, -1)
WEIGHTS = [0.2126, 0.7152, 0.0722]


def test_a_folder_is_read_in_natural_order_without_its_clutter(tmp_path):
    for name, frame in zip(["é 1.tif", "é 2.TIF", "é 10.tif"], FRAMES, strict=False):
        tifffile.imwrite(tmp_path / name, frame)
    tifffile.imwrite(tmp_path / "labels.tif", FRAMES[4])
    for name in ("notes 1.csv", "Thumbs.db", "._é 1.tif"):
        (tmp_path / name).write_text("clutter")
    assert_reads(tmp_path, FRAMES[:3], "like the frames: labels.tif")
    assert_reads(sorted(tmp_path.glob("é*")), FRAMES[:3], "from é 1.tif to é 10.tif")


def test_chosen_files_without_numbers_keep_their_order(tmp_path):
    paths = [tmp_path / "before.png", tmp_path / "after.png"]
    for path, frame in zip(paths, FRAMES, strict=False):
        Image.fromarray(frame).save(path)
    assert_reads(paths, FRAMES[:2])


def test_frames_of_different_sizes_are_refused(tmp_path):
    tifffile.imwrite(tmp_path / "1.tif", FRAMES[0])
    tifffile.imwrite(tmp_path / "2.tif", FRAMES[0, 1:])
    with pytest.raises(jhbl.InputError, match=r"1\.tif is 20×24, but 2\.tif is 19×24"):
        jhbl.read(tmp_path)


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize(
    "options",
    [
        {"photometric": "minisblack"},
        {"imagej": True},
        {"photometric": "rgb", "planarconfig": "separate"},
    ],
    ids=str,
)
def test_three_or_four_grey_frames_are_time(tmp_path, count, options):
    tifffile.imwrite(tmp_path / "a.tif", FRAMES[:count], **options)
    assert_reads(tmp_path / "a.tif", FRAMES[:count])


@pytest.mark.parametrize("name", ["a.png", "a.bmp", "a.tif"])
@pytest.mark.parametrize("mode", ["RGB", "RGBA", "P"])
def test_colour_becomes_luminance(tmp_path, name, mode):
    image = Image.fromarray(RGB).convert(mode)
    image.save(tmp_path / name)
    data = jhbl.read(tmp_path / name)
    np.testing.assert_allclose(data.images[0], np.asarray(image.convert("RGB")) @ WEIGHTS, atol=1)
    assert "luminance" in " ".join(data.notes)


def test_a_stack_of_colour_images(tmp_path):
    stack = np.array([RGB, RGB[::-1]])
    tifffile.imwrite(tmp_path / "a.tif", stack)
    np.save(tmp_path / "a.npy", stack)
    for name in ("a.tif", "a.npy"):
        assert_reads(tmp_path / name, stack @ WEIGHTS, "luminance")


def test_sixteen_bit_png_keeps_its_depth(tmp_path):
    deep = FRAMES[0].astype(np.uint16) * 3
    for values in (deep, np.dstack([deep] * 3)):
        (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(values))
        assert_reads(tmp_path / "a.png", deep[None])


@pytest.mark.parametrize(
    "options",
    [{"byteorder": ">"}, {"compression": "lzw"}, {"tile": (16, 16)}, {"bigtiff": True}],
    ids=str,
)
def test_tiff_encodings(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", FRAMES * np.uint16(257), **options)
    assert_reads(tmp_path / "a.tif", FRAMES * 257.0)


def test_a_tiff_written_page_by_page(tmp_path):
    for frame in FRAMES:
        tifffile.imwrite(tmp_path / "a.tif", frame, append=True)
    assert_reads(tmp_path / "a.tif", FRAMES)


@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_a_hyperstacks_own_axes_and_sizes_are_used(tmp_path, kind):
    stack = np.random.default_rng(1).integers(0, 999, (4, 3, 2, 20, 24), np.uint16)
    sizes = {"unit": "um", "finterval": 1.5}
    if kind == "ome":
        sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5, "TimeIncrement": 1.5}
    path = tmp_path / "a.tif"
    tifffile.imwrite(
        path, stack, resolution=(4, 2), metadata={"axes": "TZCYX", **sizes}, **{kind: True}
    )
    geometry = assert_reads(path, stack[:, 1, 0], "Slice 1 of 0–2").geometry
    assert (geometry.pixel_size, geometry.unit, geometry.frame_interval) == ((0.5, 0.25), "µm", 1.5)
    assert_reads(path, stack[:, 2, 1], slice=2, channel=1)
    with pytest.raises(jhbl.InputError, match="no slice 3"):
        jhbl.read(path, slice=3)


def test_a_gif_is_a_timed_sequence(tmp_path):
    first, *rest = map(Image.fromarray, FRAMES)
    first.save(tmp_path / "a.gif", save_all=True, append_images=rest, duration=50)
    assert assert_reads(tmp_path / "a.gif", FRAMES).geometry.frame_interval == 50


@pytest.mark.parametrize("no_data", [-9999, float(np.finfo("f4").min)])
def test_geotiff_dates_with_two_bands_and_no_data(tmp_path, no_data):
    bands = np.stack([FRAMES, FRAMES + 1.0], axis=1).astype("f4")
    bands[..., :3] = no_data
    tags = [*writers.GEOTAGS, (42113, "s", 0, repr(no_data))]
    for j, date in enumerate(bands):
        tifffile.imwrite(
            tmp_path / f"2024010{j}.tif", date, planarconfig="separate", extratags=tags
        )
    expected = np.where(bands == no_data, np.nan, bands)
    geometry = assert_reads(tmp_path, expected[:, 1], "No-data: 12.5%", channel=1).geometry
    assert (geometry.pixel_size, geometry.unit) == ((20, 10), "m")


@pytest.mark.parametrize("name", ["a.tif", "a.npy"])
def test_a_complex_sar_image_is_no_kspace(tmp_path, name):
    slc = (complex_noise(FRAMES.shape, 1) * FRAMES).astype("c8")
    slc[:, 5, 7] = 3000
    (np.save if name == "a.npy" else tifffile.imwrite)(tmp_path / name, slc)
    data = assert_reads(tmp_path / name, slc, "Content: images")
    assert jhbl.recover(data, noise="speckle").reconstruction.min() >= 0
    assert isinstance(jhbl.read(tmp_path / name, content="kspace"), jhbl.Measurements)


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_nifti(tmp_path, name):
    volume = np.stack([0 * FRAMES, FRAMES, 0 * FRAMES], axis=1).T
    image = nibabel.Nifti1Image(volume, np.diag([2, 3, 4, 1]))
    image.header.set_zooms((2, 3, 4, 40))
    image.header.set_xyzt_units("mm", "msec")
    image.to_filename(tmp_path / name)
    geometry = assert_reads(tmp_path / name, FRAMES, "5 time").geometry
    assert (geometry.pixel_size, geometry.frame_interval, geometry.time_unit) == ((3, 2), 40, "ms")


@pytest.mark.parametrize("count", [3, 5])
def test_matlab_has_time_last(tmp_path, count):
    cine = np.moveaxis(FRAMES[:count], 0, -1).astype(float)
    io.savemat(tmp_path / "5.mat", {"scan": {"cine": cine, "tr": 3.0}, "name": "text"})
    writers.matlab73(tmp_path / "73.mat", cine=cine, tr=np.ones((1, 1)))
    for name in ("5.mat", "73.mat"):
        assert_reads(tmp_path / name, FRAMES[:count], "Axes, assumed")


def test_the_user_can_name_the_axes(tmp_path):
    np.save(tmp_path / "a.npy", FRAMES)
    assert_reads(tmp_path / "a.npy", FRAMES.transpose(1, 0, 2), "axes=ytx", axes="ytx")
    with pytest.raises(jhbl.InputError, match="does not fit its shape"):
        jhbl.read(tmp_path / "a.npy", axes="tt")


@pytest.mark.parametrize(
    ("shape", "expected"),
    [((200, 16, 20),) * 2, ((6, 128),) * 2, ((50, 60), (1, 50, 60)), ((32, 32, 90), (90, 32, 32))],
)
def test_unnamed_axes(tmp_path, shape, expected):
    np.save(tmp_path / "a.npy", np.ones(shape))
    assert jhbl.read(tmp_path / "a.npy").shape == expected


def test_several_variables_are_listed(tmp_path):
    np.savez(tmp_path / "a.npz", first=FRAMES, second=FRAMES[:2])
    with pytest.raises(jhbl.InputError, match="one of: first, second"):
        jhbl.read(tmp_path / "a.npz")
    assert_reads(tmp_path / "a.npz", FRAMES[:2], variable="second")


def test_zarr(tmp_path):
    zarr.save_array(tmp_path / "a.zarr", FRAMES)
    assert_reads(tmp_path / "a.zarr", FRAMES)
