import pickle

import numpy as np
import pytest
from scenes import coil_maps, complex_noise, kspace_of, moving_square, noisy, speckled

import napari_jhbl as jhbl
from napari_jhbl.model.data import MeasuredVolume
from napari_jhbl.model.progress import finish
from napari_jhbl.pipeline import recovery
from napari_jhbl.uncertainty.stein import measured_error
from napari_jhbl.uncertainty.worse_samples import sample_noise, worsened_samples

BODY = jhbl.sample("breathing").images[2:6, 96:160, 64:128].astype(float)
BODY /= BODY.max()
GROUND = jhbl.sample("coast").images[:4, 32:96, 8:72] + 0.1


VOLUME = np.stack([GROUND[:2, 16 + z : 48 + z, :32] for z in range(4)], axis=1)


def measured_slices():
    return MeasuredVolume([jhbl.simulate(VOLUME[:, z], snr_db=12, seed=z) for z in range(4)])


def through_coils():
    mask = jhbl.simulate(BODY, pattern="random-rows", acceleration=2).mask
    clean = kspace_of(BODY[:, None] * coil_maps((64, 64)))
    return jhbl.Measurements(clean + complex_noise(clean.shape, 0.05), mask)


def with_gap(images):
    images[1, :9] = np.nan
    return images


KINDS = {
    "bands": lambda: (jhbl.simulate(BODY, snr_db=8), BODY),
    "rows": lambda: (jhbl.simulate(BODY, snr_db=25, pattern="random-rows", acceleration=3), BODY),
    "coils": lambda: (through_coils(), BODY),
    "spokes": lambda: (jhbl.simulate(BODY, snr_db=12, pattern="spokes"), BODY),
    "images": lambda: (with_gap(noisy(BODY, 0.1)), BODY),
    "transformed images": lambda: (jhbl.simulate(noisy(BODY, 0.1), sigma=0, pattern="full"), BODY),
    "signed images": lambda: (noisy(BODY - 0.3, 0.1), BODY - 0.3),
    "complex images": lambda: (BODY * 1j + complex_noise(BODY.shape, 0.08), BODY),
    "speckle": lambda: (jhbl.ImageSequence(speckled(GROUND) / 0.969, noise="speckle"), GROUND),
    "echoes": lambda: (jhbl.simulate(GROUND, echoes=True, pattern="rows"), GROUND),
    "volume": lambda: (noisy(VOLUME, 0.1), VOLUME),
    "volume in k-space": lambda: (measured_slices(), VOLUME),
    "speckled volume": lambda: (
        jhbl.ImageSequence(speckled(VOLUME) / 0.969, noise="speckle", sar_values="amplitude"),
        VOLUME,
    ),
    "signals": lambda: (d := jhbl.simulate(jhbl.sample("example1"), snr_db=15), d.truth),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_intervals_hold_the_truth_about_as_often_as_they_say(kind):
    data, truth = KINDS[kind]()
    result = jhbl.recover(data)
    error = np.abs(result.reconstruction - truth)
    np.testing.assert_array_equal(np.isnan(result.uncertainty), np.isnan(error))
    scores = (error / result.uncertainty)[~np.isnan(error)]
    assert np.mean(scores < 1.96) > 0.87
    assert np.mean(scores < 0.674) < 0.8  # half of them, ideally


def test_they_cover_the_floor_of_a_magnitude_in_air():
    brain = jhbl.sample("brain").images
    mask = jhbl.simulate(brain, pattern="random-rows").mask
    clean = kspace_of(brain[:, None] * coil_maps((128, 128)))
    result = jhbl.recover(jhbl.Measurements(clean + complex_noise(clean.shape, 0.05), mask))
    assert np.mean((result.reconstruction < 1.96 * result.uncertainty)[brain == 0]) > 0.85


@pytest.mark.parametrize("kind", ["bands", "rows", "images"])
def test_so_do_those_of_the_jumps(kind):
    data, truth = KINDS[kind]()
    result = jhbl.recover(data)
    scores = (
        np.abs(result.jumps[1, 2:, :, 1:] - np.diff(truth[2:])) / result.deviation[1, 2:, :, 1:]
    )
    assert 0.87 < np.mean(scores < 1.96) < 0.995


def test_they_are_wide_at_moving_edges_and_scale_with_the_input():
    truth = moving_square()
    small, large = (jhbl.recover(jhbl.simulate(truth * k, snr_db=5)) for k in (1, 1e13))
    moving = np.ptp(truth, axis=0) > 0
    assert small.uncertainty[:, moving].mean() > 1.5 * small.uncertainty[:, ~moving].mean()
    np.testing.assert_allclose(large.uncertainty / 1e13, small.uncertainty, rtol=0.1)


def test_they_are_computed_once_with_progress_and_can_be_dropped():
    result = jhbl.recover(noisy(moving_square()))
    dropped = result.error_bars.compute()
    next(dropped)
    dropped.close()
    copy = pickle.loads(pickle.dumps(result))
    assert copy.error_bars.values is None
    fractions = [step.fraction for step in result.error_bars.compute()]
    assert len(fractions) > 20
    assert fractions == sorted(fractions)
    assert not list(result.error_bars.compute())
    np.testing.assert_array_equal(copy.uncertainty, result.uncertainty)


def test_changing_the_images_in_place_does_not_change_them():
    data = jhbl.simulate(BODY, snr_db=8)
    result = jhbl.recover(data)
    result.reconstruction[...] = 0
    np.testing.assert_allclose(result.uncertainty, jhbl.recover(data).uncertainty, rtol=1e-3)


def test_only_joint_has_them():
    assert jhbl.recover(noisy(moving_square()), "refined").uncertainty is None


def test_worse_data_keep_the_centre_and_the_coils_noise(rng):
    data = through_coils()
    data.noise_covariance = np.eye(4) + 0.5j * (np.eye(4, k=1) - np.eye(4, k=-1))
    result = jhbl.recover(data)
    noise = np.moveaxis(sample_noise(data, result, rng), 1, 0).reshape(4, -1) / result.noise_level
    np.testing.assert_allclose(np.cov(noise), data.noise_covariance, atol=0.05)
    worse = worsened_samples(data, result, rng)
    assert 0.65 < worse.mask.sum() / data.mask.sum() < 0.9
    np.testing.assert_array_equal(worse.mask.any(0)[20:44], data.mask.any(0)[20:44])


def test_steins_estimate_is_the_error_at_the_measured_samples(rng):
    data = jhbl.simulate(BODY, snr_db=12)
    result = jhbl.recover(data)
    error = finish(measured_error(data, result, recovery, rng))
    true = np.mean(np.abs(kspace_of(result.reconstruction - BODY)[data.mask]) ** 2)
    assert error == pytest.approx(true, rel=0.2)
