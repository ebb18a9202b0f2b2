"""Only time is time, and it runs forward: in folders, bands and variables."""

import h5py
import nibabel
import numpy as np
import pytest
import tifffile
import writers
from PIL import Image
from scipy import io
from writers import assert_reads

import napari_jhbl as jhbl
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.names.dates import dates_in
from napari_jhbl.reading.opening import outline
from napari_jhbl.reading.series.discovery import sequences

FRAMES = np.random.default_rng(0).integers(1, 255, (12, 20, 24), np.uint8)


def write(folder, names, frames=FRAMES):
    for name, frame in zip(names, frames, strict=False):
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        np.save(path, frame) if name.endswith("npy") else Image.fromarray(frame).save(path)


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("S1A_IW_20200503T053001_DVP", "2020-05-03T05:30:01"),
        ("Sigma0_VV_mst_03May2020", "2020-05-03T00:00:00"),
        ("scan 2020-05-03 17.20.05", "2020-05-03T17:20:05"),
        ("2020-05-03T01:00:00.5+02:00", "2020-05-02T23:00:00.500000"),
        ("MOD13.A2020124.h1", "2020-05-03T00:00:00"),
        ("HLS.2020124T101010.v2", "2020-05-03T10:10:10"),
        ("20200503_20200515", "2020-05-03T00:00:00"),
        ("field_May_3_2020", "2020-05-03T00:00:00"),
        ("field_2020-May-03", "2020-05-03T00:00:00"),
        ("VV_03May20", "2020-05-03T00:00:00"),
        ("S1A_2020-5-3", "2020-05-03T00:00:00"),
        ("A1_2020y05m03d_17h20m", "2020-05-03T17:20:00"),
        ("Image 2020-05-03 at 1.15.00 PM", "2020-05-03T13:15:00"),
        ("LC81900262020124LGN00_B4", "2020-05-03T00:00:00"),
        ("IMG-HH-ALOS2450000700-200503-FBDR", "2020-05-03T00:00:00"),
        ("marker_12_2020", None),
        ("frame_00000012_20201340", None),
    ],
)
def test_the_ways_to_write_a_date(text, date):
    assert next((found.isoformat() for found in dates_in(text)), None) == date


@pytest.mark.parametrize("ending", ["tif", "png", "npy"])
def test_dates_order_the_frames_and_polarisation_is_the_channel(tmp_path, ending):
    dates = ["B_20191228", "A_20200103", "B_20200115"]
    write(
        tmp_path,
        [f"S1{d}_{7 - j}F_{p}.{ending}" for p in ("VV", "VH") for j, d in enumerate(dates)],
    )
    geometry = assert_reads(tmp_path, FRAMES[:3], "VV is shown").geometry
    assert geometry.dates == ("2019-12-28", "2020-01-03", "2020-01-15")
    assert (geometry.frame_times, geometry.time_unit) == ((0, 6, 18), "day")
    assert_reads(sorted(tmp_path.iterdir()), FRAMES[3:6], channel=1)
    assert_reads(tmp_path, FRAMES[[1, 0, 2]], order="name")


def test_a_date_that_lacks_one_polarisation(tmp_path):
    write(tmp_path, ["20200101_vv.tif", "20200113_vv.tif", "20200125_vv.tif", "20200113_vh.tif"])
    assert_reads(tmp_path, FRAMES[:3])
    assert_reads(tmp_path, FRAMES[3:4], "Another slice or channel has 3 frames", channel=1)


def test_a_folder_for_each_date_with_bands_and_side_products(tmp_path):
    days = ["L8_2020-01-05", "L7_2020-02-06"]
    write(tmp_path, [f"{day}/{band}.tif" for band in ("B4", "B8", "cloud_mask") for day in days])
    assert_reads(tmp_path, FRAMES[:2], "1 for b8")
    assert sequences(tmp_path, Reading()) == [[tmp_path]]


def test_a_date_that_reads_two_ways_names_its_rival(tmp_path):
    write(tmp_path, ["02-01-2020.png", "01-02-2020.png"])
    assert_reads(tmp_path, FRAMES[:2], "set order='date, month first'")
    assert_reads(tmp_path, FRAMES[1::-1], order="date, month first")
    with pytest.raises(jhbl.InputError, match="no clock 'sundial'"):
        jhbl.read(tmp_path, order="sundial")


def test_strays_beside_the_main_pattern_are_listed(tmp_path):
    write(tmp_path, [f"frame{j + 1}.png" for j in range(12)])
    strays = ["frame3 copy.png", "mask_v2.png", "Screenshot 2024-01-02 at 10.11.12.png"]
    write(tmp_path, strays, np.ones((3, 9, 9), np.uint8))
    notes = " ".join(assert_reads(tmp_path, FRAMES).notes)
    assert all(name in notes for name in strays)


def test_two_sets_of_files_are_a_choice_unless_one_is_masks(tmp_path):
    write(tmp_path, [f"{name}{j}.png" for name in ("img", "mask") for j in range(3)])
    assert_reads(tmp_path, FRAMES[:3], "variable=maskN")
    write(tmp_path, [f"raw{j}.png" for j in range(3)], FRAMES[6:])
    with pytest.raises(jhbl.InputError, match="one of: imgN, rawN"):
        jhbl.read(tmp_path)
    assert_reads(tmp_path, FRAMES[6:9], variable="rawN")


def test_names_that_count_slices_and_channels(tmp_path):
    write(tmp_path / "a", [f"cell_t{t}_z{z}_c{c}.tif" for t, z, c in np.ndindex(2, 3, 2)])
    assert_reads(tmp_path / "a", FRAMES.reshape(2, 3, 2, 20, 24)[:, 1, 1], channel=1)
    write(tmp_path / "b", [f"slice{z}.tif" for z in range(3)])
    assert_reads(tmp_path / "b", FRAMES[:3])


def test_dates_in_headers_order_the_files(tmp_path):
    for name, day, frame in zip("cab", (1, 2, 9), FRAMES, strict=False):
        exif = Image.Exif()
        exif.get_ifd(0x8769)[0x9003] = f"2020:05:0{day} 10:00:00"
        for kind in ("exif", "gdal", "written", "same day"):
            (tmp_path / kind).mkdir(exist_ok=True)
        Image.fromarray(frame).save(tmp_path / "exif" / f"{name}.png", exif=exif.tobytes())
        tags = {"ACQUISITION_START_TIME": f"2020-05-0{day}T10:00:00Z"}
        writers.geotiff(
            tmp_path / "gdal" / f"{name}.tif", frame, edit=lambda f, t=tags: f.update_tags(**t)
        )
        tifffile.imwrite(
            tmp_path / "written" / f"{name}.tif", frame, datetime=f"2020:05:0{day} 10:00:00"
        )
        tifffile.imwrite(
            tmp_path / "same day" / f"{name}.tif", frame, datetime=f"2020:05:01 0{day}:00:00"
        )
    for kind in ("exif", "gdal", "written"):
        assert assert_reads(tmp_path / kind, FRAMES[:3]).geometry.frame_times == (0, 1, 8)
    assert assert_reads(tmp_path / "same day", FRAMES[[1, 2, 0]]).geometry.dates is None


def test_bands_that_are_named_by_date_and_polarisation(tmp_path):
    names = [f"Sigma0_{p}_{day}_db" for day in ("03May2020", "21Apr2020") for p in ("VH", "VV")]
    writers.geotiff(
        tmp_path / "a.tif",
        FRAMES[:4].astype("f4"),
        edit=lambda f: setattr(f, "descriptions", names),
    )
    data = assert_reads(tmp_path / "a.tif", FRAMES[[3, 1]])
    assert (data.geometry.dates[0], data.noise, data.sar_values) == ("2020-04-21", "speckle", "db")


def test_a_volume_for_each_time(tmp_path):
    volumes = FRAMES.reshape(4, 3, 20, 24)
    for kind in ("nifti", "tiff"):
        (tmp_path / kind).mkdir()
    for t, volume in enumerate(volumes):
        nibabel.Nifti1Image(volume.T, np.diag([1, 1, 2.5, 1])).to_filename(
            tmp_path / f"nifti/{t}.nii"
        )
        tifffile.imwrite(tmp_path / f"tiff/{t}.tif", volume, photometric="minisblack")
    assert_reads(tmp_path / "nifti", volumes[:, 1])
    found = outline(tmp_path / "nifti", Reading())
    assert (found.slices, found.frames, found.geometry.slice_spacing) == (3, 4, 2.5)
    assert_reads(tmp_path / "nifti", volumes, slice="all")
    with pytest.raises(jhbl.InputError, match="axes=tzyx"):
        jhbl.read(tmp_path / "tiff")
    assert_reads(tmp_path / "tiff", volumes[:, 2], axes="tzyx", slice=2)
    nibabel.Nifti1Image(volumes[3].T, np.diag([-1, 1, 2.5, 1])).to_filename(
        tmp_path / "nifti/3.nii"
    )
    assert_reads(
        tmp_path / "nifti", volumes[:, 1], "Warning: By their headers, 0.nii and 3.nii", visits="no"
    )


def test_a_variable_or_cell_for_each_frame(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({f"scan/frame_{j}": frame for j, frame in enumerate(FRAMES)})
    cells = np.empty((1, 12), object)
    cells[0] = [frame * 1.0 for frame in FRAMES]
    io.savemat(tmp_path / "a.mat", {"frames": cells})
    for path in tmp_path.iterdir():
        assert_reads(path, FRAMES)
    assert_reads(tmp_path / "a.h5", FRAMES[2:3], variable="scan/frame_2")


def test_a_folder_of_many_sequences(tmp_path):
    write(tmp_path, [f"{name}/{j}.png" for name in ("p1", "p2") for j in range(2)])
    write(tmp_path, ["p3.npy", "p4.npy"], [FRAMES, FRAMES])
    write(tmp_path, ["out/p1/edges.tif", "out/p1/q.tif"])
    for name in ("README.md", "out/p1/run.json"):
        (tmp_path / name).write_text("{}")
    for name, east in (("site1", 5e5), ("site2", 6e5)):
        writers.geotiff(tmp_path / f"{name}.tif", FRAMES[:5], corner=(east, 41e5))
    found = sorted(path.name for (path,) in sequences(tmp_path, Reading()))
    assert found == ["p1", "p2", "p3.npy", "p4.npy", "site1.tif", "site2.tif"]


def test_the_dates_of_two_places_are_two_sequences(tmp_path):
    for day, frame in enumerate(FRAMES[:4]):
        writers.geotiff(
            tmp_path / f"2020010{day + 1}.tif", frame, corner=(5e5 + day % 2 * 1e4, 41e5)
        )
    days = [[path.stem[-1] for path in paths] for paths in sequences(tmp_path, Reading())]
    assert days == [["1", "3"], ["2", "4"]]
    with pytest.raises(jhbl.InputError, match="show different places"):
        jhbl.read(tmp_path)


def test_a_damaged_frame_fails_its_sequence(tmp_path):
    write(tmp_path, [f"{j}.png" for j in range(4)])
    (tmp_path / "2.png").write_bytes(b"\x89PNG")
    assert sequences(tmp_path, Reading()) == [[tmp_path]]
    with pytest.raises(jhbl.InputError, match=r"2\.png: it is damaged"):
        jhbl.read(tmp_path)


@pytest.mark.parametrize(
    "names",
    [
        ["1_rest", "2_stress", "3_stress", "4_after"],
        ["t0.25", "t0.5", "t1", "t1.5", "t10"],
        ["v1.2", "v1.9", "v1.10"],
        [f"20200503_{j:04}" for j in (58, 59, 60, 61, 100)],
        [f"20200503_{j:06}" for j in (1058, 1059, 1060, 1061, 1100)],
        ["B_20200503_235900", "A_20200504_000010", "A_20200504_001500"],
    ],
)
def test_names_in_their_order(tmp_path, names):
    write(tmp_path, [f"{name}.png" for name in names])
    assert_reads(tmp_path, FRAMES[: len(names)])


def test_a_folder_for_each_polarisation(tmp_path):
    write(tmp_path, [f"{p}/2020010{day}.tif" for p in ("VV", "VH") for day in (1, 2, 3)])
    assert_reads(tmp_path, FRAMES[:3], "and in VH")


@pytest.mark.parametrize(
    ("names", "frames"),
    [
        (["VH", "VV", "angle"], [1]),
        (["B4", "B8", "B11"], [0]),
        (["2020-03-01", "2020-01-01", "2020-02-01"], [1, 2, 0]),
    ],
)
def test_bands_are_what_their_names_say(tmp_path, names, frames):
    path, values = tmp_path / "a.tif", FRAMES[:3].astype("u1" if len(frames) > 1 else "u2")
    writers.geotiff(path, values, edit=lambda file: setattr(file, "descriptions", names))
    assert_reads(path, FRAMES[frames])
    for axes in ("tyx", "yxt"):
        assert_reads(path, FRAMES[:3], axes=axes)


@pytest.mark.parametrize(
    ("frames", "strays"),
    [
        (["roi_S1B_20200101.tif", "roi_S1A_20200107.tif"], ["plot.png"]),
        ([f"S1A_2020010{j}.tif" for j in (1, 2, 3, 4)], ["plot_made_on_2024-01-01.png"]),
        ([f"2020010{j}_VV.tif" for j in (1, 2)], ["20200101_VV.png", "20200101_inc_map.tif"]),
        ([f"frame{j}.png" for j in (1, 2, 3, 4)], ["dark0.png", "flat1.npy", "flat2.npy"]),
    ],
)
def test_what_is_no_frame(tmp_path, frames, strays):
    write(tmp_path, frames + strays)
    assert_reads(tmp_path, FRAMES[: len(frames)])


def test_single_images_that_share_nothing_are_each_a_job(tmp_path):
    write(tmp_path, ["brain.png", "knee.png"], [FRAMES[0], FRAMES[1, :9]])
    assert sequences(tmp_path, Reading()) == [[tmp_path / "brain.png"], [tmp_path / "knee.png"]]


@pytest.mark.parametrize(
    "names",
    [
        "26122019 07012020 19012020",
        "12-26-2019 1-7-2020 1-19-2020",
        "26-12-19 07-01-20 19-01-20",
        "19-12-26 20-01-07 20-01-19",
        "Nov2019 Dec2019 Jan2020",
        "B_2019-11 A_2019-12 B_2020-01",
        "March April May",
        "before_fire during_fire after_fire",
        "preflood postflood",
    ],
)
def test_names_that_an_alphabet_would_misorder(tmp_path, names):
    write(tmp_path, [f"{name}.png" for name in names.split()])
    assert_reads(tmp_path, FRAMES[: len(names.split())])


@pytest.mark.parametrize(
    ("pattern", "others"),
    [
        ("t{}_{}", ("488", "561")),
        ("2020010{}_{}nm", ("488", "561")),
        ("sk{}_{}", ("f01", "f02")),
        ("day{}_{}", ("mouse1", "mouse2")),
        ("2020010{}_{}", ("SR_B4", "QA_PIXEL")),
        ("2020010{}_Gamma{}", ("VV", "VH")),
    ],
)
def test_only_one_field_of_a_name_is_time(tmp_path, pattern, others):
    write(tmp_path, [pattern.format(t, other) + ".png" for other in others for t in (1, 2, 3)])
    assert_reads(tmp_path, FRAMES[:3], "et channel to ")


def test_a_finer_count_of_time_is_still_time(tmp_path):
    write(tmp_path, [f"day{day}_h{hour}.png" for day in (1, 2) for hour in (6, 12, 18)])
    assert_reads(tmp_path, FRAMES[:6])


def test_each_subject_is_a_sequence_of_a_batch(tmp_path):
    write(tmp_path, [f"{site}_2020010{day}.png" for site in ("north", "south") for day in (1, 2)])
    assert [len(files) for files in sequences(tmp_path, Reading())] == [2, 2]


def test_dates_beside_a_stack(tmp_path):
    np.savez(tmp_path / "a.npz", stack=FRAMES[:3], dates=["2020-03-01", "2020-01-01", "2020-02-01"])
    assert assert_reads(tmp_path / "a.npz", FRAMES[[1, 2, 0]]).geometry.dates[0] == "2020-01-01"
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(timeseries=FRAMES[:3], date=[20200301, 20200101, 20200201])
    assert_reads(tmp_path / "a.h5", FRAMES[[1, 2, 0]])


def test_frame_times_beside_a_nifti(tmp_path):
    nibabel.save(nibabel.Nifti1Image(FRAMES[:3].T[:, :, None], np.eye(4)), tmp_path / "a.nii.gz")
    (tmp_path / "a.json").write_text('{"FrameTimesStart": [0, 10, 40]}')
    assert jhbl.read(tmp_path / "a.nii.gz").geometry.frame_times == (0, 10, 40)
