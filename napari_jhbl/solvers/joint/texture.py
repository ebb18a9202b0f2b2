"""Stage 2: a Gaussian prior on stacks of patches, learned from the last estimate."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from napari_jhbl.calibration.units import RANGE_IN_STDS
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.result import Convergence
from napari_jhbl.runtime.compiling import ensure_compiled
from napari_jhbl.solvers.joint.descent import Descent
from napari_jhbl.solvers.joint.schedule import Schedule
from napari_jhbl.solvers.kernels import patches, variation
from napari_jhbl.solvers.patch_filter import Grid, PatchFilter
from napari_jhbl.solvers.sparse_prior import SparsePrior

STAGE = "Texture and motion"
MOMENTUM = 0.84
SETTLED = 0.17  # a round that moves the images by less of the measured noise than this is the last
LAST_LEVEL, LIKES_LEVEL = 1.22, 1.12  # as multiples of the schedule's
PILOT_SHARE = 0.25  # of the result: the two priors err in different places
FEW_DATA = 0.5  # with a smaller share, the pilot is renewed before it is mixed in
# A small mover's squared distance from the time average: in means of the scene's, and at least.
MOVER, FAINTEST_MOVER, MOVER_BLURS = 18, 0.04, 4


def texture_and_motion(descent: Descent, schedule: Schedule) -> Steps[Convergence]:
    share, levels = descent.problem.likelihood.share, schedule.patch_levels()
    rounds, pilot = _Rounds(descent), descent.images.copy()
    descent.restart()
    yield from ensure_compiled(patches.filter_patches)
    for index in count():
        level = levels[min(index, len(levels) - 1)]
        done = (index + 1) / max(index + 2, len(levels) + 1 / share)
        yield from rounds.run(Grid(8, 4, shift=index + 1), level, done, likes=index == 0)
        settled = _is_settled(rounds.moves[len(levels) - 1 :], level, share)
        if settled or len(rounds.moves) >= schedule.most_steps:
            break
    yield from rounds.run(rounds.last_grid(), LAST_LEVEL * level, 1, likes=True)
    moves, matches = rounds.moves, rounds.matches
    del rounds  # its buffers make room for those of `_renew`
    if matches:
        descent.mix_in(pilot.copy(), _small_movers(pilot[0]))
    if share < FEW_DATA:
        _renew(pilot[0], descent, level)
        yield Progress(STAGE, 1)
    descent.mix_in(pilot, PILOT_SHARE)
    if level > schedule.noise:
        # The data are better than the level that the priors worked at.
        descent.mix_in(descent.pulled_images(), 1 - (schedule.noise / level) ** 2)
    return Convergence(STAGE, tuple(move * RANGE_IN_STDS for move in moves), settled)


def _small_movers(pilot: np.ndarray) -> np.ndarray:
    """Near 1 where far more moves than in the scene at large. Patches blur such an object."""
    still, energy = pilot.mean(axis=0), np.empty_like(pilot)
    for frame, pooled in zip(pilot, energy, strict=True):
        variation.pooled_energy(frame, still, (0, 0), MOVER_BLURS, pooled)
    energy *= 1 / (FAINTEST_MOVER + MOVER * float(energy.mean()))
    energy *= energy
    return energy / (1 + energy)


def _renew(pilot: np.ndarray, descent: Descent, level: float) -> None:
    """Stage 1 filled the gaps poorly, so its prior is applied again to the better images."""
    images, data = descent.images[0], descent.pulled_images()[0]
    prior = SparsePrior(images, level)
    prior.learn(data, images, level)
    prior.denoise(data, pilot)


class _Rounds:
    def __init__(self, descent: Descent) -> None:
        self._descent, problem = descent, descent.problem
        self._filter = PatchFilter(problem.shape, problem.likelihood.share, problem.noise_colour)
        # Rounding can change which patches match, and the tiles of an image must agree.
        self.matches = problem.shape[1] > 1 and not problem.may_be_tile
        self.moves: list[float] = []

    def last_grid(self) -> Grid:
        """Small patches suit what moves, if the likes see to what stands still."""
        return Grid(4 if self.matches else 6, 2)

    def run(self, grid: Grid, level: float, done: float, likes: bool) -> Steps[None]:
        self._descent.pull()
        yield from (Progress(STAGE, done) for _ in self._denoise(grid, level, likes))
        self.moves.append(self._descent.advance(MOMENTUM))
        yield Progress(STAGE, done, self.moves[-1] * RANGE_IN_STDS, self._descent.result)

    def _denoise(self, grid: Grid, level: float, likes: bool) -> Iterator[float]:
        descent = self._descent
        real, *imaginary = zip(descent.guess, descent.previous, descent.images, strict=True)
        yield from self._filter.through_time(*real, grid, level, self.matches)
        for part in imaginary:
            # With the phase taken out it is mostly noise, so its patches need not overlap.
            yield from self._filter.through_time(*part, Grid(8, 8, 3 * grid.shift), level, False)
        if likes and self.matches:
            yield from self._among_likes(*real, Grid(8, 4, grid.shift + 2), LIKES_LEVEL * level)

    def _among_likes(
        self, data: np.ndarray, pilot: np.ndarray, images: np.ndarray, grid: Grid, level: float
    ) -> Iterator[float]:
        """What stands still has no other frames to lean on, so it leans on like patches."""
        data, pilot = (frames.mean(axis=0, keepdims=True) for frames in (data, pilot))
        average = np.empty_like(data)
        yield from self._filter.among_likes(data, pilot, average, grid, level / len(images) ** 0.5)
        images += average - images.mean(axis=0)


def _is_settled(moves: list[float], level: float, share: float) -> bool:
    """Whether the moves at the last level are small, or only the shifting grid's jitter."""
    if share == 1:
        return len(moves) >= 2  # the data never change, and all tiles must stop alike
    stalled = len(moves) > 4 and moves[-1] > 0.85 * moves[-5]
    return stalled or (bool(moves) and moves[-1] < SETTLED * level * share**0.5)
