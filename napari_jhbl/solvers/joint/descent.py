"""The accelerated proximal gradient steps that both stages take."""

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.sampling.likelihood import from_parts
from napari_jhbl.solvers.kernels import variation

NO_FLOOR = float(np.finfo(np.float32).min)


class Descent:
    """One step is `pull`, then a prior that denoises `guess` into `images`, then `advance`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.images = problem.likelihood.start()
        self.previous, self.guess = self.images.copy(), self.images.copy()
        self.floor = NO_FLOOR

    def pull(self) -> None:
        """Move the guess towards the data."""
        self.problem.likelihood.pull(self.guess)

    def advance(self, momentum: float) -> float:
        """Guess the next images. Returns how far the last step moved a pixel, as an RMS."""
        flat = (array.reshape(-1) for array in (self.images, self.previous, self.guess))
        return (variation.extrapolate(*flat, momentum, self.floor) / self.images.size) ** 0.5

    def restart(self) -> None:
        """Drop the momentum."""
        self.guess[...] = self.images

    def pulled_images(self) -> np.ndarray:
        pulled = self.images.copy()
        self.problem.likelihood.pull(pulled)
        return pulled

    def mix_in(self, other: np.ndarray, share: float) -> None:
        """Move the images a share of the way to `other`, which is overwritten."""
        other -= self.images
        other *= np.float32(share)
        self.images += other

    def result(self) -> np.ndarray:
        return from_parts(self.images).copy()
