"""Gives a solver's maps the input's units, shape and no-data."""

from dataclasses import replace
from functools import partial

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.calibration.units import rescaled
from napari_jhbl.model.evidence import Evidence
from napari_jhbl.model.progress import Progress
from napari_jhbl.model.result import Lazy, LazyMaps, Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.jumps import frame_variance
from napari_jhbl.solvers import Method
from napari_jhbl.solvers.estimate import Estimate, complex_maps


class Output:
    """Of one problem, whose input was (frames, H, W) or (frames, n)."""

    def __init__(self, problem: Problem, shape: tuple[int, ...]) -> None:
        self._problem, self._shape = problem, shape
        # The lazy maps keep this alive, and must not keep the problem's data.
        self._shaped = partial(_shaped, problem.known, shape)

    def progress(self, progress: Progress) -> Progress:
        if (preview := progress.preview) is None:
            return progress
        return replace(progress, preview=lambda: self._images(preview()))

    def result(
        self,
        estimate: Estimate,
        change: np.ndarray,
        evidence: Evidence,
        method: Method,
        settings: Settings,
    ) -> Result:
        problem, jumps, space = self._problem, estimate.jumps, self._shape[1:]
        images, noise_map = estimate.images if settings.reconstruct else None, problem.noise_map()
        strength = np.sqrt(np.einsum("a...,a...->...", jumps, jumps))
        decided = {**problem.decided(), **estimate.automatic, "smallest_change": evidence.smallest}
        return Result(
            edges=self._shaped(rescaled(strength, problem.scale)),
            q=rescaled(_variance(jumps, problem.known), problem.scale**2).reshape(space),
            reconstruction=None if images is None else self._images(images),
            change=self._shaped(change),
            lazy=self._lazy(estimate),
            evidence=evidence,
            noise_level=problem.noise_level,
            noise_map=None if noise_map is None else noise_map.reshape(space),
            convergence=estimate.convergence,
            settings=settings,
            seconds=0,
            notes=(*problem.notes, *_notes(problem, method, estimate)),
            automatic=decided,
        )

    def _images(self, images: np.ndarray) -> np.ndarray:
        return self._shaped(self._problem.restore(images))

    def _lazy(self, estimate: Estimate) -> LazyMaps:
        shaped, scale, jumps = self._shaped, self._problem.scale, estimate.jumps

        def in_units(make: Lazy, power: int) -> Lazy:
            return lambda: None if (x := make()) is None else shaped(rescaled(x, scale**power))

        complex_images, coil_maps = complex_maps(self._problem, estimate)
        return LazyMaps(
            jumps=in_units(lambda: jumps, 1),
            precision=in_units(estimate.precision, -2),
            weights=in_units(estimate.weights, 1),
            deviation=in_units(estimate.deviation, 1),
            complex_images=in_units(complex_images, 0),
            coil_maps=coil_maps,
        )


def _shaped(known: np.ndarray | None, shape: tuple[int, ...], values: np.ndarray) -> np.ndarray:
    if known is not None:
        values = np.where(known, values, np.nan)
    return values.reshape(shape) if len(shape) == 2 else values


def _variance(jumps: np.ndarray, known: np.ndarray | None) -> np.ndarray:
    """Over the frames that have data, summed over the axes."""
    if known is None:
        return frame_variance(jumps).sum(axis=0)
    count = known.sum(axis=0, dtype=jumps.dtype)
    count[count == 0] = np.nan
    centred = jumps - (jumps * known).sum(axis=1, keepdims=True) / count
    centred *= known
    return np.einsum("at...,at...->...", centred, centred) / count


def _notes(problem: Problem, method: Method, estimate: Estimate) -> list[str]:
    notes = [
        f"The stage '{stage.stage}' hit the iteration limit before it converged."
        for stage in estimate.convergence
        if not stage.converged
    ]
    if problem.shape[0] == 1:
        notes.append("There is only one frame, so there is no change.")
    if not problem.real and not method.complex_images:
        notes.append("This method takes real images: it got phase-corrected, coil-combined data.")
    return notes
