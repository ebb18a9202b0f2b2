"""What became of the pixels of each event, counting each pixel once."""

import math
from dataclasses import dataclass

import numpy as np

from napari_jhbl.regions.clock import Clock
from napari_jhbl.regions.runs import begins, by_pixel

UNDONE = 0.25  # a pixel that keeps less of its change than this has gone back


@dataclass(frozen=True)
class Footprints:
    """Sums over each event's pixels. The last axis counts the events."""

    pixels: np.ndarray  # (2, events): those that got darker, and brighter
    size: np.ndarray  # (2, events): how far those got, at their furthest
    lasting: np.ndarray
    area: np.ndarray
    place: np.ndarray  # (axes, events)


def footprints(
    runs: np.ndarray,
    event: np.ndarray,
    pixel_area: np.ndarray,
    shape: tuple[int, ...],
    clock: Clock,
    baseline: bool,
) -> Footprints:
    """Without a baseline a pixel's marks are steps, which add up within each track."""
    frame, place = np.divmod(runs["start"], math.prod(shape[1:]))
    count = event.max(initial=-1) + 1
    sums = np.zeros((5 + len(shape), count))
    for run, pixel in by_pixel(place, runs["pixels"], shape[-1]):
        course = event[run] * len(clock.track) + clock.track[frame[run]]
        order = np.argsort(
            np.cumsum(begins(pixel)) * count * len(clock.track) + course, kind="stable"
        )
        run, course = run[order], course[order]
        own_pixel = begins(pixel) | begins(event[run])
        steps = runs["size"][run] / runs["pixels"][run]
        level, final = _levels(steps, own_pixel | begins(course), add=not baseline)
        at = _largest(np.abs(level), own_pixel)
        run, level, kept = run[at], level[at], final[at] * level[at] >= UNDONE * level[at] ** 2
        sides = np.array([runs["sign"][run] < 0, runs["sign"][run] > 0])
        lasting = kept * runs["lasting"][run] / runs["pixels"][run]
        where = np.unravel_index(pixel[at], shape[1:])
        terms = (*sides, *(sides * level), lasting, pixel_area[run], *where)
        sums += [np.bincount(event[run], term, count) for term in terms]
    return Footprints(sums[:2].astype(int), sums[2:4], sums[4], sums[5], sums[6:])


def _levels(sizes: np.ndarray, new: np.ndarray, add: bool) -> tuple[np.ndarray, np.ndarray]:
    """How far each mark leaves its pixel from where it began, and where that pixel ends."""
    firsts, which = np.flatnonzero(new), np.cumsum(new) - 1
    level = sizes
    if add:
        total = np.cumsum(sizes)
        level = total - (total - sizes)[firsts][which]
    return level, level[np.r_[firsts[1:], len(level)] - 1][which]


def _largest(values: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Where each stretch first has its largest value."""
    which = np.cumsum(new) - 1
    largest = np.flatnonzero(values == np.maximum.reduceat(values, np.flatnonzero(new))[which])
    return largest[begins(which[largest])]
