import numpy as np
import pytest
from scenes import noisy
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.change.drawing import redraw
from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.settings import Settings

STILL = np.repeat(jhbl.sample("brain").images[:1].astype(float), 6, axis=0)
FAINT, BLINK = np.s_[84:104, 70:90], np.s_[30:40, 40:50]


def changing():
    truth = STILL.copy()
    truth[(np.s_[2:], *FAINT)] -= 0.15
    truth[(3, *BLINK)] += 0.5
    return truth


def test_the_dates_and_directions_of_change():
    result = jhbl.recover(noisy(changing(), 0.03))
    maps = (result.first_change, result.last_change, result.change_count)
    for pixel, expected in (((94, 80), (2, 2, 1)), ((35, 45), (3, 4, 2)), ((64, 30), (0, 0, 0))):
        assert tuple(values[pixel] for values in maps) == expected
    assert result.change_direction[:, 35, 45].tolist() == [0, 0, 0, 1, -1, 0]
    assert result.change_size[2, 94, 80] == pytest.approx(-0.15, abs=0.03)


def test_frame_0_is_never_a_date():
    result = jhbl.recover(noisy(changing()[1:3], 0.03))
    assert result.change_mask[0, 94, 80]
    assert (result.first_change[94, 80], result.change_count[94, 80]) == (1, 1)


@pytest.mark.parametrize("method", ["joint", "tv"])
@pytest.mark.parametrize("frame", [2, 5])
def test_a_far_stronger_change_hides_no_faint_one(method, frame):
    truth = changing()
    truth[frame:, 10:50, 10:40] += 20
    assert jhbl.recover(noisy(truth, 0.03), method).change_mask[2][FAINT].mean() > 0.8


def test_the_ringing_of_a_missing_band_is_no_change():
    truth = changing()
    mask = jhbl.recover(jhbl.simulate(truth, snr_db=40), "tv").change_mask[1:]
    near = ndimage.binary_dilation(np.diff(truth, axis=0) != 0, np.ones((1, 9, 9)))
    assert mask[2][BLINK].mean() > 0.9
    assert mask[~near].mean() < 0.001


def test_flicker_is_marked_only_on_request():
    truth = STILL.copy()
    truth[(np.s_[2:], *FAINT)] += 0.02
    result = jhbl.recover(noisy(truth, 0.002))
    assert not result.change_mask.any()
    assert 0.02 < result.automatic["smallest_change"] < 0.1
    assert redraw(result, Settings(smallest_change=0.01)).change_mask[2][FAINT].mean() > 0.9


def test_a_redrawn_mask_is_that_of_a_new_run():
    images = noisy(changing(), 0.12)
    result, areas = jhbl.recover(images), []
    for sensitivity in (0.4, 1, 3):
        redrawn = redraw(result, Settings(sensitivity=sensitivity))
        expected = jhbl.recover(images, sensitivity=sensitivity)
        np.testing.assert_array_equal(redrawn.change_mask, expected.change_mask)
        np.testing.assert_array_equal(redrawn.first_change, expected.first_change)
        areas.append(redrawn.change_mask.sum())
    assert areas[0] < areas[1] <= areas[2]


def test_a_mask_that_covers_the_scene_is_doubted_while_it_does():
    result = jhbl.recover(noisy(STILL + 0.3 * (np.arange(6) >= 4)[:, None, None]))
    (doubt,) = filter(is_warning, result.notes)
    assert "frame 4" in doubt
    assert "contrast" in doubt
    assert not any(map(is_warning, redraw(result, Settings(smallest_change=0.5)).notes))


def test_the_air_around_a_body_does_not_hide_that_all_of_it_is_marked():
    body = np.pad(STILL, ((0, 0), (20, 20), (20, 20)))
    result = jhbl.recover(noisy(body * np.array([1, 1, 1.4, 1.4, 1.4, 1.4])[:, None, None], 0.01))
    assert result.change_mask[2].mean() < 0.4
    (doubt,) = filter(is_warning, result.notes)
    assert "frame 2." in doubt
