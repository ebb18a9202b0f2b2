"""Noisy Fourier measurements of a known sequence."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_jhbl.model.data import ImageSequence, Measurements, as_data
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.simulation import Simulation
from napari_jhbl.sampling.masks import first_band, highest_frequency, sampling_mask
from napari_jhbl.sampling.nonuniform import sample
from napari_jhbl.sampling.trajectories import readout_count, sampling_paths
from napari_jhbl.sampling.transform import to_kspace

PAPER_SNR_DB = {1: 20.0, 2: 2.0}  # by dimension
ECHO_SNR_DB = 20.0
NEGLIGIBLE_MEAN = 0.02  # as a share of the mean magnitude


def simulate(images: ImageSequence | ArrayLike, **settings: Any) -> Measurements:
    """Measure a sequence in Fourier space, with gaps and complex Gaussian noise.

    Parameters
    ----------
    images : (frames, n) or (frames, H, W) array, or ImageSequence
    **settings
        `snr_db` or `sigma`, `seed`, `pattern` ("ring", "cross", "rows", "random-rows", "spokes",
        "spirals", "full"), `band_start`, `band_width`, `acceleration`, `readouts`, `echoes` and
        `band_limit`. The defaults are the paper's.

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
    if not isinstance(sequence, ImageSequence):
        raise InputError("These data are Fourier measurements already; simulation needs images.")
    if len(sequence.shape) > 3:
        raise InputError(
            "Simulation takes one slice of a volume, such as images[:, 10]. Load the file with "
            "that slice, or recover the volume as it is."
        )
    scene = _finite(sequence.images)
    truth = np.abs(scene) if simulation.echoes or np.iscomplexobj(scene) else scene
    sigma = _noise_level(truth, simulation)
    rng = np.random.default_rng(simulation.seed)
    if simulation.echoes:
        scene = truth * _complex_noise(truth.shape, 1, rng)
    measure = _off_grid if simulation.pattern in ("spokes", "spirals") else _on_grid
    kspace, layout = measure(scene, simulation, rng)
    return Measurements(
        kspace + _complex_noise(kspace.shape, sigma, rng),
        **layout,
        noise="speckle" if simulation.echoes else "auto",
        real=not np.iscomplexobj(scene),
        periodic=False,
        sigma=sigma,
        truth=truth,
        geometry=sequence.geometry,
    )


def automatic_values(simulation: Simulation, shape: tuple[int, ...]) -> dict[str, float]:
    """What the settings that are left automatic stand for, with images of this shape."""
    plane = shape[1:]
    start, width = first_band(plane, simulation)
    values = {
        "band_start": start,
        "band_width": width,
        "readouts": readout_count(plane, simulation),
        "band_limit": highest_frequency(plane, simulation),
        **({"snr_db": _snr_db(simulation, shape)} if simulation.sigma is None else {}),
    }
    return {name: value for name, value in values.items() if getattr(simulation, name) is None}


def _finite(images: np.ndarray) -> np.ndarray:
    if not np.isfinite(images).all():
        raise InputError(
            "The images hold NaN or infinite values, which have no Fourier transform. "
            "Crop or fill them, or recover the images directly, which keeps no-data."
        )
    return images.astype(np.complex128 if np.iscomplexobj(images) else np.float64)


def _on_grid(
    scene: np.ndarray, simulation: Simulation, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, Any]]:
    return to_kspace(scene, scene.ndim - 1), {"mask": sampling_mask(scene.shape, simulation, rng)}


def _off_grid(
    scene: np.ndarray, simulation: Simulation, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, Any]]:
    paths = sampling_paths(scene.shape, simulation)
    trajectory = paths.reshape(len(paths), -1, 2)
    kspace = np.array([sample(*pair) for pair in zip(scene, trajectory, strict=True)])
    return kspace, {
        "mask": np.ones(kspace.shape, bool),
        "trajectory": trajectory,
        "image_shape": scene.shape[1:],
        "readout": paths.shape[2],
    }


def _complex_noise(shape: tuple[int, ...], sigma: float, rng: np.random.Generator) -> np.ndarray:
    real, imaginary = rng.normal(scale=sigma / np.sqrt(2), size=(2, *shape))
    return real + 1j * imaginary


def _noise_level(truth: np.ndarray, simulation: Simulation) -> float:
    if simulation.sigma is not None:
        return simulation.sigma
    mean = abs(float(truth.mean()))
    if mean <= NEGLIGIBLE_MEAN * np.abs(truth).mean():
        raise InputError(
            "The images' mean is about zero, so an SNR does not set a noise level. Give σ instead."
        )
    return mean / 10 ** (_snr_db(simulation, truth.shape) / 20)


def _snr_db(simulation: Simulation, shape: tuple[int, ...]) -> float:
    usual = ECHO_SNR_DB if simulation.echoes else PAPER_SNR_DB[len(shape) - 1]
    return usual if simulation.snr_db is None else simulation.snr_db
