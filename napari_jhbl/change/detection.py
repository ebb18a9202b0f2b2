"""Each pixel's course over time, from what a method recovered or else from the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.units import rescaled, still_range
from napari_jhbl.change.measured import measured_course
from napari_jhbl.change.pooling import pooled
from napari_jhbl.change.spread import support
from napari_jhbl.model.evidence import Evidence, from_frame_before
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.solvers.estimate import Estimate

NOISE_LEFT = 0.14  # the share of the noise that is left in a recovered frame, once it is pooled
FLICKER = 0.075  # of the still scene's range: flow and ghosts are certain, yet of no interest


def detect(
    problem: Problem, estimate: Estimate, tracks: Sequence[str] | None = None
) -> Steps[tuple[np.ndarray, Evidence]]:
    """`Result.change` in the input's units, and the evidence."""
    yield Progress("Finding change", 0)
    images, tracks = estimate.images, tuple(tracks) if tracks else None
    if images is None or estimate.image_noise is None:
        evidence = _of_data(problem)
    elif problem.speckle:
        from napari_jhbl.change.speckle import speckle_evidence

        evidence = yield from speckle_evidence(problem, images, NOISE_LEFT)
    else:
        evidence = _of_images(problem, images, NOISE_LEFT * estimate.image_noise)
    noise_map = evidence.noise_map / support(problem.shape, problem.known)
    evidence = replace(evidence, noise_map=noise_map, tracks=tracks)
    return _strength(problem, estimate, tracks), evidence


def _strength(problem: Problem, estimate: Estimate, tracks: Sequence[str] | None) -> np.ndarray:
    """The paper's methods take the variance of two frames' jumps, and others their difference."""
    if estimate.jump_noise is None:
        assert estimate.images is not None
        strength = rescaled(np.abs(from_frame_before(estimate.images, tracks)), problem.scale)
    else:
        squares = sum(np.square(from_frame_before(along, tracks)) for along in estimate.jumps)
        strength = rescaled(np.divide(squares, 4), problem.scale**2)
    if problem.known is not None:
        strength[from_frame_before(problem.known.view(np.int8), tracks) != 0] = 0
    return strength


def _of_images(problem: Problem, images: np.ndarray, noise: float) -> Evidence:
    course = pooled(_known_only(problem, images))
    evidence = _additive(problem, course, [noise] * len(course), _relative_noise(problem), images)
    air = np.abs(problem.restore(images.mean(axis=0, keepdims=True)))[0] < evidence.smallest
    return replace(evidence, air=air)


def _of_data(problem: Problem) -> Evidence:
    course, noise, noise_map = measured_course(problem, _relative_noise(problem))
    evidence = _additive(problem, _known_only(problem, course), noise, noise_map, course)
    if not problem.speckle:
        return evidence
    from napari_jhbl.change.speckle import SMALLEST_DB, in_decibels

    return replace(evidence, decibels=in_decibels(np.exp(evidence.course)), smallest=SMALLEST_DB)


def _additive(
    problem: Problem,
    course: np.ndarray,
    noise: Sequence[float],
    noise_map: np.ndarray,
    images: np.ndarray,
) -> Evidence:
    contrast = still_range(images) if problem.contrast is None else problem.contrast
    return Evidence(
        course=course[None],
        scale=float(problem.scale),
        noise=(tuple(map(float, noise)),),
        noise_map=noise_map,
        smallest=float(FLICKER * contrast * problem.scale),
    )


def _known_only(problem: Problem, images: np.ndarray) -> np.ndarray:
    return images if problem.known is None else np.where(problem.known, images, np.nan)


def _relative_noise(problem: Problem) -> np.ndarray:
    noise = problem.pixel_noise
    return np.ones(problem.shape[1:], np.float32) if noise is None else noise.relative
