"""Radar echoes and complex SAR images, from data to maps."""

import numpy as np
import pytest
from echoes import decibel_error, fields, scattered, single_look, with_lost_pulses
from scenes import images_of, kspace_of, speckled

import napari_jhbl as jhbl
from napari_jhbl.sampling.nonuniform import sample


def despeckled(images):
    """The rival: the plain amplitudes, scaled to the same mean power."""
    return jhbl.recover(np.abs(images), noise="speckle").reconstruction * 2 / np.sqrt(np.pi)


def test_side_lobes_are_neither_edges_nor_change():
    ground = fields()
    ground[:, 36, 10] = 100
    data = with_lost_pulses(ground)
    result = jhbl.recover(data)
    beside = np.s_[:, 36, 14:]
    assert despeckled(images_of(data.kspace))[beside].mean() > 3
    assert result.reconstruction[beside].mean() == pytest.approx(1, abs=0.25)
    assert result.edges[beside].mean() < 0.2 * result.edges[:, 8, 10:30].mean()
    assert result.reconstruction[:, 36, 10].mean() > 30
    assert result.change_mask.mean() < 0.005
    assert decibel_error(result.reconstruction, ground) < 1.2


def test_a_change_is_found_at_its_frame():
    ground = fields()
    ground[2:, 40:56, 6:24] = 3
    mask = jhbl.recover(with_lost_pulses(ground), noise="speckle").change_mask
    assert mask[2, 40:56, 6:24].mean() > 0.8
    assert mask[[1, 3]].mean() < 0.005


@pytest.mark.parametrize("pulses", [56, 30])
def test_a_polar_grid_with_all_or_half_of_its_pulses(pulses, rng):
    ground = fields()
    angles = np.sort([rng.permutation(np.linspace(-0.08, 0.08, 56))[:pulses] for _ in ground])
    places = (np.exp(1j * angles)[..., None] * np.linspace(275, 325, 56) - 300).reshape(4, -1)
    points = np.stack([places.imag, places.real], -1)
    samples = [sample(*pair) for pair in zip(scattered(ground), points, strict=True)]
    result = jhbl.recover(jhbl.Measurements(samples, trajectory=points, image_shape=(64, 64)))
    assert decibel_error(result.reconstruction, ground) < 1.5
    assert result.change_mask.mean() < 0.005


def test_allowing_for_the_taper_beats_despeckling_the_amplitudes():
    ground = fields(2, 96)
    images = single_look(ground)
    error = decibel_error(jhbl.recover(images).reconstruction, ground)
    assert error < 0.9 * decibel_error(despeckled(images), ground)


def test_speckle_that_the_dates_share_is_no_texture():
    ground = fields(3, 96)
    images = 0.95 * single_look(ground[:1], seed=1) + 0.31 * single_look(ground)
    images[2, 60:85, 10:35] = 3 * single_look(ground, seed=2)[0, 60:85, 10:35]
    result = jhbl.recover(images)
    assert decibel_error(result.reconstruction[0], ground[0]) < 1.3
    assert result.change_mask[2, 60:85, 10:35].mean() > 0.8
    assert result.change_mask[1].mean() < 0.005


def test_a_bright_point_beyond_the_image_leaves_no_streak(rng):
    wide = np.ones((2, 80, 80))
    wide[:, 4, 30] = 100
    angles = np.sort(rng.permutation(np.linspace(-0.08, 0.08, 64))[:50])
    places = (np.exp(1j * angles)[:, None] * np.linspace(275, 325, 64) - 300).ravel()
    points = np.stack([places.imag, places.real], -1)
    samples = sample(scattered(wide), points * 80 / 64) * 80 / 64
    data = jhbl.Measurements(samples, trajectory=points, image_shape=(64, 64), noise="speckle")
    found = jhbl.recover(data).reconstruction
    assert found[:, 10:54, 22].mean() < 1.5 * np.median(found)


def test_a_complex_images_fill_is_no_data():
    images = single_look(fields(2))
    images[0, :8], images[1, :, -5:] = 0, np.nan
    found = jhbl.recover(images).reconstruction
    assert np.array_equal(np.isnan(found), np.isnan(images) | (images == 0))
    with pytest.raises(jhbl.InputError, match="no data"):
        jhbl.recover(np.zeros_like(images), noise="speckle")


@pytest.mark.parametrize("gain", [1e-12, 1e12])
def test_runs_repeat_in_any_units(gain):
    data = with_lost_pulses(fields(2, 32), noise="speckle")
    found = jhbl.recover(data).reconstruction
    assert np.array_equal(found, jhbl.recover(data).reconstruction)
    scaled = jhbl.recover(jhbl.Measurements(data.kspace * gain, noise="speckle")).reconstruction
    assert decibel_error(scaled / gain, found) < 0.05


def test_the_papers_methods_say_what_they_got():
    result = jhbl.recover(with_lost_pulses(fields()), method="refined")
    assert decibel_error(result.reconstruction, fields()) < 2.5
    assert any("joint refocused" in note for note in result.notes)


def test_the_transform_of_amplitudes_is_doubted_if_it_has_gaps():
    kspace = kspace_of(speckled(fields(2)))
    whole = jhbl.recover(jhbl.Measurements(kspace), noise="speckle")
    assert decibel_error(whole.reconstruction, fields(2)) < 1
    kspace[:, :5] = 0
    notes = jhbl.recover(jhbl.Measurements(kspace), noise="speckle").notes
    assert any(note.startswith("Warning: These are Fourier data of real") for note in notes)


def test_pulses_that_are_skipped_regularly_are_doubted():
    kspace = kspace_of(scattered(fields(2, 32)))
    regular = jhbl.Measurements(kspace * (np.arange(32) % 2), noise="speckle")
    for data, doubted in ((regular, True), (with_lost_pulses(fields(2, 32)), False)):
        notes = jhbl.recover(data, noise="speckle").notes
        assert any("folds onto itself" in note for note in notes) == doubted


def test_several_channels_are_refused():
    with pytest.raises(jhbl.InputError, match="one channel"):
        jhbl.recover(jhbl.Measurements(np.ones((2, 3, 8, 8))), noise="speckle")
