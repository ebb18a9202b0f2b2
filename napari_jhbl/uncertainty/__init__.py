"""Error bars for `joint`, from how its result moves when the data are made worse.

What worse data lose is, pixel by pixel, about what these data have lost against the truth. Where
Stein's estimate gives the mean error, it sets the scale. See docs/uncertainty.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from napari_jhbl.calibration.problem import Calibration, Problem
from napari_jhbl.model.data import Data, ImageSequence, Measurements
from napari_jhbl.model.progress import Progress, Steps, relay
from napari_jhbl.model.result import Result
from napari_jhbl.model.settings import Settings
from napari_jhbl.uncertainty.spread import (
    IMAGE_RATIO,
    IMAGES,
    JUMPS,
    SAMPLE_RATIO,
    measured_ratio,
    spread,
)
from napari_jhbl.uncertainty.stein import PROBES, measured_error, shows_its_error
from napari_jhbl.uncertainty.worsening import worsened_images, worsened_samples

T = TypeVar("T")
Posing = Callable[[Data, Settings, Calibration | None], Steps[Problem]]
STAGE = "Error bars"
DRAWS = 8
BELOW_ZERO = 0.01  # of the images' mean: what noise may leave below zero in the dark


@dataclass(frozen=True)
class Rerun:
    """A finished recovery, and the pipeline's functions to repeat it with."""

    data: Data
    result: Result
    pose: Posing
    recover: Callable[[Data, Settings], Steps[Result]]

    def error_bars(self) -> Steps[tuple[np.ndarray, np.ndarray]]:
        """The standard deviations of the images' and of the jumps' errors."""
        rng, runs = np.random.default_rng(0), _Runs(self.recover, DRAWS + PROBES + 1)
        data, result, settings = self.data, self.result, self.result.settings
        if speckle := settings.noise == "speckle":
            problem = yield from runs.step(self.pose(data, settings, None))
            data, settings = _as_seen(problem, data, settings)
        if speckle or result.reconstruction is None:
            result = yield from runs.run(data, settings.model_copy(update={"reconstruct": True}))
        moves = yield from _moves(data, result, runs, rng)
        ratio = IMAGE_RATIO if isinstance(self.data, ImageSequence) else SAMPLE_RATIO
        if isinstance(data, Measurements) and shows_its_error(data, result):
            error, doubt = yield from measured_error(data, result, runs.run, rng)
            ratio = measured_ratio(error, doubt, float(moves[0].mean()))
        yield Progress(STAGE, 1)
        brightness, plane = _brightness(result), len(data.shape) - 1
        of_images = spread(moves[0], ratio, brightness, IMAGES, plane)
        of_jumps = spread(moves[1], ratio, None if speckle else brightness, JUMPS, plane)
        return of_images.astype(result.edges.dtype), of_jumps.astype(result.edges.dtype)


class _Runs:
    """Counts the recoveries for one progress bar."""

    def __init__(self, recover: Callable[[Data, Settings], Steps[Result]], count: int) -> None:
        self._recover, self._count, self._done = recover, count, 0

    def run(self, data: Data, settings: Settings) -> Steps[Result]:
        return self.step(self._recover(data, settings))

    def step(self, steps: Steps[T]) -> Steps[T]:
        done, self._done = self._done, self._done + 1
        return relay(steps, lambda p: Progress(STAGE, (done + p.fraction) / self._count))


def _moves(
    data: Data, result: Result, runs: _Runs, rng: np.random.Generator
) -> Steps[list[np.ndarray]]:
    """How far worse data move the images and the jumps, as mean squares."""
    maps = _maps(result)
    moves = [np.zeros_like(values) for values in maps]
    for _ in range(DRAWS):
        if isinstance(data, Measurements):
            draw = yield from runs.run(worsened_samples(data, result, rng), result.settings)
        else:
            draw = yield from runs.run(worsened_images(data, result, rng), result.settings)
        for total, before, after in zip(moves, maps, _maps(draw), strict=True):
            total += np.square(after - before) / DRAWS
    return moves


def _brightness(result: Result) -> np.ndarray | None:
    """The images, unless they have a sign, so that their zero is no darker than any value."""
    images = _maps(result)[0]
    lit = np.maximum(images, 0)
    return lit if np.nanmean(lit - images) <= BELOW_ZERO * np.nanmean(lit) else None


def _as_seen(problem: Problem, data: Data, settings: Settings) -> tuple[Data, Settings]:
    """The speckled images that the solver got: refocused if they were echoes, and aligned."""
    images = problem.restore(problem.likelihood.start()[0])
    if problem.known is not None:
        images = np.where(problem.known, images, np.nan)
    known = {"align": False, "sar_values": problem.automatic["sar_values"]}
    return ImageSequence(images.reshape(data.shape)), settings.model_copy(update=known)


def _maps(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """In double precision, since squares of the input's values may pass single."""
    assert result.reconstruction is not None
    return result.reconstruction.astype(float), result.jumps.astype(float)
