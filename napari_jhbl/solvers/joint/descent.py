"""The accelerated proximal gradient steps that both stages take."""

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.runtime.threads import blocks, for_each
from napari_jhbl.sampling.likelihood import as_complex, from_parts
from napari_jhbl.solvers.joint.phase import remaining_phase
from napari_jhbl.solvers.kernels import variation

CHUNK = 2**18  # pixels in one task: on fewer, waking a thread takes longer than the work
NO_FLOOR = float(np.finfo(np.float32).min)


class Descent:
    """One step is `pull`, then a prior that denoises `guess` into `images`, then `advance`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.images = problem.likelihood.start()
        self.previous, self.guess = self.images.copy(), self.images.copy()
        self.floor = NO_FLOOR
        self._phase: np.ndarray | None = None  # that was taken out of complex images

    def pull(self) -> None:
        """Move the guess towards the data."""
        self._pull(self.guess)

    def learn_phase(self, noise: float) -> None:
        """Turn complex images so that their real part is their magnitude."""
        if len(self.images) == 2:
            phase = remaining_phase(self.images, noise)
            for parts in (self.images, self.previous, self.guess):
                _turn(parts, phase, -1)
            self._phase = phase if self._phase is None else self._phase * phase

    def advance(self, momentum: float) -> float:
        """Guess the next images. Returns how far the last step moved a pixel, as an RMS."""
        flat = [array.reshape(-1) for array in (self.images, self.previous, self.guess)]
        parts = blocks(self.images.size, CHUNK)
        energies = np.empty(len(parts))

        def extrapolate(index: int) -> None:
            own = (array[parts[index]] for array in flat)
            energies[index] = variation.extrapolate(*own, momentum, self.floor)

        for_each(extrapolate, range(len(parts)))
        return float(energies.sum() / self.images.size) ** 0.5

    def restart(self) -> None:
        """Drop the momentum."""
        self.guess[...] = self.images

    def pulled_images(self) -> np.ndarray:
        pulled = self.images.copy()
        self._pull(pulled)
        return pulled

    def mix_in(self, other: np.ndarray, share: np.ndarray | float) -> None:
        """Move the images a share of the way to `other`, which is overwritten."""
        other -= self.images
        other *= np.asarray(share, np.float32)
        self.images += other

    def result(self) -> np.ndarray:
        return from_parts(self.images).copy()

    def complex_result(self) -> np.ndarray | None:
        """With the phase put back. None for real images."""
        return None if self._phase is None else as_complex(self.images) * self._phase

    def _pull(self, parts: np.ndarray) -> None:
        _turn(parts, self._phase, 1)
        self.problem.likelihood.pull(parts)
        _turn(parts, self._phase, -1)


def _turn(parts: np.ndarray, phase: np.ndarray | None, sign: int) -> None:
    if phase is not None:
        flat = [array.reshape(-1) for array in (*parts, phase)]
        for_each(
            lambda s: variation.turn(*(each[s] for each in flat), sign), blocks(phase.size, CHUNK)
        )
