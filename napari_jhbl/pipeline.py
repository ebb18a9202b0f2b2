"""From data to a result: normalise, solve, and put the estimate back in the input's units."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_jhbl.calibration.problem import Calibration, Problem, pose
from napari_jhbl.calibration.units import rescaled
from napari_jhbl.model.data import Data, Measurements, as_data
from napari_jhbl.model.memory import check_memory
from napari_jhbl.model.progress import Progress, Steps, finish, relay
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.solvers import Method, find_method
from napari_jhbl.solvers.estimate import Estimate, Lazy
from napari_jhbl.solvers.two_stage import two_stage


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
    started = time.perf_counter()
    method = find_method(settings.method)
    check_memory(data, settings)
    yield Progress("Preparing", 0)
    problem = pose(data, settings, calibration)
    output = _Output(problem, data.shape)
    if method.on_jumps:
        sigma = data.sigma if isinstance(data, Measurements) else None
        steps = two_stage(method.load(), problem, settings, sigma)
    else:
        steps = method.load()(problem, settings)
    estimate: Estimate = yield from relay(steps, output.progress)
    yield Progress("Finishing", 1)
    return Result(
        **output.maps(estimate, settings.reconstruct),
        noise_level=problem.noise_level,
        convergence=estimate.convergence,
        settings=settings,
        seconds=time.perf_counter() - started,
        geometry=data.geometry,
        notes=(*problem.notes, *_notes(problem, method, estimate)),
    )


def ratio_evidence(result: Result) -> np.ndarray | None:
    """What `joint` cut a speckle change mask from. Tiles pool it to share one threshold."""
    return result._details["ratio_evidence"]()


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
        jumps, change, mask = estimate.jumps, estimate.change, estimate.change_mask
        if self._known is not None:
            compared = self._known & self._known[np.abs(np.arange(len(jumps[0])) - 1) % len(change)]
            change, mask = change * compared, mask & compared
        images, evidence = estimate.images if reconstruct else None, estimate.ratio_evidence
        return {
            "edges": self._map(np.sqrt(np.einsum("a...,a...->...", jumps, jumps)), 1),
            "change": self._map(change, estimate.change_power),
            "change_mask": mask.reshape(self._shape),
            "q": rescaled(self._variance(jumps), self._scale**2).reshape(self._shape[1:]),
            "reconstruction": None if images is None else self._images(images),
            "_details": {
                "jumps": partial(self._detail, lambda: jumps, 1),
                "precision": partial(self._detail, estimate.precision, -2),
                "weights": partial(self._detail, estimate.weights, 1),
                "deviation": partial(self._detail, estimate.deviation, 1),
                "ratio_evidence": lambda: evidence,
            },
        }

    def _images(self, images: np.ndarray) -> np.ndarray:
        return self._shaped(self._restore(images))

    def _map(self, values: np.ndarray, power: int) -> np.ndarray:
        return self._shaped(rescaled(values, self._scale**power))

    def _detail(self, make: Lazy, power: int) -> np.ndarray | None:
        return None if (values := make()) is None else self._map(values, power)

    def _shaped(self, values: np.ndarray) -> np.ndarray:
        if self._known is not None:
            values = np.where(self._known, values, np.nan)
        return values.reshape(self._shape) if len(self._shape) == 2 else values

    def _variance(self, jumps: np.ndarray) -> np.ndarray:
        """Over the frames that have data, summed over the axes."""
        if self._known is None:
            return np.sum([along.var(axis=0) for along in jumps], axis=0)
        anywhere = self._known.any(axis=0)
        variance = jumps.var(axis=1, where=self._known | ~anywhere).sum(axis=0)
        return np.where(anywhere, variance, np.nan)
