import numpy as np
import pytest
from scenes import complex_noise, noisy, rms, speckled
from scipy import ndimage, stats

import napari_jhbl as jhbl
from napari_jhbl.calibration.images import rician
from napari_jhbl.calibration.images.noise_map import flat_pixels

BRAIN = jhbl.sample("brain").images.astype(float)
HEAD = ndimage.binary_fill_holes(ndimage.binary_dilation(BRAIN.max(axis=0) > 0.1, iterations=6))
Y, X = np.indices(HEAD.shape) / len(HEAD)
SIGMA = 0.02 + 0.08 * np.exp(-((Y - 0.6) ** 2 + (X - 0.4) ** 2) / 0.07)


def magnitudes(truth, sigma):
    return np.abs(truth + sigma * complex_noise(truth.shape, np.sqrt(2)))


def is_rician(result):
    return any("Rician" in note for note in result.notes)


@pytest.mark.parametrize("frames", [2, 3, 6])
def test_the_map_follows_the_noise_and_is_zero_in_zeroed_air(frames):
    result = jhbl.recover(magnitudes(BRAIN[:frames], SIGMA) * HEAD)
    assert rms(np.log(result.noise_map / SIGMA, where=HEAD, out=0 * SIGMA)[HEAD]) < 0.15
    air = ndimage.binary_opening(~HEAD, np.ones((4, 4)))
    assert not result.noise_map[air].any()
    assert np.abs(result.reconstruction[:, air]).max() < 1e-6
    assert SIGMA.min() < result.noise_level < SIGMA.max()


def test_the_map_does_as_well_as_the_true_one():
    images = BRAIN + SIGMA * noisy(0 * BRAIN, 1)
    informed = jhbl.recover(images / SIGMA).reconstruction * SIGMA
    assert rms(jhbl.recover(images).reconstruction - BRAIN) < 1.03 * rms(informed - BRAIN)


@pytest.mark.parametrize("method", ["joint", "refined", "tv"])
def test_loud_noise_is_no_change(method):
    still = np.repeat(BRAIN[:1], 5, axis=0)
    assert jhbl.recover(magnitudes(still, SIGMA) * HEAD, method).change_mask.mean() < 0.002


def test_a_beating_heart_is_not_noise():
    beats = 1 + 0.2 * np.sin(np.linspace(0, 2 * np.pi, 16, endpoint=False))
    inside = np.exp(-((Y - 0.5) ** 2 + (X - 0.5) ** 2) / 0.05)
    places = [63.5 + 128 * (np.array([Y, X]) - 0.5) * (1 + (b - 1) * inside) for b in beats]
    truth = np.array([ndimage.map_coordinates(BRAIN[0], at) for at in places])
    assert rms(np.diff(truth, axis=0)[:, inside > 0.5]) > 3 * 0.01
    np.testing.assert_allclose(jhbl.recover(noisy(truth, 0.01)).noise_map, 0.01, rtol=0.15)


@pytest.mark.parametrize("sigma", [0.01, 0.1])
@pytest.mark.parametrize("frames", [1, 2, 6])
def test_even_noise_gets_a_flat_map(frames, sigma):
    result = jhbl.recover(noisy(BRAIN[:frames], sigma))
    np.testing.assert_allclose(result.noise_map, result.noise_level, rtol=1e-6)


def test_flat_areas_are_found_to_the_pixel():
    images = noisy(np.zeros((2, 20, 20)))
    images[0, 3:9, 5:9] = images[1, :4] = images[1, 10:13, 10:] = 7
    expected = images == 7
    expected[1, 10:13] = False
    np.testing.assert_array_equal(flat_pixels(images), expected)


def test_the_rician_moments_are_scipys():
    signal = rician.SIGNAL[:60:6]
    np.testing.assert_allclose(rician.MEAN[:60:6], stats.rice.mean(signal), rtol=1e-6)
    np.testing.assert_allclose(rician.SPREAD[:60:6], stats.rice.std(signal), rtol=1e-6)


def test_the_rician_floor_is_taken_out():
    result = jhbl.recover(magnitudes(BRAIN, 0.05))
    assert is_rician(result)
    assert result.noise_level == pytest.approx(0.05, rel=0.1)
    assert result.reconstruction[:, ~HEAD].mean() < 0.3 * rician.MEAN[0] * 0.05
    assert result.reconstruction.min() > -1e-6


NOT_RICIAN = {
    "clipped": lambda rng: noisy(BRAIN).clip(0),
    "offset": lambda rng: noisy(BRAIN) + 0.5,
    "photons": lambda rng: 2.5 * rng.poisson(3.6 + 200 * BRAIN),
    "speckle": lambda rng: speckled(BRAIN + 0.05, looks=1),
}


@pytest.mark.parametrize("case", NOT_RICIAN)
def test_other_noise_keeps_its_mean(case, rng):
    assert not is_rician(jhbl.recover(NOT_RICIAN[case](rng), noise="gaussian"))


def test_even_rician_noise_is_not_read_in_the_air_alone():
    truth = jhbl.sample("brain").images[:3]
    result = jhbl.recover(np.abs(truth + complex_noise(truth.shape, 0.06 * 2**0.5)))
    assert result.noise_level == pytest.approx(0.06, rel=0.07)
    assert result.reconstruction[truth == 0].mean() < 0.03  # the floor is 0.075
