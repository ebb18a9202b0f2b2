"""The patch prior follows what moves, and finds like patches."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scenes import noisy, rms
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.solvers import motion
from napari_jhbl.solvers.joint import texture
from napari_jhbl.solvers.kernels.matching import LIKES_SEARCH, find_likes
from napari_jhbl.solvers.motion import Flow
from napari_jhbl.solvers.patch_filter import MARGIN, Grid, PatchFilter

TEXTURE = 60 * ndimage.gaussian_filter(noisy(np.zeros((128, 128)), 1), 2).astype(np.float32)
SHIFTS = np.array([(5, -2), (-3, 1), (0, 0), (8, 4), (-6, -7)])
SHIFTED = np.array([np.roll(TEXTURE, shift, (0, 1)) for shift in SHIFTS])
NO_FLOW = (motion, "WORTHWHILE", (2, 3))


def flow_of(padded):
    return Flow(padded, MARGIN, [n - 2 * MARGIN for n in padded.shape[1:]])


def test_patches_are_carried_by_the_true_shift():
    places = np.full((2, len(SHIFTS), 1), 40)
    flow_of(SHIFTED).carry(places, size=8, turn=0)
    assert (places[..., 0].T - 40).tolist() == SHIFTS.tolist()


def filtered(data, pilot, follows):
    out = np.empty_like(data)
    list(PatchFilter(data.shape, 1.0, None).through_time(data, pilot, out, Grid(8, 4), 1, follows))
    return out


def test_following_removes_more_noise():
    data = noisy(SHIFTED, 1).astype(np.float32)
    still, following = (rms(filtered(data, SHIFTED, f) - SHIFTED) for f in (False, True))
    assert following < 0.85 * still


def test_parts_that_tear_apart_leave_no_hole():
    truth = 100 + np.concatenate([SHIFTED[:, :64], SHIFTED[::-1, 64:]], axis=1)
    assert np.abs(filtered(truth, truth, follows=True) - truth).max() < 2


@pytest.mark.parametrize("threads", ["2", "5"])
def test_threads_add_to_no_pixel_at_once(threads, monkeypatch):
    data = np.tile(SHIFTED, (1, 3, 1))
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone = filtered(data, data, follows=True)
    monkeypatch.setenv("OMP_NUM_THREADS", threads)
    np.testing.assert_array_equal(filtered(data, data, follows=True), alone)


def test_likes_are_the_nearest_patches():
    corners, near = np.full((5, 1), 40 * 128 + 50), LIKES_SEARCH
    find_likes(TEXTURE, 8, (0, 1), corners)
    windows = sliding_window_view(TEXTURE, (8, 8))
    costs = np.square(windows - windows[40, 50]).sum(axis=(2, 3))
    costs = costs[40 - near : 41 + near, 50 - near : 51 + near]
    y, x = np.unravel_index(np.argsort(costs, axis=None)[:5], costs.shape)
    assert corners[:, 0].tolist() == ((y + 40 - near) * 128 + x + 50 - near).tolist()


def errors_with_and_without(truth, monkeypatch, *switched_off):
    data = jhbl.simulate(truth, sigma=0.05, pattern="random-rows", acceleration=2)
    errors = jhbl.recover(data).reconstruction - truth
    monkeypatch.setattr(*switched_off)
    return errors, jhbl.recover(data).reconstruction - truth


def test_a_swaying_scene_gains(monkeypatch):
    image = jhbl.sample("brain").images[0]
    truth = np.array([np.roll(image, shift, (0, 1)) for shift in SHIFTS // 2])
    following, still = errors_with_and_without(truth, monkeypatch, *NO_FLOW)
    assert rms(following) < 0.85 * rms(still)


@pytest.mark.parametrize("ground", [0, 0.003, 0.02])
@pytest.mark.parametrize("side", [3, 7])
def test_a_small_moving_object_does_not_suffer(side, ground, monkeypatch):
    truth = np.tile(0.3 + ground * TEXTURE[:64, :64], (5, 1, 1))
    for j, image in enumerate(truth):
        image[30 : 30 + side, 20 + 3 * j : 20 + side + 3 * j] = 1.5
    following, still = errors_with_and_without(truth, monkeypatch, *NO_FLOW)
    assert rms(following[truth == 1.5]) < 1.03 * rms(still[truth == 1.5])
    assert rms(following) < 1.05 * rms(still)  # the flow may drag a little ground along


def test_the_sparse_prior_keeps_a_small_mover_sharp(monkeypatch):
    truth = jhbl.sample("brain").images
    moving = np.ptp(truth, axis=0) > 0
    kept, blurred = errors_with_and_without(truth, monkeypatch, texture, "MOVER", 1e9)
    assert rms(kept[:, moving]) < 0.9 * rms(blurred[:, moving])
    assert rms(kept[:, ~moving]) < 1.01 * rms(blurred[:, ~moving])
