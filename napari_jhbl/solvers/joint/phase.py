"""The phase of complex images, learned apart so that the priors see their magnitude.

It is a fine part that all frames share, as tissue makes it, and a smooth part of each frame's own.
What neither holds, such as the phase of flow, stays in the imaginary part and has a prior there.
"""

from functools import cache

import numpy as np
from scipy import ndimage

from napari_jhbl.runtime.threads import for_each
from napari_jhbl.sampling.likelihood import as_complex

SHARED_BLUR, OWN_BLUR = 2.0, 8.0  # pixels


def remaining_phase(parts: np.ndarray, noise: float) -> np.ndarray:
    """(frames, H, W) unit numbers that follow the phase of (2, frames, H, W) images."""
    images, hold = as_complex(parts), np.float32(noise**2)  # weaker signal hardly turns it
    (down, rows), (across, columns) = (_smoothing(n, OWN_BLUR) for n in images.shape[1:])
    still, phase = images.mean(axis=0).conj(), np.empty_like(images)

    def learn_own(t: int) -> None:
        drift = _unit(down @ (images[t] * still) @ across.T + hold)
        phase[t] = _unit(rows @ drift @ columns.T)
        images[t] *= phase[t].conj() * np.abs(images[t])

    for_each(learn_own, range(len(images)))
    phase *= _unit(ndimage.gaussian_filter(images.mean(axis=0), SHARED_BLUR) + hold / len(images))
    return phase


def _unit(values: np.ndarray) -> np.ndarray:
    return values * (1 / (np.abs(values) + np.float32(1e-30)))


@cache
def _smoothing(length: int, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Matrices that blur onto a grid of knots, and interpolate from them."""
    knots = np.arange(0, length + width - 1, width)
    distance = np.abs(knots[:, None] - np.arange(length)) / width
    blur = np.exp(-0.5 * np.minimum(distance, 6) ** 2) * (distance < 3)
    matrices = blur / blur.sum(axis=1, keepdims=True), np.maximum(1 - distance.T, 0)
    return matrices[0].astype(np.complex64), matrices[1].astype(np.complex64)
