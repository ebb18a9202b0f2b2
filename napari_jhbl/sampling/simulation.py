"""Noisy Fourier measurements of a known sequence."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_jhbl.model.data import ImageSequence, Measurements, as_data
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.simulation import Simulation
from napari_jhbl.sampling.masks import sampling_mask
from napari_jhbl.sampling.transform import to_kspace

PAPER_SNR_DB = {1: 20.0, 2: 2.0}  # by dimension
NEGLIGIBLE_MEAN = 0.02  # as a share of the mean magnitude


def simulate(images: ImageSequence | ArrayLike, **settings: Any) -> Measurements:
    """Measure a sequence with missing bands and complex Gaussian noise.

    Parameters
    ----------
    images : (frames, n) or (frames, H, W) array, or ImageSequence
    **settings
        `snr_db` or `sigma`, `seed`, `pattern` ("ring", "cross", "rows", "random-rows", "full"),
        `band_start`, `band_width`, `acceleration` and `band_limit`. The defaults are the paper's.

    Returns
    -------
    Measurements
        With the noise level as `sigma` and the images as `truth`.

    Examples
    --------
    >>> simulate(np.ones((6, 128, 128)), snr_db=20, pattern="rows").sigma
    0.1
    """
    simulation = Simulation(**settings)
    sequence = as_data(images)
    if isinstance(sequence, Measurements):
        raise InputError("These data are Fourier measurements already; simulation needs images.")
    real = not np.iscomplexobj(sequence.images)
    truth = sequence.images.astype(np.float64 if real else np.complex128)
    if not np.isfinite(truth).all():
        raise InputError(
            "The images hold NaN or infinite values, which have no Fourier transform. "
            "Crop or fill them, or recover the images directly, which keeps no-data."
        )
    sigma = _noise_level(truth if real else np.abs(truth), simulation)
    rng = np.random.default_rng(simulation.seed)
    mask = sampling_mask(truth.shape, simulation, rng)
    kspace = to_kspace(truth, truth.ndim - 1)
    for part in (kspace.real, kspace.imag):
        part += rng.normal(scale=sigma / np.sqrt(2), size=truth.shape)
    return Measurements(
        kspace,
        mask,
        real=real,
        periodic=False,
        sigma=sigma,
        truth=truth if real else np.abs(truth),
        geometry=sequence.geometry,
    )


def _noise_level(truth: np.ndarray, simulation: Simulation) -> float:
    if simulation.sigma is not None:
        return simulation.sigma
    mean = abs(float(truth.mean()))
    if mean <= NEGLIGIBLE_MEAN * np.abs(truth).mean():
        raise InputError(
            "The images' mean is about zero, so an SNR does not set a noise level. Give σ instead."
        )
    snr_db = PAPER_SNR_DB[truth.ndim - 1] if simulation.snr_db is None else simulation.snr_db
    return mean / 10 ** (snr_db / 20)
