"""How far a pixel's course strays without any change.

It is the largest of three spreads: that of the noise, that of the scene's still ground on that
date, and the pixel's own.
"""

import numpy as np

from napari_jhbl.model.evidence import Evidence
from napari_jhbl.runtime.threads import blocks

WHOLE = (slice(None), slice(None))
NEIGHBOURS = 3  # to each side of a pixel, which the priors lean on
LEAST_SUPPORT = 1 / 3  # as in a corner
# Still ground is the calmest third of the pixels, which ends at 0.43 standard deviations. What lies
# beyond 4 of them is change, and is left out, so that no change hides another.
CALM, CALM_END, BEYOND = 1 / 3, 0.43, 4
BINS, BIN = 2000, 0.01  # dB
CACHED = 2**16  # pixels that are surveyed at once
PER_DECIBEL = np.log(10) / 20  # of the log amplitude
PASSING = 2  # so many ships or clouds are no sign that a pixel always varies
MEAN_SWING = 0.5  # in standard deviations of a course that only scatters
MOST_OWN = 0.4  # of the automatic smallest change


def support(shape: tuple[int, ...], known: np.ndarray | None) -> np.ndarray:
    """The share of a pixel's neighbours that have data, at worst. Fewer leave more noise."""
    to_start = (np.minimum(np.arange(side, dtype=np.float32), NEIGHBOURS) for side in shape[1:])
    inside = np.outer(*(1 + along + along[::-1] for along in to_start))
    inside /= inside.max()
    if known is None:
        return inside
    from scipy import ndimage

    least = np.ones_like(inside)
    for frame in known[~known.all(axis=(1, 2))]:
        share = ndimage.uniform_filter(frame, 1 + 2 * NEIGHBOURS, np.float32)
        np.minimum(least, share, out=least, where=frame)
    return inside * np.maximum(least, LEAST_SUPPORT)


def ground_survey(evidence: Evidence, inner: tuple[slice, slice] = WHOLE) -> np.ndarray:
    """For each channel and frame, a histogram of how far the pixels lie from their mean over time.

    The surveys of tiles add up. Only speckled scenes have one: their gain is taken out, so most of
    their ground is still by definition.
    """
    survey = np.zeros((*evidence.course.shape[:2], BINS if evidence.speckle else 0), np.int64)
    if not evidence.speckle:
        return survey
    for course, histograms in zip(evidence.values[(..., *inner)], survey, strict=True):
        for frames in evidence.frames_by_track():
            for rows in blocks(course.shape[-2], CACHED // course[0, ..., 0, :].size):
                histograms[frames] += _histograms(course[frames, ..., rows, :])
    return survey


def _histograms(course: np.ndarray) -> np.ndarray:
    known = ~np.isnan(course)
    count = known.sum(axis=0)
    mean = course.sum(axis=0, where=known) / np.maximum(count, 1)
    # A frame is part of the mean, so lies closer to it than to the truth.
    widening = np.where(count > 1, np.sqrt(count / np.maximum(count - 1, 1)), np.nan) / BIN
    # No-data goes to one more bin, which is dropped.
    bins = (np.fmin(np.minimum(np.abs(x - mean) * widening, BINS - 1), BINS) for x in course)
    return np.array([np.bincount(x.astype(int).ravel(), minlength=BINS)[:BINS] for x in bins])


def ground_spread(survey: np.ndarray) -> np.ndarray:
    """(channels, frames), from a `ground_survey`."""
    if not survey.size:
        return np.zeros(survey.shape[:2], np.float32)
    below = survey.cumsum(axis=-1)
    still = below[..., -1:]
    for _ in range(4):
        spread = (0.5 + np.argmax(below >= CALM * still, axis=-1)) / CALM_END
        last = np.minimum(BEYOND * spread, BINS - 1).astype(int)
        still = np.take_along_axis(below, last[..., None], -1)
    return (PER_DECIBEL * BIN * spread).astype(np.float32)


def own_spread(course: np.ndarray) -> np.ndarray:
    """(channels, 1, pixels), from how a course of (channels, frames, pixels) swings to and fro.

    A swing is how far a frame lies beyond both its neighbours, so a step or a ramp has none.
    """
    earlier, here, later = course[:, :-2], course[:, 1:-1], course[:, 2:]
    if here.shape[1] <= 2 * PASSING:
        return np.zeros((len(course), 1, 1), np.float32)
    swings = np.maximum(here - np.maximum(earlier, later), np.minimum(earlier, later) - here)
    # The largest swings are about twice the mean, so the sum lacks twice their number.
    count = np.count_nonzero(~np.isnan(swings), axis=1, keepdims=True) - 2 * PASSING
    usual = np.sort(np.fmax(swings, 0), axis=1)[:, :-PASSING]
    spread = usual.sum(axis=1, keepdims=True) / (MEAN_SWING * np.maximum(count, 1))
    return np.where(count > 0, spread, 0).astype(np.float32)


def most_own_spread(evidence: Evidence) -> np.float32:
    """Water may swing by any amount. In a body, wide swings are breathing or a heartbeat."""
    return np.float32(np.inf if evidence.speckle else MOST_OWN * evidence.smallest / evidence.scale)
