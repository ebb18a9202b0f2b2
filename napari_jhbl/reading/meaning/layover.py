"""Turns what a SAR product's mask flags as layover or shadow into no-data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_jhbl.model.notes import warning
from napari_jhbl.reading.meaning.axes import middle_window
from napari_jhbl.reading.meaning.stored import Index, Stored, stack
from napari_jhbl.reading.names.dates import dates_in
from napari_jhbl.reading.names.masks import mask_named

APPLIED = "What the product's mask flags, such as layover and shadow, is no-data."
ASSUMED = warning(
    "A mask beside the images has the codes of layover and shadow, but not a known product's "
    "name. What it flags was taken as no-data. If it means something else, rename it."
)
UNKNOWN = warning(
    "A mask beside the images was not applied, since it may mean anything. If its zeros are the "
    "usable ground, end its name with layover_shadow_mask; if its ones are, with data_mask."
)
ELSEWHERE = warning("A layover mask was not applied, since it is on another grid than its image.")


def masked(stored: Stored, mask: Stored, usable: Sequence[int]) -> Stored:
    """The mask has the images' last axes, and may have an axis of length 1 where they have more.
    Without `usable` values, its own must show them."""
    extra = len(stored.shape) - len(mask.shape)
    fits = extra >= 0 and all(
        n in (1, m) for n, m in zip(mask.shape, stored.shape[extra:], strict=True)
    )
    grids = {own.geometry.transform for own in (stored, mask)} - {None}
    if not fits or mask.shape[-2:] != stored.shape[-2:] or len(grids) > 1:
        return stored.noting(ELSEWHERE) if usable else stored
    note = APPLIED if usable else ASSUMED
    if not (usable := usable or _usable_by_codes(mask)):
        return stored.noting(UNKNOWN)

    def fetch(index: Index) -> np.ndarray:
        spans = zip(index[extra:], mask.shape, strict=True)
        own = tuple(i if n > 1 else slice(None) if isinstance(i, slice) else 0 for i, n in spans)
        seen = np.isin(np.nan_to_num(mask.fetch(own)), usable)  # 0 may be its no-data value
        return np.where(seen, stored.fetch(index), np.float32(np.nan))

    return replace(stored, fetch=fetch, dtype=np.result_type(stored.dtype, np.float32)).noting(note)


def without_mask_bands(stored: Stored) -> Stored:
    """Of (bands, H, W). A mask holds for the bands of its date, or for all if it has none."""
    names = [label.rpartition(" ")[2] for label in stored.labels]
    masks = {j: found for j, name in enumerate(names) if (found := mask_named(name))}
    kept = [j for j in range(len(names)) if j not in masks]
    if not masks or not kept:
        return stored

    def band(j: int) -> Stored:
        return replace(stored, shape=stored.shape[1:], fetch=lambda at: stored.fetch((j, *at)))

    days = [dates_in(label)[:1] for label in stored.labels]
    bands = {j: band(j) for j in kept}
    for m, (product, usable) in masks.items():
        for j in (j for j in kept if days[m] in ([], days[j]) and names[j].startswith(product)):
            bands[j] = masked(bands[j], band(m), usable)
    dtype, tracks = np.result_type(stored.dtype, np.float32), stored.geometry.tracks
    joined = stack([own.fetch for own in bands.values()], stored.shape[1:], dtype=dtype)
    return replace(
        stored,
        shape=joined.shape,
        dtype=dtype,
        fetch=joined.fetch,
        labels=tuple(stored.labels[j] for j in kept),
        geometry=replace(stored.geometry, tracks=tracks and tuple(tracks[j] for j in kept)),
        notes=tuple(dict.fromkeys(note for own in bands.values() for note in own.notes)),
    )


def _usable_by_codes(mask: Stored) -> tuple[int, ...]:
    """Products code unusable ground as 2 or 3, and the usable as 0 or 1."""
    first = (0,) * (len(mask.shape) - 2)
    window = middle_window((mask.shape[-2], mask.shape[-1]), 2048)
    codes = np.nan_to_num(mask.fetch((*first, *window)))
    if not np.isin(codes, (2, 3)).any() or not np.isin(codes, (0, 1, 2, 3, 255)).all():
        return ()
    return (int((codes == 1).sum() > (codes == 0).sum()),)
