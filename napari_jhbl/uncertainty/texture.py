"""The fine texture that the priors removed, from the misfit that noise does not account for."""

from collections.abc import Callable
from copy import copy

import numpy as np
from scipy import ndimage

from napari_jhbl.model.data import Data, Measurements
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.transform import to_images, to_kspace
from napari_jhbl.uncertainty.worsening import has_symmetric_noise, sample_noise

COPIES = 3
POOLING = 10.0  # pixels
CHANCE = 1.0  # standard errors of the excess that count for nothing


def shows_texture(data: Measurements, result: Result) -> bool:
    """The excess is a few percent of the noise, which only real images' symmetry gives so well."""
    on_grid, real = data.trajectory is None, result.automatic["image_type"] == "real"
    return on_grid and real and not has_symmetric_noise(data, result)


def missed_texture(
    data: Measurements,
    result: Result,
    recover: Callable[[Data, Settings], Steps[Result]],
    rng: np.random.Generator,
) -> Steps[np.ndarray]:
    """Its variance, (H, W): the misfit, less that of simulated copies of the result.

    A copy has the same noise and edges, but none of the texture.
    """
    plane, simulated = len(data.shape) - 1, copy(data)
    clean = to_kspace(np.asarray(result.reconstruction), plane).reshape(data.kspace.shape)
    excess = misfit = _misfit(data, result)
    for _ in range(COPIES):
        noisy = (clean + sample_noise(data, result, rng)) * data.mask.reshape(clean.shape)
        simulated.kspace = noisy.astype(np.complex64)
        again = yield from recover(simulated, result.settings)
        excess = excess - _misfit(simulated, again) / COPIES
    samples = data.mask.sum()
    error = misfit.mean() * np.sqrt(2 / samples)
    local = ndimage.gaussian_filter(excess, POOLING) - excess.mean()
    local_error = error**2 * excess.size / (2 * np.sqrt(np.pi) * POOLING) ** plane
    trust = max(1 - local_error / (local.var() or 1), 0)
    return np.maximum(excess.mean() + trust * local - CHANCE * error, 0) / data.mask.mean()


def _misfit(data: Measurements, result: Result) -> np.ndarray:
    """Its power in each pixel, over all frames."""
    plane = len(data.shape) - 1
    fitted = to_kspace(np.asarray(result.reconstruction), plane)
    residual = to_images((data.kspace.reshape(data.shape) - fitted) * data.mask, plane).real
    return np.square(residual, dtype=float).mean(axis=0)
