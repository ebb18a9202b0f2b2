"""Gives each image of a part the date, channel and track that its names and header state."""

from collections.abc import Iterator
from datetime import datetime
from itertools import product

from napari_jhbl.reading.frames.part import Frame, Part
from napari_jhbl.reading.names.patterns import AUXILIARY, Meaning
from napari_jhbl.reading.names.polarisations import polarisation_of, polarisations


def frames_of(part: Part, meaning: Meaning, stamp: datetime | None, t: int = 0) -> Iterator[Frame]:
    """Its slices and channels at the time `t`. `stamp` is the date in its header."""
    layout, stated = part.layout, part.stored.geometry.tracks or ()
    clocks = {**meaning.dates, "date in the header": stamp}
    track = _more_exact(stated[t] if t < len(stated) else "", meaning.track)
    for z, (c, band) in product(range(layout.size("z")), enumerate(_band_names(part))):
        channel = _channel(meaning.channel, band, part.stored.geometry.channel or "")
        yield Frame(part, (t, z, c), clocks, (meaning.slice, z), channel, track)


def _channel(named: str, band: str, stated: str) -> str:
    """From the words of a name, a band, and a part's one polarisation, which comes first."""
    if polarisation_of(band, sar=True):
        words = [band] if polarisation_of(named) else [band, named]
    else:
        words = ["" if polarisation_of(named) or AUXILIARY.search(named) else stated, named, band]
    return " ".join(filter(None, words))


def _more_exact(*tracks: str) -> str:
    return max(tracks, key=lambda track: (track.startswith("track"), bool(track)))


def _band_names(part: Part) -> list[str]:
    """A band's polarisation if that tells it from the others, and else its number and name."""
    stored, count = part.stored, part.layout.size("c")
    names = next((n for n in (stored.channels, stored.labels) if len(n) == count), [""] * count)
    kinds = [
        k or polarisation_of(n, True) for k, n in zip(polarisations(names), names, strict=True)
    ]
    if count == 1:
        return kinds
    return [
        kind if kind and kinds.count(kind) == 1 else f"#{c} {names[c]}".strip()
        for c, kind in enumerate(kinds)
    ]
