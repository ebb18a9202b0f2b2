"""The estimates that the paper compares with, none of which shares anything between frames."""

import numpy as np

from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.jumps import Jumps
from napari_jhbl.solvers.estimate import Posterior
from napari_jhbl.solvers.iteration import RATE, converge, initial_noise_precision, relative_step

SHRINKAGE = 1.5  # in standard deviations of the noise


def unchanged(jumps: Jumps, settings: Settings) -> Steps[Posterior]:
    """The concentration-factor estimate y itself."""
    yield Progress("Edges", 1)
    return Posterior(jumps.values)


def soft_threshold(jumps: Jumps, settings: Settings) -> Steps[Posterior]:
    """The minimiser of ½‖y − x‖² + λ‖x‖₁."""
    yield Progress("Edges", 1)
    limit = SHRINKAGE * settings.smoothness * jumps.noise
    return Posterior(jumps.values - np.clip(jumps.values, -limit, limit))


def frame_by_frame(jumps: Jumps, settings: Settings) -> Steps[Posterior]:
    """Sparse Bayesian learning on each frame alone: Algorithm 1 with J = 1."""
    y = jumps.values
    starts = [initial_noise_precision(y[:, frame]) for frame in range(y.shape[1])]
    noise_precision = np.array(starts, y.dtype)[:, None]
    precision = 1 / (y**2 + 2 * RATE)
    variance = 1 / (noise_precision + precision)
    mean = noise_precision * variance * y

    def update() -> float:
        nonlocal noise_precision, precision, variance, mean
        precision = 2 / (mean**2 + variance + 2 * RATE)
        misfit = (variance + (y - mean) ** 2).sum(axis=(0, 2))[:, None]
        noise_precision = (y[:, 0].size + 2) / (misfit + 2 * RATE)
        variance = 1 / (noise_precision + precision)
        previous, mean = mean, noise_precision * variance * y
        return relative_step(mean, previous)

    convergence = yield from converge("Edges", update, settings)
    return Posterior(mean, (convergence,), lambda: precision, lambda: np.sqrt(variance))
