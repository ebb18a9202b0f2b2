"""Algorithms 3 and 4: one precision per pixel, relaxed where the frames disagree.

The posterior mean is y times one gain per pixel. So each pixel's sums over the frames are taken
once, and an iteration costs nothing per frame.
"""

import numpy as np

from napari_jhbl.model.progress import Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.jumps import Jumps
from napari_jhbl.solvers.estimate import Posterior
from napari_jhbl.solvers.iteration import RATE, converge, initial_noise_precision
from napari_jhbl.solvers.kernels import announce_compiling
from napari_jhbl.solvers.kernels.gains import refine_gains

SIGNAL_THRESHOLD = 0.05
IMAGE_THRESHOLD = 0.15


def refined(jumps: Jumps, settings: Settings) -> Steps[Posterior]:
    """Algorithm 3 on signals, Algorithm 4 on images."""
    signals = len(jumps.values) == 1
    threshold = settings.change_threshold
    if threshold is None:
        threshold = SIGNAL_THRESHOLD if signals else IMAGE_THRESHOLD
    model = RefinedModel(jumps.values, threshold, with_variance=signals)
    yield from announce_compiling(refine_gains)
    convergence = yield from converge("Edges", model.update, settings)
    return Posterior(
        model.gain * jumps.values, (convergence,), lambda: model.precision, model.deviation
    )


class RefinedModel:
    """The posterior of (axes, frames, pixels) jumps.

    In the paper `precision` is s, `noise_precision` is β and `threshold` is ϑ.
    """

    def __init__(self, jumps: np.ndarray, threshold: float, with_variance: bool) -> None:
        self._frames, self._threshold, self._with_variance = (
            jumps.shape[1],
            threshold,
            with_variance,
        )
        squares = jumps**2
        total, spread = squares.sum(axis=1, keepdims=True), jumps.var(axis=1, keepdims=True)
        self._sums = np.array([x.ravel() for x in (total, squares.max(axis=1), spread)])
        self.noise_precision = initial_noise_precision(jumps)
        self.precision = np.ascontiguousarray(1 / (total / self._frames + 2 * RATE))
        self.gain = self.noise_precision / (self.noise_precision + self.precision)
        self._largest_change = float(np.max(self.gain**2 * spread))

    def update(self) -> float:
        self.noise_precision, self._largest_change, step = refine_gains(
            self._sums,
            self.gain.reshape(-1),
            self.precision.reshape(-1),
            self.noise_precision,
            self._frames,
            # Rounding must not leave out the largest q itself when ϑ is 1.
            self._threshold * self._largest_change * (1 - 1e-6),
            RATE,
            self._with_variance,
        )
        return step

    def deviation(self) -> np.ndarray:
        return 1 / np.sqrt(self.noise_precision + self.precision)
