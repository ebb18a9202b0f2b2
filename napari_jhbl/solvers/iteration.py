"""The loop and the constants that the paper's algorithms share."""

import math
import time
from collections.abc import Callable

import numpy as np

from napari_jhbl.calibration.images.noise_level import MAD_TO_STD
from napari_jhbl.calibration.units import median
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.result import Convergence
from napari_jhbl.model.settings import Settings

RATE = 1e-4  # b, of the gamma hyper-priors
SMALLEST_NOISE = 1e-3  # noise-free data would start β at infinity
REPORT_SECONDS = 0.005  # reporting would cost more than the quickest iterations do
MEDIAN_SAMPLES = 2**14


def converge(stage: str, update: Callable[[], float], settings: Settings) -> Steps[Convergence]:
    """Call `update`, which gives its relative step, until that is small enough."""
    steps: list[float] = []
    tolerance, reported = settings.tolerance, -math.inf
    for _ in range(settings.max_iterations):
        steps.append(step := update())
        if step < tolerance:
            return Convergence(stage, tuple(steps), converged=True)
        if time.perf_counter() - reported > REPORT_SECONDS:
            # Steps shrink about geometrically, so their log tells how far along the stage is.
            yield Progress(stage, math.log(min(1, *steps), tolerance), step)
            reported = time.perf_counter()
    return Convergence(stage, tuple(steps), converged=False)


def relative_step(new: np.ndarray, old: np.ndarray) -> float:
    return float(np.linalg.norm(new - old) / (np.linalg.norm(new) + 1e-30))


def initial_noise_precision(jumps: np.ndarray) -> float:
    """β from the median jump, since most pixels hold none."""
    sample = jumps.ravel()[:: (jumps.size // MEDIAN_SAMPLES) | 1]
    return 1 / max(MAD_TO_STD * median(np.abs(sample)), SMALLEST_NOISE) ** 2
