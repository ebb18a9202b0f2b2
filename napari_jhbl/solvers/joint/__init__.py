"""`joint`: all frames at once, under the true likelihood, with every weight learned.

A sparse prior on edges and change gives a pilot estimate. A Gaussian prior on space-time patches,
learned from the pilot, then restores texture and smooth motion. docs/joint.md has the model.
"""

from functools import cache, partial

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.progress import Steps, within
from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime.compiling import ensure_compiled
from napari_jhbl.sampling.gram import pull_frames
from napari_jhbl.solvers.estimate import Estimate, image_jumps
from napari_jhbl.solvers.joint.descent import Descent
from napari_jhbl.solvers.joint.edges import edges_and_change
from napari_jhbl.solvers.joint.schedule import Schedule
from napari_jhbl.solvers.joint.texture import texture_and_motion
from napari_jhbl.solvers.sparse_prior import edge_posterior


def joint(problem: Problem, settings: Settings) -> Steps[Estimate]:
    if problem.likelihood.gaps:
        yield from ensure_compiled(pull_frames)
    descent, schedule = Descent(problem), Schedule(problem, settings)
    sparse = yield from within(edges_and_change(descent, schedule), 0, 0.5)
    textured = yield from within(texture_and_motion(descent, schedule), 0.5, 0.95)
    images = descent.result()
    posterior = cache(partial(edge_posterior, images, problem.axes, schedule.noise))
    return Estimate(
        jumps=image_jumps(images, problem.axes, problem.periodic),
        image_noise=schedule.image_noise,
        images=images,
        complex_images=descent.complex_result(),
        convergence=(sparse, textured),
        weights=lambda: posterior()[0],
        precision=lambda: posterior()[1],
    )
