"""The third direction of a volume's jumps: from the slice before."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.result import absent
from napari_jhbl.solvers.estimate import Estimate, image_jumps
from napari_jhbl.solvers.sparse_prior import edge_posterior


def with_slice_jumps(
    problems: Sequence[Problem], estimates: Sequence[Estimate], closeness: float
) -> Steps[list[Estimate]]:
    """The step between slices is scaled to one pixel's length, like those within a slice."""
    renewed, before = [], None
    for problem, estimate in zip(problems, estimates, strict=True):
        assert estimate.images is not None
        here = estimate.images * (problem.scale / problems[0].scale)
        if problem.known is not None:
            here[~problem.known] = np.nan
        step = np.nan_to_num(here - (here if before is None else before))
        step *= closeness * problems[0].scale / problem.scale
        in_plane = image_jumps(estimate.images, problem.axes, problem.periodic)
        renewed.append(_extended(problem, estimate, np.concatenate([in_plane, step[None]])))
        before = here
        yield Progress("Edges", 1)
    return renewed


def _extended(problem: Problem, estimate: Estimate, jumps: np.ndarray) -> Estimate:
    weights, precision, noise = estimate.weights, estimate.precision, estimate.image_noise
    if noise is None or estimate.images is None or weights is absent:
        return replace(estimate, jumps=jumps)
    relative = problem.pixel_noise.relative if problem.pixel_noise else np.ones((), np.float32)
    third = cache(partial(_posterior, estimate.images, jumps[2], noise, relative))
    return replace(
        estimate,
        jumps=jumps,
        weights=lambda: np.concatenate([np.asarray(weights()), third()[0]]),
        precision=lambda: np.concatenate([np.asarray(precision()), third()[1]]),
    )


def _posterior(
    images: np.ndarray, steps: np.ndarray, noise: float, relative: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The `edge_posterior` of the steps, for which this slice and the one before are two rows."""
    rows = np.stack([(images - steps) / relative, images / relative], axis=1)
    learned = edge_posterior(rows.reshape(len(rows), 2, -1), (1,), noise)
    weights, precision = (maps[:, :, 1].reshape(1, *images.shape) for maps in learned)
    return weights * relative, precision / relative**2
