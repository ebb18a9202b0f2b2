"""Visits as `read` returns them."""

from functools import partial

import heads
import nibabel
import numpy as np
import pytest
from heads import grid, pose, scanned, write_dicom, write_nifti
from writers import PATIENT

import napari_jhbl as jhbl
from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.opening import open_in_steps

MOVED = pose((4, -6, 9), (12, -9, 6))
SLICE = grid((72, 84, 1), (2.5, 2.5, 5))


def with_lesion(points):
    return heads.head(points) + 0.4 * (np.linalg.norm(points - (20, 25, 3), axis=-1) < 14)


def assert_only_the_lesion_differs(first, later, where):
    distance = np.linalg.norm(heads.points_of(*where) - (20, 25, 3), axis=-1).T.reshape(first.shape)
    assert (later - first)[distance < 9].mean() == pytest.approx(0.4, abs=0.05)
    assert np.nanmedian(np.abs(later - first)[(distance > 22) & (first > 0.3)]) < 0.02


def warnings_of(data):
    return " ".join(filter(is_warning, data.notes))


def test_a_brighter_visit_on_another_grid_in_another_axis_order(tmp_path):
    write_nifti(tmp_path / "a.nii.gz", scanned(*grid()), grid()[0])
    other = grid((50, 56, 42), (4, 4, 4), pose((90, 0, 180)) @ pose((0, 0, 90)))
    later = 1.5 * scanned(*other, moved=MOVED, body=with_lesion, seed=1)
    write_nifti(tmp_path / "b.nii.gz", later, other[0])
    data = jhbl.read(tmp_path, slice="all")
    assert_only_the_lesion_differs(*data.images, grid())
    np.testing.assert_allclose(data.geometry.affine, grid()[0][:3].ravel())
    assert data.geometry.visits and not warnings_of(data)
    assert any("shifted by 16." in note and "gain of 1.5" in note for note in data.notes)
    one = jhbl.read(tmp_path, slice=9)
    np.testing.assert_array_equal(one.images, data.images[:, 9])
    np.testing.assert_allclose(one.geometry.affine[3::4], (grid()[0] @ [0, 0, 9, 1])[:3])
    with pytest.raises(jhbl.InputError, match="no slice 24"):
        jhbl.read(tmp_path, slice=24)


def test_three_dicom_visits_of_one_slice_of_which_one_is_stored_mirrored(tmp_path):
    mirrored = grid((64, 70, 1), (3, 3, 5), np.diag([-1, 1, -1, 1]))
    moved = pose((0, 0, 12), (9, -5, 0))
    visits = {
        "20200101": (scanned(*SLICE), SLICE[0]),
        "20200601": (0.7 * scanned(*mirrored, moved=moved, body=with_lesion, seed=1), mirrored[0]),
        "20210101": (2 * scanned(*SLICE, body=with_lesion, seed=2), SLICE[0]),
    }
    for j, (day, visit) in enumerate(visits.items()):
        write_dicom(tmp_path / "cba"[j], *visit, StudyDate=day, SeriesInstanceUID=f"1.{j}")
    data = jhbl.read(tmp_path)
    for later in data.images[1:]:
        assert_only_the_lesion_differs(data.images[0] / 1000, later / 1000, SLICE)
    assert data.geometry.dates == ("2020-01-01", "2020-06-01", "2021-01-01")
    assert PATIENT not in repr(vars(data))


def test_the_user_says_that_the_frames_of_one_file_are_visits(tmp_path):
    later = 3 * scanned(*SLICE, moved=pose((0, 0, -7), (4, 6, 0)), body=with_lesion, seed=1)
    np.save(tmp_path / "a.npy", np.concatenate([scanned(*SLICE).T, later.T]))
    assert not jhbl.read(tmp_path / "a.npy").geometry.visits
    assert_only_the_lesion_differs(*jhbl.read(tmp_path / "a.npy", visits="yes").images, SLICE)
    with pytest.raises(jhbl.InputError, match="only images can be visits"):
        jhbl.read(tmp_path / "a.npy", visits="yes", content="kspace")


def test_another_person_is_refused(tmp_path):
    first, other = grid((60, 70, 20), (3, 3, 4)), grid((56, 66, 20), (3, 3, 4))
    write_nifti(tmp_path / "visit1.nii", scanned(*first), first[0])
    write_nifti(
        tmp_path / "visit2.nii", scanned(*other, body=partial(heads.head, seed=5)), other[0]
    )
    with pytest.raises(jhbl.InputError, match=r"visit2\.nii seem to show different bodies"):
        jhbl.read(tmp_path)


def test_slices_with_nothing_in_common(tmp_path, rng):
    write_nifti(tmp_path / "visit1.nii", scanned(*SLICE), SLICE[0])
    write = partial(write_nifti, tmp_path / "visit2.nii", noise := rng.random(SLICE[1], "f4"))
    write(SLICE[0])
    data = jhbl.read(tmp_path)
    assert "different bodies" in warnings_of(data)
    np.testing.assert_array_equal(data.images[1], noise.T[0])
    for placed in (pose(shift=(400, 0, 0)), pose((90, 0, 0))):
        write(placed @ SLICE[0])
        with pytest.raises(jhbl.InputError, match="do not overlap"):
            jhbl.read(tmp_path)
    write_nifti(tmp_path / "visit2.nii", scanned(*grid()), grid()[0])
    with pytest.raises(jhbl.InputError, match="one is a volume and one a single slice"):
        jhbl.read(tmp_path)


def test_a_slice_that_lies_deeper_at_the_next_visit_is_poorly_aligned(tmp_path):
    write_nifti(tmp_path / "visit1.nii", scanned(*SLICE), SLICE[0])
    write_nifti(tmp_path / "visit2.nii", scanned(*SLICE, moved=pose(shift=(0, 0, 22))), SLICE[0])
    assert "alignment of visit2.nii is poor" in warnings_of(jhbl.read(tmp_path))


def test_a_much_coarser_visit_is_a_warning(tmp_path):
    for visit, where in enumerate((SLICE, grid((30, 84, 1), (6, 2.5, 5)))):
        write_nifti(tmp_path / f"visit{visit}.nii", scanned(*where), where[0])
    assert "2.4 times as long" in warnings_of(jhbl.read(tmp_path))


def test_blank_visits_give_a_warning_and_no_failure(tmp_path):
    for visit in (1, 2):
        write_nifti(tmp_path / f"visit{visit}.nii", np.zeros((8, 8, 2), "f4"), np.eye(4))
    data = jhbl.read(tmp_path, visits="yes")
    assert warnings_of(data) and not data.images.any()


def test_each_stage_reports_its_progress(tmp_path):
    first = nibabel.Nifti1Image(scanned(*SLICE, seed=7), SLICE[0])
    first.to_filename(tmp_path / "visit1.nii")
    first.slicer[::-1].to_filename(tmp_path / "visit2.nii")
    steps = list(open_in_steps(tmp_path, Reading()))
    stages = dict.fromkeys(step.stage for step in steps)
    assert [*stages] == ["Reading", "Aligning", "Resampling", "Matching"]
    assert (np.diff([step.fraction for step in steps]) >= 0).all()


def test_the_sample_differs_only_in_its_three_lesions():
    from scipy import ndimage

    data = jhbl.read("sample:visits", slice="all")
    change = ndimage.uniform_filter(np.nan_to_num(data.images[1] - data.images[0]), 3)
    assert [ndimage.label(sign * change > 20)[1] for sign in (-1, 1)] == [2, 1]
    assert data.geometry.visits and "turned by 7.0°" in " ".join(data.notes)
