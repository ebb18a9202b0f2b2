"""Speckle as additive noise: the log amplitude, less each frame's gain."""

from dataclasses import dataclass

import numpy as np

from napari_jhbl.calibration.speckle.gain import commonest, local_ratios
from napari_jhbl.calibration.speckle.recognition import has_negatives, kind_of_values
from napari_jhbl.calibration.speckle.window_mean import window_mean
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.runtime.threads import for_each

FLOOR = 0.1  # added before the log, as a share of the mean, to tame the darkest pixels
BIAS_WINDOW = 25
DECIBELS = 20 / np.log(10).item()  # in one unit of the log amplitude


@dataclass(frozen=True)
class SpeckleUnits:
    """value = log(amplitude / brightness + FLOOR), with a brightness for each frame."""

    values: str  # "amplitude", "intensity" or "db"
    brightness: np.ndarray
    scale = 1.0  # edges, change and noise stay in units of the log

    @classmethod
    def of_images(cls, images: np.ndarray, values: str) -> "SpeckleUnits":
        """Each frame has its own mean as its brightness."""
        values = _checked_kind(images, values)
        return cls(values, np.array([_brightness(_amplitude(image, values)) for image in images]))

    def levelled(self, logs: np.ndarray) -> Steps["SpeckleUnits"]:
        """The units in which still ground is alike in all frames, from aligned `logs` in these."""
        gains, earlier, last = np.zeros(len(logs)), None, 0
        for j, log in enumerate(logs):
            yield Progress("Learning the speckle", j / len(logs))
            if not np.any((later := np.exp(log) - FLOOR) > FLOOR):
                continue
            if earlier is not None:
                none = np.log(self.brightness[last] / self.brightness[j])
                gains[j] = gains[last] + commonest(local_ratios(earlier, later), expected=none)
            earlier, last = later, j
        return SpeckleUnits(self.values, self.brightness * np.exp(gains - np.median(gains)))

    def normalise(self, images: np.ndarray) -> np.ndarray:
        logs = np.empty(images.shape, np.float32)

        def normalise_frame(j: int) -> None:
            logs[j] = np.log(_amplitude(images[j], self.values) / self.brightness[j] + FLOOR)

        for_each(normalise_frame, range(len(images)))
        return logs

    def restore(self, logs: np.ndarray, noisy_logs: np.ndarray) -> np.ndarray:
        """Back to the input's units."""
        exponent = 1 if self.values == "amplitude" else 2
        images = np.empty(logs.shape, np.float32)

        def restore_frame(j: int) -> None:
            level, unit = (
                _unbiased(logs[j], noisy_logs[j], exponent),
                self.brightness[j] ** exponent,
            )
            is_db = self.values == "db"
            images[j] = 10 * np.log10(np.maximum(level, 1e-6) * unit) if is_db else level * unit

        for_each(restore_frame, range(len(images)))
        return images


def _unbiased(log: np.ndarray, noisy_log: np.ndarray, exponent: int) -> np.ndarray:
    """The amplitude or its square, with the data's local means, since denoising is not linear."""
    clean, noisy = (np.maximum(np.exp(x) - FLOOR, 0) ** exponent for x in (log, noisy_log))
    weight, unknown = 1 / (window_mean(clean, 5) + FLOOR), np.isnan(noisy)
    weight[unknown] = noisy[unknown] = 0
    wanted, found = (window_mean(x * weight, BIAS_WINDOW) + 1e-6 for x in (noisy, clean))
    return clean * np.maximum(wanted / found, 0)


def _checked_kind(images: np.ndarray, asked: str) -> str:
    if np.iscomplexobj(images):
        return "amplitude"
    values = kind_of_values(images) if asked == "auto" else asked
    if values != "db" and has_negatives(images):
        raise InputError(f"Many pixels are negative, so they are no {asked}. Are they in dB?")
    if values == "db" and np.abs(images[np.isfinite(images)]).max(initial=0) > 380:
        raise InputError(
            "Speckle needs amplitudes, intensities or dB, and these values are none of them. "
            "If a large negative number marks no-data, replace it with NaN."
        )
    return values


def _amplitude(images: np.ndarray, values: str) -> np.ndarray:
    real = np.abs(images) if np.iscomplexobj(images) else images
    real = real.astype(float)
    real[np.isinf(real)] = np.nan
    if values == "db":
        return 10 ** (real / 20)
    return np.maximum(real, 0) ** (0.5 if values == "intensity" else 1)


def _brightness(amplitudes: np.ndarray) -> float:
    """The mean of the lit pixels, without the few brightest scatterers."""
    lit = amplitudes[amplitudes > 0]
    return float(np.minimum(lit, np.quantile(lit, 0.99)).mean()) if lit.size else 1.0
