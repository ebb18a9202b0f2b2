"""SAR files that each hold many dates: one for each polarisation, or for each year."""

from collections.abc import Sequence
from dataclasses import replace

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.frames.labelling import frames_of
from napari_jhbl.reading.frames.part import Frame, Part
from napari_jhbl.reading.names.dates import is_dated
from napari_jhbl.reading.names.patterns import meanings
from napari_jhbl.reading.names.polarisations import POLARISATION, polarisation


def frames_of_stacks(parts: Sequence[Part], names: Sequence[str], reading: Reading) -> list[Frame]:
    """Empty if the parts, which have these `names`, are no such files."""
    kinds = [polarisation(name) for name in names]
    one_each = all(kinds) and len({POLARISATION.sub("", name) for name in names}) == 1
    if one_each and not reading.axes:
        parts = [_bands_as_frames(part) for part in parts]
    dated = all(map(_is_dated_sar, parts))
    if not (dated or one_each) or all(part.layout.size("t") == 1 for part in parts):
        return []
    frames: list[Frame] = []
    for part, kind in zip(parts, kinds, strict=True):
        labels = part.stored.labels if dated else [""] * part.layout.size("t")
        for t, own in enumerate(meanings(labels)):
            frames += frames_of(part, replace(own, channel=own.channel or kind), None, t)
    return frames


def _is_dated_sar(part: Part) -> bool:
    labels, sar = part.stored.labels, part.stored.noise == "speckle"
    return sar and len(labels) == part.layout.size("t") and all(map(is_dated, labels))


def _bands_as_frames(part: Part) -> Part:
    if part.layout.axes != "cyx" or part.stored.channels:
        return part
    return replace(part, layout=replace(part.layout, axes="tyx"))
