"""Algorithms 3 and 4: one precision per pixel, relaxed where the frames disagree.

The posterior mean is y times one gain per pixel. So each pixel's sums over the frames are taken
once, and an iteration costs nothing per frame.
"""

import numpy as np
from scipy import special

from napari_jhbl.model.progress import Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime.compiling import ensure_compiled
from napari_jhbl.sampling.jumps import Jumps, frame_variance
from napari_jhbl.solvers.estimate import Posterior
from napari_jhbl.solvers.iteration import RATE, SMALLEST_NOISE, converge, initial_noise_precision
from napari_jhbl.solvers.kernels.gains import (
    GAIN,
    PRECISION,
    SPREAD,
    largest_change,
    refine_gains,
    rest_empty,
)

SIGNAL_THRESHOLD = 0.05
RINGING_MARGIN = 1.75
NOISY_FRAMES = 3  # over the number of frames: the share of noise that starts out as moving
# β over the learned noise's precision. From 4 up, noise sustains itself: in a long sequence the
# relaxed pixels would drive β there, and y would come back unchanged.
MOST_PRECISION = 3
RESTING_UPDATES, RESTING_GAIN = (8, 20, 36, 60, 100, 180), 0.02


def refined(jumps: Jumps, settings: Settings) -> Steps[Posterior]:
    """Algorithm 3 on signals, Algorithm 4 on images."""
    signals = len(jumps.values) == 1
    threshold = settings.change_threshold
    if threshold is not None or signals:
        threshold = SIGNAL_THRESHOLD if threshold is None else threshold
        model = RefinedModel(jumps.values, threshold, with_variance=signals)
    else:
        model = RefinedModel(jumps.values, still_change(jumps), with_variance=False)
        model.most_noise_precision = MOST_PRECISION / max(jumps.noise, SMALLEST_NOISE) ** 2
    yield from ensure_compiled(refine_gains)
    convergence = yield from converge("Edges", model.update, settings)
    return Posterior(
        model.gain() * jumps.values,
        (convergence,),
        model.precision,
        model.deviation,
        automatic={"change_threshold": model.least_threshold()},
    )


def still_change(jumps: Jumps) -> np.ndarray:
    """The first q that each pixel could well have if nothing moved: (axes, pixels).

    Noise makes y vary, and so does the ringing of still edges under each frame's own band. The
    more frames, the likelier one stray jump holds a relaxed pixel, so the fewer are relaxed.
    """
    axes, frames, pixels = jumps.values.shape
    chance = min(0.5, NOISY_FRAMES / frames)
    noise = max(jumps.noise, SMALLEST_NOISE) ** 2
    of_noise = float(special.chdtri(max(frames - 1, 1), chance)) / frames * noise
    variance = of_noise + RINGING_MARGIN * jumps.ringing()
    return np.broadcast_to(variance * (variance / (variance + noise)) ** 2, (axes, pixels))


class RefinedModel:
    """The posterior of (axes, frames, pixels) jumps.

    In the paper `precision` is s, `noise_precision` is β and `threshold` is ϑ. An array in its
    place holds the q itself from which each pixel counts as moving.
    """

    def __init__(
        self, jumps: np.ndarray, threshold: float | np.ndarray, with_variance: bool
    ) -> None:
        self._shape, self._with_variance, self._threshold = jumps.shape, with_variance, threshold
        squares, self._spread = jumps**2, frame_variance(jumps).ravel()
        limits = threshold.ravel() if isinstance(threshold, np.ndarray) else 1
        sums = (squares.sum(axis=1).ravel(), squares.max(axis=1).ravel(), self._spread / limits)
        self.noise_precision = initial_noise_precision(jumps)
        self.most_noise_precision = 1e30
        self._precision = 1 / (sums[0] / jumps.shape[1] + 2 * RATE)
        # What `refine_gains` works on, for the pixels that are not yet at rest.
        self._state = np.array([*sums, self.gain(self._precision), self._precision], jumps.dtype)
        self._active = np.arange(len(self._precision))
        self._resting_misfit, self._updates = 0.0, 0

    def update(self) -> float:
        self._updates += 1
        if self._updates in RESTING_UPDATES and not self._with_variance:
            self._rest_empty_pixels()
        limit, frames = 1.0, self._shape[1]
        if not isinstance(self._threshold, np.ndarray):
            # Rounding must not leave out the largest q itself when ϑ is 1.
            largest = largest_change(self._state[GAIN], self._state[SPREAD])
            limit = self._threshold * largest * (1 - 1e-6)
        count = len(self._precision) * frames
        noise = (self.noise_precision, self.most_noise_precision, count, self._resting_misfit)
        self.noise_precision, step = refine_gains(
            self._state, noise, frames, limit, RATE, self._with_variance
        )
        return step

    def precision(self) -> np.ndarray:
        self._precision[self._active] = self._state[PRECISION]
        return self._precision.reshape(self._shape[0], 1, -1)

    def gain(self, precision: np.ndarray | None = None) -> np.ndarray:
        """μ over y."""
        precision = self.precision() if precision is None else precision
        return self.noise_precision / (self.noise_precision + precision)

    def deviation(self) -> np.ndarray:
        return 1 / np.sqrt(self.noise_precision + self.precision())

    def least_threshold(self) -> float:
        """ϑ, away from any ringing."""
        if not isinstance(self._threshold, np.ndarray):
            return self._threshold
        largest = largest_change(self.gain().ravel(), self._spread)
        return min(float(self._threshold.min()) / (largest or 1), 1.0)

    def _rest_empty_pixels(self) -> None:
        """Most pixels soon hold no jump, and s nears its bound. Only their misfit counts."""
        frames, limits = self._shape[1], (RESTING_GAIN, RESTING_GAIN * RATE)
        last_gain = float(self.gain(np.array((frames + 2) / (2 * RATE))))
        rule = (frames + 2.0, last_gain**2, 2 * RATE)
        kept, energy = rest_empty(self._state, self._active, limits, rule, self._precision)
        self._resting_misfit += (1 - last_gain) ** 2 * energy
        self._active, self._state = self._active[:kept], self._state[:, :kept].copy()
