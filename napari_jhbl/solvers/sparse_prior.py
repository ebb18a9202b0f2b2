"""The sparse prior of `joint`: learned weights on the jumps in space and the changes in time.

Weights are in units of the noise level, and the energies that they depend on in its square.
"""

import numpy as np

from napari_jhbl.runtime.lanes import LANES, aligned_zeros
from napari_jhbl.runtime.threads import for_each, split, threads_for
from napari_jhbl.solvers.estimate import image_jumps
from napari_jhbl.solvers.kernels import variation
from napari_jhbl.solvers.kernels.variation import DATA, FIELDS, IMAGES, LEADING, WEIGHTS

FIRST_LINK, FIRST_EDGE = 1.0, 0.2  # before anything is learned
LINK, LINK_SOFTNESS, LINK_BLURS = 2.5, 6.0, 6
MISFIT_NOISE, MISFIT_GAIN = 0.2, 4.0
EDGE, EDGE_SOFTNESS, EDGE_BLURS = 0.71, 0.38, 1
SIGNAL_EDGE = 2.0  # a signal has differences along one axis only, so each must carry more
STEP = 0.4  # τ of the primal-dual iteration
ITERATIONS = 4


class SparsePrior:
    """Σ r·|fⱼ₊₁ − fⱼ| + Σ s·|∇f| on one (frames, H, W) sequence, with its solver's state."""

    def __init__(self, images: np.ndarray, level: float, iterations: int = ITERATIONS) -> None:
        self._iterations = iterations
        frames, self._height, width = images.shape
        self._state = aligned_zeros(
            self._height + 2, frames + 2, FIELDS, -(-width // LANES) * LANES
        )
        self._fields = self._state[1:-1, 1:-1, :, :width].transpose(2, 1, 0, 3)  # each as images
        self._learned = np.empty((4, *images.shape), np.float32)
        self._threads = threads_for(images.size)
        self._write(IMAGES, images)
        self._write(LEADING, images)
        self._learned[0], self._learned[1:3] = FIRST_LINK * level, FIRST_EDGE * level
        self.set_weights(self._learned[:3])

    def learn(self, data: np.ndarray, images: np.ndarray, level: float) -> None:
        learn_weights(data, images, level, self._learned[:3], self._learned[3])
        self.set_weights(self._learned[:3])

    def set_weights(self, weights: np.ndarray) -> None:
        """`weights` holds r, then s along y and x, each for the next element less this one."""
        for axis, along in enumerate(weights):
            along.swapaxes(0, axis)[-1] = 0
            self._write(WEIGHTS[axis], along)

    def _write(self, field: int, images: np.ndarray) -> None:
        def write(band: slice) -> None:
            self._fields[field, :, band] = images[:, band]

        for_each(write, split(self._height, self._threads))

    def denoise(self, data: np.ndarray, out: np.ndarray) -> None:
        """Iterate on towards the minimiser of ½‖f − data‖² plus the prior."""
        state, height, count = self._state, self._height, self._iterations

        def narrow(band: slice) -> None:
            top, bottom = int(band.start > 0), int(band.stop < height)
            self._fields[DATA, :, band] = data[:, band]
            rows = (band.start, band.stop - bottom)
            variation.primal_dual(state, STEP, count, rows, (top, -bottom))
            out[:, band] = self._fields[IMAGES, :, band]

        bands = split(height, min(self._threads, height // (2 * count + 2)))
        for_each(narrow, bands)
        for seam in (band.start for band in bands[1:]):
            variation.primal_dual(state, STEP, count, (seam - 1, seam), (-1, 1))
            near = slice(seam - count, seam + count)
            out[:, near] = self._fields[IMAGES, :, near]


def learn_weights(
    data: np.ndarray, images: np.ndarray, level: float, weights: np.ndarray, ties: np.ndarray
) -> None:
    """Weaken the weights where the images change or have edges.

    Energies are pooled over a neighbourhood, since a single pixel's would overfit. `ties` gets the
    number of frames that share each pixel: their data add up, so the prior on its edges can yield.
    """
    frames, height, _ = images.shape
    link, edge = LINK * level, (EDGE if height > 1 else SIGNAL_EDGE) * level

    def learn_links(batch: slice) -> None:
        noise, softness = MISFIT_NOISE * level**2, LINK_SOFTNESS / level**2
        for t in range(frames)[batch]:
            later, links, missed = min(t + 1, frames - 1), weights[0, t], ties[t]
            variation.pooled_energy(images[later], images[t], (0, 0), LINK_BLURS, links)
            # A link flattens a faint change however wide it is, so that shows only in the misfit.
            planes = (data[t], images[t], data[later], images[later], missed)
            variation.missed_change(*(plane.ravel() for plane in planes))
            variation.blur(missed, LINK_BLURS)
            variation.relax(links.ravel(), missed.ravel(), noise, MISFIT_GAIN, link, softness)

    def learn_edges(batch: slice) -> None:
        softness = EDGE_SOFTNESS / level**1.5
        for t in range(frames)[batch]:
            for edges, shift in ((weights[1, t], (1, 0)), (weights[2, t], (0, 1))):
                variation.pooled_energy(images[t], images[t], shift, EDGE_BLURS, edges)
                variation.relax_tied(edges.ravel(), ties[t].ravel(), edge, softness)

    batches = split(frames, threads_for(images.size))
    for_each(learn_links, batches)
    scratch = weights[1, 0].ravel()
    variation.count_ties(weights[0].reshape(frames, -1), link, scratch, ties.reshape(frames, -1))
    for_each(learn_edges, batches)


def edge_posterior(
    images: np.ndarray, axes: tuple[int, ...], noise: float
) -> tuple[np.ndarray, np.ndarray]:
    """The ℓ1 weights of the jumps, and the precision of the Gaussian that touches that prior."""
    learned = np.empty((4, *images.shape), np.float32)
    learn_weights(images, images, noise, learned[:3], learned[3])
    weights = np.array([np.roll(learned[axis], 1, axis) for axis in axes])
    ties, size = learned[3], np.abs(image_jumps(images, axes, periodic=False))
    return weights, ties * weights / (noise**2 * (size + 0.1 * noise))
