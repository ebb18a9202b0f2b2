import imagecodecs
import numpy as np
import pytest
import writers
from pydicom import Dataset, uid
from pydicom.encaps import encapsulate
from writers import assert_reads

import napari_jhbl as jhbl
from napari_jhbl.reading.series.discovery import series_of

FRAMES = np.random.default_rng(0).integers(-900, 900, (4, 12, 14), np.int16)
MANY = np.random.default_rng(1).integers(-900, 900, (12, 12, 14), np.int16)


def test_a_shuffled_series_of_two_slices(tmp_path):
    for name, j in zip("cadb", range(4), strict=True):
        for z in (0, 1):
            tags = {
                "TriggerTime": 30 * j + 5,
                "InstanceNumber": 9 - j,
                "ImagePositionPatient": [0, 0, 8 * z],
            }
            writers.dicom(
                tmp_path / f"{name}{z}", FRAMES[j] + z, RescaleSlope=2, RescaleIntercept=-3, **tags
            )
    data = jhbl.read(tmp_path, slice=0)
    np.testing.assert_array_equal(data.images, 2 * FRAMES - 3)
    assert (data.geometry.pixel_size, data.geometry.frame_times) == ((0.5, 0.75), (0, 30, 60, 90))
    assert "Slice 1 of 0–1" in " ".join(jhbl.read(tmp_path).notes)


def test_acquisition_times_across_midnight_in_a_scanners_tree(tmp_path):
    (folder := tmp_path / "patient" / "study").mkdir(parents=True)
    for j, (day, time) in enumerate([("20240101", "235959.5"), ("20240102", "000001")]):
        writers.dicom(folder / f"{9 - j}.dcm", FRAMES[j], AcquisitionDate=day, AcquisitionTime=time)
    data = jhbl.read(tmp_path)
    np.testing.assert_array_equal(data.images, FRAMES[:2])
    assert data.geometry.frame_times == (0, 1500)


def test_the_user_chooses_among_series(tmp_path):
    for j, frame in enumerate(FRAMES):
        series = {"SeriesInstanceUID": f"1.{j % 2}", "SeriesNumber": 7 + j % 2}
        writers.dicom(tmp_path / f"{j}.dcm", frame, InstanceNumber=j, **series)
    with pytest.raises(jhbl.InputError, match="series7, series8"):
        jhbl.read(tmp_path)
    np.testing.assert_array_equal(jhbl.read(tmp_path, variable="series8").images, FRAMES[1::2])


def encapsulated(syntax, encode):
    def compress(dataset):
        dataset.PixelData = encapsulate([encode(frame.view(np.uint16)) for frame in FRAMES])
        dataset["PixelData"].is_undefined_length = True
        dataset.file_meta.TransferSyntaxUID = syntax

    return compress


COMPRESSIONS = {
    "none": None,
    "RLE": lambda dataset: dataset.compress(uid.RLELossless),
    "JPEG-LS": encapsulated(uid.JPEGLSLossless, imagecodecs.jpegls_encode),
    "lossless JPEG": encapsulated(
        uid.JPEGLosslessSV1, lambda x: imagecodecs.jpeg8_encode(x, lossless=True, bitspersample=16)
    ),
}


@pytest.mark.parametrize("name", COMPRESSIONS)
def test_multi_frame(tmp_path, name):
    writers.dicom(tmp_path / "cine.dcm", FRAMES, COMPRESSIONS[name], FrameTime=25)
    data = jhbl.read(tmp_path / "cine.dcm")
    np.testing.assert_array_equal(data.images, FRAMES)
    assert data.geometry.frame_interval == 25


def item(**tags):
    dataset = Dataset()
    dataset.update(tags)
    return dataset


def test_enhanced_multi_frame_with_slices(tmp_path):
    groups = [
        item(
            PlanePositionSequence=[item(ImagePositionPatient=[0, 0, z])],
            FrameContentSequence=[item(TemporalPositionIndex=t)],
            PixelValueTransformationSequence=[item(RescaleSlope=t, RescaleIntercept=0)],
        )
        for z, t in [(0, 2), (5, 2), (0, 1), (5, 1)]
    ]
    writers.dicom(tmp_path / "a.dcm", FRAMES, PerFrameFunctionalGroupsSequence=groups)
    np.testing.assert_array_equal(
        jhbl.read(tmp_path / "a.dcm", slice=0).images, [FRAMES[2], 2 * FRAMES[0]]
    )


def test_the_patients_name_reaches_no_result(tmp_path, jhbl_command):
    writers.dicom(tmp_path / "cine.dcm", FRAMES)
    code, printed, _ = jhbl_command("run", tmp_path / "cine.dcm", "-o", tmp_path / "out")
    assert code == 0
    assert b"Secret" in (tmp_path / "cine.dcm").read_bytes()
    assert b"Secret" not in printed.encode() + b"".join(
        f.read_bytes() for f in (tmp_path / "out").iterdir()
    )


def series(folder, frames, tags_of):
    for j, frame in enumerate(frames):
        writers.dicom(folder / f"{(5 * j) % 13}.dcm", frame, **tags_of(j))


@pytest.mark.parametrize(
    ("other", "name"),
    [
        ({"EchoNumbers": 2}, "echo 2"),
        ({"EchoTime": 35}, "TE 35 ms"),
        ({"DiffusionBValue": 800.0}, "b 800"),
        ({"ImageType": ["ORIGINAL", "PRIMARY", "P"]}, "phase"),
        ({"ImageType": ["DERIVED", "PRIMARY", "MIP"]}, "derived mip"),
    ],
)
def test_what_else_differs_at_one_time_is_the_channel(tmp_path, other, name):
    usual = {"EchoNumbers": 1, "EchoTime": 9, "ImageType": ["ORIGINAL", "PRIMARY", "M"]}
    series(tmp_path, FRAMES, lambda j: {"InstanceNumber": j, **usual, **(other if j % 2 else {})})
    assert_reads(tmp_path, FRAMES[::2], f"1 for {name}")
    assert_reads(tmp_path, FRAMES[1::2], channel=1)
    assert_reads(tmp_path, FRAMES[1::2], variable=f"series-{name.replace(' ', '')}")


def test_enhanced_with_two_echoes(tmp_path):
    groups = [
        item(
            FrameContentSequence=[item(TemporalPositionIndex=t)],
            MREchoSequence=[item(EffectiveEchoTime=echo)],
        )
        for t in (2, 1)
        for echo in (35.0, 12.0)
    ]
    writers.dicom(tmp_path / "a.dcm", FRAMES, PerFrameFunctionalGroupsSequence=groups)
    assert_reads(tmp_path / "a.dcm", FRAMES[[3, 1]], "TE 12 ms")


def test_three_orientations_are_three_slices(tmp_path):
    planes = [[1, 0, 0, 0, 1, 0], [0, 1, 0, 0, 0, -1], [1, 0, 0, 0, 0, -1]]
    series(
        tmp_path, FRAMES[:3], lambda j: {"ImageOrientationPatient": planes[j], "InstanceNumber": j}
    )
    assert_reads(tmp_path, FRAMES[1:2], "Slice 1 of 0–2")


def test_a_position_that_wavers_in_its_last_digits_is_one_slice(tmp_path):
    series(
        tmp_path,
        MANY,
        lambda j: {
            "InstanceNumber": j,
            "ImagePositionPatient": [0, 0, (12.345001, 12.344999)[j % 2]],
        },
    )
    assert_reads(tmp_path, MANY)


@pytest.mark.parametrize(
    "clock",
    [
        lambda j: {"AcquisitionTime": f"1015{0.23 * j:05.2f}"},
        lambda j: {"ContentTime": f"1015{0.23 * j:05.2f}", "InstanceNumber": j},
        lambda j: {"AcquisitionTime": "101500", "ContentTime": f"1015{0.23 * j:05.2f}"},
        lambda j: {"FrameReferenceTime": 230 * j},
        lambda j: {"AcquisitionDateTime": f"202001011015{0.23 * j:05.2f}"},
    ],
)
def test_a_trigger_time_that_restarts(tmp_path, clock):
    series(tmp_path, MANY, lambda j: {"TriggerTime": 230 * j % 850, **clock(j)})
    geometry = assert_reads(tmp_path, MANY, "set order='trigger time'").geometry
    assert (geometry.frame_interval, geometry.time_unit, geometry.dates) == (230, "ms", None)
    assert_reads(tmp_path, MANY[np.argsort(230 * np.arange(12) % 850)], order="trigger time")


def test_a_coarse_clock_backs_the_counter_against_the_trigger(tmp_path):
    series(
        tmp_path,
        MANY,
        lambda j: {
            "TriggerTime": 230 * j % 850,
            "InstanceNumber": j,
            "AcquisitionTime": f"10150{j // 5}",
        },
    )
    assert_reads(tmp_path, MANY)


def test_a_series_for_each_visit(tmp_path):
    series(
        tmp_path,
        FRAMES,
        lambda j: {
            "SeriesInstanceUID": f"1.{j}",
            "SeriesNumber": 9 - j,
            "AcquisitionDate": f"2020010{j + 1}",
        },
    )
    with pytest.raises(jhbl.InputError, match="series9, all"):
        jhbl.read(tmp_path, visits="no")
    assert (
        assert_reads(tmp_path, FRAMES, variable="all", visits="no").geometry.dates[-1]
        == "2020-01-04"
    )


def test_a_siemens_mosaic(tmp_path):
    def count(dataset):
        dataset.private_block(0x19, "SIEMENS MR HEADER", create=True).add_new(0x0A, "US", 3)

    tags = {"ImageType": ["ORIGINAL", "PRIMARY", "M", "MOSAIC"], "SpacingBetweenSlices": 3}
    for t, (a, b, c) in enumerate(volumes := MANY.reshape(4, 3, 12, 14)):
        writers.dicom(
            tmp_path / f"{t}.dcm", np.block([[a, b], [c, 0 * c]]), count, InstanceNumber=t, **tags
        )
    assert assert_reads(tmp_path, volumes[:, 2], "of 0–2", slice=2).geometry.slice_spacing == 3
    anonymous = np.block([[a, b], [c, 0 * c]])
    writers.dicom(tmp_path / "3.dcm", anonymous, AcquisitionMatrix=[14, 0, 0, 12], **tags)
    assert_reads(tmp_path / "3.dcm", b[None], "of 0–2")
    writers.dicom(tmp_path / "3.dcm", anonymous, **tags)
    with pytest.raises(jhbl.InputError, match="mosaic"):
        jhbl.read(tmp_path)


def test_padding_a_modality_table_and_inverted_grey(tmp_path):
    path, grey = tmp_path / "a.dcm", (FRAMES[0] % 200).astype(np.uint8)

    def pad(dataset):
        dataset.add_new("PixelPaddingValue", "SS", -900)
        dataset.add_new("PixelPaddingRangeLimit", "SS", -500)

    writers.dicom(path, FRAMES[0], pad, RescaleSlope=2, RescaleIntercept=1)
    assert_reads(path, [np.where(FRAMES[0] <= -500, np.nan, 2 * FRAMES[0] + 1)])
    table = item()
    table.add_new("LUTDescriptor", "US", [256, 0, 16])
    table.add_new("LUTData", "US", [n**2 for n in range(256)])
    writers.dicom(path, grey, ModalityLUTSequence=[table])
    assert_reads(path, [grey.astype(int) ** 2])
    table.LUTDescriptor = table.LUTData = None
    writers.dicom(path, grey, ModalityLUTSequence=[table])
    assert_reads(path, [grey])
    writers.dicom(path, grey, PhotometricInterpretation="MONOCHROME1")
    assert_reads(path, [255 - grey], "inverted")


def test_uneven_frame_times_and_a_copied_file(tmp_path):
    writers.dicom(tmp_path / "a.dcm", FRAMES, FrameTimeVector=[0, 10, 30, 20])
    (tmp_path / "a copy.dcm").write_bytes((tmp_path / "a.dcm").read_bytes())
    assert assert_reads(tmp_path, FRAMES).geometry.frame_times == (0, 10, 40, 60)


def test_every_slice_has_its_own_frames_and_one_file_finds_its_series(tmp_path):
    series(tmp_path, MANY[:5], lambda j: {"SliceLocation": 4 * (j % 2), "TriggerTime": 10 * j})
    writers.dicom(tmp_path / "other.dcm", MANY[5], SeriesInstanceUID="1.9")
    files = series_of(tmp_path / "0.dcm")
    low, high = (jhbl.read(files, slice=z) for z in (0, 1))
    np.testing.assert_array_equal(low.images, MANY[:5:2])
    assert (high.geometry.frame_times, high.geometry.slice_spacing) == ((0, 20), 4)


def test_a_localizer_within_the_series(tmp_path):
    series(tmp_path, FRAMES, lambda j: {"InstanceNumber": j, "ImageType": ["ORIGINAL", "PRIMARY"]})
    scout = {"ImageOrientationPatient": [0, 1, 0, 0, 0, -1], "InstanceNumber": 9}
    writers.dicom(
        tmp_path / "z.dcm", MANY[0, :8], ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"], **scout
    )
    assert_reads(tmp_path, FRAMES, "localizer")


def test_images_that_repeat_each_trigger_time_are_channels(tmp_path):
    for j, frame in enumerate(MANY[:8]):
        writers.dicom(tmp_path / f"{j}", frame, TriggerTime=40 * (j % 4), InstanceNumber=j + 1)
    assert_reads(tmp_path, MANY[:4], "set channel to 1")
    assert_reads(tmp_path, MANY[4:8], channel=1)


def test_a_cine_may_vary_its_echo_time_and_follow_the_breath(tmp_path):
    for j, frame in enumerate(FRAMES):
        place = {"ImagePositionPatient": [0, 0, (0, 2.4, -2.5, 1)[j]], "SliceThickness": 8}
        writers.dicom(
            tmp_path / f"{j}", frame, TriggerTime=40 * j, EchoTime=1.24 + j % 2 / 100, **place
        )
    assert_reads(tmp_path, FRAMES)
