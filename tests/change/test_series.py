"""Change over many frames, from the images to the maps."""

import numpy as np
import pytest
from scenes import noisy, speckled
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.model.geometry import Geometry

GROUND = jhbl.sample("town").images.mean(axis=0)[20:68, 20:68]
HEAD = jhbl.sample("brain").images[0, 40:88, 40:88].astype(float)
PLACE, OTHER = np.s_[6:22, 6:22], np.s_[30:42, 28:44]
CORE, OTHER_CORE = np.s_[8:20, 8:20], np.s_[32:40, 30:42]


def radar(course, other=0, looks=4, seed=0):
    """Amplitudes in which the two places follow these decibels."""
    truth = np.repeat(GROUND[None], len(course), axis=0)
    for place, decibels in ((PLACE, course), (OTHER, other)):
        truth[(..., *place)] *= 10 ** (np.reshape(decibels, (-1, 1, 1)) / 20)
    return truth * np.sqrt(np.random.default_rng(seed).gamma(looks, 1 / looks, truth.shape))


def recovered(images, **more):
    return jhbl.recover(jhbl.ImageSequence(images, noise="speckle", sar_values="amplitude", **more))


def elsewhere(*places):
    near = np.zeros(GROUND.shape, bool)
    for place in places:
        near[place] = True
    return ~ndimage.binary_dilation(near, iterations=3)


@pytest.mark.parametrize("frames", [2, 12, 200])
@pytest.mark.parametrize("speckle", [False, True])
def test_a_still_scene_is_hardly_ever_marked(frames, speckle):
    truth = np.repeat((GROUND if speckle else HEAD)[None], frames, axis=0)
    result = recovered(speckled(truth, 2)) if speckle else jhbl.recover(noisy(truth, 0.08))
    assert result.change_mask.any(axis=0).mean() < 0.005


@pytest.mark.parametrize("frames", [8, 60])
@pytest.mark.parametrize("method", ["joint", "refined"])
def test_a_slow_change_is_marked_once_it_has_added_up(frames, method):
    truth = np.repeat(HEAD[None], frames, axis=0)
    truth[(..., *PLACE)] -= np.linspace(-0.1, 0.4, frames).clip(0, 0.3)[:, None, None]
    result = jhbl.recover(noisy(truth, 0.03), method)
    assert (0.2 * frames <= result.first_change[CORE]).all()
    assert (result.first_change[CORE] < 0.7 * frames).all()
    assert (result.lasting_change[CORE] == -1).all()
    added_up = (result.change_size * result.change_mask)[1:].sum(axis=0)
    assert added_up[CORE].mean() == pytest.approx(-0.3, abs=0.06)
    assert not result.change_mask[:, elsewhere(PLACE)].any()


def test_a_faint_step_shows_only_in_a_long_series():
    images = radar(np.repeat([0, -1.8], 20))
    assert (abs(recovered(images).first_change[CORE] - 20) <= 3).mean() > 0.85
    assert recovered(images[19:21]).change_mask[1][CORE].mean() < 0.3


def test_a_change_is_found_after_a_gap():
    images = radar(np.repeat([0, -8], 3))
    images[3, :28] = np.nan
    result = recovered(images)
    assert (result.first_change[CORE] == 4).all()
    assert result.change_size[4][CORE].mean() == pytest.approx(-8, abs=0.7)
    assert np.isnan(result.change_size[3, :28]).all()


def test_water_needs_more_than_steady_ground(rng):
    step = np.repeat([0, 3.0], 15)
    result = recovered(radar(step, step + rng.normal(0, 3, 30), looks=16))
    assert (result.first_change[CORE] == 15).all()
    assert result.change_mask[(..., *OTHER_CORE)].any(axis=0).mean() < 0.4


def test_flow_needs_more_than_still_tissue_but_motion_is_marked():
    truth = np.repeat(HEAD[None], 16, axis=0)
    to_and_fro = (-1) ** np.arange(16)[:, None, None]
    truth[(..., *PLACE)] += 0.05 * to_and_fro
    truth[(..., *OTHER)] += 0.2 * to_and_fro
    result = jhbl.recover(noisy(truth, 0.01))
    assert result.automatic["smallest_change"] < 0.1
    assert not result.change_count[CORE].any()
    assert (result.change_count[OTHER_CORE] == 15).all()


@pytest.fixture(scope="module")
def flood_and_ship():
    return recovered(radar([0, 0, 0, -12, -12, -12, -12, -12], [0, 5, 0, 0, 0, 0, 0, 0], looks=8))


def test_what_came_and_went_does_not_last_and_is_minor(flood_and_ship):
    result = flood_and_ship
    assert result.change_direction[1:, 36, 36].tolist() == [1, -1, 0, 0, 0, 0, 0]
    assert (result.lasting_change[CORE] == -1).all()
    assert not result.lasting_change[elsewhere(PLACE)].any()
    assert (result.change_grade[3][CORE] == 2).all()
    assert (result.change_grade[1][OTHER_CORE] == 1).mean() > 0.9
    np.testing.assert_array_equal(result.change_grade > 0, result.change_mask)


@pytest.mark.parametrize(
    ("baseline", "expected"),
    [(0, [0] * 3 + [-1] * 5), ("0..2", [0] * 3 + [-1] * 5), (-1, [1] * 3 + [0] * 5)],
)
def test_a_baseline_shows_all_that_differs_from_it(flood_and_ship, baseline, expected):
    result = jhbl.redraw(flood_and_ship, baseline=baseline)
    assert result.change_direction[:, 14, 14].tolist() == expected
    sizes = result.change_size[(..., *CORE)].mean(axis=(1, 2))
    np.testing.assert_allclose(sizes, 12 * np.array(expected), atol=0.8)
    np.testing.assert_array_equal(result.lasting_change, flood_and_ship.lasting_change)


def test_a_direction_or_a_region_only_takes_marks_away(flood_and_ship):
    whole = flood_and_ship.change_direction
    brighter = jhbl.redraw(flood_and_ship, only="brighter")
    np.testing.assert_array_equal(brighter.change_direction, np.maximum(whole, 0))
    assert not brighter.lasting_change.any()
    inside = jhbl.redraw(flood_and_ship, within=elsewhere(PLACE))
    np.testing.assert_array_equal(inside.change_direction, whole * elsewhere(PLACE))
    assert (inside.change_grade[1][OTHER_CORE] == 2).mean() > 0.9


def test_dates_are_compared_within_their_track():
    images = radar([0, 0, 0, 0, -8, -8, -8, -8], [4, -4] * 4)
    result = recovered(images, geometry=Geometry(tracks=("A", "D") * 4))
    assert result.change_direction[:, 14, 14].tolist() == [0, 0, 0, 0, -1, -1, 0, 0]
    assert result.change_mask[:, elsewhere(PLACE)].mean() < 0.002
    against_first = jhbl.redraw(result, baseline=0).change_mask
    assert against_first[:, 14, 14].tolist() == [False] * 4 + [True] * 4
    assert against_first[:, elsewhere(PLACE)].mean() < 0.002


def test_a_change_in_either_polarisation_counts():
    vv, vh = radar([0] * 4, [0, 6, 6, 6]), 0.3 * radar([0, 0, -6, -6], seed=1)
    result = recovered(vv, other_channels={"VH": vh})
    assert (result.first_change[CORE] == 2).all()
    assert (result.first_change[OTHER_CORE] == 1).all()
    assert result.change_size[2][CORE].mean() == pytest.approx(-6, abs=0.7)


def test_the_scenes_gain_is_no_part_of_a_size():
    result = recovered(radar([0, -6]) * np.array([1, 1.5])[:, None, None])
    assert result.change_size[1][CORE].mean() == pytest.approx(-6, abs=0.7)
    assert abs(result.change_size[1][elsewhere(PLACE)].mean()) < 0.2


def test_a_change_in_one_slice_stays_there_at_its_full_size():
    truth = np.tile(HEAD[:24, :24], (3, 5, 1, 1))
    truth[2:, 2, 8:16, 8:16] += 1
    result = jhbl.recover(noisy(truth, 0.05))
    assert result.change_mask[2].sum(axis=(1, 2)).tolist() == [0, 0, 64, 0, 0]
    assert result.change_size[2, 2, 10:14, 10:14].mean() == pytest.approx(1, abs=0.05)
