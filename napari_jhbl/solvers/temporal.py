"""Algorithms 1 and 2: a tridiagonal prior ties each pixel's jumps over the frames.

The sine transform diagonalises that prior, so the algorithms run on its coefficients.
"""

import numpy as np
from scipy import fft

from napari_jhbl.model.progress import Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.jumps import Jumps
from napari_jhbl.solvers.estimate import Posterior
from napari_jhbl.solvers.iteration import (
    RATE,
    SMALLEST_NOISE,
    converge,
    initial_noise_precision,
    relative_step,
)

LARGEST_CORRELATION = 0.99
# Whole steps of s chase q in circles at a few pixels. Part steps have the same fixed points.
DAMPING = 0.25


def learned_beta(jumps: Jumps, settings: Settings) -> Steps[Posterior]:
    """Algorithm 1."""
    model = TemporalModel(jumps.values, initial_noise_precision(jumps.values))
    convergence = yield from converge("Edges", lambda: model.update(learn_noise=True), settings)
    return Posterior(model.mean(), (convergence,), lambda: model.precision, model.deviation)


def fixed_beta(jumps: Jumps, settings: Settings) -> Steps[Posterior]:
    """Algorithm 2. Unless β is known, it follows from the learned noise level."""
    beta = jumps.known_precision or 1 / max(jumps.noise, SMALLEST_NOISE) ** 2
    model = TemporalModel(jumps.values, beta)
    convergence = yield from converge("Edges", lambda: model.update(learn_noise=False), settings)
    return Posterior(
        model.mean(),
        (convergence,),
        lambda: model.precision,
        model.deviation,
        automatic={"noise_precision": beta},
    )


class TemporalModel:
    """The posterior of (axes, frames, pixels) jumps.

    In the paper `precision` is s, `coupling` is q and `noise_precision` is β.
    """

    def __init__(self, jumps: np.ndarray, noise_precision: float) -> None:
        frames = jumps.shape[1]
        cosines = np.cos(np.pi * np.arange(1, frames + 1) / (frames + 1))
        self._cosines = cosines.astype(jumps.dtype)[:, None]
        self._data = _sine_transform(jumps)
        self.noise_precision = noise_precision
        self.precision = 1 / (np.mean(jumps**2, axis=1, keepdims=True) + 2 * RATE)
        self.coupling = np.zeros_like(self.precision)
        self._infer()

    def update(self, learn_noise: bool) -> float:
        moments = self._mean**2 + self._variance
        frames = moments.shape[1]
        square = moments.mean(axis=1, keepdims=True)
        neighbours = (self._cosines.T @ moments) / max(frames - 1, 1)
        correlation = np.clip(neighbours / square, -LARGEST_CORRELATION, LARGEST_CORRELATION)
        self.precision += DAMPING * (2 / (square + 2 * RATE) - self.precision)
        self.coupling = -self.precision * correlation / (1 + correlation**2)
        if learn_noise:
            misfit = float(self._variance.sum() + np.sum((self._data - self._mean) ** 2))
            self.noise_precision = (moments.size + 2) / (misfit + 2 * RATE)
        previous = self._mean
        self._infer()
        return relative_step(self._mean, previous)

    def mean(self) -> np.ndarray:
        return _sine_transform(self._mean)

    def deviation(self) -> np.ndarray:
        basis = _sine_transform(np.eye(len(self._cosines), dtype=self._data.dtype))
        return np.sqrt(basis**2 @ self._variance)

    def _infer(self) -> None:
        eigenvalues = self.precision + 2 * self.coupling * self._cosines
        self._variance = 1 / (self.noise_precision + eigenvalues)
        self._mean = self.noise_precision * self._variance * self._data


def _sine_transform(values: np.ndarray) -> np.ndarray:
    """Over the frames. It is its own inverse."""
    return fft.dst(values, type=1, axis=1, norm="ortho")
