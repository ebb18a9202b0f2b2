"""Which slice and which channels are read."""

import re
from collections.abc import Sequence
from dataclasses import replace

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.model.wording import listing
from napari_jhbl.reading.meaning.axes import UNUSED, WORDS, Layout
from napari_jhbl.reading.meaning.stored import Stored
from napari_jhbl.reading.names.polarisations import CO_POLAR, companions, polarisation_of


def chosen_index(asked: int | str | None, axis: str, size: int, names: Sequence[str] = ()) -> int:
    """The slice or channel that the user asked for, by its number or name. Else the middle slice,
    or the first channel, and of polarisations the first with the stronger echo."""
    if axis == "z" and asked in (None, "all"):
        return size // 2
    if asked is None:
        return next((c for c, name in enumerate(names) if polarisation_of(name) in CO_POLAR), 0)
    if isinstance(asked, str):
        return _named_index(asked, size, names)
    if asked >= size:
        raise InputError(f"it has no {WORDS[axis]} {asked}: they run from 0 to {size - 1}.")
    return asked


def with_choices(layout: Layout, stored: Stored, reading: Reading) -> Layout:
    """With the chosen slice and channels, and notes that say how to get others."""
    chosen = {UNUSED: 0, "z": chosen_index(reading.slice, "z", layout.size("z"))}
    names = stored.channels or tuple(filter(None, [stored.geometry.channel]))
    names = names if len(names) == layout.size("c") else ()
    if layout.content == "images" and not stored.make:
        chosen["c"] = c = chosen_index(reading.channel, "c", layout.size("c"), names)
        if names:
            sar = stored.noise == "speckle"
            others = companions(names, c, sar) if reading.channel is None else {}
            own = polarisation_of(names[c], sar) or None
            layout = replace(layout, polarisation=own, other_channels=others)
    layout = replace(layout, chosen=chosen)
    notes = []
    for axis in (axis for axis in "zc" if axis in chosen and layout.size(axis) > 1):
        note = (
            slice_note(chosen["z"], layout.size("z")) if axis == "z" else _on_channel(layout, names)
        )
        if layout.size("t") == 1 and not (stored.make or reading.axes or layout.other_channels):
            as_time = layout.stated.replace("t", UNUSED).replace(axis, "t")
            note += f" If the {WORDS[axis]}s are frames, set axes={as_time}."
        notes.append(note)
    if layout.size("s") >= 3:
        notes.append("Colour was turned into luminance.")
    return replace(layout, choices=tuple(notes))


def _named_index(asked: str, size: int, names: Sequence[str]) -> int:
    """A whole name, or else words that only one name has."""
    wanted = asked.casefold().strip()
    whole = [c for c, name in enumerate(names) if name.casefold() == wanted]
    word = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])", re.I)
    fitting = whole[:1] or [c for c, name in enumerate(names) if word.search(name)]
    if len(fitting) == 1:
        return fitting[0]
    known = f"one of {listing(names)}, or " if any(name != "plain" for name in names) else ""
    raise InputError(
        f"it has {'more than one' if fitting else 'no'} channel {asked!r}. "
        f"Set channel to {known}a number from 0 to {size - 1}."
    )


def slice_note(index: int, slices: int) -> str:
    read = f"Slice {index} of 0–{slices - 1} was read"
    return f"{read}; set slice for another, or to all for the volume."


def _on_channel(layout: Layout, names: Sequence[str]) -> str:
    c = layout.chosen["c"]
    if layout.other_channels:
        return (
            f"Polarisations: {layout.polarisation} is shown, and change is found in it and in "
            f"{listing(layout.other_channels)}. Set channel to one of them to take it alone."
        )
    others = listing(f"{i} for {name}" for i, name in enumerate(names) if i != c)
    read = f"Channel {c} of 0–{layout.size('c') - 1}{f' ({names[c]})' if names else ''} was read"
    return f"{read}; set channel {f'to {others}' if others else 'for another'}."
