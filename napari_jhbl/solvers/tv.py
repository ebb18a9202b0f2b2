"""The baseline without edges: total variation with one weight everywhere."""

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.progress import Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers.estimate import Estimate, image_jumps
from napari_jhbl.solvers.two_stage import usable_spectrum
from napari_jhbl.solvers.weighted_l1 import edge_weights, reconstruct

# The weight that an edge of this many noise levels gets; the best single one on the samples.
TYPICAL_JUMP = 1.0


def tv(problem: Problem, settings: Settings) -> Steps[Estimate]:
    spectrum = usable_spectrum(problem)
    typical = np.full((len(problem.axes), *problem.shape), TYPICAL_JUMP * problem.noise, np.float32)
    weights = edge_weights(typical, problem.noise, settings.model_copy(update={"weights": "noise"}))
    images, convergence = yield from reconstruct(spectrum, weights, settings)
    return Estimate(
        jumps=image_jumps(images, problem.axes, problem.periodic),
        images=images,
        convergence=(convergence,),
        weights=lambda: weights,
    )
