import imagecodecs
import numpy as np
import pytest
import writers
from pydicom import Dataset, uid
from pydicom.encaps import encapsulate

import napari_jhbl as jhbl

FRAMES = np.random.default_rng(0).integers(-900, 900, (4, 12, 14), np.int16)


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
