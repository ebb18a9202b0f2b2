"""The error at the measured samples, from the data alone: Stein's unbiased risk estimate."""

from collections.abc import Callable
from copy import copy

import numpy as np

from napari_jhbl.model.data import Data, Measurements
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.transform import to_kspace
from napari_jhbl.uncertainty.worse_samples import has_symmetric_noise, sample_noise

PROBES, NUDGE = 2, 0.15  # in noise levels


def shows_its_error(data: Measurements, result: Result) -> bool:
    """The error is a few percent of the noise, which only real images' symmetry gives so well."""
    on_grid, real = data.trajectory is None, result.automatic["image_type"] == "real"
    return on_grid and real and not has_symmetric_noise(data, result)


def measured_error(
    data: Measurements,
    result: Result,
    recover: Callable[[Data, Settings], Steps[Result]],
    rng: np.random.Generator,
) -> Steps[float]:
    """The mean squared error of a measured sample.

    It is the misfit, less the noise, plus twice the noise that the result follows.
    """
    fitted, nudged, followed = _fitted(data, result), copy(data), 0.0
    for _ in range(PROBES):
        probe = sample_noise(data, result, rng) * data.mask.reshape(data.kspace.shape)
        nudged.kspace = (data.kspace + NUDGE * probe).astype(np.complex64)
        moved = _fitted(data, (yield from recover(nudged, result.settings))) - fitted
        followed += np.mean((_measured(data, probe).conj() * moved).real) / (NUDGE * PROBES)
    misfit = np.mean(np.abs(_measured(data, data.kspace) - fitted) ** 2)
    return float(misfit - result.noise_level**2 + 2 * followed)


def _fitted(data: Measurements, result: Result) -> np.ndarray:
    return _measured(data, to_kspace(np.asarray(result.reconstruction, float), len(data.shape) - 1))


def _measured(data: Measurements, kspace: np.ndarray) -> np.ndarray:
    return kspace.reshape(data.shape)[data.mask].astype(complex)
