import heads
import numpy as np
import pytest
from scenes import coil_maps, images_of, kspace_of

import napari_jhbl as jhbl
from napari_jhbl.model.data import MeasuredVolume
from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.progress import finish
from napari_jhbl.registration.series import steadied

POINTS = heads.points_of(*heads.grid((80, 90, 1), (2.2, 2.2, 1)))[:, :, 0]
TUMOUR = (1 - np.tanh(np.linalg.norm(POINTS - (20, 25, 0), axis=-1) - 16)) / 2


def frame(points, seed):
    return heads.head(points) + np.random.default_rng(seed).normal(0, 0.01, points.shape[:2])


def test_a_move_that_bends_the_body_is_taken_out_and_the_uptake_is_not():
    moved = POINTS @ heads.pose((0, 0, 4))[:3, :3] + (5, -3, 0)
    moved[..., 0] += 3 * (POINTS[..., 1] / 80) ** 2
    images = np.array([frame(POINTS, 0), frame(POINTS, 1) + TUMOUR, 1.3 * frame(moved, 2)], "f4")
    steady = finish(steadied(jhbl.ImageSequence(images, other_channels={"twice": 2 * images})))
    np.testing.assert_array_equal(steady.images[:2], images[:2])
    assert (
        np.nanstd(steady.images[2] - 1.3 * images[0])
        < 0.025
        < np.std(images[2] - 1.3 * images[0]) / 5
    )
    np.testing.assert_allclose(steady.other_channels["twice"], 2 * steady.images, atol=1e-5)
    assert "corrected in 1 frame, from frame 2 on" in steady.notes[0]


def test_complex_frames_keep_their_phase():
    images = np.array([frame(POINTS, 0), frame(POINTS + np.array([4, 0, 0]), 1)]) * np.exp(0.7j)
    steady = finish(steadied(jhbl.ImageSequence(images))).images
    assert np.nanmean(np.abs(steady[1] - images[0])) < 0.015


def test_a_frame_of_something_else_is_left_with_a_warning(rng):
    images = np.array([frame(POINTS, 0), rng.random(TUMOUR.shape), 0 * TUMOUR], "f4")
    steady = finish(steadied(jhbl.ImageSequence(images)))
    np.testing.assert_array_equal(steady.images, images)
    assert is_warning(steady.notes[0]) and "1, 2" in steady.notes[0]


def test_whole_kspace_is_turned_back():
    images = np.array([frame(POINTS, 0), frame(POINTS @ heads.pose((0, 0, 5))[:3, :3], 1)])
    data = jhbl.Measurements(kspace_of(images[:, None] * coil_maps(TUMOUR.shape)))
    for steady in finish(steadied(MeasuredVolume([data, data]))).slices:
        seen = np.linalg.norm(images_of(steady.kspace), axis=1)
        assert np.abs(seen[1] - seen[0]).mean() < 0.012 < np.abs(images[1] - images[0]).mean() / 3


@pytest.mark.parametrize("off_grid", [False, True])
def test_under_sampled_kspace_is_shifted_back(rng, off_grid):
    images = np.array([frame(POINTS + np.array([x, -x / 2, 0]), 0) for x in (0, 0, 7)])
    mask = (rng.random((3, 80, 1)) < 0.4) | (abs(np.arange(80) - 40) < 10)[:, None]
    mask, known = np.broadcast_to(mask, images.shape), {}
    kspace, still = kspace_of(images) * mask, kspace_of(images[0]) * mask
    if off_grid:
        kspace, still = kspace_of(images).reshape(3, -1), kspace_of(images[[0] * 3]).reshape(3, -1)
        points = np.argwhere(np.ones((80, 90))) - (40, 45)
        mask, known = None, {"trajectory": points, "image_shape": (80, 90)}
    steady = finish(steadied(jhbl.Measurements(kspace, mask, **known)))
    errors = [np.linalg.norm(x - still) for x in (steady.kspace, kspace)]
    assert errors[0] < errors[1] / 8
    assert not any(map(is_warning, steady.notes))


def test_the_gaps_of_each_frame_are_not_taken_for_motion():
    data = jhbl.simulate(np.array([frame(POINTS, 0)] * 3), snr_db=15)
    assert (data.mask[0] != data.mask[1]).any()
    np.testing.assert_array_equal(finish(steadied(data)).kspace, data.kspace)


def test_signals_are_refused():
    with pytest.raises(jhbl.InputError, match="not in signals"):
        finish(steadied(jhbl.sample("example1")))
