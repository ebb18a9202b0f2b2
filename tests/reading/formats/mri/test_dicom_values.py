"""A still object must stay still, whatever its vendor's scale and its clock do."""

import numpy as np
import pytest
import writers
from pydicom import Dataset, uid
from writers import assert_reads

import napari_jhbl as jhbl
from napari_jhbl.model.notes import is_warning

STILL = np.random.default_rng(0).integers(1, 900, (12, 14), np.uint16)
FRAMES = np.array([STILL + t for t in range(5)])


def item(**tags):
    dataset = Dataset()
    dataset.update(tags)
    return dataset


def philips(dataset, slope):
    dataset.private_block(0x2005, "Philips MR Imaging DD 001", True).add_new(0x0E, "FL", slope)
    return dataset


def implicit(dataset):
    dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian


def anonymised(dataset, slope):
    dataset.Manufacturer = "Philips"
    del philips(dataset, slope)[0x2005, 0x10]
    implicit(dataset)


def mapped(dataset, **tags):
    dataset.RealWorldValueMappingSequence = [item(**tags)]


SCALES = {
    "Philips": philips,
    "Philips, without types": lambda dataset, slope: implicit(philips(dataset, slope)),
    "Philips, anonymised": anonymised,
    "real-world slope": lambda dataset, slope: mapped(dataset, RealWorldValueSlope=1 / slope),
    "real-world table": lambda dataset, slope: mapped(
        dataset, RealWorldValueLUTData=[n / slope for n in range(900 * slope)]
    ),
}


@pytest.mark.parametrize("name", SCALES)
def test_a_scale_beside_the_rescale_slope_is_applied(tmp_path, name):
    for slope in (1, 2, 4):
        writers.dicom(
            tmp_path / f"{slope}.dcm",
            STILL * slope,
            lambda dataset, slope=slope: SCALES[name](dataset, slope),
            RescaleSlope=1.1,
            RescaleIntercept=0,
        )
    assert_reads(tmp_path, [STILL] * 3)


def test_each_frame_of_an_enhanced_philips_file_has_its_scale(tmp_path):
    groups = [item(FrameContentSequence=[item(TemporalPositionIndex=t)]) for t in (1, 2)]
    for group, slope in zip(groups, (1, 2), strict=True):
        block = group.private_block(0x2005, "Philips MR Imaging DD 005", True)
        block.add_new(0x0F, "SQ", [philips(item(), slope)])
    pixels = np.array([STILL, 2 * STILL])
    writers.dicom(tmp_path / "a.dcm", pixels, PerFrameFunctionalGroupsSequence=groups)
    assert_reads(tmp_path / "a.dcm", [STILL] * 2)


def test_a_philips_map_keeps_its_true_unit(tmp_path):
    tags = {"RescaleSlope": 2, "RescaleIntercept": 0, "RescaleType": "ms"}
    writers.dicom(tmp_path / "a.dcm", STILL, lambda dataset: philips(dataset, 7), **tags)
    assert_reads(tmp_path / "a.dcm", [2 * STILL])


def test_an_undocumented_scale_that_varies_is_a_warning(tmp_path):
    for factor in (1, 2):

        def describe(dataset, factor=factor):
            dataset.private_block(0x65, "Image Private Header", True).add_new(0x2F, "FL", factor)

        writers.dicom(tmp_path / f"{factor}.dcm", STILL, describe)
    assert any(is_warning(n) and "scale factor" in n for n in jhbl.read(tmp_path).notes)


MIDNIGHT = ("235900", "235930", "000000", "000030", "000100")
AUTUMN = ("025900", "025930", "020000", "020030", "020100")
ZONES = ("+0200", "+0200", "+0100", "+0100", "+0100")
CLOCKS = {
    "no date": lambda t: {"AcquisitionTime": MIDNIGHT[t]},
    "one date for all": lambda t: {"AcquisitionTime": MIDNIGHT[t], "AcquisitionDate": "20240101"},
    "offset in the time": lambda t: {"AcquisitionDateTime": f"20241027{AUTUMN[t]}{ZONES[t]}"},
    "offset beside it": lambda t: {
        "AcquisitionDate": "20241027",
        "AcquisitionTime": AUTUMN[t],
        "TimezoneOffsetFromUTC": ZONES[t],
    },
    "no offset": lambda t: {"AcquisitionTime": AUTUMN[t], "InstanceNumber": t},
}


@pytest.mark.parametrize("name", CLOCKS)
def test_time_runs_on_past_midnight_and_the_end_of_summer_time(tmp_path, name):
    for t, frame in enumerate(FRAMES):
        writers.dicom(tmp_path / f"{3 * t % 5}.dcm", frame, **CLOCKS[name](t))
    assert assert_reads(tmp_path, FRAMES).geometry.frame_times == (0, 30, 60, 90, 120)


def test_a_late_phase_is_not_taken_for_the_end_of_summer_time(tmp_path):
    for t, clock in enumerate(("100000", "100030", "105900")):
        writers.dicom(tmp_path / f"{t}.dcm", FRAMES[t], AcquisitionTime=clock, InstanceNumber=t)
    assert assert_reads(tmp_path, FRAMES[:3]).geometry.frame_times == (0, 30, 3540)
