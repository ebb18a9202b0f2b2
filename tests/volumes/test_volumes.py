import pickle
from functools import cache

import numpy as np
import pytest
from scenes import coil_maps, complex_noise, kspace_of, noisy, rms, speckled
from scipy import ndimage

import napari_jhbl as jhbl
from napari_jhbl.model.data import MeasuredVolume
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.pipeline import recovery
from napari_jhbl.study.compare import compare
from napari_jhbl.study.profiles import Profiles

SPOT = np.s_[3:6, 12:18, 14:20]


@cache
def anatomy(slices=10):
    """Winding tissues of three greys, alike along all three axes."""
    field = ndimage.gaussian_filter(np.random.default_rng(5).standard_normal((slices, 32, 40)), 2)
    return ndimage.gaussian_filter(0.2 + 0.3 * np.digitize(field / field.std(), (-0.5, 0.5)), 0.6)


def visits(slices=10):
    truth = np.stack([anatomy(slices)] * 2)
    truth[1][SPOT] += 0.5
    return truth


def apart(images, **settings):
    planes = (jhbl.recover(x, noise="gaussian", **settings) for x in images.swapaxes(0, 1))
    return np.stack([plane.reconstruction for plane in planes], axis=1)


def spaced(images, spacing):
    return jhbl.ImageSequence(images, geometry=Geometry(pixel_size=(1, 1), slice_spacing=spacing))


@pytest.fixture(scope="module")
def result():
    return jhbl.recover(noisy(visits()))


def test_slices_help_each_other(result):
    truth = visits()
    assert rms(result.reconstruction - truth) < 0.92 * rms(apart(noisy(truth)) - truth)
    assert result.noise_level == pytest.approx(0.05, rel=0.1)


def test_every_map_gains_the_slice_axis(result):
    shape = visits().shape
    for name in ("edges", "change", "change_mask", "change_direction", "reconstruction"):
        assert getattr(result, name).shape == shape
    for name in ("q", "noise_map", "first_change", "change_count"):
        assert getattr(result, name).shape == shape[1:]
    copy = pickle.loads(pickle.dumps(result))
    for maps in (copy.jumps, copy.weights, copy.precision):
        assert maps.shape == (3, *shape)
        assert np.isfinite(maps).all()


def test_change_is_found_where_it_is(result):
    spot = np.zeros(anatomy().shape, bool)
    spot[SPOT] = True
    assert result.change_mask[1][spot].mean() > 0.95
    assert not result.change_mask[1][~ndimage.binary_dilation(spot, iterations=3)].any()


@pytest.mark.parametrize("spacing", [1, 4])
def test_the_third_jump_is_the_step_between_slices_for_each_pixel_of_the_way(spacing):
    result = jhbl.recover(spaced(noisy(visits()[:, 2:5]), spacing))
    images, jumps = result.reconstruction, result.jumps
    for along, axis, length in zip(jumps, (2, 3, 1), (1, 1, spacing), strict=True):
        steps = np.diff(images, axis=axis, prepend=images.take([0], axis))
        np.testing.assert_allclose(along, steps / length, atol=1e-5)
    np.testing.assert_allclose(result.edges, np.linalg.norm(jumps, axis=0), atol=1e-5)
    np.testing.assert_allclose(result.q, jumps.var(axis=1).sum(axis=0), atol=1e-5)


@pytest.mark.parametrize(("slices", "spacing"), [(1, None), (2, None), (3, 8), (5, None)])
def test_slices_far_apart_come_out_no_worse_than_alone(slices, spacing):
    truth = np.stack([anatomy(40)[::8][:slices]] * 2)
    images = noisy(truth)
    found = jhbl.recover(spaced(images, spacing)).reconstruction
    assert rms(found - truth) < 1.01 * rms(apart(images) - truth)


def test_noise_that_slices_share_is_not_taken_for_anatomy():
    truth = visits()
    images = truth + noisy(np.zeros_like(truth[:, ::2])).repeat(2, axis=1)
    assert rms(jhbl.recover(images).reconstruction - truth) < 1.01 * rms(apart(images) - truth)


@pytest.mark.parametrize("method", ["joint", "refined"])
def test_no_data_and_zeroed_air_stay_as_they_are(method):
    images = noisy(visits()[:, :5])
    images[..., 32:] = 0
    images[:, 0] = images[1, 2] = images[0, 3, :9] = np.nan
    result = jhbl.recover(images, method)
    np.testing.assert_array_equal(np.isnan(result.reconstruction), np.isnan(images))
    np.testing.assert_array_equal(np.isnan(result.edges), np.isnan(images))
    assert not result.change_mask[:, :3, :8].any()
    assert not result.change_mask[:, 0].any()
    if method == "joint":
        assert np.nanmax(np.abs(result.reconstruction[..., 32:])) < 1e-6
        assert not result.jumps[2, :, 1].any()


def test_noise_that_grows_through_the_slices_of_one_volume_is_mapped():
    levels = np.linspace(0.05, 0.15, 10)
    result = jhbl.recover(
        anatomy()[None] + levels[:, None, None] * noisy(np.zeros((10, 32, 40)), 1)
    )
    np.testing.assert_allclose(result.noise_map.mean(axis=(1, 2)), levels, rtol=0.3)
    assert any("over the slices" in note for note in result.notes)


def test_the_rician_floor_of_one_volume_is_taken_out():
    truth = np.pad(anatomy()[None, :4] + 0.2, ((0, 0), (0, 0), (0, 24), (0, 0)))
    result = jhbl.recover(np.abs(truth + complex_noise(truth.shape, 0.05 * 2**0.5)))
    assert result.noise_level == pytest.approx(0.05, rel=0.1)
    assert result.reconstruction[..., 36:, :].mean() < 0.02


def test_the_papers_methods_take_each_slice_alone():
    images = noisy(visits()[:, 2:5])
    result = jhbl.recover(images, "cf", reconstruct=False)
    alone = jhbl.recover(images[:, 1], "cf", reconstruct=False)
    np.testing.assert_allclose(result.jumps[:, :, 1], alone.jumps, atol=1e-4)


def test_speckle_is_taken_out_if_it_is_declared():
    truth = visits()[:, :3]
    result = jhbl.recover(speckled(truth), noise="speckle", sar_values="amplitude")
    assert rms(result.reconstruction - truth) < 0.6 * rms(speckled(truth) - truth)


@pytest.mark.parametrize("coils", [1, 3])
def test_slices_of_kspace_share_their_units_and_noise_level(coils):
    truth = visits()[:, 2:6] * np.array([0.0, 1, 1, 3])[:, None, None]
    maps = coil_maps(truth.shape[2:], coils) if coils > 1 else 1
    kspace = kspace_of(truth[:, :, None] * maps)
    kspace += complex_noise(kspace.shape, 0.05)
    result = jhbl.recover(MeasuredVolume([jhbl.Measurements(k) for k in kspace.swapaxes(0, 1)]))
    assert result.noise_level == pytest.approx(0.05, rel=0.15)
    assert rms(result.reconstruction - truth) < 0.035
    np.testing.assert_allclose(
        result.jumps[2, :, 1:], np.diff(result.reconstruction, axis=1), atol=1e-4
    )
    if coils > 1:
        predicted = kspace_of(result.complex_images[:, :, None] * result.coil_maps.swapaxes(0, 1))
        assert rms(predicted - kspace) < 0.06


def test_a_refusal_names_its_slice():
    planes = [jhbl.simulate(images, snr_db=20) for images in visits()[:, :2].swapaxes(0, 1)]
    planes[1].mask[1] = False
    with pytest.raises(jhbl.InputError, match="Slice 1: Frame 1 has no samples"):
        jhbl.recover(MeasuredVolume(planes), "cf")


def test_progress_is_steady_and_previews_are_volumes():
    truth, fractions, previews = visits()[:, :3], [], []

    def watch(progress):
        fractions.append(progress.fraction)
        if progress.preview:
            previews.append(progress.preview())

    finish(recovery(jhbl.ImageSequence(noisy(truth)), Settings()), watch)
    assert np.diff(fractions).min() > -1e-9
    assert np.diff(fractions).max() < 0.15
    assert rms(previews[-1] - truth) < 0.7 * rms(previews[0] - truth)


def test_error_bars_are_of_the_size_of_the_error():
    truth = visits()[:, 2:5]
    result = jhbl.recover(noisy(truth))
    assert result.deviation.shape == (3, *truth.shape)
    assert 0.6 < rms(result.uncertainty) / rms(result.reconstruction - truth) < 1.6


def test_a_volume_can_be_compared_and_plotted_but_not_simulated():
    data = jhbl.ImageSequence(noisy(visits()[:, :3]))
    comparison = finish(compare(data, ["joint", "cf"], Settings(), "head"))
    assert set(comparison.figures()) == {"edges", "reconstruction"}
    values, *_ = Profiles(data).curves(comparison.results, 1, np.array([[2, 5, 0], [2, 5, 39]]))
    np.testing.assert_array_equal(values["input"], data.images[1, 2, 5])
    with pytest.raises(jhbl.InputError, match="one slice"):
        jhbl.simulate(data)
