"""The fast algorithms against plain statements of them, with dense matrices."""

import numpy as np
import pytest
from scipy import optimize

import napari_jhbl as jhbl
from napari_jhbl.calibration.posing import pose
from napari_jhbl.model.progress import finish
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.jumps import Jumps, band_ringing, concentrate
from napari_jhbl.sampling.spectrum import Spectrum
from napari_jhbl.solvers import baselines, weighted_l1
from napari_jhbl.solvers.refined import RefinedModel
from napari_jhbl.solvers.temporal import DAMPING, TemporalModel
from napari_jhbl.study.scores import clutter, moving_height, relative_error

B = 1e-4
FRAMES, PIXELS = 5, 9


@pytest.fixture
def y(rng):
    values = 0.1 * rng.standard_normal((FRAMES, PIXELS))
    values[:, 2] += 1
    values[3, 6] -= 1.5
    return values


def dense_posterior(y, s, q, beta):
    """μ as (frames, pixels) and Λ as (pixels, frames, frames), from one matrix for all pixels."""
    neighbours = np.eye(FRAMES, k=1) + np.eye(FRAMES, k=-1)
    prior = np.kron(np.diag(s), np.eye(FRAMES)) + np.kron(np.diag(q), neighbours)
    covariance = np.linalg.inv(beta * np.eye(y.size) + prior)
    blocks = np.einsum("iaib->iab", covariance.reshape(PIXELS, FRAMES, PIXELS, FRAMES))
    return (beta * covariance @ y.T.ravel()).reshape(PIXELS, FRAMES).T, blocks


@pytest.mark.parametrize("learn_noise", [True, False], ids=["algorithm 1", "algorithm 2"])
def test_temporal_prior(y, learn_noise):
    model = TemporalModel(y[None], 80.0)
    s, q, beta = 1 / ((y**2).mean(axis=0) + 2 * B), np.zeros(PIXELS), 80.0
    for _ in range(8):
        mean, covariance = dense_posterior(y, s, q, beta)
        variance = np.einsum("iaa->ai", covariance)
        np.testing.assert_allclose(model.mean()[0], mean, atol=1e-10)
        np.testing.assert_allclose(model.deviation()[0], np.sqrt(variance))
        m2 = (mean**2 + variance).mean(axis=0)
        m1 = (mean[1:] * mean[:-1] + np.diagonal(covariance, 1, 1, 2).T).mean(axis=0)
        rho = np.clip(m1 / m2, -0.99, 0.99)
        s = s + DAMPING * (2 / (m2 + 2 * B) - s)
        q = -s * rho / (1 + rho**2)
        if learn_noise:
            beta = (y.size + 2) / (variance.sum() + np.sum((y - mean) ** 2) + 2 * B)
        model.update(learn_noise)
    assert np.abs(q).max() > 0.1


@pytest.mark.parametrize("with_variance", [True, False], ids=["algorithm 3", "algorithm 4"])
def test_refined_prior(y, with_variance):
    model = RefinedModel(y[None], 0.3, with_variance)
    s, beta = 1 / ((y**2).mean(axis=0) + 2 * B), 1 / (1.4826 * np.median(np.abs(y))) ** 2
    for update in range(30):
        mean, covariance = dense_posterior(y, s, np.zeros(PIXELS), beta)
        variance = np.einsum("iaa->ai", covariance)
        exact = 1e-4 if update < 8 else 1e-3  # from then on, empty pixels rest
        np.testing.assert_allclose((model.gain() * y)[0], mean, atol=exact / 10)
        np.testing.assert_allclose(model.deviation()[0, 0], np.sqrt(variance[0]), rtol=exact)
        moving = mean.var(axis=0) >= 0.3 * mean.var(axis=0).max()
        if with_variance:
            shared = 2 / ((mean**2 + variance).mean(axis=0) + 2 * B)
        else:
            shared, variance = (FRAMES + 2) / ((mean**2).sum(axis=0) + 2 * B), 0 * variance
        s = np.where(
            moving, np.minimum(shared, (2 / (mean**2 + variance + 2 * B)).min(axis=0)), shared
        )
        beta = (y.size + 2) / (variance.sum() + np.sum((y - mean) ** 2) + 2 * B)
        model.update()
    assert np.flatnonzero(moving).tolist() == [6]


def test_sbl_takes_each_frame_alone(y):
    def solve(values):
        settings = Settings(max_iterations=30, tolerance=1e-12)
        return finish(baselines.frame_by_frame(Jumps(values[None], 0.1), settings)).mean[0]

    np.testing.assert_allclose(solve(y)[3], solve(y[3:4])[0])
    assert solve(y)[3, 6] == pytest.approx(y[3, 6], rel=0.05)


def test_l1_shrinkage_minimises_its_objective(y):
    found = finish(baselines.soft_threshold(Jumps(y[None], 0.1), Settings())).mean[0]
    grid = np.linspace(-2, 2, 4001)[:, None, None]
    best = grid.ravel()[(0.5 * (grid - y) ** 2 + 0.15 * np.abs(grid)).argmin(axis=0)]
    np.testing.assert_allclose(found, best, atol=1e-3)


@pytest.mark.parametrize("shape", [(1, 16), (4, 5)])
def test_admm_agrees_with_a_general_convex_solver(shape, rng):
    size, axes = shape[0] * shape[1], (0, 1) if shape[0] > 1 else (1,)
    image = rng.standard_normal(shape)
    mask = np.ones(shape)
    mask[:, [2, -2]] = 0
    weights = rng.uniform(0.05, 0.4, (len(axes), 1, *shape))
    half = np.s_[None, :, : shape[1] // 2 + 1]
    spectrum = Spectrum((mask * np.fft.fft2(image, norm="ortho"))[half], mask[half], (1, *shape))
    found, _ = finish(weighted_l1.reconstruct(spectrum, weights, Settings(tolerance=1e-7)))

    basis = np.eye(size).reshape(size, *shape)
    fourier = (mask * np.fft.fft2(basis, norm="ortho")).reshape(size, size).T
    steps = np.vstack([np.diff(basis, axis=a + 1).reshape(size, -1).T for a in axes])
    costs = np.concatenate(
        [np.delete(w[0], 0, a).ravel() for w, a in zip(weights, axes, strict=True)]
    )

    def misfit(f):
        return 0.5 * np.linalg.norm(fourier @ (f - image.ravel())) ** 2

    bounds = np.block([[steps, np.eye(len(steps))], [-steps, np.eye(len(steps))]])
    best = optimize.minimize(
        lambda x: misfit(x[:size]) + costs @ x[size:],
        np.zeros(size + len(steps)),
        constraints=optimize.LinearConstraint(bounds, 0),
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert misfit(found.ravel()) + costs @ np.abs(steps @ found.ravel()) == pytest.approx(
        best.fun, rel=1e-4
    )
    np.testing.assert_allclose(found.ravel(), best.x[:size], atol=5e-3)


def example1_means(method, **noise):
    scores = []
    for seed in range(20):
        data = jhbl.simulate(jhbl.sample("example1"), seed=seed, **noise)
        jumps = jhbl.recover(data, method, reconstruct=False).jumps
        scores.append((relative_error(jumps, data.truth), moving_height(jumps, data.truth)))
    return np.mean(scores, axis=0)


def test_algorithm_3_on_example_1():
    assert example1_means("refined", snr_db=20)[0] <= 0.12
    error, height = example1_means("refined", sigma=0.2)
    assert height >= 0.85
    assert error < min(example1_means(m, sigma=0.2)[0] for m in ("learned-beta", "fixed-beta"))


def test_beta_comes_from_the_simulation_or_the_user():
    data = jhbl.simulate(jhbl.sample("example1"), sigma=0.2, pattern="full")
    bare = jhbl.Measurements(data.kspace, data.mask)
    learned = jhbl.recover(bare, "fixed-beta")
    assert learned.automatic["noise_precision"] == pytest.approx(1 / 0.2**2, rel=0.2)
    # A first difference doubles the real noise's variance of σ²/2.
    given = jhbl.recover(bare, "fixed-beta", noise_precision=1 / 0.2**2)
    np.testing.assert_allclose(given.jumps, jhbl.recover(data, "fixed-beta").jumps, atol=1e-3)


def test_ringing_is_the_variance_of_a_still_scene(rng):
    still = np.repeat(np.pad(rng.standard_normal((8, 8)), 28)[None], 4, axis=0)
    spectrum = finish(pose(jhbl.simulate(still, sigma=0), Settings())).likelihood.real_spectrum()
    jumps, _ = concentrate(spectrum, (1, 2), Settings())
    found, expected = band_ringing(spectrum, (1, 2), Settings()), jumps.var(axis=1)
    assert np.abs(found - expected).sum() < 0.05 * expected.sum()


def test_algorithm_4_keeps_moving_edges_without_algorithm_1s_clutter():
    data = jhbl.simulate(jhbl.sample("brain"), snr_db=6)
    fourth, first = (jhbl.recover(data, m, reconstruct=False) for m in ("refined", "learned-beta"))
    assert moving_height(fourth.jumps, data.truth) > moving_height(first.jumps, data.truth)
    assert clutter(fourth.edges, data.truth) < 0.25 * clutter(first.edges, data.truth)


@pytest.mark.parametrize("frames", [2, 20, 200])
def test_algorithm_4_removes_noise_at_any_length(frames):
    data = jhbl.simulate(np.ones((frames, 32, 32)), sigma=0.3, pattern="full")
    fourth, y = (jhbl.recover(data, m, reconstruct=False) for m in ("refined", "cf"))
    assert fourth.edges.mean() < 0.2 * y.edges.mean()


def test_the_automatic_threshold_does_not_follow_the_strongest_change():
    images = jhbl.sample("brain").images.astype(float)
    flash = images.copy()
    flash[3, 2:6, 2:6] += 10
    heights = [
        moving_height(jhbl.recover(data, "refined", reconstruct=False).jumps, images)
        for data in (jhbl.simulate(x, sigma=0.1, pattern="full") for x in (images, flash))
    ]
    assert heights[1] == pytest.approx(heights[0], abs=0.05)
