"""A pixel's course over time, as a few levels with steps between them."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from napari_jhbl.runtime.compiled import kernel
from napari_jhbl.runtime.kernel_types import Floats4D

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
        starts = np.asarray(frames[..., WEIGHT].any(axis=2))
        merge_alike(frames, starts, float(max(smallest, 1e-12)))
        return cls(frames[starts], starts)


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
    """Of levels given by their sums, (..., channels, 4).

    The errors of neighbouring frames are alike, since they are recovered together and since ground
    drifts. So a level of n frames counts as √n independent ones.
    """
    shared = (earlier[..., WEIGHT] > 0) & (later[..., WEIGHT] > 0)
    first, second = (x / np.maximum(x[..., :1], np.float32(1e-30)) for x in (earlier, later))
    variance = sum(
        np.sqrt(x[..., FRAMES]) / np.maximum(x[..., WEIGHT], np.float32(1e-30))
        for x in (earlier, later)
    )
    height, size = (shared * (second[..., term] - first[..., term]) for term in (COURSE, VALUE))
    squares = np.square(height) / np.maximum(variance, np.float32(1e-30))
    if squares.shape[-1] > 1:
        surest = squares.argmax(axis=-1)[..., None]
        height, size = (np.take_along_axis(x, surest, -1) for x in (height, size))
    return Step(np.sqrt(squares.sum(axis=-1)), height[..., 0], size[..., 0])


@kernel
def merge_alike(
    sums: Floats4D, starts: Annotated[np.ndarray, np.bool_, 2], smallest: float
) -> None:
    """Merge neighbouring levels, the most alike first, until each step is likely and large enough.

    A step goes when it is weaker than those on both sides, which takes linear time.
    """
    pixels, count, channels, _ = sums.shape
    kept, waiting = np.empty(count, np.int64), np.empty(count, np.int64)
    strengths = np.empty(count, np.float32)  # of the step up to each kept level; 1 is enough
    per_smallest = np.float32(1 / (smallest * smallest))
    for p in range(pixels):
        top = left = 0
        for frame in range(count - 1, -1, -1):
            waiting[left] = frame
            left += starts[p, frame]
        while left or (top > 1 and strengths[top - 1] < 1):
            strength = np.float32(1e30)
            if left and top:
                a, b = kept[top - 1], waiting[left - 1]
                squares = surest = size = np.float32(0)
                for c in range(channels):
                    if sums[p, a, c, WEIGHT] > 0 and sums[p, b, c, WEIGHT] > 0:
                        per_a = np.float32(1) / sums[p, a, c, WEIGHT]
                        per_b = np.float32(1) / sums[p, b, c, WEIGHT]
                        height = sums[p, b, c, COURSE] * per_b - sums[p, a, c, COURSE] * per_a
                        variance = np.sqrt(sums[p, a, c, FRAMES]) * per_a
                        variance += np.sqrt(sums[p, b, c, FRAMES]) * per_b
                        square = height * height / variance
                        squares += square
                        if square > surest:
                            surest = square
                            size = sums[p, b, c, VALUE] * per_b - sums[p, a, c, VALUE] * per_a
                strength = min(squares * np.float32(LIKELY**-2), size * size * per_smallest)
            if top > 1 and strengths[top - 1] < 1 and strengths[top - 1] <= strength:
                top -= 2
                a, b = kept[top], kept[top + 1]
                for c in range(channels):
                    for term in range(4):
                        sums[p, a, c, term] += sums[p, b, c, term]
                starts[p, b] = False
                waiting[left] = a
                left += 1
            else:
                left -= 1
                kept[top], strengths[top] = waiting[left], strength
                top += 1
