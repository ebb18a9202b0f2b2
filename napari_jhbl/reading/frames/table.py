"""Joins single images, from one file or many, into slices, times and channels."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import is_warning, warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.frames.clocks import NAME, Timeline, put_in_order, with_moments
from napari_jhbl.reading.frames.part import Frame, Part
from napari_jhbl.reading.frames.placing import Placing, on_one_grid
from napari_jhbl.reading.meaning.choices import chosen_index
from napari_jhbl.reading.meaning.stored import Index, Stored
from napari_jhbl.reading.names.patterns import channel_order
from napari_jhbl.reading.names.polarisations import companions


@dataclass(frozen=True)
class _Table:
    """Frames by slice and channel. Other channels count only where the chosen one has slices."""

    cells: dict[tuple[int, int], list[Frame]]
    channels: list[str]
    chosen: tuple[int, int]
    reading: Reading
    _ordered: dict[tuple[int, int], tuple[list[Frame], Timeline]] = field(default_factory=dict)

    @classmethod
    def of(cls, frames: Sequence[Frame], reading: Reading) -> "_Table":
        asked = (None, None) if reading.axes else (reading.slice, reading.channel)
        channels = _channels(frames)
        c = chosen_index(asked[1], "c", len(channels), channels)
        if asked[1] is not None:  # one polarisation alone has its own dates alone
            frames = [frame for frame in frames if not frame.blank]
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
        if (z, c) not in self._ordered:
            timeline = put_in_order([frame.clocks for frame in frames], self.reading)
            self._ordered[z, c] = [frames[j] for j in timeline.order], timeline
        return self._ordered[z, c]

    @cached_property
    def polarisations(self) -> dict[int, bool]:
        """The channels that go with the chosen one, and whether each has as many frames."""
        z, c = self.chosen
        others = companions(self.channels, c, True) if self.reading.channel is None else {}
        return {o: len(self.cells.get((z, o), ())) == self.sides["t"] for o in others.values()}

    def names(self) -> tuple[str, ...]:
        """A polarisation whose frames cannot be paired gets a name that sets it apart."""
        return tuple(
            name or "plain" if self.polarisations.get(c, True) else f"{name} unpaired"
            for c, name in enumerate(self.channels)
        )

    def parts_by_date(self) -> list[list[Part]]:
        """Of the chosen slice and channel, and of the polarisations that are read with it."""
        z, c = self.chosen
        channels = (c, *(other for other, paired in self.polarisations.items() if paired))
        dates = zip(*(self.in_order(z, channel)[0] for channel in channels), strict=True)
        return [[scene.part for frame in date for scene in frame.scenes] for date in dates]


def _channels(frames: Sequence[Frame]) -> list[str]:
    """A polarisation that most dates lack comes after the others."""
    surplus: Counter[str] = Counter()
    for frame in frames:
        surplus[frame.channel] += -1 if frame.blank else 1
    return sorted(surplus, key=lambda name: (surplus[name] < 0, channel_order(name)))


def join(
    frames: Sequence[Frame], reading: Reading, axes: str = "tzc", dated: bool = True
) -> Stored:
    """Time, geometry and size are those of the chosen slice and channel. Unless `dated`, the
    dates of frames within one day are not kept."""
    table = _Table.of(frames, reading)
    shown, timeline = table.in_order(*table.chosen)
    dates = table.parts_by_date()
    parts = list(dict.fromkeys(part for own in dates for part in own))
    placing = on_one_grid(dates)
    own_notes = dict.fromkeys(note for part in parts for note in _own_notes(part))
    geometry = replace(placing.geometry, channel=None)  # `channels` has it now
    if timeline.moments:
        geometry = with_moments(geometry, timeline.moments, dated)
    if all(tracks := tuple(frame.track for frame in shown)):
        geometry = replace(geometry, tracks=tracks)
    kept = [axis for axis in axes if axis == "t" or table.sides[axis] > 1]

    def agreed(name: str, otherwise: Any) -> Any:
        values = {getattr(part.stored, name) for part in parts}
        return values.pop() if len(values) == 1 else otherwise

    declared = reading.no_data is not None or all(p.stored.no_data is not None for p in parts)
    return Stored(
        shape=(*(table.sides[axis] for axis in kept), *placing.size),
        dtype=np.result_type(*(part.stored.dtype for part in parts)),
        fetch=partial(_fetch, table, placing, kept),
        axes="".join(kept) + "yx",
        content=agreed("content", None),
        centred=agreed("centred", False),
        noise=agreed("noise", "auto"),
        sar_values=agreed("sar_values", "auto"),
        channels=table.names(),
        no_data=np.nan if declared else None,
        pose=parts[0].stored.pose,
        geometry=geometry,
        notes=(
            *_notes_on_order(table, shown, timeline),
            *placing.notes,
            *own_notes,
            *_doubts(parts),
        ),
    )


def _notes_on_order(table: _Table, shown: list[Frame], timeline: Timeline) -> Iterator[str]:
    first, last = shown[0].part.name, shown[-1].part.name
    if first != last:
        yield f"Frames: by {timeline.clock}, from {first} to {last}."
    elif timeline.clock != NAME:
        yield f"Frames: by {timeline.clock}."
    yield from timeline.doubts
    for c in (c for c, paired in table.polarisations.items() if not paired):
        yield warning(
            f"{table.channels[c]} is not used: it has other frames, and no dates pair them."
        )
    if (most := max(map(len, table.cells.values()))) > len(shown):
        yield f"Another slice or channel has {most} frames, and this one {len(shown)}."


def _doubts(parts: list[Part]) -> Iterator[str]:
    in_db = [part.name for part in parts if part.stored.sar_values == "db"]
    if 0 < len(in_db) < len(parts):
        yield warning(
            f"Only some files say that they are in dB, such as {in_db[0]}. All must be alike."
        )


def _own_notes(part: Part) -> list[str]:
    colour = ["Colour was turned into luminance."] if part.layout.size("s") >= 3 else []
    return [*colour, *filter(is_warning, part.layout.account), *part.stored.notes]


def _fetch(table: _Table, placing: Placing, axes: list[str], index: Index) -> np.ndarray:
    asked = dict.fromkeys("tzc", 0) | dict(zip(axes, index, strict=False))
    times, depths, channels = (np.atleast_1d(np.arange(table.sides[a])[asked[a]]) for a in "tzc")
    rows, columns = (i if isinstance(i, slice) else slice(i, i + 1) for i in index[-2:])
    cells = [table.in_order(z, c)[0] for z in depths for c in channels]
    wanted = [frames[t] for t in times for frames in cells]
    images = np.array(placing.read(wanted, (rows, columns)))
    images = images.reshape(len(times), len(depths), len(channels), *images.shape[1:])
    letters = [*axes, *(axis for axis in "tzc" if axis not in axes)]
    images = images.transpose(*map("tzc".index, letters), 3, 4)
    picks = [*(asked[axis] for axis in letters), *index[-2:]]
    return images[tuple(slice(None) if isinstance(i, slice) else 0 for i in picks)]
