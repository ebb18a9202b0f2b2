"""The same images with more noise.

The noise that was removed, moved to other pixels, has the right spectrum and the right tails.
"""

import numpy as np

from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.result import Result

IMAGE_NOISE = 1.4  # in noise levels: more than k-space gets, since it hides the images' texture


def with_more_noise(data: ImageSequence, result: Result, rng: np.random.Generator) -> ImageSequence:
    assert result.reconstruction is not None and result.noise_map is not None
    with np.errstate(divide="ignore", invalid="ignore"):
        images = _noisier(data.images, result.reconstruction, result.noise_map, rng)
    return ImageSequence(images, geometry=data.geometry)


def with_more_speckle(
    data: ImageSequence, result: Result, rng: np.random.Generator
) -> ImageSequence:
    images, clean = data.images, result.reconstruction
    if result.automatic["sar_values"] == "db":
        images = images + IMAGE_NOISE * _moved(images - clean, rng)
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = np.exp(IMAGE_NOISE * _moved(np.log(images / clean), rng))
        images = images * factor / factor.mean()
    return ImageSequence(images, geometry=data.geometry)


def _noisier(
    images: np.ndarray, clean: np.ndarray, noise: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    if np.iscomplexobj(images):
        real, imaginary = IMAGE_NOISE * noise * rng.standard_normal((2, *images.shape))
        return images + real + 1j * imaginary
    moved = (_moved((images - clean) / noise, rng) for _ in range(2))
    real, imaginary = (IMAGE_NOISE * noise * x / (x.std() or 1) for x in moved)
    # Magnitudes must stay magnitudes, or their Rician floor would come and go.
    return np.hypot(images + real, imaginary) if np.nanmin(images) >= 0 else images + real


def _moved(noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rolled along every axis, with zero mean. Where that brings no value, another roll does."""
    moved, axes = np.full(noise.shape, np.nan), tuple(range(noise.ndim))
    for _ in range(8):
        steps = [rng.integers(side // 4, side - side // 4) for side in noise.shape]
        moved = np.where(np.isfinite(moved), moved, np.roll(noise, steps, axes))
        if (known := np.isfinite(moved)).all():
            break
    return np.where(known, moved - (moved[known].mean() if known.any() else 0), 0)
