"""Makes one sequence of named parts: the files of a folder, or the labelled bands of a file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import product

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import SECONDS
from napari_jhbl.reading.meaning.axes import UNNAMED
from napari_jhbl.reading.meaning.stored import Stored
from napari_jhbl.reading.series.dates import dates_in
from napari_jhbl.reading.series.frames import Frame, Part, join
from napari_jhbl.reading.series.names import Meaning, meanings, polarisation


def as_part(name: str, stored: Stored, reading: Reading) -> Part:
    """Within a sequence, a file's unnamed axis is bands on a map, or slices if the user says so."""
    if stored.make:
        raise InputError(f"{name} holds a sequence of its own. Open that file alone.")
    if stored.geometry.transform and stored.axes and not is_dated_stack(stored):
        stored = replace(stored, axes=stored.axes.replace(UNNAMED, "c", "c" not in stored.axes))
    part = Part.of(name, stored, reading)
    free = [a for a in "zc" if a in (reading.axes or "") and a not in part.layout.axes]
    if not free or part.layout.size("t") == 1:
        return part
    return replace(part, layout=replace(part.layout, axes=part.layout.axes.replace("t", free[0])))


def is_dated_stack(stored: Stored) -> bool:
    return len({date for label in stored.labels for date in dates_in(label)[:1]}) > 1


def join_parts(parts: Sequence[Part], reading: Reading) -> Stored:
    """The parts come in the order that holds if nothing else tells."""
    for part in parts:
        if part.layout.size("t") > 1:
            raise InputError(
                f"{part.name} holds a sequence of its own. Open that file alone, or set "
                "axes=tzyx if each file holds slices."
            )
    named = meanings([stem(part.name) for part in parts])
    # When a file was written counts only if nothing else is dated, and no two share their day.
    days = {part.stored.written and part.stored.written.date() for part in parts} - {None}
    stamps = [_header_date(part.stored) for part in parts]
    if len(days) == len(parts) and not any(stamps) and not named[0].dates:
        stamps = [part.stored.written for part in parts]
    frames = [
        frame
        for part, meaning, stamp in zip(parts, named, stamps, strict=True)
        for frame in _frames(part, meaning, stamp)
    ]
    return join(frames, reading)


def by_labels(name: str, stored: Stored, reading: Reading) -> Stored:
    """One file, whose frames may have dates or times in any order, or be polarisations."""
    geometry, labels = stored.geometry, stored.labels
    times, named = geometry.frame_times or (), meanings(labels)
    backwards = list(times) != sorted(times) and geometry.time_unit in SECONDS
    moments = {tuple(meaning.dates.values()) for meaning in named} - {()}
    labelled = len(moments) >= min(2, len(named)) > 0 or any(meaning.channel for meaning in named)
    if not (labelled or backwards) or reading.axes or stored.make or stored.content == "kspace":
        return stored
    if not labelled:
        second = timedelta(seconds=SECONDS[str(geometry.time_unit)])
        named = [Meaning({"time": time * second}, "", 0) for time in times]
    part = Part.of(name, stored, reading)
    if part.layout.size("t") != len(named) or "y" not in part.layout.axes:
        return stored
    frames = [frame for t, one in enumerate(named) for frame in _frames(part, one, None, t)]

    def completed(joined: Stored) -> Stored:
        own = times and not backwards and len(times) == len(joined.geometry.dates or ())
        timed = replace(joined.geometry, frame_times=times, time_unit=geometry.time_unit)
        return replace(joined, geometry=timed if own else joined.geometry, variable=stored.variable)

    return join(frames, reading).amended(completed)


def stem(name: str) -> str:
    base, dot, ending = name.removesuffix(".gz").rpartition(".")
    return base if dot and ending[:1].isalpha() else name


def _frames(part: Part, meaning: Meaning, stamp: datetime | None, t: int = 0) -> Iterator[Frame]:
    layout, stored = part.layout, part.stored
    count = layout.size("c")
    names = next((n for n in (stored.channels, stored.labels) if len(n) == count), [""] * count)
    bands = [polarisation(name) for name in names]
    if count > 1:
        numbered = (f"#{c} {name}".strip() for c, name in enumerate(names))
        bands = [
            b if b and bands.count(b) == 1 else n for b, n in zip(bands, numbered, strict=True)
        ]
    clocks = {**meaning.dates, "date in the header": stamp}
    for z, c in product(range(layout.size("z")), range(count)):
        channel = bands[c] if polarisation(bands[c]) else f"{meaning.channel} {bands[c]}".strip()
        yield Frame(part, (t, z, c), clocks, (meaning.slice, z), channel)


def _header_date(stored: Stored) -> datetime | None:
    return next(
        (d for text in stored.geometry.dates or stored.labels for d in dates_in(text)), None
    )
