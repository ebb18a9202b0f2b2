"""From data to a result: pose, solve, find change, and assemble in the input's units."""

import time
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_jhbl.calibration.echoes.recognition import has_echoes
from napari_jhbl.calibration.posing import pose
from napari_jhbl.calibration.problem import Calibration, Problem
from napari_jhbl.calibration.units import rescaled
from napari_jhbl.change.detection import detect
from napari_jhbl.change.drawing import redraw
from napari_jhbl.model.data import Data, as_data, is_volume
from napari_jhbl.model.progress import Progress, Steps, finish, relay, within
from napari_jhbl.model.result import ErrorBars, Lazy, LazyMaps, Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime.blas import on_one_blas_thread
from napari_jhbl.runtime.memory import check_memory
from napari_jhbl.sampling.jumps import frame_variance
from napari_jhbl.solvers import Method, find_method
from napari_jhbl.solvers.estimate import Estimate
from napari_jhbl.solvers.reflectivity import refocus
from napari_jhbl.solvers.tracks import track_by_track
from napari_jhbl.solvers.two_stage import two_stage
from napari_jhbl.solvers.uneven import with_even_noise
from napari_jhbl.uncertainty import Posing, Rerun

POSING, REFOCUSING = 0.1, 0.8  # of the progress bar
DECISIVE = ("noise", "image_type")  # what reruns on worse data must not decide anew
SOLVED = 0.95


def recover(data: Data | ArrayLike, method: str = "joint", **settings: Any) -> Result:
    """Recover the edges, the change and the images of a sequence.

    Parameters
    ----------
    data : Measurements, ImageSequence or array
        An array, (frames, H, W) or (frames, n), is a fully sampled sequence with NaN for no-data.
    method : str
        "joint" is ours. The paper's are "refined", "learned-beta", "fixed-beta" and "cf", and its
        baselines "sbl", "l1" and "tv".
    **settings
        Such as ``noise="speckle"``, ``smoothness=2`` or ``reconstruct=False``.
        `jhbl run --help` lists them all.

    Raises
    ------
    InputError
        If the data or a setting cannot be used, or the job would not fit in memory.

    Examples
    --------
    >>> data = simulate(sample("brain"), snr_db=2)
    >>> recover(data, method="refined").q.shape
    (128, 128)

    References
    ----------
    Xiao, Gelb and Song, "Sequential edge detection using joint hierarchical Bayesian learning".
    """
    return finish(recovery(as_data(data), Settings(method=method, **settings)))


def recovery(
    data: Data, settings: Settings, calibration: Calibration | None = None
) -> Steps[Result]:
    """`recover`, step by step. Previews are in the input's units."""
    return on_one_blas_thread(_recovery(data, settings, calibration))


def _recovery(data: Data, settings: Settings, calibration: Calibration | None) -> Steps[Result]:
    started = time.perf_counter()
    method = find_method(settings.method)
    check_memory(data, settings)
    if is_volume(data):
        return redraw((yield from _volume(data, method, settings)), settings)
    posing, share = _posing(data, settings, calibration)
    problem = yield from within(posing(data, settings, calibration), 0, share)
    output = _Output(problem, data.shape)
    solving = relay(
        track_by_track(partial(_solve, method, settings=settings), problem, data.geometry.tracks),
        output.progress,
    )
    estimate = yield from within(solving, share, SOLVED)
    change, evidence = yield from within(detect(problem, estimate, data.geometry.tracks), SOLVED, 1)
    yield Progress("Finishing", 1)
    unmarked = Result(
        **output.maps(estimate, settings.reconstruct),
        change=output.shaped(change),
        input=data,
        evidence=evidence,
        noise_level=problem.noise_level,
        noise_map=_noise_map(problem, data.shape),
        convergence=estimate.convergence,
        settings=settings,
        seconds=time.perf_counter() - started,
        geometry=data.geometry,
        notes=(*problem.notes, *_notes(problem, method, estimate)),
        automatic=_automatic(problem, estimate) | {"smallest_change": evidence.smallest},
    )
    if method.error_bars:
        decided = settings.model_copy(update={n: unmarked.automatic[n] for n in DECISIVE})
        images = copy(unmarked.reconstruction)  # the user may change theirs in place
        first = replace(unmarked, reconstruction=images, settings=decided, error_bars=ErrorBars())
        unmarked.error_bars.work = Rerun(data, first, posing, recovery).error_bars
    return redraw(unmarked, settings)


def _volume(data: Any, method: Method, settings: Settings) -> Steps[Result]:
    from napari_jhbl.volumes.posing import pose_slices
    from napari_jhbl.volumes.shape import slice_closeness
    from napari_jhbl.volumes.solving import solve_apart, solve_together
    from napari_jhbl.volumes.stacking import stacked

    started, slices = time.perf_counter(), []
    shape = (data.shape[0], *data.shape[2:])
    posing = pose_slices(data, settings, lambda *given: _posing(*given)[0](*given))
    problems = yield from within(posing, 0, POSING)
    solve, closeness = partial(_solve, method, settings=settings), slice_closeness(data.geometry)
    solving = solve_together(problems, solve, settings, closeness) if method.across_slices else None
    estimates = yield from within(solving or solve_apart(problems, solve), POSING, SOLVED)
    for problem, estimate in zip(problems, estimates, strict=True):
        output, done = _Output(problem, shape), SOLVED
        change, evidence = yield from within(detect(problem, estimate), done, done)
        slices.append(
            Result(
                **output.maps(estimate, settings.reconstruct),
                change=output.shaped(change),
                evidence=evidence,
                noise_level=problem.noise_level,
                noise_map=_noise_map(problem, shape),
                convergence=estimate.convergence,
                settings=settings,
                seconds=0,
                notes=(*problem.notes, *_notes(problem, method, estimate)),
                automatic=_automatic(problem, estimate) | {"smallest_change": evidence.smallest},
            )
        )
    return replace(stacked(slices, data.geometry), seconds=time.perf_counter() - started)


def _posing(
    data: Data, settings: Settings, calibration: Calibration | None
) -> tuple[Posing, float]:
    """The way from these data to a problem, and its share of the time."""
    return (refocus, REFOCUSING) if has_echoes(data, settings, calibration) else (pose, POSING)


def _solve(method: Method, problem: Problem, settings: Settings) -> Steps[Estimate]:
    if method.on_jumps:
        return two_stage(method.load(), problem, settings)
    return with_even_noise(method.load(), problem, settings)


def _noise_map(problem: Problem, shape: tuple[int, ...]) -> np.ndarray | None:
    if (noise := problem.pixel_noise) is None:
        return None
    levels = rescaled(noise.relative * ~noise.absent.all(axis=0), problem.noise_level)
    if problem.known is not None:
        levels[~problem.known.any(axis=0)] = np.nan
    return levels.reshape(shape[1:])


def _automatic(problem: Problem, estimate: Estimate) -> dict[str, object]:
    return {
        "noise": "speckle" if problem.speckle else "gaussian",
        "image_type": "real" if problem.real else "complex",
        "border": "periodic" if problem.periodic else "open",
        **problem.automatic,
        **estimate.automatic,
    }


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


class _Output:
    """Gives a solver's maps the input's units, shape and no-data."""

    def __init__(self, problem: Problem, shape: tuple[int, ...]) -> None:
        self._scale, self._restore, self._known = problem.scale, problem.restore, problem.known
        self._shape = shape

    def progress(self, progress: Progress) -> Progress:
        if (preview := progress.preview) is None:
            return progress
        return replace(progress, preview=lambda: self._images(preview()))

    def maps(self, estimate: Estimate, reconstruct: bool) -> dict[str, Any]:
        jumps, images = estimate.jumps, estimate.images if reconstruct else None
        return {
            "edges": self._map(np.sqrt(np.einsum("a...,a...->...", jumps, jumps)), 1),
            "q": rescaled(self._variance(jumps), self._scale**2).reshape(self._shape[1:]),
            "reconstruction": None if images is None else self._images(images),
            "lazy": LazyMaps(
                jumps=partial(self._detail, lambda: jumps, 1),
                precision=partial(self._detail, estimate.precision, -2),
                weights=partial(self._detail, estimate.weights, 1),
                deviation=partial(self._detail, estimate.deviation, 1),
            ),
        }

    def _images(self, images: np.ndarray) -> np.ndarray:
        return self.shaped(self._restore(images))

    def _map(self, values: np.ndarray, power: int) -> np.ndarray:
        return self.shaped(rescaled(values, self._scale**power))

    def _detail(self, make: Lazy, power: int) -> np.ndarray | None:
        return None if (values := make()) is None else self._map(values, power)

    def shaped(self, values: np.ndarray) -> np.ndarray:
        if self._known is not None:
            values = np.where(self._known, values, np.nan)
        return values.reshape(self._shape) if len(self._shape) == 2 else values

    def _variance(self, jumps: np.ndarray) -> np.ndarray:
        """Over the frames that have data, summed over the axes."""
        if self._known is None:
            return frame_variance(jumps).sum(axis=0)
        anywhere = self._known.any(axis=0)
        variance = jumps.var(axis=1, where=self._known | ~anywhere).sum(axis=0)
        return np.where(anywhere, variance, np.nan)
