"""The complex images and the coil maps predict what was measured."""

import numpy as np
import pytest
from scenes import coil_maps, complex_noise, kspace_of, moving_square, rms

import napari_jhbl as jhbl
from napari_jhbl.calibration.posing import pose
from napari_jhbl.model.progress import finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers.estimate import complex_maps
from napari_jhbl.solvers.joint import joint
from napari_jhbl.solvers.uneven import with_even_noise

SIDE, SIGMA = 32, 2.0
Y, X = np.indices((SIDE, SIDE)) / SIDE - 0.5
DRIFT = np.array([0, 0.9, -1.3])[:, None, None]
INSIDE = np.hypot(Y, X) < 0.42
TRUTH = 100 * INSIDE * moving_square(3, SIDE, SIDE) * np.exp(1j * (1 + 3 * X + 5 * Y**2 + DRIFT))


def recovered(data):
    problem = finish(pose(data, Settings()))
    estimate = finish(with_even_noise(joint, problem, Settings()))
    images, maps = (make() for make in complex_maps(problem, estimate))
    if images is not None:
        magnitudes = problem.restore(estimate.images)
        np.testing.assert_allclose(np.abs(images), magnitudes, rtol=1e-4, atol=1e-4)
    return images, maps


def on_the_grid():
    mask = np.random.default_rng(0).random((3, SIDE, 1)) < 0.7
    mask[:, 12:21] = True
    layout = {"mask": np.broadcast_to(mask, TRUTH.shape)}
    return layout, mask[:, None], kspace_of


def on_spokes():
    points = jhbl.simulate(abs(TRUTH), pattern="spokes", readouts=24).trajectory
    waves = np.exp(-2j * np.pi * points @ np.array([Y.ravel(), X.ravel()])) / SIDE

    def transform(images):
        return images.reshape(3, -1, SIDE**2) @ waves.swapaxes(1, 2)

    return {"trajectory": points, "image_shape": (SIDE, SIDE)}, 1, transform


@pytest.mark.parametrize("sampling", [on_the_grid, on_spokes])
@pytest.mark.parametrize("coils", [1, 14])
def test_the_samples_are_predicted(sampling, coils):
    layout, measured, transform = sampling()
    colouring = np.eye(coils) + 0.15 * complex_noise((coils, coils), 1, seed=2)
    clean = transform(TRUTH[:, None] * coil_maps((SIDE, SIDE), coils)) * measured
    noise = np.einsum("ab,tb...->ta...", colouring, complex_noise(clean.shape, SIGMA)) * measured
    covariance = colouring @ colouring.conj().T
    images, maps = recovered(
        jhbl.Measurements(clean + noise, noise_covariance=covariance, **layout)
    )
    assert (maps is None) == (coils == 1)
    predicted = transform(images[:, None] * (1 if maps is None else maps)) * measured
    assert rms(predicted - clean) < min(0.8 * rms(noise), 0.2 * rms(clean))


@pytest.mark.parametrize("air", [True, False])
def test_complex_images_are_denoised_with_their_phase(air):
    noise = complex_noise(TRUTH.shape, 4 * SIGMA) * (INSIDE | air)
    images, maps = recovered(jhbl.ImageSequence(TRUTH + noise))
    assert maps is None
    assert rms(images - TRUTH) < 0.6 * rms(noise)


def test_real_images_have_neither():
    for data in (jhbl.ImageSequence(abs(TRUTH)), jhbl.simulate(abs(TRUTH), pattern="full")):
        assert recovered(data) == (None, None)
