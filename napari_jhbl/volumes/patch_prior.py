"""The patch prior of `joint`, with stacks that run through the slices and not through time.

It works on the time average, which has no other frames to lean on. How the frames differ from it
stays as each slice found it. docs/volumes.md has the model.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy import ndimage

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.progress import Progress, Steps, within
from napari_jhbl.model.settings import Settings
from napari_jhbl.sampling.likelihood import as_complex, as_parts
from napari_jhbl.solvers.estimate import Estimate
from napari_jhbl.solvers.patch_filter import Grid, PatchFilter

T = TypeVar("T")
STAGE = "Across slices"
STACK = 8  # planes; a volume with fewer slices is not cut from its sides
# The noise levels of one, two or three rounds. They start high since the first pilot has fitted
# some of the noise.
ROUNDS = ((1.4,), (1.8, 1.2), (2.0, 1.4, 1.1))
NOISE_MAP_POOLING = 3.0  # slices: chance steps in the map would pass for steps in the anatomy


def across_slices(
    problems: Sequence[Problem], estimates: Sequence[Estimate], settings: Settings, closeness: float
) -> Steps[list[Estimate]]:
    """The estimates with better images. Their jumps are left for the caller to renew."""
    slices = [_Slice(*pair) for pair in zip(problems, estimates, strict=True)]
    units = _noise_units(problems, estimates)
    first = pilot = np.array([part.average for part in slices]) / units
    closeness = min(closeness, _apparent_closeness(first))
    levels = ROUNDS[round(2 * closeness)]  # distant slices gain nothing from more rounds
    for turn, level in enumerate(levels):
        start, end = turn / len(levels), (turn + 1) / len(levels)
        data = yield from _each(_Slice.pulled, slices, pilot * units, start)
        pulled = np.array(data) / units
        if not turn:
            trust = closeness**0.5 * _own_noise(pulled - pilot)
        filtering = _filtered(pulled, pilot, level * settings.smoothness, turn, problems[0])
        pilot = yield from within(filtering, start, end)
    return (yield from _each(_Slice.estimate, slices, (first + trust * (pilot - first)) * units, 1))


class _Slice:
    """One slice's estimate, whose time average can be exchanged."""

    def __init__(self, problem: Problem, estimate: Estimate) -> None:
        assert estimate.images is not None
        self._problem, self._estimate, self._images = problem, estimate, estimate.images
        self.average = self._images.mean(axis=0)

    def pulled(self, average: np.ndarray) -> np.ndarray:
        """The time average after one step towards the data."""
        phase = self._phase()
        parts = as_parts(self._with(average) * phase)
        self._problem.likelihood.pull(parts)
        return (parts[0] if len(parts) == 1 else as_complex(parts) * phase.conj()).real.mean(axis=0)

    def estimate(self, average: np.ndarray) -> Estimate:
        images, real = self._with(average), self._estimate.complex_images is None
        if not real or (self._problem.may_be_positive and self._images.min() >= 0):
            np.maximum(images, 0, out=images)
        with_phase = None if real else images * self._phase()
        return replace(self._estimate, images=images, complex_images=with_phase)

    def _with(self, average: np.ndarray) -> np.ndarray:
        step, noise = average - self.average, self._problem.pixel_noise
        return self._images + (step if noise is None else step * ~noise.absent)

    def _phase(self) -> np.ndarray:
        if (images := self._estimate.complex_images) is None:
            return np.ones((), np.float32)
        return np.divide(images, self._images, out=np.ones_like(images), where=self._images > 0)


def _each(
    step: Callable[[_Slice, np.ndarray], T], slices: list[_Slice], average: np.ndarray, done: float
) -> Steps[list[T]]:
    made = []
    for part, plane in zip(slices, average, strict=True):
        made.append(step(part, plane))
        yield Progress(STAGE, done)
    return made


def _filtered(
    data: np.ndarray, pilot: np.ndarray, noise: float, turn: int, problem: Problem
) -> Steps[np.ndarray]:
    """The mean of passes along each axis, in which the patches follow the anatomy."""
    axes, total = range(3 if len(data) >= STACK else 1), np.zeros_like(pilot)
    for axis in axes:
        grid, colour = Grid(8, 4, turn + axis + 1), _colour(problem.noise_colour, axis)
        *given, sums = (np.moveaxis(volume, axis, 0) for volume in (data, pilot, total))
        for stack in _stacks(len(sums), grid.shift):
            progress = Progress(STAGE, (axis + stack.start / len(sums)) / len(axes))
            planes, guide = (np.ascontiguousarray(volume[stack]) for volume in given)
            patches, out = PatchFilter(planes.shape, problem.likelihood.share, colour), guide.copy()
            yield from (
                progress for _ in patches.through_time(planes, guide, out, grid, noise, True)
            )
            sums[stack] += out
            yield progress
    return total / len(axes)


def _stacks(planes: int, shift: int) -> list[slice]:
    """They end at other planes in each pass, and none holds a single one."""
    inner = range(3 * shift % STACK, planes - 1, STACK) if planes > STACK else ()
    return [slice(*ends) for ends in pairwise([0, *(cut for cut in inner if cut > 1), planes])]


def _noise_units(problems: Sequence[Problem], estimates: Sequence[Estimate]) -> np.ndarray:
    """The noise of the time average in each slice's own units: (slices, H, W) or (slices, 1, 1)."""
    scales = np.array([problem.scale for problem in problems])
    noise = np.median(scales * [estimate.image_noise for estimate in estimates])
    units = (noise / scales / problems[0].shape[0] ** 0.5).astype(np.float32)[:, None, None]
    maps = [problem.pixel_noise.relative for problem in problems if problem.pixel_noise]
    if not maps:
        return units
    return units * ndimage.gaussian_filter1d(np.array(maps), NOISE_MAP_POOLING, axis=0)


def _own_noise(residual: np.ndarray) -> float:
    """The share of a slice's noise that the next one lacks. Interpolated slices have little."""
    shared = float((residual[1:] * residual[:-1]).mean()) / (float(np.mean(residual**2)) or 1.0)
    return float(np.clip(1 - shared, 0, 1))


def _colour(colour: np.ndarray | None, axis: int) -> np.ndarray | None:
    """Of the noise in a patch. Seen from a side, its rows are slices."""
    if colour is None or axis == 0:
        return colour
    return np.tile(colour.take(0, axis - 1), (len(colour), 1))


def _apparent_closeness(volume: np.ndarray) -> float:
    """The mean step within slices over that between them. It tells gaps that no file declares."""
    across, *along = (float(np.abs(np.diff(volume, axis=axis)).mean()) for axis in range(3))
    return max(along) / (across or 1e-30)
