"""What the centre of k-space tells, where a trajectory measures the same values many times."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from napari_jhbl.sampling.offgrid import Samples
from napari_jhbl.sampling.spectrum import power

RADIUS = 3.0  # cycles per field of view
# Within that radius, any image has the transform of a few point sources on these nodes.
NODES = 0.5 * np.cos(np.pi * (np.arange(11) + 0.5) / 11)
MOST_SAMPLES = 400
FINEST = 1e-6  # the model's own error, as a share of the power


def central(points: np.ndarray) -> np.ndarray:
    """The indices of the samples near the centre: not too many, and evenly spread."""
    distance = np.hypot(*points.T)
    near = np.flatnonzero(distance < RADIUS)
    # Paths crowd towards the middle, so the outer samples get the better chance.
    rank = np.random.default_rng(0).exponential(size=len(near)) / (distance[near] + 0.1)
    return near[np.argsort(rank)[:MOST_SAMPLES]]


class CentreFit:
    """Least squares for the images that explain central samples with noise `sigma`."""

    def __init__(self, samples: Samples, sigma: float) -> None:
        down, across = np.exp(-2j * np.pi * samples.points.T[..., None] * NODES)
        self._model = (down[:, :, None] * across[:, None]).reshape(len(down), -1)
        self.values = samples.values.T.astype(complex)
        self._gram = self._model.conj().T @ self._model
        share = sigma**2 / (power(self.values).mean() + sigma**2)
        self._gram += len(self._gram) * max(share, FINEST) * np.eye(len(self._gram))
        self._factor = linalg.cho_factor(self._gram, check_finite=False)
        self._sources = self._solve(self.values)
        self.residual = self.values - self._model @ self._sources

    def unexplained(self, values: np.ndarray) -> np.ndarray:
        """The part of (samples, any) values that no image explains."""
        return values - self._model @ self._solve(values)

    def slopes(self) -> np.ndarray:
        """(2, samples, coils): the derivatives of the fitted k-space along y and x."""
        places = np.reshape(np.meshgrid(NODES, NODES, indexing="ij"), (2, -1, 1))
        return self._model @ (-2j * np.pi * places * self._sources)

    def real_residual(self) -> np.ndarray:
        """What no real image explains."""
        sources = np.linalg.solve(self._gram.real, (self._model.conj().T @ self.values).real)
        return self.values - self._model @ sources

    def _solve(self, values: np.ndarray) -> np.ndarray:
        return linalg.cho_solve(self._factor, self._model.conj().T @ values, check_finite=False)


def is_real(frames: Sequence[Samples], sigma: float) -> bool:
    """Whether a real image explains one coil's central samples as well as a complex one.

    One frame alone may have too few to tell, and all together disagree where something moves.
    """
    fullest = max(frames, key=lambda frame: len(frame.points))
    return _fits_real(fullest, sigma) and _fits_real(Samples.joined(frames), sigma)


def _fits_real(samples: Samples, sigma: float) -> bool:
    near = central(samples.points)
    values = samples.values[:, near]
    energy, noise = float(power(values).sum()), NODES.size**2 * sigma**2
    if energy <= 2 * noise:
        return False
    fit = CentreFit(Samples(values, samples.points[near]), sigma)
    complex_misfit, real_misfit = power(fit.residual).sum(), power(fit.real_residual()).sum()
    return bool(real_misfit < 2 * complex_misfit + noise + 100 * FINEST * energy)
