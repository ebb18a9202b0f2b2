"""Phase history, SICD and NISAR files."""

import re
import sys

import h5py
import numpy as np
import pytest
import rasterio
import zarr
from echoes import decibel_error, fields, single_look, write_phase_history
from writers import warnings_of

import napari_jhbl as jhbl
from napari_jhbl.sampling.transform import zero_filled

pytestmark = pytest.mark.filterwarnings("ignore:.*deprecated")

IMAGES = single_look(fields(2, 48))[:, :, :40]
TARGET = (4.0, -2.5)


def brightest_place(image, pixel):
    row, column = np.unravel_index(image.argmax(), image.shape)
    return (column - image.shape[1] // 2) * pixel, (image.shape[0] // 2 - row) * pixel


@pytest.mark.parametrize("start", [0, 40, 200])
def test_every_aperture_puts_a_point_at_its_place_on_the_ground(tmp_path, start):
    for j in range(2):
        write_phase_history(tmp_path / f"az{j}.mat", [TARGET], (start + 2 * j, start + 2 * j + 2))
    data = jhbl.read(tmp_path)
    pixel = data.geometry.pixel_size[0]
    assert (data.shape[0], data.geometry.unit) == (2, "m")
    for image in jhbl.recover(data).reconstruction:
        assert brightest_place(image, pixel) == pytest.approx(TARGET, abs=pixel)


def test_one_file_is_cut_into_sub_apertures(tmp_path):
    path = write_phase_history(tmp_path / "pass.mat", [TARGET], (0, 4), pulses=100)
    data = jhbl.read(path, spokes_per_frame=32, image_size="24x30")
    assert data.shape == (3, 24, 30)
    assert any("The last 4 were left out" in note for note in data.notes)
    pixel = data.geometry.pixel_size[0]
    assert brightest_place(zero_filled(data)[2], pixel) == pytest.approx(TARGET, abs=pixel)


def test_polarisations_of_phase_history_are_no_frames(tmp_path):
    for j in range(2):
        write_phase_history(tmp_path / f"az{j}_HH.mat", [TARGET], (2 * j, 2 * j + 2))
        write_phase_history(tmp_path / f"az{j}_HV.mat", [(0, 0)], (2 * j, 2 * j + 2))
    assert jhbl.read(tmp_path).shape[0] == 2
    assert brightest_place(zero_filled(jhbl.read(tmp_path, channel=1))[0], 1) == (0, 0)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"z": None}, "lacks the antenna's data.z"),
        ({"freq": np.linspace(9.4, 9.7, 40)}, "must be in Hz"),
        ({"freq": np.linspace(9.4e9, 9.7e9, 39)}, "39 frequencies"),
        ({"x": np.full(48, np.nan)}, "NaN"),
        ({"x": np.full(48, 7e3), "y": np.zeros(48)}, "all the same"),
    ],
)
def test_faulty_phase_history_names_the_cause(tmp_path, changes, cause):
    with pytest.raises(jhbl.InputError, match=cause):
        jhbl.read(write_phase_history(tmp_path / "pass.mat", [], **changes))


def write_sicd(path, image, date="2020-03-01T10:00:00", valid=None, **stored):
    from sarpy.io.complex.sicd import SICDWriter
    from sarpy.io.complex.sicd_elements.SICD import SICDType

    size = {"NumRows": image.shape[0], "NumCols": image.shape[1]}
    pixels = {"PixelType": "RE32F_IM32F", "FirstRow": 100, "FirstCol": 200, "ValidData": valid}
    meta = SICDType.from_dict(
        {
            "CollectionInfo": {"CoreName": "test", "Classification": "UNCLASSIFIED"},
            "ImageData": {
                **size,
                **pixels,
                **stored,
                "FullImage": {"NumRows": 999, "NumCols": 999},
            },
            "Grid": {"ImagePlane": "SLANT", "Row": {"SS": 1.5}, "Col": {"SS": 2.0}},
            "Timeline": {"CollectStart": date},
        }
    )
    with SICDWriter(str(path), meta, check_existence=False) as writer:
        (writer.write_raw if stored else writer.write)(image, start_indices=(0, 0))
    return path


def test_sicd_files_are_ordered_by_the_dates_in_their_headers(tmp_path):
    write_sicd(tmp_path / "scene1.nitf", IMAGES[1], "2020-03-13T10:00:00")
    write_sicd(tmp_path / "scene2.nitf", IMAGES[0])
    data = jhbl.read(tmp_path)
    assert np.array_equal(data.images, IMAGES)
    assert (data.noise, data.geometry.pixel_size, data.geometry.unit) == ("speckle", (1.5, 2), "m")
    assert [date[:10] for date in data.geometry.dates] == ["2020-03-01", "2020-03-13"]


def test_what_lies_outside_a_sicds_valid_polygon_is_no_data(tmp_path):
    corners = [(0, 0), (0, 230), (140, 230), (140, 0)]
    valid = [{"Row": row, "Col": column, "index": i + 1} for i, (row, column) in enumerate(corners)]
    image = jhbl.read(write_sicd(tmp_path / "a.nitf", IMAGES[0], valid=valid)).images[0]
    assert np.isfinite(image[:41, :31]).all()
    assert np.isfinite(image).sum() == 41 * 31


def test_a_sicd_that_cannot_be_read_says_why(tmp_path, monkeypatch):
    path = write_sicd(tmp_path / "a.nitf", IMAGES[0])
    whole = path.read_bytes()
    with pytest.raises(jhbl.InputError, match="size limit"):
        jhbl.read(path, size_limit_gb=1e-6)
    undescribed = whole.replace(b"<SICD", b"<SICX")
    detected = undescribed.replace(b"  I     N", b"        N").replace(b"  Q     N", b"        N")
    for content, cause in {
        whole[:-500]: "cut off",
        undescribed: "description is missing or damaged",
        detected: "detected NITF",
        whole[:200]: "damaged",
        b"CPHD/1.0.1\n" + whole: "CPHD",
    }.items():
        path.write_bytes(content)
        with pytest.raises(jhbl.InputError, match=cause):
            jhbl.read(path)
    path.write_bytes(whole)
    monkeypatch.setitem(sys.modules, "sarpy.io.complex.sicd", None)
    with pytest.raises(jhbl.InputError, match="pip install sarpy"):
        jhbl.read(path)


def test_a_sicd_of_bytes_without_an_amplitude_table(tmp_path):
    amplitudes = np.rint(np.abs(IMAGES[0]) * 20).astype("u1")
    path, pixels = tmp_path / "a.nitf", np.dstack([amplitudes, 0 * amplitudes + 64])
    write_sicd(path, pixels, PixelType="AMP8I_PHS8I", AmpTable=np.arange(256.0))
    path.write_bytes(
        re.sub(rb"(?s)<AmpTable.*</AmpTable>", lambda m: b" " * len(m[0]), path.read_bytes())
    )
    data = jhbl.read(path)
    np.testing.assert_allclose(data.images[0], 1j * amplitudes, atol=1e-3)
    assert "no amplitude table" in warnings_of(data)


def test_a_nisar_file_without_an_image_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["science/LSAR/RSLC/swaths/frequencyA/validSamplesSubSwath1"] = [[2, 20]] * 48
    with pytest.raises(jhbl.InputError, match="NISAR product that holds no image"):
        jhbl.read(tmp_path / "a.h5")


def write_nisar(path, members, product="RSLC/swaths", date="2025-09-01T06:00:00.25"):
    with h5py.File(path, "w") as file:
        file["science/LSAR/identification/zeroDopplerStartTime"] = np.bytes_(date)
        file[f"science/LSAR/{product}/frequencyB/HH"] = IMAGES[0, :, :10]
        for name, values in members.items():
            file[f"science/LSAR/{product}/frequencyA/{name}"] = values
    return path


def test_nisar_swaths_have_polarisations_as_channels_and_gaps_as_no_data(tmp_path):
    halves = np.zeros(IMAGES[1].shape, [("r", "f2"), ("i", "f2")])
    halves["r"], halves["i"] = IMAGES[1].real, IMAGES[1].imag
    members = {"HV": halves, "HH": IMAGES[0], "sceneCenterAlongTrackSpacing": 5.0}
    members |= {"sceneCenterGroundRangeSpacing": 7.0, "validSamplesSubSwath1": [[2, 20]] * 48}
    path = write_nisar(tmp_path / "a.h5", members | {"validSamplesSubSwath2": [[25, 40]] * 48})
    data, valid = jhbl.read(path), np.r_[2:20, 25:40]
    assert np.array_equal(np.flatnonzero(np.isfinite(data.images[0, 7])), valid)
    assert np.array_equal(data.images[0][:, valid], IMAGES[0][:, valid])
    assert (data.geometry.pixel_size, data.geometry.dates) == ((5, 7), ("2025-09-01T06:00:00",))
    assert (data.geometry.channel, *data.other_channels) == ("HH", "HV")
    for options in ({"channel": 1}, {"variable": "HV"}):
        cross = jhbl.read(path, **options).images[0]
        assert np.allclose(cross[:, valid], IMAGES[1][:, valid], atol=0.01)
    assert jhbl.read(path, variable="frequencyB").shape == (1, 48, 10)


def test_nisar_grids_are_powers_on_a_map_and_join_by_date(tmp_path):
    grid = {"xCoordinates": 500_005 + 10 * np.arange(40), "projection": 32611}
    grid |= {"yCoordinates": 3_999_995 - 10 * np.arange(48), "mask": np.tri(48, 40, dtype="u1")}
    for name, image, day in (("b", IMAGES[0], "01"), ("a", IMAGES[1], "13")):
        members = grid | {"HHHH": np.abs(image) ** 2, "HHHV": image}
        write_nisar(tmp_path / f"{name}1.h5", members, "GCOV/grids", f"2025-09-{day}T06:00:00")
    data = jhbl.read(tmp_path)
    assert np.allclose(np.nan_to_num(data.images), np.tril(np.abs(IMAGES) ** 2))
    assert (data.sar_values, data.geometry.transform) == ("intensity", (10, 0, 5e5, 0, -10, 4e6))
    assert rasterio.CRS.from_wkt(data.geometry.crs).to_epsg() == 32611


def test_tiles_of_complex_images_agree_with_one_run(tmp_path, jhbl_command):
    ground = np.pad(fields(2, 160), ((0, 0), (0, 0), (0, 160)), constant_values=np.nan)
    ground[1, 90:120, 20:70] = 4
    for j, image in enumerate(single_look(np.nan_to_num(ground)) * np.isfinite(ground)):
        write_sicd(tmp_path / f"scene{j}.nitf", image, f"2020-03-0{j + 1}T10:00:00")
    files = sorted(tmp_path.iterdir())
    assert jhbl_command("tiles", *files, "-o", tmp_path / "out", "--tile", 80)[0] == 0
    whole = jhbl.recover(jhbl.read(files))
    images, mask = (
        zarr.open(tmp_path / "out" / f"{name}.ome.zarr", mode="r")["0"][:]
        for name in ("reconstruction", "change_mask")
    )
    assert decibel_error(images, whole.reconstruction) < 0.5 * decibel_error(images, ground)
    assert np.array_equal(np.isnan(images), np.isnan(ground))
    assert mask[1, 90:120, 20:70].mean() > 0.9
    assert np.mean(mask != whole.change_mask) < 0.003
