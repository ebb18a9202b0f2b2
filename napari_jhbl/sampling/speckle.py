"""How a speckled image is measured."""

from math import factorial
from typing import Annotated

import numpy as np

from napari_jhbl.runtime.compiled import inlined, kernel
from napari_jhbl.runtime.kernel_types import Floats2D
from napari_jhbl.runtime.threads import for_each
from napari_jhbl.sampling.likelihood import PixelLikelihood

SPECKLE_BEND = np.float32(0.7)
SERIES = tuple(np.float32(1 / factorial(n)) for n in range(6, 0, -1))


class SpeckleLikelihood(PixelLikelihood):
    """Log amplitudes. The step follows their ratio to the estimate, not its log.

    The ratio is nearly Gaussian and averages to the true amplitude; its log has a long dark tail.
    """

    def __init__(self, images: np.ndarray, weights: np.ndarray) -> None:
        """`weights`, up to 1, shorten the steps of the frames with fewer looks."""
        super().__init__(images)
        self.logs = images[0]
        self.weights = weights.astype(np.float32)
        self._everywhere = np.ones(self.logs.shape[1:], bool)

    def pull(self, images: np.ndarray) -> None:
        def pull_frame(j: int) -> None:
            known = self._everywhere if self._known is None else self._known[j]
            _step(self.logs[j], known, float(self.weights[j]), images[0, j])

        for_each(pull_frame, range(len(self.logs)))


@kernel
def _step(
    data: Floats2D, known: Annotated[np.ndarray, np.bool_, 2], weight: float, image: Floats2D
) -> None:
    for y in range(len(image)):
        for x in range(image.shape[1]):
            difference = data[y, x] - image[y, x]
            misfit = difference if known[y, x] else np.float32(0)
            # Past the bend the step grows linearly, or a bright scatterer would overshoot.
            bent = min(misfit, SPECKLE_BEND)
            image[y, x] += np.float32(weight) * (_expm1(bent) + (misfit - bent))


@inlined
def _expm1(x: np.float32) -> np.float32:
    """eˣ − 1 up to x = 1, by a series at x/16, squared 4 times. `np.exp` would not vectorise."""
    x = max(x, np.float32(-16)) * np.float32(1 / 16)
    y = np.float32(0)
    for n in range(len(SERIES)):
        y = x * (y + SERIES[n])
    for _ in range(4):
        y *= y + np.float32(2)
    return y
