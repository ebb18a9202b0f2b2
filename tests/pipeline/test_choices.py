"""What `recover` does around the solve: regions, baselines, channels and motion."""

import numpy as np
import pytest
from scenes import coil_maps, complex_noise, kspace_of, moving_square, noisy, rms, speckled
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline import recovery, redrawn

IMAGES = noisy(moving_square())
LEFT = np.broadcast_to(np.arange(48) < 19, (40, 48))


def test_change_is_sought_within_an_array_or_a_file(tmp_path):
    np.save(path := tmp_path / "left.npy", LEFT)
    whole, of_array, of_file = (jhbl.recover(IMAGES, within=x) for x in (None, LEFT, path))
    assert whole.change_mask[:, ~LEFT].any()
    assert of_array.change_mask[:, LEFT].any()
    assert not of_array.change_mask[:, ~LEFT].any()
    np.testing.assert_array_equal(of_file.change_mask, of_array.change_mask)
    np.testing.assert_array_equal(redrawn(whole, Settings(), LEFT).change_mask, of_file.change_mask)
    np.testing.assert_array_equal(redrawn(of_file, Settings()).change_mask, whole.change_mask)
    path.unlink()
    np.testing.assert_array_equal(redrawn(of_file, of_file.settings).within, LEFT)


@pytest.mark.parametrize(
    ("settings", "within", "cause"),
    [
        ({"baseline": 9}, None, "outside the series"),
        ({"within": "nowhere.npy"}, None, "no such file"),
        ({}, np.ones((5, 5)), "5"),
    ],
)
def test_a_bad_choice_is_refused_before_any_work(settings, within, cause):
    with pytest.raises(jhbl.InputError, match=cause):
        next(recovery(jhbl.ImageSequence(IMAGES), Settings(**settings), within=within))


def test_change_in_another_channel_is_found():
    still = np.repeat(moving_square(1, 64, 64), 6, axis=0)
    cleared = 0.3 * still
    cleared[3:, 36:52, 20:40] *= 0.3
    channels = {"VH": speckled(cleared, 8, seed=1), "HH": still * np.nan}
    channels["VH"][1] = np.nan
    data = jhbl.ImageSequence(speckled(still, 8), noise="speckle", other_channels=channels)
    result = jhbl.recover(data, sar_values="amplitude")
    assert result.change_mask[3, 38:50, 22:38].mean() > 0.9
    assert result.change_mask[:, :30].mean() < 0.005
    assert list(result.other_channels) == ["VH"]
    assert rms((result.other_channels["VH"] - cleared)[2:]) < 0.012
    assert result.input is data


def test_motion_is_taken_out_before_change_is_sought():
    scene = ndimage.gaussian_filter(moving_square(1, 64, 64)[0], 1)
    images = noisy(
        np.array([ndimage.shift(scene, (s, -s), mode="nearest") for s in (0, 0, 3)]), 0.02
    )
    steadied = jhbl.recover(images, correct_motion=True)
    assert steadied.change_mask.mean() < 0.1 * jhbl.recover(images).change_mask.mean()
    assert steadied.notes
    np.testing.assert_array_equal(steadied.input.images, images)


def test_complex_images_and_coil_maps_predict_the_samples():
    kspace = kspace_of(moving_square()[:, None] * coil_maps((40, 48)))
    result = jhbl.recover(jhbl.Measurements(kspace + complex_noise(kspace.shape, 0.02)))
    assert rms(kspace_of(result.complex_images[:, None] * result.coil_maps) - kspace) < 0.02
    assert jhbl.recover(IMAGES).complex_images is None
