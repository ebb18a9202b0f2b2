"""A pixel's course over time, as a few levels with steps between them."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Annotated, NamedTuple

import numpy as np

from napari_jhbl.runtime.compiled import inlined, kernel
from napari_jhbl.runtime.kernel_types import Floats2D, Floats3D, Floats4D

LIKELY, CERTAIN = 3.0, 5.0  # standard deviations

# What a level sums over its frames. The two in the middle are weighed by the first, 1 / spread².
WEIGHT, COURSE, VALUE, FRAMES = range(4)


def certain_score(frames: int) -> float:
    """A long series has more pairs of frames to differ by chance, and so needs a little more."""
    return math.sqrt(CERTAIN**2 + 2 * math.log(max(math.comb(frames, 2), 1)))


class Step(NamedTuple):
    """From one level to another. Of several channels, the surest gives its height and size."""

    score: np.ndarray  # in standard deviations, from all channels together
    height: np.ndarray  # in the units of the course
    size: np.ndarray  # in those of the values


@dataclass(frozen=True)
class Levels:
    """Of a batch of pixels, one pixel's after the other's."""

    sums: np.ndarray  # (levels, channels, 4)
    starts: np.ndarray  # (pixels, frames): True where a level starts

    @classmethod
    def fit(cls, frames: np.ndarray, smallest: float) -> "Levels":
        """From `frame_sums`, which are overwritten."""
        starts = reduce(np.logical_or, np.moveaxis(frames[..., WEIGHT] > 0, 2, 0))
        merge_alike(frames, starts, float(max(smallest, 1e-12)))
        return cls(frames.reshape(-1, *frames.shape[2:]).compress(starts.ravel(), 0), starts)

    def step(self, earlier: np.ndarray, later: np.ndarray) -> Step:
        """Between the levels with these indices."""
        return step_between(self.sums.take(earlier, 0), self.sums.take(later, 0))


def frame_sums(course: np.ndarray, values: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Each frame as a level of its own: (pixels, frames, channels, 4), from their transposes."""
    sums = np.empty((*course.T.shape, 4), np.float32)
    weight, known = 1 / np.square(spread), ~np.isnan(course)
    for term, addend in enumerate((weight, weight * course, weight * values, known)):
        sums[..., term] = addend.T
    if not known.all():
        sums[~known.T] = 0
    return sums


def step_between(earlier: np.ndarray, later: np.ndarray) -> Step:
    """Of as many levels on each side, given by their sums: (..., channels, 4)."""
    steps = np.empty((3, *later.shape[:-2]), np.float32)
    _steps(*(x.reshape(-1, *x.shape[-2:]) for x in (earlier, later)), steps.reshape(3, -1))
    return Step(*steps)


@kernel
def _steps(earlier: Floats3D, later: Floats3D, steps: Floats2D) -> None:
    for i in range(len(earlier)):
        squares, steps[1, i], steps[2, i] = _step(earlier, i, later, i)
        steps[0, i] = np.sqrt(squares)


@inlined
def _step(earlier: np.ndarray, a: int, later: np.ndarray, b: int) -> tuple[np.float32, ...]:
    """The squared score, the height and the size, from `earlier[a]` to `later[b]`.

    The errors of neighbouring frames are alike, since they are recovered together and since ground
    drifts. So a level of n frames counts as √n independent ones.
    """
    squares = surest = height = size = np.float32(0)
    for c in range(earlier.shape[1]):
        if earlier[a, c, WEIGHT] > 0 and later[b, c, WEIGHT] > 0:
            per_a = np.float32(1) / earlier[a, c, WEIGHT]
            per_b = np.float32(1) / later[b, c, WEIGHT]
            rise = later[b, c, COURSE] * per_b - earlier[a, c, COURSE] * per_a
            variance = np.sqrt(earlier[a, c, FRAMES]) * per_a + np.sqrt(later[b, c, FRAMES]) * per_b
            square = rise * rise / variance
            squares += square
            if square > surest:
                surest, height = square, rise
                size = later[b, c, VALUE] * per_b - earlier[a, c, VALUE] * per_a
    return squares, height, size


@kernel
def merge_alike(
    frames: Floats4D, starts: Annotated[np.ndarray, np.bool_, 2], smallest: float
) -> None:
    """Merge neighbouring levels, the most alike first, until each step is likely and large enough.

    A step goes when it is weaker than those on both sides, which takes linear time.
    """
    pixels, count, channels, _ = frames.shape
    kept, waiting = np.empty(count, np.int64), np.empty(count, np.int64)
    strengths = np.empty(count, np.float32)  # of the step up to each kept level; 1 is enough
    per_smallest = np.float32(1 / (smallest * smallest))
    for p in range(pixels):
        sums, top, left = frames[p], 0, 0
        for frame in range(count - 1, -1, -1):
            waiting[left] = frame
            left += starts[p, frame]
        while left or (top > 1 and strengths[top - 1] < 1):
            strength = np.float32(1e30)
            if left and top:
                squares, _, size = _step(sums, kept[top - 1], sums, waiting[left - 1])
                strength = min(squares * np.float32(LIKELY**-2), size * size * per_smallest)
            if top > 1 and strengths[top - 1] < 1 and strengths[top - 1] <= strength:
                top -= 2
                a, b = kept[top], kept[top + 1]
                for c in range(channels):
                    for term in range(4):
                        sums[a, c, term] += sums[b, c, term]
                starts[p, b] = False
                waiting[left] = a
                left += 1
            else:
                left -= 1
                kept[top], strengths[top] = waiting[left], strength
                top += 1
