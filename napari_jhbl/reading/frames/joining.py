"""Makes one sequence of named parts: the files of a folder, or the labelled bands of a file."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import SECONDS
from napari_jhbl.reading.frames.bands import by_turns, with_band_names
from napari_jhbl.reading.frames.labelling import frames_of
from napari_jhbl.reading.frames.part import Frame, Part
from napari_jhbl.reading.frames.passes import by_pass
from napari_jhbl.reading.frames.stacks import frames_of_stacks
from napari_jhbl.reading.frames.table import join
from napari_jhbl.reading.meaning.axes import UNNAMED
from napari_jhbl.reading.meaning.stored import Stored
from napari_jhbl.reading.names.dates import dates_in
from napari_jhbl.reading.names.patterns import Meaning, meanings


def as_part(name: str, stored: Stored, reading: Reading) -> Part:
    """Within a sequence, a file's unnamed axis is bands on a map, or slices if the user says so."""
    if stored.make:
        raise InputError(f"{name} holds a sequence of its own. Open that file alone.")
    if stored.geometry.transform and stored.axes and not is_dated_stack(stored):
        stored = replace(stored, axes=stored.axes.replace(UNNAMED, "c", "c" not in stored.axes))
    elif stored.axes == UNNAMED + "yx" and is_dated_stack(stored):
        stored = replace(stored, axes="tyx")
    part = Part.of(name, stored, reading)
    free = [a for a in "zc" if a in (reading.axes or "") and a not in part.layout.axes]
    if not free or part.layout.size("t") == 1:
        return part
    return replace(part, layout=replace(part.layout, axes=part.layout.axes.replace("t", free[0])))


def is_dated_stack(stored: Stored) -> bool:
    return len({date for label in stored.labels for date in dates_in(label)[:1]}) > 1


def join_parts(parts: Sequence[Part], reading: Reading) -> Stored:
    """The parts come in the order that holds if nothing else tells."""
    if stacked := frames_of_stacks(parts, [stem(part.name) for part in parts], reading):
        return _sequence(stacked, reading)
    for part in parts:
        if part.layout.size("t") > 1:
            raise InputError(
                f"{part.name} holds a sequence of its own. Open that file alone, or set "
                "axes=tzyx if each file holds slices."
            )
    parts, doubts = with_band_names(parts)
    named = meanings([stem(part.name) for part in parts])
    # When a file was written counts only if nothing else is dated, and no two share their day.
    days = {part.stored.written and part.stored.written.date() for part in parts} - {None}
    stamps = [_header_date(part.stored) for part in parts]
    if len(days) == len(parts) and not any(stamps) and not named[0].dates:
        stamps = [part.stored.written for part in parts]
    frames = [
        frame
        for part, meaning, stamp in zip(parts, named, stamps, strict=True)
        for frame in frames_of(part, meaning, stamp)
    ]
    return _sequence(frames, reading).noting(*doubts)


def by_labels(name: str, stored: Stored, reading: Reading) -> Stored:
    """One file, whose frames may have dates or times in any order, or be polarisations."""
    geometry, labels = stored.geometry, stored.labels
    times, named = geometry.frame_times or (), meanings(labels)
    backwards = list(times) != sorted(times) and geometry.time_unit in SECONDS
    moments = {tuple(meaning.dates.values()) for meaning in named} - {()}
    labelled = len(moments) >= min(2, len(named)) > 0 or any(meaning.channel for meaning in named)
    if reading.axes or stored.make or stored.content == "kspace":
        return stored
    if not (labelled or backwards):
        return by_turns(name, stored, reading)
    if not labelled:
        second = timedelta(seconds=SECONDS[str(geometry.time_unit)])
        named = [Meaning({"time": time * second}, "", 0) for time in times]
    axes = stored.axes or ""
    stacked = axes.count(UNNAMED) == 1 and "t" not in axes  # the labels are those of that axis
    part = Part.of(
        name, replace(stored, axes=axes.replace(UNNAMED, "t")) if stacked else stored, reading
    )
    if part.layout.size("t") != len(named) or "y" not in part.layout.axes:
        return stored
    frames = [frame for t, one in enumerate(named) for frame in frames_of(part, one, None, t)]
    joined = replace(_sequence(frames, reading), variable=stored.variable)
    if times and not backwards and len(times) == len(joined.geometry.dates or ()):
        timed = replace(joined.geometry, frame_times=times, time_unit=geometry.time_unit)
        return replace(joined, geometry=timed)
    return joined


def stem(name: str) -> str:
    base, dot, ending = name.removesuffix(".gz").rpartition(".")
    return base if dot and ending[:1].isalpha() else name


def _sequence(frames: Sequence[Frame], reading: Reading) -> Stored:
    frames, notes = by_pass(frames)
    return join(frames, reading).noting(*notes)


def _header_date(stored: Stored) -> datetime | None:
    return next(
        (d for text in stored.geometry.dates or stored.labels for d in dates_in(text)), None
    )
