"""`joint`: all frames at once, under the true likelihood, with every weight learned.

A sparse prior on edges and change gives a pilot estimate. A Gaussian prior on space-time patches,
learned from the pilot, then restores texture and smooth motion. docs/joint.md has the model.
"""

from functools import cache, partial
from itertools import count

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.units import RANGE_IN_STDS
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.result import Convergence
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import from_parts
from napari_jhbl.solvers.estimate import Estimate, image_jumps
from napari_jhbl.solvers.kernels import announce_compiling, patches, variation
from napari_jhbl.solvers.patch_filter import Grid, patch_filter
from napari_jhbl.solvers.sparse_prior import SparsePrior, edge_posterior

# Each stage's noise level falls between these shares of the aliasing, or stops at the true noise.
# With little noise, a prior as weak as the noise would take thousands of steps to fill the gaps.
SPARSE_LEVELS = (0.2, 0.03)
PATCH_LEVELS = (0.08, 0.005)
# Rich texture leaves errors in the gaps that no prior removes, and the priors must count them as
# noise. They are about this many times the share of the energy that the first round misses.
GAP_ERROR, LARGEST_GAP_ERROR = 2.5, 0.4
GAP_LEVELS = (3.0, 0.6)  # the first and last level, at least, in those errors

STEPS_PER_ROUND = 5  # towards the data, between two updates of the sparse prior's weights
SPARSE_MOMENTUM = 0.85
PATCH_MOMENTUM = 0.75
SETTLED = 0.17  # a round that moves the images by less of the measured noise than this is the last
PILOT_SHARE = 0.35  # of the result, when fully sampled: the two priors err in different places
NO_FLOOR = float(np.finfo(np.float32).min)


def joint(problem: Problem, settings: Settings) -> Steps[Estimate]:
    run = _Run(problem, settings)
    sparse = yield from within(run.sparse_stage(), 0, 0.5)
    textured = yield from within(run.patch_stage(), 0.5, 0.95)
    images = from_parts(run.images)
    share = problem.likelihood.share
    posterior = cache(partial(edge_posterior, images, problem.axes, run.noise, share))
    return Estimate(
        jumps=image_jumps(images, problem.axes, problem.periodic),
        image_noise=run.uncertainty,
        images=images,
        convergence=(sparse, textured),
        weights=lambda: posterior()[0],
        precision=lambda: posterior()[1],
        deviation=lambda: posterior()[2],
    )


class _Run:
    """Accelerated proximal gradient steps, with one prior and then the other."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._likelihood = problem, problem.likelihood
        self._limit = settings.max_iterations
        self.noise = problem.noise * settings.smoothness
        self._aliasing = np.sqrt(1 - self._likelihood.share) / RANGE_IN_STDS
        self.uncertainty = max(problem.noise, SPARSE_LEVELS[1] * self._aliasing)
        self.images = self._likelihood.start()
        self._previous, self._data = self.images.copy(), self.images.copy()
        self._floor, self._gap_error = NO_FLOOR, 0.0

    def sparse_stage(self) -> Steps[Convergence]:
        stage, steps = "Edges and change", list[float]()
        level = self._levels(SPARSE_LEVELS, fewest=1, per_e_fold=0)[0]
        yield from announce_compiling(variation.primal_dual)
        priors = [SparsePrior(part, level) for part in self.images]
        levels, planned = [level], 3 * STEPS_PER_ROUND
        while len(steps) < min(planned, self._limit):
            finished_rounds, step_in_round = divmod(len(steps), STEPS_PER_ROUND)
            if len(steps) == STEPS_PER_ROUND:
                self._gap_error = self._measure_gap_error()
                levels = self._levels(SPARSE_LEVELS, fewest=3, per_e_fold=3)
                planned = len(levels) * STEPS_PER_ROUND
            self._likelihood.pull(self._data)
            if finished_rounds and not step_in_round:
                yield from announce_compiling(variation.pooled_energy, _share_done(steps, planned))
                for prior, data, part in zip(priors, self._data, self.images, strict=True):
                    prior.learn(data, part, levels[finished_rounds])
                if finished_rounds == 2 and self._looks_positive(levels[1]):
                    self._floor = 0.0
            for prior, data, part in zip(priors, self._data, self.images, strict=True):
                prior.denoise(data, part)
            steps.append(self._advance(SPARSE_MOMENTUM) * RANGE_IN_STDS)
            yield Progress(stage, _share_done(steps, planned), steps[-1], self._preview)
        return Convergence(stage, tuple(steps), len(steps) == planned)

    def patch_stage(self) -> Steps[Convergence]:
        stage, share = "Texture and motion", self._likelihood.share
        levels = self._levels(PATCH_LEVELS, fewest=1, per_e_fold=4)
        pilot = self.images.copy()
        self._data[...] = pilot
        yield from announce_compiling(patches.filter_patches)
        moves: list[float] = []
        for index in count():
            level = levels[min(index, len(levels) - 1)]
            moves.append(self._filter(Grid(8, 4, shift=index + 1), level))
            fraction = (index + 1) / max(index + 2, len(levels) + 1 / share)
            yield Progress(stage, fraction, moves[-1] * RANGE_IN_STDS, self._preview)
            settled = self._is_settled(moves[len(levels) - 1 :], level)
            if settled or len(moves) >= self._limit:
                break
        moves.append(self._filter(Grid(6, 2), 1.1 * level))
        _mix(self.images, pilot, PILOT_SHARE * share)
        if level > self.noise:
            # The data are better than the level that the priors worked at.
            self._data[...] = self.images
            self._likelihood.pull(self._data)
            _mix(self.images, self._data, 1 - (self.noise / level) ** 2)
        return Convergence(stage, tuple(move * RANGE_IN_STDS for move in moves), settled)

    def _levels(self, shares: tuple[float, float], fewest: int, per_e_fold: float) -> list[float]:
        first, last = (
            max(self.noise, share * self._aliasing, multiple * self._gap_error)
            for share, multiple in zip(shares, GAP_LEVELS, strict=True)
        )
        return np.geomspace(first, last, fewest + round(per_e_fold * np.log(first / last))).tolist()

    def _measure_gap_error(self) -> float:
        if self.noise >= LARGEST_GAP_ERROR * self._aliasing:
            return 0.0
        misfit = self.images.copy()
        self._likelihood.pull(misfit)
        misfit -= self.images
        missed = float(misfit.var()) / self._likelihood.share - self._problem.noise**2
        return min(GAP_ERROR * missed / self._aliasing**2, LARGEST_GAP_ERROR) * self._aliasing

    def _filter(self, grid: Grid, level: float) -> float:
        self._likelihood.pull(self._data)
        colour, share = self._problem.noise_colour, self._likelihood.share
        for data, pilot, out in zip(self._data, self._previous, self.images, strict=True):
            patch_filter(data, pilot, out, grid, level, share, colour)
        return self._advance(PATCH_MOMENTUM)

    def _advance(self, momentum: float) -> float:
        """Guess the next images. Returns how far the last step moved a pixel, as an RMS."""
        flat = (array.reshape(-1) for array in (self.images, self._previous, self._data))
        return (variation.extrapolate(*flat, momentum, self._floor) / self.images.size) ** 0.5

    def _is_settled(self, moves: list[float], level: float) -> bool:
        """Whether the moves at the last level are small, or only the shifting grid's jitter."""
        share = self._likelihood.share
        if share == 1:
            return len(moves) >= 2  # the data never change, and all tiles must stop alike
        stalled = len(moves) > 4 and moves[-1] > 0.85 * moves[-5]
        return stalled or (bool(moves) and moves[-1] < SETTLED * level * share**0.5)

    def _looks_positive(self, level: float) -> bool:
        """Whether what is negative so far is no more than noise and ringing around zero."""
        if not self._problem.may_be_positive:
            return False
        negative = np.minimum(self.images[0], 0)
        for frame in negative:
            variation.blur(frame)
        return bool(negative.min() > -2.5 * level and negative.mean() > -0.1 * level)

    def _preview(self) -> np.ndarray:
        return from_parts(self.images).copy()


def _share_done(steps: list[float], planned: int) -> float:
    """The number of rounds is known only after the first, so that one counts for a fixed share."""
    first = min(len(steps), STEPS_PER_ROUND)
    return 0.2 * first / STEPS_PER_ROUND + 0.8 * (len(steps) - first) / (planned - STEPS_PER_ROUND)


def _mix(images: np.ndarray, other: np.ndarray, share: float) -> None:
    """Move `images` a share of the way to `other`, which is overwritten."""
    other -= images
    other *= np.float32(share)
    images += other
