"""Images from edges: min ½‖MFf − g‖² + Σ w·|∇f|, frame by frame, by ADMM."""

from itertools import zip_longest

import numpy as np
from scipy import fft

from napari_jhbl.model.progress import Steps, within
from napari_jhbl.model.result import Convergence
from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime.threads import blocks
from napari_jhbl.sampling.spectrum import Spectrum
from napari_jhbl.solvers.estimate import image_jumps
from napari_jhbl.solvers.iteration import converge, relative_step

STRENGTH = 0.5  # λ, in noise levels σ
PAPER_EPSILON = 1e-4
SMALLEST_NOISE = 1e-3  # without noise, the prior must still fill the missing band
RELAXATION = 1.7
PENALTY = 12  # ρ over the mean weight
BATCH_PIXELS = 2**17


def edge_weights(jumps: np.ndarray, noise: float, settings: Settings) -> np.ndarray:
    """w for (axes, frames, H, W) jumps, given the noise of a pixel."""
    sigma = max(np.sqrt(2).item() * noise, SMALLEST_NOISE)
    if settings.weights == "paper":
        weights = 1 / (np.abs(jumps) + PAPER_EPSILON)
        weights /= weights.max(axis=(0, 2, 3), keepdims=True)
    else:
        weights = 1 / (1 + np.abs(jumps) / sigma)
    return weights * (STRENGTH * settings.smoothness * sigma)


def reconstruct(
    spectrum: Spectrum, weights: np.ndarray, settings: Settings
) -> Steps[tuple[np.ndarray, Convergence]]:
    """`weights[a]` applies to each pixel less the one before it; borders do not wrap."""
    frames, height, width = spectrum.shape
    images = np.empty(spectrum.shape, np.float32)
    runs = []
    for batch in blocks(frames, BATCH_PIXELS // (height * width)):
        part = Spectrum(spectrum.weighted[batch], spectrum.weight[batch], images[batch].shape)
        solver = _Admm(part, weights[:, batch])
        steps = converge("Images", solver.update, settings)
        runs.append((yield from within(steps, batch.start / frames, batch.stop / frames)))
        images[batch] = solver.images
    slowest = tuple(map(max, zip_longest(*(run.steps for run in runs), fillvalue=0.0)))
    return images, Convergence("Images", slowest, all(run.converged for run in runs))


class _Admm:
    """Splits d = ∇f. With periodic differences the image step is one FFT pair."""

    def __init__(self, spectrum: Spectrum, weights: np.ndarray) -> None:
        self._spectrum = spectrum
        self._axes = (1, 2)[-len(weights) :]
        penalty = PENALTY * float(weights.mean()) + 1e-6
        self._limits = weights / np.float32(penalty)
        for limits, axis in zip(self._limits, self._axes, strict=True):
            np.moveaxis(limits, axis, 0)[0] = 0
        laplacian = sum(2 - 2 * np.cos(spectrum.angles(axis)) for axis in self._axes)
        system = spectrum.weight + penalty * np.asarray(laplacian, np.float32)
        system[system == 0] = np.inf  # an unmeasured mean stays zero
        self._data, self._gain = spectrum.weighted / system, penalty / system
        self.images = spectrum.images(spectrum.samples())
        self._state = image_jumps(self.images, self._axes, periodic=True)  # d plus the scaled dual

    def update(self) -> float:
        dual = np.clip(self._state, -self._limits, self._limits)
        split = self._state - dual
        target = split - dual
        pairs = zip(target, self._axes, strict=True)
        divergence = sum(along - np.roll(along, -1, axis) for along, axis in pairs)
        half = fft.rfft2(divergence, norm="ortho")
        previous, self.images = self.images, self._spectrum.images(self._data + self._gain * half)
        self._state += RELAXATION * (image_jumps(self.images, self._axes, periodic=True) - split)
        return relative_step(self.images, previous)
