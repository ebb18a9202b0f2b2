import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import kspace_of, moving_square, rms

import napari_jhbl as jhbl
from napari_jhbl.model.simulation import PATTERN_SETTINGS, Simulation
from napari_jhbl.sampling.simulation import automatic_values
from napari_jhbl.sampling.transform import to_images, to_kspace, zero_filled


def missing_radii(line):
    return sorted(set(np.abs(np.flatnonzero(~line) - len(line) // 2).tolist()))


@given(st.integers(4, 13), st.integers(4, 13))
def test_transform_is_the_centred_unitary_dft(height, width):
    image = np.random.default_rng(height).standard_normal((height, width))
    rows, columns = (
        np.exp(-2j * np.pi * np.outer(k := np.arange(n) - n // 2, k) / n) / np.sqrt(n)
        for n in image.shape
    )
    np.testing.assert_allclose(to_kspace(image), rows @ image @ columns, atol=1e-12)
    np.testing.assert_allclose(to_images(to_kspace(image)), image, atol=1e-12)


def test_default_bands_are_the_papers():
    signals, images = (jhbl.simulate(jhbl.sample(name)).mask for name in ("example1", "brain"))
    for j in range(1, 6):
        assert missing_radii(signals[j - 1]) == [
            k for k in range(10 * j + 13, 10 * j + 16) if k <= 64
        ]
    for j in range(1, 7):
        assert missing_radii(images[j - 1, 64]) == list(range(10 * j + 1, min(10 * j + 10, 64) + 1))


@pytest.mark.parametrize(
    ("pattern", "missing"),
    [("ring", 13**2 - 9**2), ("rows", 4 * 32), ("cross", 8 * 32 - 16), ("full", 0)],
)
def test_layouts(pattern, missing):
    data = jhbl.simulate(np.ones((2, 32, 32)), pattern=pattern, band_start=5, band_width=2)
    assert np.count_nonzero(~data.mask[0]) == missing


@given(st.integers(1, 40), st.integers(8, 70), st.integers(8, 70))
def test_every_frame_of_any_sequence_loses_a_band_and_keeps_its_mean(frames, height, width):
    mask = jhbl.simulate(np.ones((frames, height, width))).mask
    assert not mask.all(axis=(1, 2)).any()
    assert mask[:, height // 2, width // 2].all()


def test_random_rows_and_band_limit():
    data = jhbl.simulate(np.ones((3, 64, 32)), pattern="random-rows", acceleration=4)
    assert (data.mask.all(axis=2).sum(axis=1) == 16).all()
    assert (data.mask[0] != data.mask[1]).any()
    assert jhbl.simulate(np.ones((1, 32, 32)), pattern="full", band_limit=5).mask.sum() == 11**2


def test_noise_has_the_stated_snr_and_follows_the_seed():
    truth = moving_square(6, 64, 64)
    data = jhbl.simulate(truth, snr_db=6, seed=3)
    assert 10 * np.log10(truth.mean() ** 2 / data.sigma**2) == pytest.approx(6)
    assert rms((data.kspace - kspace_of(truth))[data.mask]) == pytest.approx(data.sigma, rel=0.02)
    assert np.array_equal(data.kspace, jhbl.simulate(truth, snr_db=6, seed=3).kspace)
    assert not np.array_equal(data.kspace, jhbl.simulate(truth, snr_db=6, seed=4).kspace)


def test_refusals():
    truth = moving_square()
    with pytest.raises(jhbl.InputError, match="Give σ"):
        jhbl.simulate(truth - truth.mean(), snr_db=10)
    with pytest.raises(jhbl.InputError, match="NaN"):
        jhbl.simulate(np.where(truth > 0.9, np.nan, truth))
    with pytest.raises(jhbl.InputError, match="highest one kept is 24"):
        jhbl.simulate(truth, band_start=30)


@pytest.mark.parametrize(("pattern", "readouts"), [("spokes", 90), ("spirals", 24)])
def test_enough_spokes_or_arms_give_the_images_back(pattern, readouts):
    y, x = np.mgrid[:40, :48]
    images = np.array([np.exp(-((y - 15) ** 2 + (x - at) ** 2) / 30) for at in (20, 30)])
    data = jhbl.simulate(images, pattern=pattern, readouts=readouts, sigma=0)
    assert data.mask.shape[1] == readouts * data.readout
    np.testing.assert_allclose(np.abs(data.trajectory).max(axis=(0, 1)), (20, 24), atol=0.6)
    assert np.abs(zero_filled(data) - images).max() < 0.1


def test_echoes_have_the_power_of_the_truth_and_new_speckle_in_each_frame():
    data = jhbl.simulate(np.full((2, 64, 64), 3.0), pattern="full", echoes=True, sigma=0)
    first, second = to_images(data.kspace)
    assert (data.noise, data.real, data.truth.mean()) == ("speckle", False, 3)
    assert np.mean(np.abs(first) ** 2) == pytest.approx(9, rel=0.05)
    assert abs(np.mean(first * second.conj())) < 0.5


@pytest.mark.parametrize("pattern", PATTERN_SETTINGS)
def test_automatic_values_are_those_that_are_used(pattern):
    images = moving_square()
    values = automatic_values(Simulation(pattern=pattern), images.shape)
    left, given = (jhbl.simulate(images, pattern=pattern, **asked) for asked in ({}, values))
    assert len(values) == 5
    np.testing.assert_array_equal(left.kspace, given.kspace)
