"""Makes one frame of each pass of a satellite, whose scenes an archive delivers one by one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import cache
from itertools import pairwise

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.wording import count, listing
from napari_jhbl.reading.frames.part import Frame, Part
from napari_jhbl.reading.meaning.no_data import unfilled
from napari_jhbl.reading.names.polarisations import polarisation_of

ONE_PASS = timedelta(minutes=5)
STRIP = 2**22  # pixels that are looked at in one go


def by_pass(frames: Sequence[Frame]) -> tuple[list[Frame], list[str]]:
    """With notes. Frames that are not dated, or neither SAR nor on a map, stay as they are."""
    from_orbit = all(_is_from_orbit(frame) for frame in frames)
    if not from_orbit or not all(map(_moment, frames)):
        return list(frames), []
    passes = _passes(frames)
    empty = _empty_scenes(frames)
    filled = [kept for scenes in passes if (kept := _with_data(scenes, empty))]
    if not filled:
        raise InputError("none of its scenes holds data: all their pixels are no-data.")
    joined = [_joined(scenes) for scenes in filled]
    completed = _completed(joined)
    return completed, list(_notes(passes, joined, completed))


def _is_from_orbit(frame: Frame) -> bool:
    stored = frame.part.stored
    sar = stored.noise == "speckle" or polarisation_of(frame.channel)
    return frame.part.layout.content == "images" and bool(sar or stored.geometry.transform)


def _moment(frame: Frame) -> datetime | None:
    """By the first clock that has the hour, if it has the day of the most trusted one."""
    dates = [tick for tick in frame.clocks.values() if isinstance(tick, datetime)]
    timed = (date for date in dates if date.time() != time() and date.date() == dates[0].date())
    return next(timed, dates[0] if dates else None)


def _passes(frames: Sequence[Frame]) -> list[list[Frame]]:
    """In the order in which their first scenes are listed."""
    moments = [_moment(frame) or datetime.min for frame in frames]
    ticks = sorted(set(moments))
    starts = dict(zip(ticks, ticks, strict=True))
    for earlier, later in pairwise(ticks):
        if later - earlier < ONE_PASS:
            starts[later] = starts[earlier]
    groups = defaultdict(list)
    for frame, moment in zip(frames, moments, strict=True):
        # Without the hour, only its name tells a day's evening pass from its morning pass.
        groups[starts[moment], frame.track * (moment.time() == time())].append(frame)
    brief = all(tick - start < ONE_PASS for tick, start in starts.items())
    # A day may hold two passes, and a radar that stares takes its frames seconds apart.
    sure = brief and len(groups) > 1 and any(tick.time() != time() for tick in ticks)
    return [own for group in groups.values() for own in ([group] if sure else _apart(group))]


def _by_cell(scenes: Sequence[Frame]) -> list[list[Frame]]:
    cells = defaultdict(list)
    for scene in scenes:
        cells[scene.slice, scene.channel].append(scene)
    return list(cells.values())


def _apart(scenes: list[Frame]) -> list[list[Frame]]:
    """Scenes that show the same ground are frames of their own."""
    cells = _by_cell(scenes)
    fullest = max(cells, key=len)
    if not any(_overlap(one, other) for one, other in pairwise(fullest)):
        return [scenes]
    return [[cell[j] for cell in cells if j < len(cell)] for j in range(len(fullest))]


def _overlap(one: Frame, other: Frame) -> bool:
    """Whether both have data on most of the ground of the smaller one."""
    grids = {(f.part.stored.geometry.transform, f.part.size) for f in (one, other)}
    if not all(transform for transform, _ in grids):
        return True
    if len(grids) > 1:
        from napari_jhbl.reading.frames.map_grid import shared_ground

        return shared_ground(one.part, other.part) > 0.5
    first, second = (np.concatenate([s[::4, ::4] for s in _covered(f)]) for f in (one, other))
    return bool(2 * (first & second).sum() > min(first.sum(), second.sum()))


def _covered(scene: Frame) -> Iterator[np.ndarray]:
    """Where it has data, strip by strip."""
    height, width = scene.part.size
    step = max(STRIP // width, 1)
    for top in range(0, height, step):
        yield _has_data(scene.part, scene.read((slice(top, top + step), slice(None))))


def _has_data(part: Part, values: np.ndarray) -> np.ndarray:
    """Only in SAR is zero no value."""
    return ~(unfilled(values) if part.stored.noise == "speckle" else np.isnan(values))


def _empty_scenes(scenes: Sequence[Frame]) -> set[int]:
    """By their `id`. Most scenes show in their middle row that they are not empty."""

    @cache
    def in_the_middle(part: Part, z: int, c: int) -> np.ndarray:
        times, row = slice(0, part.layout.size("t")), part.size[0] // 2
        rows = part.read(times, z, c, (slice(row, row + 1), slice(None)))
        return np.asarray(_has_data(part, rows).any(axis=(1, 2)))

    doubted = (s for s in scenes if not in_the_middle(s.part, *s.at[1:])[s.at[0]])
    return {id(scene) for scene in doubted if not any(map(np.any, _covered(scene)))}


def _with_data(scenes: list[Frame], empty: set[int]) -> list[Frame]:
    """Side products, such as angles, are kept if their pass is."""
    echoes = [scene for scene in scenes if polarisation_of(scene.channel)] or scenes
    lost = empty & set(map(id, echoes))
    return [] if len(lost) == len(echoes) else [s for s in scenes if id(s) not in lost]


def _joined(scenes: list[Frame]) -> list[Frame]:
    """One frame for each slice and channel, all with the time of the pass's first scene."""
    scenes = sorted(scenes, key=lambda scene: _moment(scene) or datetime.min)
    start = _moment(scenes[0]) or datetime.min
    day = datetime.combine(start, time())  # a header may have the hour that a name lacks
    clocks = {name: start if tick == day else tick for name, tick in scenes[0].clocks.items()}
    return [
        replace(first, adjoining=tuple(rest), clocks=clocks, track=scenes[0].track)
        for first, *rest in _by_cell(scenes)
    ]


def _completed(passes: list[list[Frame]]) -> list[Frame]:
    """With a blank frame for each polarisation that a pass lacks, if it has another."""
    polarised = [[frame for frame in own if polarisation_of(frame.channel)] for own in passes]
    kinds = dict.fromkeys((frame.slice, frame.channel) for own in polarised for frame in own)
    frames = []
    for own, echoes in zip(passes, polarised, strict=True):
        has = {(frame.slice, frame.channel) for frame in echoes}
        lacking = [kind for kind in kinds if echoes and kind not in has]
        frames += own + [replace(echoes[0], slice=z, channel=c, blank=True) for z, c in lacking]
    return frames


def _notes(
    passes: list[list[Frame]], joined: list[list[Frame]], frames: list[Frame]
) -> Iterator[str]:
    scenes = sum(max(map(len, _by_cell(own))) for own in passes)
    used = sum(max(len(frame.scenes) for frame in own) for own in joined)
    if scenes > len(joined):
        empty = f"; {scenes - used} held no data" * (scenes > used)
        yield f"{count(scenes, 'scene')} became {count(len(joined), 'frame')}, one a pass{empty}."
    days = defaultdict(list)
    for frame in (frame for frame in frames if frame.blank):
        days[frame.channel].append(f"{_moment(frame):%Y-%m-%d}")
    for channel, lacking in days.items():
        yield f"{channel} is missing on {listing(sorted(lacking), 3)}."
