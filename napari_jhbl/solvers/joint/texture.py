"""Stage 2: a Gaussian prior on space-time patches, learned from the last estimate."""

from itertools import count

from napari_jhbl.calibration.units import RANGE_IN_STDS
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.result import Convergence
from napari_jhbl.solvers.joint.descent import Descent
from napari_jhbl.solvers.joint.schedule import Schedule
from napari_jhbl.solvers.kernels import announce_compiling, patches
from napari_jhbl.solvers.patch_filter import Grid, patch_filter

STAGE = "Texture and motion"
MOMENTUM = 0.75
SETTLED = 0.17  # a round that moves the images by less of the measured noise than this is the last
PILOT_SHARE = 0.35  # of the result, when fully sampled: the two priors err in different places


def texture_and_motion(descent: Descent, schedule: Schedule) -> Steps[Convergence]:
    share, levels = descent.problem.likelihood.share, schedule.patch_levels()
    pilot = descent.images.copy()
    descent.restart()
    yield from announce_compiling(patches.filter_patches)
    moves: list[float] = []
    for index in count():
        level = levels[min(index, len(levels) - 1)]
        moves.append(_round(descent, Grid(8, 4, shift=index + 1), level))
        done = (index + 1) / max(index + 2, len(levels) + 1 / share)
        yield Progress(STAGE, done, moves[-1] * RANGE_IN_STDS, descent.result)
        settled = _is_settled(moves[len(levels) - 1 :], level, share)
        if settled or len(moves) >= schedule.most_steps:
            break
    moves.append(_round(descent, Grid(6, 2), 1.1 * level))
    descent.mix_in(pilot, PILOT_SHARE * share)
    if level > schedule.noise:
        # The data are better than the level that the priors worked at.
        descent.mix_in(descent.pulled_images(), 1 - (schedule.noise / level) ** 2)
    return Convergence(STAGE, tuple(move * RANGE_IN_STDS for move in moves), settled)


def _round(descent: Descent, grid: Grid, level: float) -> float:
    descent.pull()
    colour, share = descent.problem.noise_colour, descent.problem.likelihood.share
    for data, pilot, out in zip(descent.guess, descent.previous, descent.images, strict=True):
        patch_filter(data, pilot, out, grid, level, share, colour)
    return descent.advance(MOMENTUM)


def _is_settled(moves: list[float], level: float, share: float) -> bool:
    """Whether the moves at the last level are small, or only the shifting grid's jitter."""
    if share == 1:
        return len(moves) >= 2  # the data never change, and all tiles must stop alike
    stalled = len(moves) > 4 and moves[-1] > 0.85 * moves[-5]
    return stalled or (bool(moves) and moves[-1] < SETTLED * level * share**0.5)
