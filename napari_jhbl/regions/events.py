"""Which regions form one event.

1. Change spreads. Regions of one sign form a group if they lie side by side, with at most a short
   pause. Those that last are kept apart from those that pass, lest a pond that comes and goes give
   its dates to the road beside it.
2. A group that lies mostly along another, with no pause, is its fringe.
3. Two groups are one event if, on much the same pixels, the later undoes the earlier or has been
   adding up ever since it.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from napari_jhbl.regions.clock import Clock
from napari_jhbl.regions.runs import by_pixel, components, distinct

CELL = 3  # pixels: marks in cells that touch lie side by side


def events_of(
    runs: np.ndarray, region: np.ndarray, shape: tuple[int, ...], clock: Clock, baseline: bool
) -> np.ndarray:
    """For each run, the number of its event. Against a baseline, marks only ever spread."""
    pixels = np.bincount(region, runs["pixels"])
    lasts = (2 * np.bincount(region, runs["lasting"]) >= pixels) | baseline
    alike, at_once = _neighbours(runs, region, lasts, shape, clock)
    group = components(len(pixels), *alike)
    if baseline:
        return group[region]
    group = _with_fringes(group, at_once, pixels)[group][region]
    return _continued(runs, group, shape, clock)[group]


def _neighbours(
    runs: np.ndarray, region: np.ndarray, lasts: np.ndarray, shape: tuple[int, ...], clock: Clock
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of regions side by side: alike in `lasts` with a short pause, and any with none."""
    frame, count = runs["start"] // math.prod(shape[1:]), len(lasts)

    def pairs(run: np.ndarray, corner: np.ndarray, pause: float) -> np.ndarray:
        meet = np.flatnonzero((np.diff(corner) == 0) & (np.diff(region[run]) != 0))
        earlier, later = run[meet], run[meet + 1]
        soon = clock.pause(frame[earlier], frame[later]) <= pause
        return np.array(
            np.divmod(distinct(region[earlier[soon]] * count + region[later[soon]]), count)
        )

    alike, at_once = [np.empty((2, 0), int)], [np.empty((2, 0), int)]
    for run, corner in _by_corner(runs, shape):
        lasting = lasts[region[run]]
        alike += [pairs(run[kind], corner[kind], clock.short) for kind in (lasting, ~lasting)]
        at_once.append(pairs(run, corner, 0))
    return np.hstack(alike), np.hstack(at_once)


def _by_corner(runs: np.ndarray, shape: tuple[int, ...]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """As `by_pixel`, for the corners that touching cells share. Each sign has its own."""
    _, *slices, row, column = np.unravel_index(runs["start"], shape)
    cell = np.array([runs["sign"] > 0, *slices, row // CELL, column // CELL])
    corners = (2, *(n + 1 for n in shape[1:-2]), *(n // CELL + 2 for n in shape[-2:]))
    steps = [(0, *step, 0) for step in itertools.product((0, 1), repeat=len(shape) - 2)]
    offsets = np.ravel_multi_index(tuple(np.transpose(steps)), corners)
    place = np.add.outer(np.ravel_multi_index(tuple(cell), corners), offsets).ravel()
    length = np.repeat((column + runs["pixels"] - 1) // CELL - cell[-1] + 2, len(steps))
    for entry, corner in by_pixel(place, length, corners[-1]):
        yield entry // len(steps), corner


def _with_fringes(group: np.ndarray, touching: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Joins a group to a larger one if half of it lies in regions that touch that."""
    total = np.bincount(group, pixels)
    count, (own, other) = len(total), np.hstack([touching, touching[::-1]])
    own, other = np.divmod(distinct(own * count + group[other]), count)
    pair, (along,) = _summed(np.array([group[own], other]), np.array([pixels[own]]), count)
    return components(
        count, *pair[:, (2 * along >= total[pair[0]]) & (total[pair[0]] <= total[pair[1]])]
    )


def _continued(
    runs: np.ndarray, group: np.ndarray, shape: tuple[int, ...], clock: Clock
) -> np.ndarray:
    """Follows each pixel from one group to the next, within each track."""
    frame, place = np.divmod(runs["start"], pixels := math.prod(shape[1:]))
    count = group.max(initial=-1) + 1
    extent, found = np.zeros(count), [(np.empty((2, 0), int), np.empty((2, 0)))]
    for run, pixel in by_pixel(place + pixels * clock.track[frame], runs["pixels"], shape[-1]):
        same_pixel, other_group = np.diff(pixel) == 0, np.diff(group[run]) != 0
        extent += np.bincount(group[run[np.r_[True, ~same_pixel | other_group]]], minlength=count)
        meet = np.flatnonzero(same_pixel & other_group)
        earlier, later = run[meet], run[meet + 1]
        votes = _votes(runs[earlier], runs[later], clock.pause(frame[earlier], frame[later]), clock)
        found.append(_summed(np.sort([group[earlier], group[later]], axis=0), votes, count))
    pairs, votes = map(np.hstack, zip(*found, strict=True))
    pair, (soon, in_time) = _summed(pairs, votes, count)
    # After a long pause the two must be of a like extent, or any speck would prolong an event.
    smaller, mean = extent[pair].min(axis=0), np.sqrt(extent[pair].prod(axis=0))
    return components(count, *pair[:, (2 * soon >= smaller) | (2 * in_time >= mean)])


def _votes(earlier: np.ndarray, later: np.ndarray, pause: np.ndarray, clock: Clock) -> np.ndarray:
    """Whether a pixel soon went back, and whether it went back in time or drifted on."""
    opposite = earlier["sign"] != later["sign"]
    undone = opposite * (1 - later["lasting"] / later["pixels"])  # what lasts does more than undo
    drifted = ~opposite * later["drifted"] / later["pixels"]
    return np.array([undone * (pause <= clock.short), undone * (pause <= clock.longest) + drifted])


def _summed(pairs: np.ndarray, votes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each of the (2, n) pairs of groups once, with the sums of its (kinds, n) votes."""
    keys, which = np.unique(pairs[0] * count + pairs[1], return_inverse=True)
    sums = [np.bincount(which, kind, len(keys)) for kind in votes]
    return np.array(np.divmod(keys, count)), np.array(sums)
