"""The three things that a pixel's levels are held against: the last, a baseline, and the first."""

from typing import NamedTuple

import numpy as np

from napari_jhbl.change.levels import LIKELY, Levels, Step, step_between


class Found(NamedTuple):
    """Likely changes, as places in a batch of pixels and in the frames of a track."""

    pixel: np.ndarray
    frame: np.ndarray
    step: Step


def from_level_before(levels: Levels) -> Found:
    """Every step. One that is part of a longer rise or fall has the score and height of that."""
    pixel, frame = np.divmod(np.flatnonzero(levels.starts), levels.starts.shape[1])
    before = np.flatnonzero(pixel[1:] == pixel[:-1])
    step = levels.step(before, before + 1)
    rises = step.height > 0
    opens = np.ones(len(before), bool)
    opens[1:] = (np.diff(before) > 1) | (rises[1:] != rises[:-1])
    closes, run = np.roll(opens, -1), np.cumsum(opens) - 1
    whole = levels.step(before[opens], before[closes] + 1)
    height = np.copysign(whole.height[run], step.height)
    score = np.maximum(whole.score[run], step.score)
    return Found(pixel[before], frame[before + 1], Step(score, height, step.size))


def from_baseline(
    levels: Levels, frames: np.ndarray, baseline: np.ndarray, smallest: float
) -> Found:
    """Each frame, given by its `frame_sums`, against the mean of the `baseline` frames.

    Where a frame alone cannot tell, or the baseline has no data, their levels are compared.
    """
    count = levels.starts.sum(axis=1, keepdims=True)
    own = np.maximum(levels.starts.cumsum(axis=1) - 1, 0) + count.cumsum(axis=0) - count
    fitted, dates = levels.sums.take(own, 0), frames.shape[1]
    alone = step_between(frames[:, baseline].sum(1, keepdims=True).repeat(dates, 1), frames)
    together = step_between(fitted[:, baseline].mean(1, keepdims=True).repeat(dates, 1), fitted)
    clear = is_likely(alone, smallest)
    pixel, frame = at = np.nonzero((clear | is_likely(together, smallest)) & frames.any((2, 3)))
    score = np.maximum(alone.score, together.score * (alone.height * together.height >= 0))
    height, size = (
        np.where(clear, *pair)[at] for pair in zip(alone[1:], together[1:], strict=True)
    )
    return Found(pixel, frame, Step(score[at], height, size))


def from_first_to_last(levels: Levels) -> Step:
    """For each pixel."""
    count = levels.starts.sum(axis=1)
    ends = count.cumsum()
    return levels.step(ends - count, ends - 1)


def is_likely(step: Step, smallest: float) -> np.ndarray:
    return (step.score >= LIKELY) & (np.abs(step.size) >= smallest)
