"""Stage 1: a sparse prior on edges and change, whose weights are learned again in each round."""

from collections.abc import Iterator

import numpy as np

from napari_jhbl.calibration.units import RANGE_IN_STDS
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.result import Convergence
from napari_jhbl.runtime.compiling import ensure_compiled
from napari_jhbl.solvers.joint.descent import Descent
from napari_jhbl.solvers.joint.schedule import Schedule
from napari_jhbl.solvers.kernels import variation
from napari_jhbl.solvers.sparse_prior import SparsePrior

STAGE = "Edges and change"
STEPS_PER_ROUND = 4
MOMENTUM = 0.88
IMAGINARY_ITERATIONS = 2  # with the phase taken out, that part holds little
FIRST_ROUND = 0.2  # its share of the progress bar: only after it is the number of rounds known


def edges_and_change(descent: Descent, schedule: Schedule) -> Steps[Convergence]:
    yield from ensure_compiled(variation.primal_dual)
    moves: list[float] = []
    for move, done in _steps(descent, schedule):
        moves.append(move * RANGE_IN_STDS)
        yield Progress(STAGE, done, moves[-1], descent.result)
        if len(moves) >= schedule.most_steps:
            break
    return Convergence(STAGE, tuple(moves), done == 1)


def _steps(descent: Descent, schedule: Schedule) -> Iterator[tuple[float, float]]:
    """Yields each step's move, and the share of the stage that is done."""
    level = schedule.sparse_levels()[0]
    descent.learn_phase(level)
    real, *imaginary = descent.images
    priors = [
        SparsePrior(real, level),
        *(SparsePrior(x, level, IMAGINARY_ITERATIONS) for x in imaginary),
    ]
    for step in range(STEPS_PER_ROUND):
        yield _step(descent, priors), FIRST_ROUND * (step + 1) / STEPS_PER_ROUND
    schedule.learn_gap_error(descent)
    levels = schedule.sparse_levels()[1:]
    for index, level in enumerate(levels):
        if index == 1 and _looks_positive(descent, levels[0]):
            descent.floor = 0.0
        if index % 2:
            descent.learn_phase(level)
        for step in range(STEPS_PER_ROUND):
            move = _step(descent, priors, learn_at=None if step else level)
            left = 1 - (index + (step + 1) / STEPS_PER_ROUND) / len(levels)
            yield move, 1 - (1 - FIRST_ROUND) * left


def _step(descent: Descent, priors: list[SparsePrior], learn_at: float | None = None) -> float:
    descent.pull()
    for prior, data, images in zip(priors, descent.guess, descent.images, strict=True):
        if learn_at is not None:
            prior.learn(data, images, learn_at)
        prior.denoise(data, images)
    return descent.advance(MOMENTUM)


def _looks_positive(descent: Descent, level: float) -> bool:
    """Whether what is negative so far is no more than noise and ringing around zero."""
    if not descent.problem.may_be_positive:
        return False
    negative = np.minimum(descent.images[0], 0)
    for frame in negative:
        variation.blur(frame)
    return bool(negative.min() > -2.5 * level and negative.mean() > -0.1 * level)
