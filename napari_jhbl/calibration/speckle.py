"""Speckle as additive noise: the log amplitude, less each frame's gain."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.noise import BLOCK, block_spectrum, textured_blocks
from napari_jhbl.calibration.recognition import has_negatives, kind_of_values
from napari_jhbl.calibration.units import thinned
from napari_jhbl.model.errors import InputError

FLOOR = 0.1  # added before the log, as a share of the mean, to tame the darkest pixels
DARK = 0.5  # below this share of the mean, the floor damps the speckle
BIAS_WINDOW = 25


@dataclass(frozen=True)
class SpeckleUnits:
    """value = log(amplitude / brightness + FLOOR) − shift, with both numbers per frame."""

    values: str  # "amplitude", "intensity" or "db"
    brightness: np.ndarray
    shift: np.ndarray
    scale = 1.0  # edges, change and noise stay in units of the log

    @classmethod
    def of_images(cls, images: np.ndarray, values: str) -> "SpeckleUnits":
        sample = thinned(images)
        values = _checked_kind(images, values)
        amplitudes = _amplitude(sample, values)
        brightness = np.array([_brightness(frame) for frame in amplitudes])[:, None, None]
        logs = np.log(amplitudes / brightness + FLOOR)
        # The median of a ratio is the gain of what stayed the same, however much else changed.
        steps = [
            _median(ndimage.uniform_filter1d(np.nan_to_num(d), 5)[~np.isnan(d)])
            for d in np.diff(logs, axis=0)
        ]
        return cls(values, brightness, np.cumsum([0, *steps])[:, None, None])

    def normalise(self, images: np.ndarray) -> np.ndarray:
        logs = np.empty(images.shape, np.float32)
        for j, image in enumerate(images):
            amplitude = _amplitude(image, self.values)
            logs[j] = np.log(amplitude / self.brightness[j] + FLOOR) - self.shift[j]
        return logs

    def restore(self, logs: np.ndarray, noisy_logs: np.ndarray) -> np.ndarray:
        """Back to the input's units. Local means are restored, since denoising is not linear."""
        exponent = 1 if self.values == "amplitude" else 2
        images = np.empty(logs.shape, np.float32)
        for j, shift in enumerate(self.shift.astype(np.float32)):
            clean, noisy = (
                np.maximum(np.exp(x[j] + shift) - FLOOR, 0) ** exponent for x in (logs, noisy_logs)
            )
            weight = np.where(np.isnan(noisy), 0, 1 / (ndimage.uniform_filter(clean, 5) + FLOOR))
            wanted, found = (
                ndimage.uniform_filter(np.nan_to_num(x) * weight, BIAS_WINDOW) + 1e-6
                for x in (noisy, clean)
            )
            level = clean * np.maximum(wanted / found, 0)
            if self.values == "db":
                images[j] = 10 * np.log10(np.maximum(level, 1e-6) * self.brightness[j] ** 2)
            else:
                images[j] = level * self.brightness[j] ** exponent
        return images


def noise_spectrum(logs: np.ndarray) -> np.ndarray:
    """The speckle's standard deviation, over the local mean, in each DCT coefficient of a block.

    Speckle is correlated over a few pixels, so it is stronger at low frequencies.
    """
    amplitudes = np.exp(logs)
    for frame in amplitudes:
        known = ~np.isnan(frame)
        total, count = (ndimage.uniform_filter(x, 15) for x in (np.nan_to_num(frame), 1.0 * known))
        lit = total > (DARK + FLOOR) * count
        frame *= count / np.where(lit, total, np.nan)
    blocks, differences, _ = textured_blocks(amplitudes)
    source = differences if len(differences) else blocks
    if not len(source):
        source = textured_blocks(logs)[0]
    return block_spectrum(source) if len(source) else np.zeros((BLOCK, BLOCK))


def _checked_kind(images: np.ndarray, asked: str) -> str:
    if np.iscomplexobj(images):
        return "amplitude"
    values = kind_of_values(images) if asked == "auto" else asked
    if values != "db" and has_negatives(images):
        raise InputError(f"Many pixels are negative, so they are no {asked}. Are they in dB?")
    sample = thinned(images)
    if values == "db" and np.abs(sample[np.isfinite(sample)]).max() > 380:
        raise InputError(
            "Speckle needs amplitudes, intensities or dB, and these values are none of them. "
            "If a large negative number marks no-data, replace it with NaN."
        )
    return values


def _amplitude(images: np.ndarray, values: str) -> np.ndarray:
    real = np.abs(images) if np.iscomplexobj(images) else images
    real = np.where(np.isfinite(real), real.astype(float), np.nan)
    if values == "db":
        return 10 ** (real / 20)
    return np.maximum(real, 0) ** (0.5 if values == "intensity" else 1)


def _brightness(amplitudes: np.ndarray) -> float:
    """The mean of the lit pixels, without the few brightest scatterers."""
    lit = amplitudes[amplitudes > 0]
    return float(np.minimum(lit, np.quantile(lit, 0.99)).mean()) if lit.size else 1.0


def _median(values: np.ndarray) -> float:
    return float(np.median(values)) if values.size else 0.0
