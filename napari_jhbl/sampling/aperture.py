"""One frame of radar echoes, and what it says of the ground for a given reflectivity.

The image f is complex Gaussian, with the reflectivity r as its variance. The data are the gridded
image b = N f + noise, where the aperture N is the mask or trajectory there and back.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft

from napari_jhbl.sampling.spectrum import power

Aperture = Callable[[np.ndarray], np.ndarray]

TOLERANCE = 0.003  # of the ground's amplitude
GHOST = 0.8  # of a point's amplitude
LEAK_ROUNDS = 3
MOST_LEAKING = 10.0  # times the typical level
RESPONSE_NOISE, RESPONSE_STEPS = 0.1, 6


class Band:
    """The aperture that keeps some frequencies of the grid. The mask is not centred."""

    def __init__(self, mask: np.ndarray) -> None:
        # The second transform skips the lines that are kept whole or not at all.
        whole = [np.mean(mask.all(axis) | ~mask.any(axis)) for axis in (1, 0)]
        self._turn = np.transpose if whole[1] > whole[0] else np.asarray
        mask = self._turn(mask)
        self._empty, self._partial = ~mask.any(axis=1), mask.any(axis=1) & ~mask.all(axis=1)
        self._gains = mask[self._partial]

    def __call__(self, image: np.ndarray) -> np.ndarray:
        lines = fft.fft(self._turn(image), axis=0)
        lines[self._empty] = 0
        if len(self._gains):
            spectrum = fft.fft(lines[self._partial], overwrite_x=True) * self._gains
            lines[self._partial] = fft.ifft(spectrum, overwrite_x=True)
        return self._turn(fft.ifft(lines, axis=0, overwrite_x=True))


class Look:
    """A frame's speckled power, with the side lobes of each pixel taken from the others."""

    def __init__(self, gridded: np.ndarray, aperture: Aperture) -> None:
        self._gridded, self._aperture = gridded, aperture
        response = _response(aperture, gridded.shape)
        self.power = power(gridded) / _dot(response, response)
        self._share, self._lobes = _point_spread(aperture, response)
        self._mean = gridded.copy()
        self._leak: np.ndarray | None = None

    def refocus(
        self, level: np.ndarray, noise: float, typical: float, steps: int
    ) -> Iterator[None]:
        """Update `power` for a `level` of reflectivity plus noise, yielding after each step.

        The posterior mean μ has the variance γ·level, where γ is the share of a pixel that the data
        fix. So |μ|²/γ is one look at the level, as with nothing missing (MacKay's update).
        """
        reflectivity = level - noise
        enough = (TOLERANCE * noise) ** 2 / typical * level.size
        system = (self._aperture, noise / reflectivity, self._gridded)
        yield from conjugate_gradients(*system, self._mean, steps, enough)
        gain = level / reflectivity
        self.power = power(self._mean) * gain * gain / self.fixed_share(level, typical)

    def fixed_share(self, level: np.ndarray, typical: float) -> np.ndarray:
        """γ = level / (level + leak). The leak is the others' uncertainty, through the side lobes.

        This is exact for even ground, and close to it otherwise. The pixels of a bright point are
        very uncertain, but their errors cancel, so little of that reaches the ground around it.
        """
        leak = np.full_like(level, typical) if self._leak is None else self._leak
        for _ in range(LEAK_ROUNDS):
            uncertainty = level * leak / (level + leak)
            leak = self._spread(uncertainty)
        self._leak, bright = leak, MOST_LEAKING * typical
        if uncertainty.max() > bright:
            leak = np.where(level > bright, leak, self._spread(np.minimum(uncertainty, bright)))
        return level / (level + leak)

    def _spread(self, source: np.ndarray) -> np.ndarray:
        return (
            np.maximum(fft.irfft2(fft.rfft2(source) * self._lobes, source.shape), 0) / self._share
        )


def conjugate_gradients(
    aperture: Aperture,
    weights: np.ndarray | float,
    gridded: np.ndarray,
    mean: np.ndarray,
    steps: int,
    enough: float,
) -> Iterator[None]:
    """Improve `mean` in place towards (N + weights)⁻¹ gridded, until ‖residual‖² is `enough`."""
    residual = np.ascontiguousarray(gridded - aperture(mean) - weights * mean, mean.dtype)
    direction, pushed, size = residual.copy(), np.empty_like(residual), _dot(residual, residual)
    twice = np.broadcast_to(weights, mean.shape).astype(mean.real.dtype).repeat(2, axis=-1)
    for _ in range(steps):
        if size <= enough:
            return
        _scale(direction, twice, out=pushed)
        pushed += aperture(direction)
        length = size / _dot(direction, pushed)
        residual -= _scale(pushed, length, out=pushed)
        mean += _scale(direction, length, out=pushed)
        size, before = _dot(residual, residual), size
        _scale(direction, size / before, out=direction)
        direction += residual
        yield


def _scale(values: np.ndarray, factor: np.ndarray | float, out: np.ndarray) -> np.ndarray:
    """Both parts of complex values. NumPy would multiply by a complex number, which is slower."""
    np.multiply(values.view(values.real.dtype), factor, out=out.view(values.real.dtype))
    return out


def has_ghosts(aperture: Aperture, shape: tuple[int, ...]) -> bool:
    """Whether a point comes back far from its place, nearly as bright."""
    response = np.abs(_response(aperture, shape))
    peak = response.max()
    response[tuple(slice(3 * side // 8, 5 * side // 8 + 1) for side in shape)] = 0
    return bool(response.max() > GHOST * peak)


def _response(aperture: Aperture, shape: tuple[int, ...]) -> np.ndarray:
    point = np.zeros(shape, np.complex64)
    point[shape[0] // 2, shape[1] // 2] = 1
    return aperture(point)


def _point_spread(aperture: Aperture, response: np.ndarray) -> tuple[float, np.ndarray]:
    """The share of a point that is recovered, and the spectrum of its side lobes, of sum 1."""
    point, enough = response.copy(), 1e-6 * _dot(response, response)
    for _ in conjugate_gradients(aperture, RESPONSE_NOISE, response, point, RESPONSE_STEPS, enough):
        pass
    lobes = fft.ifftshift(power(point * (1 + RESPONSE_NOISE)))
    share, lobes[0, 0] = float(lobes.sum()), 0
    return share, fft.rfft2(lobes / max(lobes.sum(), 1e-4 * share))


def _dot(left: np.ndarray, right: np.ndarray) -> float:
    return float(np.vdot(left, right).real)
