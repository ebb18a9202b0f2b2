"""The way from the input's values to values of range about 1, and back."""

from dataclasses import dataclass

import numpy as np

RANGE_IN_STDS = 2
MOST_SAMPLES = 2**20
RANGE_FRAMES, RANGE_SAMPLES = 8, 2**12
EXTREME_SHARE = 0.005
FLOAT32_OFFSET = 100  # with an offset of more ranges than this, float32 would lose the detail


@dataclass(frozen=True)
class LinearUnits:
    """input = offset + scale × value."""

    scale: float
    offset: float = 0.0

    @classmethod
    def of_images(cls, images: np.ndarray) -> "LinearUnits":
        values = thinned(images).astype(np.result_type(images, float))
        values = values[np.isfinite(values)]
        offset = 0.0 if np.iscomplexobj(values) else float(values.mean())
        return cls(RANGE_IN_STDS * float(values.std()) or abs(offset) or 1.0, offset)

    def normalise(self, images: np.ndarray) -> np.ndarray:
        values = np.empty(images.shape, np.complex64 if np.iscomplexobj(images) else np.float32)
        for frame, image in zip(values, images, strict=True):
            frame[...] = (image - np.float64(self.offset)) / self.scale
        values[~np.isfinite(values)] = np.nan
        return values

    def restore(self, values: np.ndarray) -> np.ndarray:
        wide = abs(self.offset) > FLOAT32_OFFSET * self.scale
        return self.offset + rescaled(values.astype(float) if wide else values, self.scale)


def rescaled(values: np.ndarray, factor: float) -> np.ndarray:
    """values × factor, in double precision only if single would overflow or vanish."""
    return values * (float(factor) if 1e-30 < factor < 1e30 else np.float64(factor))


def median(values: np.ndarray) -> float:
    """Of finite values. NumPy's sort is vectorised, and so beats its median severalfold."""
    ranked = np.sort(values, axis=None)
    return float(ranked[(ranked.size - 1) // 2] + ranked[ranked.size // 2]) / 2


def thinned(images: np.ndarray) -> np.ndarray:
    """Evenly spread rows of a large sequence, enough for its statistics."""
    rows = images[:, :: 1 + images.size // MOST_SAMPLES]
    return rows if np.isfinite(rows).any() else images


def still_range(images: np.ndarray) -> float:
    """The span of values, with each pixel at its least extreme, so that no change can widen it."""
    step = 1 + int(np.sqrt(images[0].size / RANGE_SAMPLES))
    frames = images[np.linspace(0, len(images) - 1, min(len(images), RANGE_FRAMES)).astype(int)]
    values = frames[:, ::step, ::step].reshape(len(frames), -1)
    known = np.isfinite(values)
    if not known.any():
        return 0.0
    distance = np.abs(values - median(values[known][::8]))
    if not known.all():
        values, distance = (
            x[:, known.any(axis=0)] for x in (values, np.where(known, distance, np.inf))
        )
    still = np.sort(np.take_along_axis(values, distance.argmin(axis=0)[None], 0)[0])
    extremes = int(EXTREME_SHARE * len(still))
    return float(still[-1 - extremes] - still[extremes])
