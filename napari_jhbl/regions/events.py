"""Which regions form one event.

1. Change spreads: marks of one sign that lie side by side, with at most a short pause, belong
   together.
2. Two such groups belong together if, on much the same pixels, the later undoes the earlier or
   has been adding up ever since it.
"""

import itertools
import math

import numpy as np

from napari_jhbl.regions.clock import Clock
from napari_jhbl.regions.runs import by_pixel, components, distinct

CELL = 3  # pixels: marks in cells that touch lie side by side


def events_of(
    runs: np.ndarray, region: np.ndarray, shape: tuple[int, ...], clock: Clock, baseline: bool
) -> np.ndarray:
    """For each run, the number of its event. Against a baseline no mark undoes another."""
    group = _spreading(runs, region, shape, clock)[region]
    return group if baseline else _continuing(runs, group, shape, clock)[group]


def _spreading(
    runs: np.ndarray, region: np.ndarray, shape: tuple[int, ...], clock: Clock
) -> np.ndarray:
    """Cells touch if they share a corner, so each run is entered at the corners of its cells."""
    frame, *slices, row, column = np.unravel_index(runs["start"], shape)
    cell = np.array([runs["sign"] > 0, *slices, row // CELL, column // CELL])
    corners = (2, *(n + 1 for n in shape[1:-2]), *(n // CELL + 2 for n in shape[-2:]))
    steps = [(0, *step, 0) for step in itertools.product((0, 1), repeat=len(shape) - 2)]
    offsets = np.ravel_multi_index(tuple(np.transpose(steps)), corners)
    place = np.add.outer(np.ravel_multi_index(tuple(cell), corners), offsets).ravel()
    length = np.repeat((column + runs["pixels"] - 1) // CELL - cell[-1] + 2, len(steps))
    count, links = region.max(initial=-1) + 1, [np.empty(0, int)]
    for entry, corner in by_pixel(place, length, corners[-1]):
        run = entry // len(steps)
        meet = np.flatnonzero((np.diff(corner) == 0) & (np.diff(region[run]) != 0))
        earlier, later = run[meet], run[meet + 1]
        soon = clock.pause(frame[earlier], frame[later]) <= clock.short
        links.append(distinct(region[earlier[soon]] * count + region[later[soon]]))
    return components(count, *np.divmod(np.concatenate(links), count))


def _continuing(
    runs: np.ndarray, group: np.ndarray, shape: tuple[int, ...], clock: Clock
) -> np.ndarray:
    """Follows each pixel from one group to the next, within each track."""
    frame, place = np.divmod(runs["start"], pixels := math.prod(shape[1:]))
    count = group.max(initial=-1) + 1
    extent, votes = np.zeros(count), [np.empty((0, 4))]
    for run, pixel in by_pixel(place + pixels * clock.track[frame], runs["pixels"], shape[-1]):
        same_pixel, other_group = np.diff(pixel) == 0, np.diff(group[run]) != 0
        extent += np.bincount(group[run[np.r_[True, ~same_pixel | other_group]]], minlength=count)
        meet = np.flatnonzero(same_pixel & other_group)
        earlier, later = run[meet], run[meet + 1]
        pause = clock.pause(frame[earlier], frame[later])
        undone = runs["sign"][earlier] != runs["sign"][later]
        drifted = runs["drifted"][later] / runs["pixels"][later]
        at_once = undone & (pause <= clock.short)
        in_time = np.where(undone, pause <= clock.longest, drifted)
        pair = np.sort([group[earlier], group[later]], axis=0)
        votes.append(_summed(np.transpose([*pair, at_once, in_time]), count))
    first, second, at_once, in_time = _summed(np.concatenate(votes), count).T
    first, second = first.astype(int), second.astype(int)
    # After a long pause the two must be of a like extent, or any speck would prolong an event.
    smaller, mean = (
        np.minimum(extent[first], extent[second]),
        np.sqrt(extent[first] * extent[second]),
    )
    linked = (at_once >= smaller / 2) | (in_time >= mean / 2)
    return components(count, first[linked], second[linked])


def _summed(votes: np.ndarray, count: int) -> np.ndarray:
    """Rows of two groups and their votes, with one row for each pair."""
    pairs, which = np.unique(votes[:, :2].astype(int) @ [count, 1], return_inverse=True)
    sums = [np.bincount(which, column, len(pairs)) for column in votes[:, 2:].T]
    return np.transpose([*np.divmod(pairs, count), *sums])
