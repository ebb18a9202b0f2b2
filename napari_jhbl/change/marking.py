"""Marks each change that is certain, and the likely ones that are joined to it."""

from dataclasses import dataclass

import numpy as np

from napari_jhbl.calibration.units import rescaled
from napari_jhbl.change.comparisons import (
    from_baseline,
    from_first_to_last,
    from_level_before,
    is_likely,
)
from napari_jhbl.change.levels import (
    LIKELY,
    Levels,
    certain_score,
    frame_sums,
    merge_alike,
)
from napari_jhbl.change.patches import patches
from napari_jhbl.change.pooling import pooled
from napari_jhbl.change.spread import ground_spread, most_own_spread, own_spread
from napari_jhbl.model.evidence import Evidence, from_frame_before
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.settings import Settings
from napari_jhbl.runtime.compiling import ensure_compiled
from napari_jhbl.runtime.threads import in_batches, split, threads_for

SKIRT = 0.4  # of the height beside it: what is lower is the blur of that change
BATCH = 2**18  # pixels times frames
SIGNS = {"brighter": 1, "darker": -1}


@dataclass(frozen=True)
class Marks:
    """(frames, *space), but for `lasting`. Without a baseline, frame 0 has no marks."""

    direction: np.ndarray  # int8
    size: np.ndarray  # of a marked step, and elsewhere the plain difference
    height: np.ndarray  # of the whole rise or fall, in the units of the course; 0 where unmarked
    lasting: np.ndarray


def mark(
    evidence: Evidence,
    settings: Settings,
    baseline: range | None,
    within: np.ndarray | None,
    ground: np.ndarray,
) -> Steps[Marks]:
    """`ground` is the `ground_survey` of the whole scene."""
    yield from ensure_compiled(merge_alike)
    steps = _Steps(evidence, settings, baseline, ground_spread(ground))
    tracks = evidence.frames_by_track()
    for done, frames in enumerate(tracks):
        pixels = steps.candidates(frames)
        work = len(pixels) * len(frames)
        parts = split(len(pixels), max(threads_for(work), -(-work // BATCH)))
        batches = [(frames, pixels[part]) for part in parts]
        for share in in_batches(steps.find, batches if len(pixels) else [], each=2):
            yield Progress("Finding change", (done + share) / len(tracks))
    shape = evidence.course.shape[1:]
    height, net_height = steps.height.reshape(shape), steps.net_height.reshape(1, *shape[1:])
    lasting = patches(net_height, steps.net_score >= 1, skirt=SKIRT)[0]
    direction = patches(height, steps.certain, skirt=SKIRT)
    yield Progress("Finding change", 1)
    # What lasts had its steps, even if each pixel of a slow change took them on other dates.
    np.copyto(direction, lasting, where=height * lasting > 0)
    for signs in (direction, lasting):
        if within is not None:
            signs *= within
        if settings.only != "both":
            signs *= signs == SIGNS[settings.only]
    size = _differences(evidence, baseline)
    np.copyto(size, steps.size.reshape(shape), where=direction != 0)
    return Marks(direction, rescaled(size, evidence.scale), height * direction, lasting)


class _Steps:
    """Collects the likely steps of all pixels, as (frames, pixels) arrays."""

    def __init__(
        self, evidence: Evidence, settings: Settings, baseline: range | None, ground: np.ndarray
    ) -> None:
        flat = (*evidence.course.shape[:2], -1)
        # Sizes are not pooled across slices, so a thin lesion is marked in its own slice alone.
        share = evidence.slice_share
        course = pooled(evidence.course, (share, 0, 0)) if share else evidence.course
        self._course, self._values = course.reshape(flat), evidence.values.reshape(flat)
        self._noise, self._ground = np.array(evidence.noise, np.float32), ground
        self._pixel_noise = evidence.noise_map.ravel()
        self._most_own = most_own_spread(evidence)
        self._sensitivity, self._baseline = settings.sensitivity, baseline
        asked = settings.smallest_change
        self._smallest = (evidence.smallest if asked is None else asked) / evidence.scale
        self.certain = np.zeros(self._course.shape[1:], bool)
        self.size, self.height = np.zeros((2, *self._course.shape[1:]), np.float32)
        # From the first level to the last, in the surest track. A score of 1 is certain.
        self.net_score, self.net_height = np.zeros((2, self._course.shape[2]), np.float32)

    def candidates(self, frames: np.ndarray) -> np.ndarray:
        """The pixels whose course spans enough to hold a step. Most do not."""
        own = self._index(frames)
        span = reach = _span(self._values[:, own])
        if not np.may_share_memory(self._course, self._values):
            reach = _span(self._course[:, own])
        least = self._noise[:, own].min(axis=1, keepdims=True) * self._pixel_noise
        best = np.nansum(np.square(reach / least), axis=0) * np.sqrt(len(frames) / 8)
        large = (span >= max(self._smallest, 1e-30)).any(axis=0)
        return np.flatnonzero(large & (best >= (LIKELY / self._sensitivity) ** 2))

    def find(self, batch: tuple[np.ndarray, np.ndarray]) -> None:
        frames, pixels = batch
        own_frames = self._index(frames)
        course, values = (x.take(pixels, 2)[:, own_frames] for x in (self._course, self._values))
        spread = self._noise[:, frames, None] * self._pixel_noise[pixels]
        own = np.minimum(own_spread(course), self._most_own)
        spread = np.maximum(spread, np.maximum(self._ground[:, frames, None], own))
        sums = frame_sums(course, values, spread / np.float32(self._sensitivity))
        levels = Levels.fit(sums if self._baseline is None else sums.copy(), self._smallest)
        if self._baseline is None:
            pixel, frame, step = from_level_before(levels)
        else:
            baseline = _in_track(self._baseline, frames)
            pixel, frame, step = from_baseline(levels, sums, baseline, self._smallest)
        at, certain = (frames[frame], pixels[pixel]), certain_score(len(frames))
        self.certain[at], self.size[at] = step.score >= certain, step.size
        self.height[at] = np.copysign(step.height, step.size)
        net = from_first_to_last(levels)
        surer = is_likely(net, self._smallest) & (net.score / certain > self.net_score[pixels])
        self.net_score[pixels[surer]] = net.score[surer] / certain
        self.net_height[pixels[surer]] = np.copysign(net.height, net.size)[surer]

    def _index(self, frames: np.ndarray) -> np.ndarray | slice:
        """A slice where it can be, since that copies nothing."""
        return slice(None) if len(frames) == self._course.shape[1] else frames


def _span(course: np.ndarray) -> np.ndarray:
    return np.fmax.reduce(course, axis=1) - np.fmin.reduce(course, axis=1)


def _in_track(baseline: range, frames: np.ndarray) -> np.ndarray:
    """Which of a track's frames are its baseline: those in the range, or else the last before."""
    first, stop = np.searchsorted(frames, [baseline.start, baseline.stop])
    return np.arange(first, stop) if stop > first else np.array([max(first - 1, 0)])


def _differences(evidence: Evidence, baseline: range | None) -> np.ndarray:
    """Of the first channel. They are 0 where there is nothing to compare with."""
    values = evidence.values[0]
    if baseline is None:
        differences = from_frame_before(values, evidence.tracks)
    else:
        differences = np.empty_like(values)
        for frames in evidence.frames_by_track():
            own = values[frames[_in_track(baseline, frames)]]
            count = np.count_nonzero(~np.isnan(own), axis=0)
            mean = np.nansum(own, axis=0) / np.where(count, count, np.nan)
            differences[frames] = values[frames] - mean
    if (unknown := np.isnan(differences)).any():
        differences[unknown] = 0 * values[unknown]
    return differences
