"""The same k-space with more noise, and with some of its samples withheld."""

from copy import copy

import numpy as np

from napari_jhbl.calibration.kspace.coil_maps import CALIBRATION
from napari_jhbl.calibration.problem import as_planes
from napari_jhbl.model.data import MeasuredVolume, Measurements
from napari_jhbl.model.result import Result
from napari_jhbl.sampling.spectrum import PLANE, Mirrored, uncentre
from napari_jhbl.sampling.transform import frequencies, to_kspace
from napari_jhbl.uncertainty.worse_images import IMAGE_NOISE

SAMPLE_NOISE = 0.7  # in noise levels
WITHHELD = 0.3
CENTRE = 3  # lower frequencies are never withheld


def worsened_samples(data: Measurements, result: Result, rng: np.random.Generator) -> Measurements:
    worse = copy(data)
    kept = _kept_on_grid(data, rng) if data.trajectory is None else _kept_readouts(data, rng)
    worse.mask = data.mask & kept
    added = IMAGE_NOISE if has_symmetric_noise(data, result) else SAMPLE_NOISE
    noisier = data.kspace + added * sample_noise(data, result, rng)
    has_coils = data.kspace.ndim > data.mask.ndim
    worse.kspace = noisier * (worse.mask[:, None] if has_coils else worse.mask)
    return worse


def worsened_slices(
    data: MeasuredVolume, result: Result, rng: np.random.Generator
) -> MeasuredVolume:
    slices = [worsened_samples(part, result, rng) for part in data.slices]
    return MeasuredVolume(slices, geometry=data.geometry)


def sample_noise(data: Measurements, result: Result, rng: np.random.Generator) -> np.ndarray:
    """A new draw of the data's noise."""
    parts = np.float32(result.noise_level) * rng.standard_normal((2, *data.kspace.shape), "f4")
    if has_symmetric_noise(data, result):
        return to_kspace(parts[0], len(data.shape) - 1)
    noise = (parts[0] + 1j * parts[1]) * 0.5**0.5
    if data.noise_covariance is None or data.coils == 1:
        return noise
    variances, directions = np.linalg.eigh(data.noise_covariance)
    mixing = directions * np.sqrt(np.maximum(variances, 0) / variances.mean())
    return np.einsum("ab,tb...->ta...", mixing.astype(np.complex64), noise)


def has_symmetric_noise(data: Measurements, result: Result) -> bool:
    """Whether these are the exact transforms of real images, whose noise came with them."""
    if data.trajectory is not None or result.automatic["image_type"] != "real":
        return False
    mask = as_planes(data.mask)
    kspace = data.kspace.reshape(mask.shape)
    kspace = kspace / np.abs(kspace).max()
    return Mirrored(uncentre(kspace), np.fft.ifftshift(mask, PLANE)).sigma() is None


def _kept_on_grid(data: Measurements, rng: np.random.Generator) -> np.ndarray:
    """Whole lines go, as a scanner would skip them. One frame keeps each of the central ones."""
    mask = as_planes(data.mask)
    by_columns = (mask == mask[:, :1]).all() and not mask.all()
    axis = 2 if by_columns or mask.shape[1] == 1 else 1
    measured = mask.any(axis=3 - axis)
    luck = rng.random(measured.shape) * measured
    distance = np.abs(frequencies(mask.shape[axis]))
    for_coil_maps = (luck == luck.max(axis=0)) & (distance <= CALIBRATION // 2) & (data.coils > 1)
    kept = (luck > WITHHELD) | (distance < CENTRE) | for_coil_maps
    return np.broadcast_to(np.expand_dims(kept, 3 - axis), mask.shape).reshape(data.mask.shape)


def _kept_readouts(data: Measurements, rng: np.random.Generator) -> np.ndarray:
    """Whole spokes or arms go, or stretches of their length, except at the centre."""
    assert data.trajectory is not None
    frames, samples = data.mask.shape
    length = min(data.readout or samples, 2 * max(data.shape[1:]))
    luck = rng.random((frames, -(-samples // length))).repeat(length, axis=1)[:, :samples]
    return (luck > WITHHELD) | (np.linalg.norm(data.trajectory, axis=-1) < CENTRE)
