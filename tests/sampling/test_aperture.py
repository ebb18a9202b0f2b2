"""One frame of echoes, against dense linear algebra."""

import numpy as np
import pytest
from scenes import complex_noise

from napari_jhbl.sampling.aperture import Band, Look
from napari_jhbl.sampling.nonuniform import Normal

SHAPE = (14, 16)
PIXELS = np.indices(SHAPE).reshape(2, -1).T - np.array(SHAPE) // 2


def sampling(points):
    return np.exp(-2j * np.pi * (points / SHAPE) @ PIXELS.T) / np.sqrt(np.prod(SHAPE))


def on_grid(mask):
    return sampling(np.argwhere(mask)), Band(mask)


def aperture_of(kind, rng):
    if kind == "off the grid":
        points = rng.uniform(-0.5, 0.5, (130, 2)) * SHAPE
        return sampling(points), Normal(points, SHAPE, np.ones(len(points)))
    shape = {"rows": (SHAPE[0], 1), "columns": (1, SHAPE[1]), "points": SHAPE}[kind]
    return on_grid(np.broadcast_to(rng.random(shape) < 0.6, SHAPE))


def refocused(matrix, aperture, samples, level, noise):
    look = Look((matrix.conj().T @ samples).reshape(SHAPE).astype(np.complex64), aperture)
    for _ in range(3):
        list(look.refocus(level, noise, 1.0, steps=200))
    return look


@pytest.fixture
def level(rng):
    level = np.exp(0.5 * rng.standard_normal(SHAPE)).astype(np.float32)
    level[3, 4] = 1000
    return level


@pytest.mark.parametrize("kind", ["rows", "columns", "points", "off the grid"])
def test_the_mean_is_the_gaussian_posteriors(kind, level, rng):
    (matrix, aperture), noise = aperture_of(kind, rng), 0.1
    prior = level.ravel() - noise
    samples = matrix @ (np.sqrt(level.ravel()) * complex_noise((level.size,), 1))
    covariance = (matrix * prior) @ matrix.conj().T + noise * np.eye(len(samples))
    expected = prior * (matrix.conj().T @ np.linalg.solve(covariance, samples))
    look = refocused(matrix, aperture, samples, level, noise)
    assert np.abs(look._mean.ravel() - expected).max() < 0.03


@pytest.mark.parametrize("kind", ["rows", "points"])
def test_the_fixed_share_is_near_the_exact_one(kind, level, rng):
    matrix, aperture = aperture_of(kind, rng)
    inverse = np.linalg.inv((matrix * level.ravel()) @ matrix.conj().T)
    exact = level.ravel() * np.einsum("si,st,ti->i", matrix.conj(), inverse, matrix).real
    look = refocused(matrix, aperture, np.ones(len(matrix)), level, 0.1)
    ratio = look.fixed_share(level, 1.0).ravel() / exact
    assert ratio.mean() == pytest.approx(1, abs=0.03)
    assert ratio.std() < 0.08


def test_the_power_is_one_look_at_the_true_level(level, rng):
    matrix, aperture = aperture_of("points", rng)
    draws = np.sqrt(level.ravel()) * complex_noise((30, level.size), 1)
    ratios = [refocused(matrix, aperture, matrix @ f, level, 0.1).power / level for f in draws]
    assert np.mean(ratios) == pytest.approx(1, abs=0.06)
    assert np.std(ratios) == pytest.approx(1, abs=0.1)
