"""How a speckled image is measured."""

import numpy as np

from napari_jhbl.sampling.likelihood import PixelLikelihood

SPECKLE_BEND = 0.7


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
        for frame, data, weight in zip(images[0], self.logs, self.weights, strict=True):
            misfit = data - frame if self._known is None else np.nan_to_num(data - frame)
            # Past the bend the step grows linearly, or a bright scatterer would overshoot.
            bent = np.minimum(misfit, SPECKLE_BEND)
            frame += weight * (np.exp(bent) - 1 + (misfit - bent))
