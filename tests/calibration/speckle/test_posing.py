"""What differs between the dates of a speckled series: place, gain and looks."""

import numpy as np
import pytest
from scenes import rms, speckled
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.calibration.images.scene_sample import mosaic
from napari_jhbl.calibration.speckle.posing import calibrate_speckle
from napari_jhbl.calibration.speckle.registration import moved
from napari_jhbl.model.progress import finish
from napari_jhbl.model.settings import Settings

GROUND = ndimage.zoom(jhbl.sample("town").images.mean(axis=0), 1.4, order=1)


def learned(images):
    data = jhbl.ImageSequence(images, sar_values="amplitude")
    return finish(calibrate_speckle(data, Settings()))


def displaced(*shifts, ground=GROUND):
    return speckled(np.array([ndimage.shift(ground, s, order=1, mode="mirror") for s in shifts]))


def test_a_wave_moves_as_its_formula_says():
    y, x = np.indices((40, 50))
    there = moved(np.sin(0.5 * y + 0.3 * x), np.array([2.3, -1.6]))
    expected = np.sin(0.5 * (y - 2.3) + 0.3 * (x + 1.6))
    np.testing.assert_allclose(there[6:-6, 6:-6], expected[6:-6, 6:-6], atol=0.02)


def test_no_data_moves_along_and_comes_in_from_outside():
    image = np.ones((20, 20))
    image[10, 10] = np.nan
    expected = np.zeros((20, 20), bool)
    expected[:2] = expected[:, -3:] = expected[12, 7] = True
    np.testing.assert_array_equal(np.isnan(moved(image, np.array([2.4, -3.3]))), expected)


def test_shifts_are_found_to_a_fraction_of_a_pixel():
    shifts = [(0, 0), (2.4, -3.3), (0, 0), (-0.7, 0.2), (21.5, 6)]
    found = learned(displaced(*shifts)).shifts
    np.testing.assert_allclose(found, -np.array(shifts), atol=0.2)
    assert not found[2].any()


def test_shifts_show_through_the_seams_of_a_large_scene():
    images = displaced((0, 0), (3.5, -2), ground=ndimage.zoom(GROUND, 5, order=1))
    assert mosaic(images).shape == (2, 512, 512)
    np.testing.assert_allclose(learned(images).shifts[1], (-3.5, 2), atol=0.3)


@pytest.mark.parametrize("ground", [np.full(GROUND.shape, 0.3), GROUND], ids=["sea", "town"])
def test_a_moving_object_is_no_shift(ground):
    truth, ship = np.array([ground, ground]), np.random.default_rng(1).uniform(0.5, 4, (45, 45))
    truth[0, 30:75, 30:75] = truth[1, 33:78, 35:80] = ship
    assert not learned(speckled(truth)).shifts.any()


def test_aligned_dates_show_no_change_and_a_note_gives_the_shift():
    images = displaced((0, 0), (3, -4))
    result, left = jhbl.recover(images), jhbl.recover(images, align=False)
    assert any("frame 1 by (-3.0, 4.0)" in note for note in result.notes)
    assert not result.change_mask.any()
    assert np.isnan(result.reconstruction[1, -3:]).all()
    assert not any("aligned" in note for note in left.notes)
    assert np.isfinite(left.reconstruction).all()
    assert np.nanmean(result.change) < 0.2 * left.change.mean()


@pytest.mark.parametrize(("share", "gain"), [(0, 3.0), (0.35, 0.5), (0.6, 1.1)])
def test_the_gain_is_that_of_the_ground_that_stayed(share, gain):
    truth = np.array([GROUND, gain * GROUND])
    truth[1, : round(share * len(GROUND))] *= 0.3
    calibration = learned(speckled(truth, 16))
    first, second = calibration.units.brightness
    assert second / first == pytest.approx(gain, rel=0.03)
    assert any("gain" in note for note in calibration.notes) == (gain != 1.1)


def test_each_date_has_its_own_looks():
    looks = np.array([16, 16, 2, 16, 6])
    images = np.array([speckled(GROUND, count, seed) for seed, count in enumerate(looks)])
    by_date = learned(images).by_date
    np.testing.assert_allclose(by_date / by_date[0], np.sqrt(16 / looks), rtol=0.12)
    result = jhbl.recover(images, sar_values="amplitude")
    errors = [
        rms(np.log(frame / GROUND * GROUND.mean() / frame.mean()))
        for frame in result.reconstruction
    ]
    assert errors[2] < 2 * errors[0] < 0.13
    assert result.change_mask.any(axis=0).mean() < 0.005


@pytest.mark.parametrize("blank", [np.nan, 0])
@pytest.mark.parametrize("frame", [0, 1])
def test_a_blank_date_harms_no_other(frame, blank):
    images = displaced(*[(0, 0)] * 4)
    images[frame] = blank
    result = jhbl.recover(images, noise="speckle")
    assert rms(np.log(result.reconstruction[3] / GROUND)) < 0.12
    assert not result.change_mask[3].any()
