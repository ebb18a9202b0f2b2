"""How strongly an estimate's frames differ, and the evidence that they really do."""

from dataclasses import replace

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.units import rescaled
from napari_jhbl.change.additive import image_evidence, shared_band_evidence
from napari_jhbl.change.ratio import in_decibels, ratio_evidence
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.progress import Steps
from napari_jhbl.solvers.estimate import Estimate


def detect(problem: Problem, estimate: Estimate) -> Steps[tuple[np.ndarray, Evidence]]:
    """`Result.change` and the evidence, both between frames and in the input's units."""
    if estimate.jump_noise is not None:
        strength, evidence = _of_jumps(problem, estimate.jumps, estimate.jump_noise)
    else:
        assert estimate.images is not None
        strength, evidence = yield from _of_images(problem, estimate.images, estimate.image_noise)
    if problem.speckle and not evidence.speckle:
        evidence = in_decibels(evidence)
    if problem.known is not None:
        unknown = ~(problem.known[1:] & problem.known[:-1])
        strength[unknown] = 0
        evidence.size[unknown] = evidence.significance[unknown] = np.nan
    return strength, evidence


def _of_jumps(problem: Problem, jumps: np.ndarray, noise: float) -> tuple[np.ndarray, Evidence]:
    """The paper's change: the variance of the jumps, where the data differ too."""
    variance = np.square(np.diff(jumps, axis=1)).sum(axis=0) / 4
    evidence = shared_band_evidence(problem)
    # Noise in y alone gives two frames a variance of noise² / 2, on average.
    both = np.minimum(evidence.significance, np.sqrt(variance * float(2 / noise**2)))
    return rescaled(variance, problem.scale**2), replace(evidence, significance=both)


def _of_images(
    problem: Problem, images: np.ndarray, noise: float | None
) -> Steps[tuple[np.ndarray, Evidence]]:
    strength = rescaled(np.abs(np.diff(images, axis=0)), problem.scale)
    if noise is None:
        return strength, shared_band_evidence(problem)
    if problem.speckle:
        return strength, (yield from ratio_evidence(problem, images))
    return strength, image_evidence(problem, images, noise)
