"""Marks as runs: stretches of a row whose pixels turned the same way in the same frame.

Runs take far less room than maps, and those of tiles join exactly. So a scene of any size has its
regions and events found from them, in one way.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from napari_jhbl.change.grading import MAJOR
from napari_jhbl.model.evidence import frames_by_track
from napari_jhbl.model.result import Result

# Sums over a run's pixels: of the size of change, and of those that are so.
SUMS = {"size": float, "pixels": np.int32} | dict.fromkeys(("major", "lasting", "drifted"), "i4")
# `start` is the first pixel, as an index into the whole flattened sequence.
RUN = np.dtype([("start", np.int64), ("sign", np.int8), *SUMS.items()])
AT_ONCE = 2**20  # pixels


def runs_of(result: Result, shape: tuple[int, ...], corner: tuple[int, int] = (0, 0)) -> np.ndarray:
    """Of a result that lies at `corner` in a sequence of this shape. Pass them to `joined`."""
    frames, space = shape[0], (*shape[1:-2], *(1, *result.change_mask.shape[1:])[-2:])
    direction, size = (x.reshape(frames, -1) for x in (result.change_direction, result.change_size))
    grade, lasting = result.change_grade.reshape(frames, -1), result.lasting_change.ravel()
    marked, found = range(frames)[result.marked_frames], [np.empty(0, RUN)]
    for track in frames_by_track(result.geometry.tracks, frames):
        last = np.full(math.prod(space), -1, np.int32)  # each pixel's, as a place in the track
        for now, frame in enumerate(track):
            if frame not in marked or not (where := np.flatnonzero(direction[frame])).size:
                continue
            *slices, row, column = np.unravel_index(where, space)
            marks, sign = np.empty(len(where), RUN), direction[frame, where]
            place = (frame, *slices, row + corner[0], column + corner[1])
            marks["start"], marks["sign"] = np.ravel_multi_index(place, shape), sign
            marks["size"], marks["pixels"] = size[frame, where], 1
            marks["major"], marks["lasting"] = grade[frame, where] == MAJOR, lasting[where] == sign
            marks["drifted"] = _drifted(result.reconstruction, track, last[where], now, where)
            last[where] = now
            found.append(_merged(marks, shape))
    return np.concatenate(found)


def joined(parts: Sequence[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """The runs of a scene's tiles, in the order of their pixels."""
    runs = np.concatenate(parts)
    return _merged(runs[np.argsort(runs["start"], kind="stable")], shape)


def regions_of(runs: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """For each run, the number of its region: runs of one sign that share a side or a face."""
    start, stop, links = runs["start"], runs["start"] + runs["pixels"], []
    for axis in range(1, len(shape) - 1):
        step = math.prod(shape[axis + 1 :])
        first = np.searchsorted(stop, start + step, side="right")
        has_next = start // step % shape[axis] + 1 < shape[axis]
        here, there = spread(first, (np.searchsorted(start, stop + step) - first) * has_next)
        alike = runs["sign"][here] == runs["sign"][there]
        links.append([here[alike], there[alike]])
    return components(len(runs), *np.concatenate(links, axis=1))


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Numbers the groups that links form. SciPy's takes longer to import than this to run."""
    root = np.arange(count)
    while len(first):
        np.minimum.at(root, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(higher := root[root], root):
            root = higher
        apart = root[first] != root[second]
        first, second = root[first[apart]], root[second[apart]]
    return (np.cumsum(root == np.arange(count)) - 1)[root]


def spread(start: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All numbers of many ranges: which range each is of, and the number."""
    which = np.repeat(np.arange(len(start)), length)
    return which, np.arange(len(which)) + (start - np.cumsum(length) + length)[which]


def distinct(values: np.ndarray) -> np.ndarray:
    """`np.unique`, which since NumPy 2.3 hashes, and is many times slower on so many values."""
    values = np.sort(values)
    return values[begins(values)]


def begins(values: np.ndarray) -> np.ndarray:
    """Where a value differs from the one before it."""
    return np.r_[True, values[1:] != values[:-1]][: len(values)]


def by_pixel(
    place: np.ndarray, length: np.ndarray, width: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The runs that lie on each pixel, in their own order, and that pixel. Some rows at a time."""
    order = np.argsort(place // width, kind="stable")
    rows, total = place[order] // width, np.cumsum(length[order])
    cuts = np.searchsorted(rows, rows[np.flatnonzero(np.diff(total // AT_ONCE))], side="right")
    for band in filter(len, np.split(order, cuts)):
        which, pixel = spread(place[band], length[band])
        ordered = np.argsort(pixel, kind="stable")
        yield band[which[ordered]], pixel[ordered]


def _merged(runs: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Each run that goes on where the one before it ended becomes a part of that."""
    new = runs["start"] % shape[-1] == 0
    new[:1] = True
    new[1:] |= (np.diff(runs["start"]) != runs["pixels"][:-1]) | (np.diff(runs["sign"]) != 0)
    whole = runs[firsts := np.flatnonzero(new)]
    for name in SUMS:
        whole[name] = np.add.reduceat(runs[name], firsts)
    return whole


def _drifted(
    images: np.ndarray | None, track: np.ndarray, last: np.ndarray, now: int, where: np.ndarray
) -> np.ndarray:
    """Whether pixels kept moving since their last mark, as slow change does, or lay still."""
    drifted, pause = np.zeros(len(where), bool), now - last
    if images is not None and (paused := (last >= 0) & (pause > 2)).any():
        place, quarter = np.unravel_index(where[paused], images.shape[1:]), (pause[paused] + 1) // 4
        moments = (last[paused], last[paused] + quarter, now - quarter, now)
        first, early, late, final = (images[(track[j], *place)].astype(float) for j in moments)
        # A steady drift goes half of its way in the middle half of the time, and a step none.
        drifted[paused] = (late - early) * np.sign(final - first) > np.abs(final - first) / 4
    return drifted
