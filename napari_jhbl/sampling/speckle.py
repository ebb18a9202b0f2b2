"""How a speckled image is measured."""

from itertools import product

import numpy as np

from napari_jhbl.runtime.threads import blocks, for_each
from napari_jhbl.sampling.likelihood import PixelLikelihood

SPECKLE_BEND = 0.7
CHUNK = 2**15  # pixels that stay in the cache


class SpeckleLikelihood(PixelLikelihood):
    """Log amplitudes. The step follows their ratio to the estimate, not its log.

    The ratio is nearly Gaussian and averages to the true amplitude; its log has a long dark tail.
    """

    def __init__(self, images: np.ndarray, weights: np.ndarray) -> None:
        """`weights`, up to 1, shorten the steps of the frames with fewer looks."""
        super().__init__(images)
        self.logs = images[0]
        self.weights = weights.astype(np.float32)

    def pull(self, images: np.ndarray) -> None:
        frames, height, width = self.logs.shape
        bands = blocks(height, CHUNK // width)
        for_each(lambda at: self._pull_band(images[0], *at), list(product(range(frames), bands)))

    def _pull_band(self, images: np.ndarray, frame: int, rows: slice) -> None:
        step = self.logs[frame, rows] - images[frame, rows]
        if self._known is not None:
            step[~self._known[frame, rows]] = 0
        # Past the bend the step grows linearly, or a bright scatterer would overshoot.
        bent = np.minimum(step, SPECKLE_BEND)
        step -= bent
        step += np.exp(bent, out=bent) - 1
        images[frame, rows] += self.weights[frame] * step
