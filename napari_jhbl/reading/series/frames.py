"""Joins single images, from one file or many, into slices, times and channels."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property, partial
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.axes import Layout
from napari_jhbl.reading.meaning.deciding import chosen_index, decide
from napari_jhbl.reading.meaning.no_data import with_no_data
from napari_jhbl.reading.meaning.stored import Index, Stored, naming
from napari_jhbl.reading.series.clocks import (
    DAY,
    NAME,
    Clocks,
    Timeline,
    put_in_order,
    with_moments,
)
from napari_jhbl.reading.series.names import channel_order

Window = tuple[slice, slice]
ONE_PASS = timedelta(minutes=5)


@dataclass(frozen=True, eq=False)
class Part:
    """One file or variable of a sequence. Its errors name it."""

    name: str
    stored: Stored
    layout: Layout
    reading: Reading

    @classmethod
    def of(cls, name: str, stored: Stored, reading: Reading) -> "Part":
        own = reading.model_copy(update=dict.fromkeys(("axes", "slice", "channel")))
        with naming(name):
            stored, layout = decide(stored, own)
        return cls(name, stored, replace(layout, chosen={**layout.chosen, "c": 0}), reading)

    @property
    def size(self) -> tuple[int, int]:
        return self.layout.size("y"), self.layout.size("x")

    def read(self, times: slice, z: int, c: int, window: Window) -> np.ndarray:
        index = self.layout.index(t=times, z=z, c=c, y=window[0], x=window[1])
        with naming(self.name):
            values = self.layout.arrange(np.asarray(self.stored.fetch(index)))[:, 0]
        return with_no_data(values, self.stored, self.reading)


@dataclass(frozen=True)
class Frame:
    """One image, with all that its file says of its place in the sequence."""

    part: Part
    at: tuple[int, int, int] = (0, 0, 0)  # time, slice and channel within its part
    clocks: Clocks = field(default_factory=dict)
    slice: Any = 0  # slices are put in the order of this
    channel: str = ""


Reader = Callable[[Part, slice, int, int, Window], np.ndarray]


@dataclass(frozen=True)
class _Table:
    """Frames by slice and channel. Other channels count only where the chosen one has slices."""

    cells: dict[tuple[int, int], list[Frame]]
    channels: list[str]
    chosen: tuple[int, int]
    reading: Reading

    @classmethod
    def of(cls, frames: Sequence[Frame], reading: Reading) -> "_Table":
        asked = (None, None) if reading.axes else (reading.slice, reading.channel)
        channels = sorted({frame.channel for frame in frames}, key=channel_order)
        c = chosen_index(asked[1], "c", len(channels))
        depths = sorted({frame.slice for frame in frames if frame.channel == channels[c]})
        numbers = {depth: z for z, depth in enumerate(depths)}
        cells = defaultdict(list)
        for frame in (frame for frame in frames if frame.slice in numbers):
            cells[numbers[frame.slice], channels.index(frame.channel)].append(frame)
        return cls(dict(cells), channels, (chosen_index(asked[0], "z", len(depths)), c), reading)

    @cached_property
    def sides(self) -> dict[str, int]:
        slices = 1 + max(z for z, _ in self.cells)
        return {"t": len(self.cells[self.chosen]), "z": slices, "c": len(self.channels)}

    def in_order(self, z: int, c: int) -> tuple[list[Frame], Timeline]:
        if len(frames := self.cells.get((z, c), [])) != self.sides["t"]:
            raise InputError("its slices or channels differ in their number of frames.")
        timeline = put_in_order([frame.clocks for frame in frames], self.reading)
        return [frames[j] for j in timeline.order], timeline


def join(
    frames: Sequence[Frame], reading: Reading, axes: str = "tzc", dated: bool = True
) -> Stored:
    """Time, geometry and size are those of the chosen slice and channel. Unless `dated`, the
    dates of frames within one day are not kept."""
    table = _Table.of(frames, reading)
    shown, timeline = table.in_order(*table.chosen)
    parts = list(dict.fromkeys(frame.part for frame in shown))
    geometry, size, read, notes = _on_one_grid(parts)
    notes += dict.fromkeys(note for part in parts for note in _own_notes(part))
    notes += _doubts(parts, timeline)
    kept = [axis for axis in axes if axis == "t" or table.sides[axis] > 1]

    def agreed(name: str, otherwise: Any) -> Any:
        values = {getattr(part.stored, name) for part in parts}
        return values.pop() if len(values) == 1 else otherwise

    declared = reading.no_data is not None or all(p.stored.no_data is not None for p in parts)
    return Stored(
        shape=(*(table.sides[axis] for axis in kept), *size),
        dtype=np.result_type(*(part.stored.dtype for part in parts)),
        fetch=partial(_fetch, table, read, kept),
        axes="".join(kept) + "yx",
        content=agreed("content", None),
        centred=agreed("centred", False),
        noise=agreed("noise", "auto"),
        sar_values=agreed("sar_values", "auto"),
        channels=tuple(name or "plain" for name in table.channels),
        no_data=np.nan if declared else None,
        pose=parts[0].stored.pose,
        geometry=with_moments(geometry, timeline.moments, dated) if timeline.moments else geometry,
        notes=(*_notes_on_order(table, shown, timeline), *notes),
        again=partial(join, frames, axes=axes, dated=dated),
    )


def _notes_on_order(table: _Table, shown: list[Frame], timeline: Timeline) -> Iterator[str]:
    first, last = shown[0].part.name, shown[-1].part.name
    if first != last:
        yield f"Frames: by {timeline.clock}, from {first} to {last}."
    elif timeline.clock != NAME:
        yield f"Frames: by {timeline.clock}."
    yield from timeline.doubts
    if (most := max(map(len, table.cells.values()))) > len(shown):
        yield f"Another slice or channel has {most} frames, and this one {len(shown)}."


def _doubts(parts: list[Part], timeline: Timeline) -> Iterator[str]:
    in_db = [part.name for part in parts if part.stored.sar_values == "db"]
    if 0 < len(in_db) < len(parts):
        yield warning(
            f"Only some files say that they are in dB, such as {in_db[0]}. All must be alike."
        )
    gaps = np.diff(timeline.moments or [])
    if (
        parts[0].stored.geometry.transform
        and len(gaps)
        and gaps.min() < ONE_PASS < DAY < gaps.max()
    ):
        yield warning(
            "Some frames lie minutes apart and others days, as adjoining scenes of one pass do. "
            "Only consecutive frames are compared: join those scenes first, as `gdal_merge` does."
        )


def _own_notes(part: Part) -> list[str]:
    colour = ["Colour was turned into luminance."] if part.layout.size("s") >= 3 else []
    return [*colour, *part.stored.notes]


def _on_one_grid(parts: list[Part]) -> tuple[Geometry, tuple[int, int], Reader, list[str]]:
    first, geometries = parts[0], [part.stored.geometry for part in parts]
    places = {(g.crs, g.transform, part.size) for g, part in zip(geometries, parts, strict=True)}
    if len(places) > 1 and all(geometry.transform for geometry in geometries):
        from napari_jhbl.reading.series.map_grid import common_grid

        grid, note = common_grid(parts)
        return grid.geometry, grid.size, grid.read, [note]
    for part in parts:
        if part.size != first.size:
            sizes = ["×".join(map(str, p.size)) for p in (first, part)]
            raise InputError(
                f"its frames differ in size: {first.name} is {sizes[0]}, "
                f"but {part.name} is {sizes[1]}."
            )
    geometry = next((g for g in geometries if g.transform), geometries[0])
    strays = [part.name for part in parts if not _lie_alike(first.stored, part.stored)]
    notes = [
        warning(
            f"By their headers, {first.name} and {name} differ in position or pixel size. They "
            "were laid on each other as they are, which may show as change."
        )
        for name in strays[:1]
    ]
    return geometry.timeless(), first.size, Part.read, notes


def _lie_alike(one: Stored, other: Stored) -> bool:
    sizes = [stored.geometry.pixel_size or (1, 1) for stored in (one, other)]
    both_posed = len(one.pose) == len(other.pose)
    moved = both_posed and not np.allclose(one.pose, other.pose, rtol=0, atol=1)
    return not moved and np.allclose(sizes[0], sizes[1], rtol=1e-3, atol=0)


def _fetch(table: _Table, read: Reader, axes: list[str], index: Index) -> np.ndarray:
    asked = dict.fromkeys("tzc", 0) | dict(zip(axes, index, strict=False))
    times, depths, channels = (np.atleast_1d(np.arange(table.sides[a])[asked[a]]) for a in "tzc")
    rows, columns = (i if isinstance(i, slice) else slice(i, i + 1) for i in index[-2:])
    cells = [table.in_order(z, c)[0] for z in depths for c in channels]
    wanted = [frames[t] for t in times for frames in cells]
    images = np.array(_read_all(wanted, read, (rows, columns)))
    images = images.reshape(len(times), len(depths), len(channels), *images.shape[1:])
    letters = [*axes, *(axis for axis in "tzc" if axis not in axes)]
    images = images.transpose(*map("tzc".index, letters), 3, 4)
    picks = [*(asked[axis] for axis in letters), *index[-2:]]
    return images[tuple(slice(None) if isinstance(i, slice) else 0 for i in picks)]


def _read_all(frames: list[Frame], read: Reader, window: Window) -> list[np.ndarray]:
    """Frames that follow each other within one file are read at one go."""
    times = defaultdict(list)
    for frame in frames:
        times[frame.part, *frame.at[1:]].append(frame.at[0])
    images: dict[tuple[Any, ...], np.ndarray] = {}
    for (part, z, c), own in times.items():
        start = min(own)
        run = read(part, slice(start, max(own) + 1), z, c, window)
        images |= {(part, t, z, c): run[t - start] for t in own}
    if len({image.shape for image in images.values()}) > 1:
        raise InputError("its slices or channels differ in size.")
    return [images[frame.part, *frame.at] for frame in frames]
