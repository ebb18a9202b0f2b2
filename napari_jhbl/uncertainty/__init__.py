"""Error bars for `joint`, from how its result moves when the data are made worse.

What worse data lose is, pixel by pixel, about what these data have lost against the truth. Where
Stein's estimate gives the mean error, it sets the scale. See docs/uncertainty.md.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, singledispatch
from typing import Any, TypeVar

import numpy as np

from napari_jhbl.calibration.problem import Calibration, Problem, SliceData
from napari_jhbl.model.data import (
    Data,
    ImageSequence,
    MeasuredVolume,
    Measurements,
    is_volume,
    slice_of,
)
from napari_jhbl.model.progress import Progress, Steps, relay, within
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
from napari_jhbl.uncertainty.worse_images import with_more_noise, with_more_speckle
from napari_jhbl.uncertainty.worse_samples import worsened_samples, worsened_slices

T = TypeVar("T")
Posing = Callable[[SliceData, Settings, Calibration | None], Steps[Problem]]
STAGE = "Error bars"
DRAWS = 8
BELOW_ZERO = 0.01  # of the images' mean: what noise may leave below zero in the dark

worsened: Any = singledispatch(with_more_noise)
worsened.register(Measurements, worsened_samples)
worsened.register(MeasuredVolume, worsened_slices)


@dataclass(frozen=True)
class Rerun:
    """A finished recovery, and the pipeline's functions to repeat it with."""

    data: Data
    result: Result
    pose: Posing
    recover: Callable[[Data, Settings], Steps[Result]]

    def error_bars(self) -> Steps[tuple[np.ndarray, np.ndarray]]:
        """The standard deviations of the images' and of the jumps' errors."""
        runs, rng = _Runs(self.recover, DRAWS + PROBES + 1), np.random.default_rng(0)
        find = self._of_speckle if self.result.settings.noise == "speckle" else self._of_additive
        of_images, of_jumps = yield from find(runs, rng)
        yield Progress(STAGE, 1)
        return of_images.astype(self.result.edges.dtype), of_jumps.astype(self.result.edges.dtype)

    def _of_additive(self, runs: "_Runs", rng: np.random.Generator) -> Steps[list[np.ndarray]]:
        data, result = self.data, self.result
        if result.reconstruction is None:
            result = yield from runs.run(data, result.settings)
        moves = yield from _moves(partial(worsened, data, result, rng), result, runs)
        ratio = _typical_ratio(data)
        if isinstance(data, Measurements) and shows_its_error(data, result):
            error = yield from measured_error(data, result, runs.run, rng)
            ratio = measured_ratio(error, float(moves[0].mean()))
        brightness, plane = _brightness(result), len(data.shape) - 1
        return [
            spread(x, ratio, brightness, w, plane)
            for x, w in zip(moves, (IMAGES, JUMPS), strict=True)
        ]

    def _of_speckle(self, runs: "_Runs", rng: np.random.Generator) -> Steps[list[np.ndarray]]:
        """The jumps are those of the log amplitude, so the brightness does not bound theirs."""
        values = {"sar_values": self.result.automatic["sar_values"]}
        settings = self.result.settings.model_copy(update=values)
        data = yield from runs.step(self._as_solved(settings))
        result = yield from runs.run(data, settings.model_copy(update={"align": False}))
        moves = yield from _moves(partial(with_more_speckle, data, result, rng), result, runs)
        ratio, plane = _typical_ratio(self.data), len(data.shape) - 1
        of_images = spread(moves[0], ratio, _brightness(result), IMAGES, plane)
        return [of_images, spread(moves[1], ratio, None, JUMPS, plane)]

    def _as_solved(self, settings: Settings) -> Steps[ImageSequence]:
        """The speckled images that the solver got: refocused if they were echoes, and aligned."""
        planes = []
        for plane in _planes(self.data):
            problem = yield from within(self.pose(plane, settings, None), 0, 0)
            images = problem.restore(problem.likelihood.start()[0])
            planes.append(
                images if problem.known is None else np.where(problem.known, images, np.nan)
            )
        return ImageSequence(
            np.stack(planes, 1).reshape(self.data.shape), geometry=self.data.geometry
        )


class _Runs:
    """Counts the recoveries for one progress bar."""

    def __init__(self, recover: Callable[[Data, Settings], Steps[Result]], count: int) -> None:
        self._recover, self._count, self._done = recover, count, 0

    def run(self, data: Data, settings: Settings) -> Steps[Result]:
        return self.step(self._recover(data, settings.model_copy(update={"reconstruct": True})))

    def step(self, steps: Steps[T]) -> Steps[T]:
        done, self._done = self._done, self._done + 1
        return relay(steps, lambda p: Progress(STAGE, (done + p.fraction) / self._count))


def _moves(worsen: Callable[[], Data], result: Result, runs: _Runs) -> Steps[list[np.ndarray]]:
    """How far worse data move the images and the jumps, as mean squares."""
    maps = _maps(result)
    moves = [np.zeros_like(values) for values in maps]
    for _ in range(DRAWS):
        draw = yield from runs.run(worsen(), result.settings)
        for total, before, after in zip(moves, maps, _maps(draw), strict=True):
            total += np.square(after - before) / DRAWS
    return moves


def _brightness(result: Result) -> np.ndarray | None:
    """The images, unless they have a sign, so that their zero is no darker than any value."""
    images = _maps(result)[0]
    lit = np.maximum(images, 0)
    return lit if np.nanmean(lit - images) <= BELOW_ZERO * np.nanmean(lit) else None


def _typical_ratio(data: Data) -> float:
    return IMAGE_RATIO if isinstance(data, ImageSequence) else SAMPLE_RATIO


def _planes(data: Data) -> Sequence[SliceData]:
    if isinstance(data, MeasuredVolume):
        return data.slices
    if isinstance(data, ImageSequence) and is_volume(data):
        return [slice_of(data, index) for index in range(data.shape[1])]
    return [data]


def _maps(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """In double precision, since squares of the input's values may pass single."""
    assert result.reconstruction is not None
    return result.reconstruction.astype(float), result.jumps.astype(float)
