"""Which files are taken for visits, and in which order. Nothing is aligned here."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
import writers
from heads import grid, pose, write_dicom, write_nifti

import napari_jhbl as jhbl
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.opening import describe, outline
from napari_jhbl.reading.visits.finding import find_visits
from napari_jhbl.reading.visits.joining import in_order

AFFINE, SIDES = grid((8, 9, 3))
VOLUME = np.random.default_rng(0).random(SIDES).astype("f4")
MOVED = pose((0, 0, 9), (8, 0, 0)) @ AFFINE


def found(source, **options):
    reading = Reading(**options)
    visits = find_visits(source if isinstance(source, list) else [source], reading)
    return visits and [scan.name.removesuffix(".nii") for scan in in_order(visits, reading)[0]]


def write(folder, names, affine=AFFINE):
    for name in names:
        write_nifti(folder / f"{name}.nii", VOLUME, affine)


@pytest.mark.parametrize(
    "names",
    [
        "visit1 visit2 visit10",
        "baseline 6months 2years",
        "flair_week2 flair_month1",
        "preop postop",
        "prior current",
        "scan rescan",
        "head_03.12.2020 head_14.01.2021",
        "b_2020-05-01 a_2021-02-03",
        "ses-01/anat/sub-7_ses-01_FLAIR ses-02/anat/sub-7_ses-02_FLAIR",
        "ses-test/anat/sub-7_ses-test_T1w ses-retest/anat/sub-7_ses-retest_T1w",
        "2020-05-01/flair 2021-02-03/t2_tirm",
    ],
)
def test_names_and_dates_tell_visits_and_their_order(tmp_path, names):
    write(tmp_path, names.split())
    assert found(tmp_path) == names.split()
    assert found(tmp_path, visits="no") is None


@pytest.mark.parametrize(
    "names",
    [
        "1 2 3",
        "pre post",
        "dce_tp1 dce_tp2",
        "ses-01_dyn1 ses-01_dyn2",
        "20200501T101500 20200501T101530",
    ],
)
def test_a_series_with_a_file_for_each_time_is_no_visits_unless_the_user_says_so(tmp_path, names):
    write(tmp_path, names.split())
    assert found(tmp_path) is None
    assert found(tmp_path, visits="yes") == names.split()


@pytest.mark.parametrize(
    ("names", "visits"),
    [
        (["a", "b"], True),
        (["a/scan", "b/scan"], True),
        (["vol0001", "vol0002"], False),
        (["20200501T101500", "20200501T101530"], False),
        ([str(t) for t in range(20)], False),
        (["sub-01/anat/sub-01_T1w", "sub-02/anat/sub-02_T1w"], False),
    ],
)
def test_another_grid_tells_visits_but_not_in_a_series_that_was_realigned(tmp_path, names, visits):
    write(tmp_path, names[:1])
    write(tmp_path, names[1:], MOVED)
    assert found(tmp_path) == (names if visits else None)


def test_dates_beside_the_scans_go_before_their_names(tmp_path):
    write(tmp_path, "ab")
    for name, day in (("a", "2022-03-01"), ("b", "2021-03-01")):
        said = {"AcquisitionDateTime": f"{day}T10:15:00.5"}
        (tmp_path / f"{name}.json").write_text(json.dumps(said))
    assert (found(tmp_path), found(tmp_path, order="name")) == (["b", "a"], ["a", "b"])
    assert "2021-03-01 to 2022-03-01" in " ".join(describe(tmp_path, Reading()))


def test_the_user_chooses_among_the_scans_of_bids_sessions(tmp_path):
    kinds = ("anat/{}_T1w", "anat/{}_FLAIR", "anat/{}_lesion_mask", "fmap/{}_phasediff")
    write(tmp_path, [f"ses-{n}/" + kind.format(f"sub-7_ses-{n}") for n in "12" for kind in kinds])
    with pytest.raises(jhbl.InputError, match=r"one of: FLAIR, T1w\."):
        found(tmp_path)
    expected = [f"ses-{n}/anat/sub-7_ses-{n}_T1w" for n in "12"]
    assert found(tmp_path, variable="T1w") == expected
    assert found([tmp_path / "ses-1", tmp_path / "ses-2"], variable="T1w") == expected


def test_other_files_are_passed_over_and_batch_sees_the_first_visits_slices(tmp_path):
    write(tmp_path, ["visit1", "brain", "visit1_mask"])
    write_nifti(tmp_path / "visit2.nii", np.tile(VOLUME, 2), MOVED)
    assert found(tmp_path) == ["visit1", "visit2"]
    assert "brain.nii" in " ".join(describe(tmp_path, Reading()))
    assert outline(tmp_path, Reading()).slices == 3


def test_a_few_volumes_that_nothing_marks_as_visits_get_a_hint(tmp_path):
    write(tmp_path, "ab")
    assert "set visits to yes" in jhbl.read(tmp_path).notes[-1]


def test_visits_in_a_zip(tmp_path):
    write(tmp_path / "patient", ["visit1/flair", "visit2/flair"])
    archive = shutil.make_archive(tmp_path / "a", "zip", tmp_path, "patient")
    assert found(Path(archive)) == ["visit1/flair", "visit2/flair"]


def test_a_cine_at_each_visit_is_no_visit(tmp_path):
    for name in ("visit1.nii", "visit2.nii"):
        write_nifti(tmp_path / name, np.stack([VOLUME] * 2, axis=-1), AFFINE)
    assert found(tmp_path) is None


def test_pictures_are_visits_only_by_a_clear_name(tmp_path):
    for name in ("a/visit1", "a/visit2", "b/day1", "b/day2", "c/2020-01-01", "c/2020-02-01"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        tifffile.imwrite(tmp_path / f"{name}.tif", VOLUME[..., 0])
    assert [bool(found(tmp_path / folder)) for folder in "abc"] == [True, False, False]


def series(folder, number, affine=AFFINE, **tags):
    own = {"SeriesInstanceUID": f"1.{number}", "SeriesNumber": number, **tags}
    write_dicom(folder, VOLUME, affine, f"{number}_", **own)


@pytest.mark.parametrize(
    ("first", "second", "visits"),
    [
        ({"StudyDate": "20200101"}, {"StudyDate": "20210101"}, True),
        ({"StudyInstanceUID": "2.1"}, {"StudyInstanceUID": "2.2"}, True),
        ({}, {"affine": MOVED}, True),
        ({}, {}, False),
        ({"SeriesDescription": "T1"}, {"SeriesDescription": "FLAIR", "affine": MOVED}, False),
        (
            {"AcquisitionDateTime": "20200101235950"},
            {"AcquisitionDateTime": "20200102000020", "affine": MOVED},
            False,
        ),
    ],
)
def test_dicom_series_in_one_folder(tmp_path, first, second, visits):
    series(tmp_path, 3, **first)
    series(tmp_path, 7, **second)
    assert found(tmp_path) == (["series3", "series7"] if visits else None)
    assert found(tmp_path, variable="series7") is None
    assert found(tmp_path, variable="series7-and-series3")


def test_dicom_folders_that_share_their_series_identifier(tmp_path):
    for name in ("visit1", "visit2"):
        series(tmp_path / name, 3, MOVED if name == "visit2" else AFFINE)
    assert found(tmp_path) == ["visit1/series3", "visit2/series3"]


def test_studies_with_several_series_are_paired_by_their_protocol(tmp_path):
    for day, numbers in (("20210101", (2, 3, 1)), ("20200101", (6, 5, 4))):
        for number, name in zip(numbers, ("T1", "FLAIR", "scout"), strict=True):
            kind = ["ORIGINAL", "PRIMARY", "LOCALIZER" if name == "scout" else "M"]
            series(tmp_path, number, StudyDate=day, SeriesDescription=name, ImageType=kind)
    with pytest.raises(jhbl.InputError, match=r"series2-and-series6, series3-and-series5\."):
        found(tmp_path)
    assert found(tmp_path, variable="series3-and-series5") == ["series5", "series3"]
    with pytest.raises(jhbl.InputError, match="no series 'series9'"):
        found(tmp_path, variable="series3-and-series9")


def test_cines_of_two_days_are_no_visits(tmp_path):
    for number, day in enumerate(("20200101", "20210101")):
        tags = {"SeriesInstanceUID": f"1.{number}", "StudyDate": day, "FrameTime": 40}
        writers.dicom(tmp_path / f"{number}.dcm", (99 * VOLUME.T).astype("u2", order="C"), **tags)
    assert found(tmp_path) is None
