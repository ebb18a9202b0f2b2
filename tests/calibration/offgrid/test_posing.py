import tracemalloc

import numpy as np
import pytest
from scenes import coil_maps, complex_noise, moving_square, rms

import napari_jhbl as jhbl
from napari_jhbl.calibration.offgrid.gradient_delays import spoke_errors
from napari_jhbl.calibration.offgrid.posing import pose_offgrid
from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.progress import finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime.memory import peak_bytes
from napari_jhbl.sampling.nonuniform import sample
from napari_jhbl.sampling.offgrid import Samples
from napari_jhbl.sampling.transform import zero_filled

TRUTH = moving_square(4, 48, 48)
SIGMA = 0.03


def spokes(count=16, spacing=0.5):
    """The points of golden-angle spokes within half a turn, and the step at each."""
    angles = (1.9416 * np.arange(len(TRUTH) * count) % np.pi)[:, None, None]
    steps = spacing * np.concatenate([np.sin(angles), np.cos(angles)], axis=2)
    along = np.arange(-24 / spacing, 24 / spacing)[:, None] + 0.5
    return [(steps * factor).reshape(len(TRUTH), -1, 2) for factor in (along, along**0)]


def spirals():
    return jhbl.simulate(TRUTH, pattern="spirals", readouts=5).trajectory


def scattered():
    return np.random.default_rng(0).normal(0, 10, (len(TRUTH), 900, 2)).clip(-24, 24)


PATHS = {"spokes": lambda: spokes()[0], "spirals": spirals, "scattered": scattered}


def measured(points, maps=1.0, sigma=SIGMA):
    images = TRUTH[:, None] * maps
    kspace = np.array([sample(*pair) for pair in zip(images, points, strict=True)])
    return kspace + complex_noise(kspace.shape, sigma)


def off_grid(kspace, points, mask=None):
    return jhbl.Measurements(kspace, mask, trajectory=points, image_shape=TRUTH.shape[1:])


def posed(data):
    return finish(pose_offgrid(data, Settings()))


@pytest.mark.parametrize("path", PATHS)
def test_the_noise_level_is_learned(path):
    points = PATHS[path]()
    level = posed(off_grid(measured(points), points)).noise_level
    # Scattered samples hardly repeat each other, so some signal passes for noise.
    assert 0.9 < level / SIGMA < (1.5 if path == "scattered" else 1.2)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("phase", [0, 0.4, np.linspace(-0.6, 0.6, 48)])
def test_real_images_are_told_from_complex_ones(path, phase):
    points = PATHS[path]()
    problem = posed(off_grid(measured(points, np.exp(1j * phase)), points))
    assert problem.real == (not np.any(phase))


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("maps", [1.0, coil_maps((48, 48))], ids=["real", "coils"])
def test_no_step_is_too_long_for_momentum(path, maps):
    points = PATHS[path]()
    likelihood = posed(off_grid(measured(points, maps), points)).likelihood
    target = np.zeros_like(likelihood.start())
    likelihood.pull(target)
    images = np.random.default_rng(0).standard_normal(target.shape, np.float32)
    for _ in range(30):
        images /= np.sqrt(np.square(images).sum(axis=(0, 2, 3), keepdims=True))
        pulled = images.copy()
        likelihood.pull(pulled)
        images -= pulled - target
    gains = np.sqrt(np.square(images).sum(axis=(0, 2, 3)))
    assert 1 < gains.max() < 4 / 3


@pytest.mark.parametrize("spacing", [0.5, 1])
@pytest.mark.parametrize("errors", [(1, 1, 0, 0, 0), (-1, 0.6, 0.2, 0, 0), (0.3, 0, 0, 0.2, -0.1)])
def test_timing_errors_are_found(spacing, errors):
    points, steps = spokes(24, spacing)
    y, x, mixed, *slopes = errors
    kspace = measured(points - steps @ [[y, mixed], [mixed, x]])
    kspace = kspace * np.exp(1j * steps @ slopes)[:, None]
    found = spoke_errors(list(map(Samples, kspace, points)), SIGMA)
    np.testing.assert_allclose(found, errors, atol=0.03)


@pytest.mark.parametrize("path", PATHS)
def test_a_true_trajectory_is_left_alone(path):
    points = PATHS[path]()
    assert spoke_errors(list(map(Samples, measured(points), points)), SIGMA) is None


def warnings(data):
    return [note for note in posed(data).notes if is_warning(note)]


def test_a_trajectory_that_is_not_the_datas_is_doubted():
    points = spokes()[0]
    kspace = measured(points)
    shuffled = points.reshape(4, 16, -1, 2)[:, np.random.default_rng(0).permutation(16)]
    assert not warnings(off_grid(kspace, points))
    assert "disagree" in warnings(off_grid(kspace, shuffled.reshape(points.shape)))[0]
    assert "centre" in warnings(off_grid(kspace, points, np.abs(points).max(axis=2) > 4))[0]


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("maps", [1.0, coil_maps((48, 48))], ids=["real", "coils"])
def test_joint_is_far_better_than_gridding(path, maps):
    points = PATHS[path]()
    data = off_grid(measured(points, maps), points)
    assert rms(jhbl.recover(data).reconstruction - TRUTH) < 0.45 * rms(zero_filled(data) - TRUTH)


def test_late_gradients_and_a_drifting_phase_cost_nothing():
    (points, steps), maps = spokes(), coil_maps((48, 48))
    drift = np.exp(1.5j * np.arange(4))[:, None, None]
    plain = jhbl.recover(off_grid(measured(points, maps), points))
    late = jhbl.recover(off_grid(measured(points - steps * [0.8, -0.5], maps) * drift, points))
    assert rms(late.reconstruction - TRUTH) < 1.1 * rms(plain.reconstruction - TRUTH)
    assert "0.80 samples along y and -0.50 along x" in late.notes[0]


def test_frames_may_differ_in_length_or_be_empty():
    points = spokes()[0]
    mask = np.arange(points.shape[1]) < [[2000], [0], [600], [2000]]
    images = jhbl.recover(off_grid(measured(points), points, mask)).reconstruction
    assert rms(images[[0, 2, 3]] - TRUTH[[0, 2, 3]]) < 0.04
    assert rms(images[1] - TRUTH[1]) < 0.1


def test_the_papers_methods_get_gridded_images_and_say_so():
    points = spokes()[0]
    data = off_grid(np.asfortranarray(measured(points, coil_maps((48, 48)))), points)
    result = jhbl.recover(data, "refined")
    assert rms(result.reconstruction - TRUTH) < rms(zero_filled(data) - TRUTH)
    assert any("gridded" in note for note in result.notes)


@pytest.mark.parametrize("maps", [1.0, coil_maps((48, 48))], ids=["real", "coils"])
def test_the_memory_check_covers_the_peak(maps):
    points = spokes(60)[0]
    data = off_grid(measured(points, maps), points)
    jhbl.recover(data)
    tracemalloc.start()
    jhbl.recover(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < peak_bytes(data) + 2**22 < 4 * peak


def test_an_image_too_large_for_memory_is_refused():
    points = spokes()[0]
    data = jhbl.Measurements(measured(points), trajectory=points, image_shape=(10**6, 10**6))
    for job in (jhbl.recover, zero_filled):
        with pytest.raises(jhbl.InputError, match="memory"):
            job(data)
