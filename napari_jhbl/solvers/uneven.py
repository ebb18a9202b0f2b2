"""Lets a solver that knows one noise level work on images whose noise varies."""

from collections.abc import Callable
from dataclasses import replace

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.progress import Progress, Steps, relay
from napari_jhbl.model.result import Lazy
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers.estimate import Estimate, image_jumps


def with_even_noise(
    solver: Callable[[Problem, Settings], Steps[Estimate]], problem: Problem, settings: Settings
) -> Steps[Estimate]:
    """Divide by the noise map, solve, and multiply back. Pixels without noise stay as they are."""
    noise = problem.pixel_noise
    if noise is None or noise.is_even:
        return (yield from solver(problem, settings))

    def with_preview(progress: Progress) -> Progress:
        preview = progress.preview
        return replace(progress, preview=preview and (lambda: noise.restored(preview())))

    def scaled(make: Lazy, power: int) -> Lazy:
        return lambda: None if (values := make()) is None else values * noise.relative**power

    even = replace(problem, likelihood=noise.evened())
    estimate = yield from relay(solver(even, settings), with_preview)
    assert estimate.images is not None
    images, with_phase = noise.restored(estimate.images), estimate.complex_images
    return replace(
        estimate,
        images=images,
        complex_images=None if with_phase is None else noise.restored(with_phase),
        jumps=image_jumps(images, problem.axes, problem.periodic),
        precision=scaled(estimate.precision, -2),
        weights=scaled(estimate.weights, 1),
    )
