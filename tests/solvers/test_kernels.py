"""Each compiled kernel against a plain NumPy statement of it."""

from itertools import product

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scenes import moving_square, noisy
from scipy import fft, ndimage

from napari_jhbl.runtime.lanes import LANES
from napari_jhbl.solvers import patch_filter, sparse_prior
from napari_jhbl.solvers.kernels import patches, variation
from napari_jhbl.solvers.patch_filter import Grid, PatchFilter
from napari_jhbl.solvers.sparse_prior import SparsePrior, learn_weights


def random32(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def forward(images, axis):
    return np.diff(images, axis=axis, append=images.take([-1], axis))


def blurred(images, passes):
    for _, axis in product(range(passes), (1, 2)):
        images = ndimage.convolve1d(images, [0.25, 0.5, 0.25], axis, mode="nearest")
    return images


def test_extrapolate():
    images, previous, out = random32(0, 3, 101)
    clipped = np.maximum(images, 0)
    step = clipped - previous
    assert variation.extrapolate(images, previous, out, 0.7, 0.0) == pytest.approx(
        step @ step, 1e-5
    )
    np.testing.assert_allclose(
        [images, previous, out], [clipped, clipped, clipped + 0.7 * step], atol=1e-6
    )


@given(st.integers(1, 4), st.integers(1, 45), st.integers(4, 35), st.integers(1, 4))
@example(3, 40, 2 * LANES, 2)  # no padding parts one field from the next
def test_primal_dual_on_any_number_of_threads(frames, height, width, threads):
    data, images = random32(height, 2, frames, height, width)
    weights = np.abs(random32(width, 3, *data.shape))
    prior, found = SparsePrior(images, 1.0), np.empty_like(data)
    prior._threads = threads
    prior.set_weights(weights.copy())
    prior.denoise(data, found)
    prior.denoise(data, found)

    step, leading, duals = sparse_prior.STEP, images, np.zeros_like(weights)
    for _ in range(2 * sparse_prior.ITERATIONS):
        duals = np.clip(
            duals + np.array([forward(leading, a) for a in range(3)]) / (12 * step),
            -weights,
            weights,
        )
        divergence = sum(np.diff(duals[a], axis=a, prepend=0) for a in range(3))
        new = (images + step * (data + divergence)) / (1 + step)
        images, leading = new, 2 * new - images
    np.testing.assert_allclose(found, images, atol=1e-4)


def test_learned_weights():
    level, p = 0.05, sparse_prior
    images = moving_square(4, 20, 23).astype(np.float32)
    data = noisy(images, 0.2).astype(np.float32)
    found = np.empty((4, *images.shape), np.float32)
    learn_weights(data, images, level, found[:3], found[3])

    units = images / level
    missed = blurred(forward((data - images) / level, 0), p.LINK_BLURS) ** 2 - p.MISFIT_NOISE
    change = blurred(forward(units, 0) ** 2, p.LINK_BLURS) + p.MISFIT_GAIN * np.maximum(missed, 0)
    link = 1 / (1 + p.LINK_SOFTNESS * change)
    ties = np.array(
        [sum(link[min(a, b) : max(a, b)].prod(axis=0) for b in range(4)) for a in range(4)]
    )
    energies = [blurred(forward(units, axis) ** 2, p.EDGE_BLURS) for axis in (1, 2)]
    edges = [p.EDGE * level / np.sqrt(ties) / (1 + p.EDGE_SOFTNESS * e**0.75) for e in energies]
    np.testing.assert_allclose(found, [p.LINK * level * link, *edges, ties], rtol=1e-3)


def filter_one_patch(data, pilot, share, noise, when_busy, per_misfit):
    """The filtered (frames, h, w) patch and each frame's weight, in units of the noise."""
    frames, level = len(data), pilot.mean()
    data, pilot = (fft.dctn(x - level, axes=(1, 2), norm="ortho") for x in (data, pilot))
    covariance = np.einsum("ayx,byx->ab", pilot, pilot)
    covariance += (1e-4 * np.trace(covariance) + patches.RIDGE) * np.eye(frames)
    basis = np.linalg.qr(covariance @ fft.dct(np.eye(frames), axis=0, norm="ortho").T)[0]
    data, pilot = (np.tensordot(basis.T, x, 1) for x in (data, pilot))
    radius = np.hypot(*np.indices(noise.shape)) / noise.shape[1]
    fine, coarse = (np.exp(-falling * radius) for falling in patch_filter.FALLING)
    fine, coarse = (spectrum / spectrum.ravel()[1:].mean() for spectrum in (fine, coarse))
    misfit = (fine * (data - pilot) ** 2 / noise).mean(axis=(1, 2), keepdims=True)
    busy = (pilot**2).sum(axis=(1, 2), keepdims=True) - pilot[:, :1, :1] ** 2
    texture = fine * patches.TEXTURE * np.maximum(misfit - patches.EXPLAINED * share, 0)
    texture += coarse * when_busy * busy / (busy + noise.size)
    texture += coarse * per_misfit * max(misfit.mean() - patches.FITTED * share, 0)
    beside = ndimage.convolve(pilot**2, [[[0, 1, 0], [1, 0, 1], [0, 1, 0]]], mode="constant")
    signal = pilot**2 + patches.NEIGHBOURS * beside + texture * noise
    gain = signal / (signal + noise)
    gain[0, 0, 0] = 1
    variance = patches.LEAST_VARIANCE + basis**2 @ (gain**2 * noise).sum(axis=(1, 2))
    filtered = fft.idctn(np.tensordot(basis, gain * data, 1), axes=(1, 2), norm="ortho")
    return filtered + level, variance**-2.0


@pytest.mark.parametrize(
    ("shape", "grid"),
    [
        ((3, 70, 13), Grid(8, 4, 1)),
        ((5, 9, 170), Grid(4, 2)),
        ((2, 9, 11), Grid(8, 8, 3)),
        ((1, 12, 12), Grid(8, 4, 6)),
        ((4, 1, 37), Grid(8, 4, 3)),
    ],
)
def test_patch_filter(shape, grid):
    pilot = 3 * ndimage.uniform_filter(random32(1, *shape), 2) + 5
    data, found = pilot + random32(2, *shape), np.empty_like(pilot)
    tall, size = shape[1] > 1, grid.size
    colour = np.linspace(1, 0.5, size) * np.ones((size if tall else 1, 1))
    prior = PatchFilter(shape, 0.6, colour)
    prior._texture = texture = (1.1, 2.0)  # both kinds at once
    list(prior.through_time(2 * data, 2 * pilot, found, grid, 2.0, False))

    padding = ((0, 0), (2 * size * tall,) * 2, (2 * size,) * 2)
    data, pilot = (np.pad(x.astype(float), padding, "symmetric") for x in (data, pilot))
    window = np.outer(np.kaiser(len(colour), 2), np.kaiser(size, 2))
    sums, weights = np.zeros((2, *data.shape))
    starts = [range(-grid.shift % grid.stride, n - size + 1, grid.stride) for n in data.shape[1:]]
    for y, x in product(starts[0] if tall else [0], starts[1]):
        at = np.s_[:, y : y + len(colour), x : x + size]
        patch, trust = filter_one_patch(data[at], pilot[at], 0.6, colour**2, *texture)
        sums[at] += trust[:, None, None] * window * patch
        weights[at] += trust[:, None, None] * window
    inside = tuple(slice(p, n + p) for n, (p, _) in zip(shape, padding, strict=True))
    np.testing.assert_allclose(found, 2 * sums[inside] / weights[inside], atol=2e-3)
