"""Lets the priors see each SAR date beside those of its own track."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.evidence import frames_by_track
from napari_jhbl.model.progress import Progress, Steps, relay
from napari_jhbl.model.result import Lazy
from napari_jhbl.sampling.speckle import SpeckleLikelihood
from napari_jhbl.solvers.estimate import Estimate


def track_by_track(
    solve: Callable[[Problem], Steps[Estimate]], problem: Problem, tracks: Sequence[str] | None
) -> Steps[Estimate]:
    """Slopes and buildings look different from each track, which is no change over time."""
    order = np.concatenate(frames_by_track(tracks, problem.shape[0]))
    speckled, back = problem.likelihood, np.argsort(order)
    if (back == np.arange(len(back))).all() or not isinstance(speckled, SpeckleLikelihood):
        return (yield from solve(problem))

    def in_time(make: Lazy) -> Lazy:
        return lambda: None if (values := make()) is None else values[..., back, :, :]

    def with_preview(progress: Progress) -> Progress:
        preview = progress.preview
        return replace(progress, preview=preview and (lambda: preview()[back]))

    likelihood = SpeckleLikelihood(speckled.logs[None, order], speckled.weights[order])
    known = None if problem.known is None else problem.known[order]
    estimate = yield from relay(
        solve(replace(problem, likelihood=likelihood, known=known)), with_preview
    )
    return replace(
        estimate,
        jumps=estimate.jumps[:, back],
        images=None if estimate.images is None else estimate.images[back],
        precision=in_time(estimate.precision),
        weights=in_time(estimate.weights),
        deviation=in_time(estimate.deviation),
    )
