"""A fit to the centre of k-space, which tells whether crossing spokes agree."""

import numpy as np

from napari_jhbl.sampling.nonuniform import lengths
from napari_jhbl.sampling.offgrid import Samples
from napari_jhbl.sampling.spectrum import power

RADIUS = 3.0  # cycles per field of view
# Within that radius, any image has the transform of a few point sources on these nodes.
NODES = 0.5 * np.cos(np.pi * (np.arange(11) + 0.5) / 11)
MOST_SAMPLES = 400
FINEST = 1e-6  # the model's own error, as a share of the power


def central(points: np.ndarray) -> np.ndarray:
    """The indices of the samples near the centre: not too many, and evenly spread."""
    distance = lengths(points)
    near = np.flatnonzero(distance < RADIUS)
    # Paths crowd towards the middle, so the outer samples get the better chance.
    rank = np.random.default_rng(0).exponential(size=len(near)) / (distance[near] + 0.1)
    return near[np.argsort(rank)[:MOST_SAMPLES]]


class CentreFit:
    """Least squares for the images that explain central samples with noise `sigma`.

    The nodes are symmetric, so cos + sin (Hartley's waves) span the same, with real matrices.
    """

    def __init__(self, samples: Samples, sigma: float) -> None:
        down, across = np.exp(-2j * np.pi * samples.points.T[..., None] * NODES)
        self._waves = (down[:, :, None] * across[:, None]).reshape(-1, NODES.size**2)
        self._model = self._waves.real - self._waves.imag
        self.values = samples.values.T.astype(complex)
        self._outer = lengths(samples.points) > 1
        self._gram = self._model.T @ self._model
        self._sigma, self._energy = sigma, float(power(self.values).sum())
        share = sigma**2 / (self._energy / max(self.values.size, 1) + sigma**2)
        self._gram += len(self._gram) * max(share, FINEST) * np.eye(len(self._gram))
        self._sources = self._solve(self.values)
        self.residual = self.values - (self._model @ self._sources).view(complex)

    def unexplained(self, values: np.ndarray) -> np.ndarray:
        """The part of (samples, any) values that no image explains."""
        return values - (self._model @ self._solve(values)).view(complex)

    def slopes(self) -> np.ndarray:
        """(2, samples, coils): the derivatives of the fitted k-space along y and x."""
        places = np.reshape(np.meshgrid(NODES, NODES, indexing="ij"), (2, -1, 1))
        return (self._model @ (2 * np.pi * places * self._sources)[:, ::-1]).view(complex)

    def is_real(self) -> bool:
        """Whether a real image explains one coil's samples about as well as a complex one."""
        noise = NODES.size**2 * self._sigma**2
        gram = (self._gram + self._gram[::-1, ::-1]) / 2
        sources = np.linalg.solve(gram, (self._waves.T @ self.values.conj()).real)
        misfit = power(self.values - self._waves @ sources).sum()
        allowed = 2 * power(self.residual).sum() + noise + 100 * FINEST * self._energy
        return bool(self._energy > 2 * noise and misfit < allowed)

    def disagreement(self) -> float:
        """The share of the energy, the mean's aside, that neither an image nor noise explains."""
        values, residual = self.values[self._outer], self.residual[self._outer]
        excess = power(residual).sum() - 2 * values.size * self._sigma**2
        return float(max(excess, 0) / (power(values).sum() or 1))

    def _solve(self, values: np.ndarray) -> np.ndarray:
        """The sources, with real and imaginary parts side by side."""
        return np.linalg.solve(self._gram, self._model.T @ np.ascontiguousarray(values).view(float))


def centre_fit(samples: Samples, sigma: float) -> CentreFit:
    near = central(samples.points)
    return CentreFit(Samples(samples.values[:, near], samples.points[near]), sigma)
