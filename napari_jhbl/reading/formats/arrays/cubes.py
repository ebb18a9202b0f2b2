"""What other variables add to a cube of images: dates, tracks, masks and more polarisations."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from napari_jhbl.model.notes import is_warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.cf.values import text
from napari_jhbl.reading.frames.part import Part
from napari_jhbl.reading.meaning.axis_evidence import TIMES
from napari_jhbl.reading.meaning.container import Container, last_name
from napari_jhbl.reading.meaning.layover import masked
from napari_jhbl.reading.meaning.stored import Stored, stack
from napari_jhbl.reading.names.dates import dates_in
from napari_jhbl.reading.names.masks import mask_named
from napari_jhbl.reading.names.patterns import channel_order
from napari_jhbl.reading.names.polarisations import (
    MATRIX_TERM,
    POLARISATION,
    polarisation,
    polarisation_of,
    polarisations,
)
from napari_jhbl.reading.names.sar_products import DIRECTION_TAG, TRACK_TAG, track_in_tags


def with_what_lies_beside(stored: Stored, name: str, file: Container) -> Stored:
    """Of the variable `name`."""
    if not (stored.labels or stored.geometry.frame_times):
        columns = (texts for _, texts in _columns(file, stored, TIMES.match))
        stored = replace(stored, labels=next((t for t in columns if all(map(dates_in, t))), ()))
    kind = polarisation(last_name(name))
    if stored.noise != "speckle" and not kind:
        return stored
    stated = dict(
        _columns(file, stored, lambda n: TRACK_TAG.fullmatch(n) or DIRECTION_TAG.fullmatch(n))
    )
    tracks = [
        track_in_tags(dict(zip(stated, own, strict=True)))
        for own in zip(*stated.values(), strict=False)
    ]
    known = tuple(tracks) if tracks and all(tracks) else stored.geometry.tracks
    stored = replace(stored, geometry=replace(stored.geometry, channel=kind or None, tracks=known))
    for other, mask in stored.beside.items():
        found = mask_named(last_name(other))
        if found and len(mask.shape) > 1 and (found.usable or stored.dtype.kind != "c"):
            stored = masked(stored, mask, found)
    return stored


def _columns(
    file: Container, stored: Stored, wanted: Callable[[str], object]
) -> Iterator[tuple[str, tuple[str, ...]]]:
    """As texts, the variables of a `wanted` name that have a value for each element of an axis."""
    lengths = (*stored.shape, 1) if stored.axes in ("yx", "xy") else stored.shape
    for name in (name for name in file.names if wanted(last_name(name))):
        if name in file.arrays and math.prod(file.arrays[name].shape) not in lengths:
            continue
        with suppress(ValueError, TypeError, KeyError):  # objects are never loaded
            if len(texts := tuple(map(text, file.value(name).ravel()))) in lengths:
                yield last_name(name), texts


def polarised(names: list[str], arrays: dict[str, Stored]) -> dict[str, str]:
    """By their polarisations, the variables that are alike in all else."""
    kinds = {
        n: kind
        for n, kind in zip(names, polarisations(names), strict=True)
        if polarisation_of(kind)
    }
    rest = {(POLARISATION.sub("", MATRIX_TERM.sub("", n)), arrays[n].shape) for n in kinds}
    if len(rest) > 1 or len(kinds) < 2:
        return {}
    return {
        kinds[name]: name for name in sorted(kinds, key=lambda name: channel_order(kinds[name]))
    }


def as_channels(channels: dict[str, Stored], reading: Reading) -> Stored | None:
    """Along a new first axis, if they are images and have no channels of their own."""
    first = next(iter(channels.values()))
    layout = Part.of(str(first.variable), first, reading).layout
    if layout.content == "kspace" or "c" in layout.axes or layout.shape != first.shape:
        return None
    dtype = np.result_type(*(own.dtype for own in channels.values()))
    joined = stack([own.fetch for own in channels.values()], first.shape, dtype=dtype)
    return replace(
        first,
        shape=joined.shape,
        dtype=dtype,
        fetch=joined.fetch,
        axes="c" + layout.axes,
        content="images",
        noise="speckle",
        variable=None,
        channels=tuple(channels),
        notes=(*filter(is_warning, layout.account), *first.notes),
    )
