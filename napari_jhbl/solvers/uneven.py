"""Lets a solver that knows one noise level work on images whose noise varies."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.progress import Progress, Steps, relay
from napari_jhbl.model.result import Lazy
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import PixelLikelihood, from_parts
from napari_jhbl.solvers.estimate import Estimate, image_jumps


def with_even_noise(
    solver: Callable[[Problem, Settings], Steps[Estimate]], problem: Problem, settings: Settings
) -> Steps[Estimate]:
    """Divide by the noise map, solve, and multiply back. Pixels without noise stay as they are."""
    noise = problem.pixel_noise
    if noise is None or (not noise.absent.any() and (noise.relative == 1).all()):
        return (yield from solver(problem, settings))

    def restored(images: np.ndarray) -> np.ndarray:
        return np.where(noise.absent, from_parts(noise.images), images * noise.relative)

    def with_preview(progress: Progress) -> Progress:
        preview = progress.preview
        return replace(progress, preview=preview and (lambda: restored(preview())))

    def scaled(make: Lazy, power: int) -> Lazy:
        return lambda: None if (values := make()) is None else values * noise.relative**power

    even = replace(problem, likelihood=PixelLikelihood(noise.images / noise.relative))
    estimate = yield from relay(solver(even, settings), with_preview)
    assert estimate.images is not None
    images = restored(estimate.images)
    return replace(
        estimate,
        images=images,
        jumps=image_jumps(images, problem.axes, problem.periodic),
        precision=scaled(estimate.precision, -2),
        weights=scaled(estimate.weights, 1),
    )
