"""Turns what a SAR product's mask flags as layover or shadow into no-data."""

from dataclasses import replace

import numpy as np

from napari_jhbl.model.notes import warning
from napari_jhbl.reading.meaning.axes import middle_window
from napari_jhbl.reading.meaning.no_data import unfilled
from napari_jhbl.reading.meaning.stored import Index, Stored, stack
from napari_jhbl.reading.names.dates import dates_in
from napari_jhbl.reading.names.masks import MaskName, mask_named

APPLIED = "What the product's mask flags, such as layover and shadow, is no-data."
ASSUMED = warning(
    "A mask beside the images has the codes of layover and shadow, but not a known product's "
    "name. What it flags was taken as no-data. If it means something else, rename it."
)
UNKNOWN = warning(
    "A mask beside the images was not applied, since it may mean anything. If its zeros are the "
    "usable ground, end its name with layover_shadow_mask; if its ones are, with data_mask."
)
INVERTED = warning(
    "A layover mask has other codes than its name suggests. Its commonest value was taken for the "
    "usable ground, and the rest as no-data."
)
ELSEWHERE = warning("A layover mask was not applied, since it is on another grid than its image.")


def masked(stored: Stored, mask: Stored, name: MaskName) -> Stored:
    """The mask has the images' last axes, and may have an axis of length 1 where they have more."""
    extra = len(stored.shape) - len(mask.shape)
    fits = extra >= 0 and all(
        n in (1, m) for n, m in zip(mask.shape, stored.shape[extra:], strict=True)
    )
    grids = {own.geometry.transform for own in (stored, mask)} - {None}
    if not fits or mask.shape[-2:] != stored.shape[-2:] or len(grids) > 1:
        return stored.noting(ELSEWHERE) if name.usable else stored
    usable, note = _usable(stored, mask, name)
    if not usable:
        return stored.noting(note)

    def fetch(index: Index) -> np.ndarray:
        spans = zip(index[extra:], mask.shape, strict=True)
        own = tuple(i if n > 1 else slice(None) if isinstance(i, slice) else 0 for i, n in spans)
        seen = np.isin(np.nan_to_num(mask.fetch(own)), usable)  # 0 may be its no-data value
        return np.where(seen, stored.fetch(index), np.float32(np.nan))

    return replace(stored, fetch=fetch, dtype=np.result_type(stored.dtype, np.float32)).noting(note)


def without_mask_bands(stored: Stored, product: str) -> Stored:
    """Of (bands, H, W). A mask holds for the bands of its date, or for all if it has none.
    The `product`'s name may say what a band that is only called "mask" means."""
    names = [label.rpartition(" ")[2] for label in stored.labels]
    masks = {j: found for j, name in enumerate(names) if (found := mask_named(name))}
    kept = [j for j in range(len(names)) if j not in masks]
    if not masks or not kept:
        return stored

    def band(j: int) -> Stored:
        return replace(stored, shape=stored.shape[1:], fetch=lambda at: stored.fetch((j, *at)))

    days = [dates_in(label)[:1] for label in stored.labels]
    bands = {j: band(j) for j in kept}
    for m, name in masks.items():
        specified = mask_named(f"{product}_{names[m]}")
        meaning = specified if specified and specified.standard else name
        for j in (j for j in kept if days[m] in ([], days[j]) and name.goes_with(names[j])):
            bands[j] = masked(bands[j], band(m), meaning)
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


def _usable(stored: Stored, mask: Stored, name: MaskName) -> tuple[tuple[int, ...], str]:
    """The values of usable ground, with a note. Tools code it as 0 or as 1, and most ground is."""
    if name.standard:
        return name.usable, APPLIED
    window = middle_window((mask.shape[-2], mask.shape[-1]), 2048)
    codes, image = (own.fetch((*(0,) * (len(own.shape) - 2), *window)) for own in (mask, stored))
    codes = np.nan_to_num(codes)
    imaged = codes[~unfilled(image)]
    commonest = (int((imaged == 1).sum() > (imaged == 0).sum()),)
    if name.usable:
        belied = commonest != name.usable and (imaged == commonest).sum() > imaged.size / 2
        return (commonest, INVERTED) if belied else (name.usable, APPLIED)
    coded = np.isin(codes, (2, 3)).any() and np.isin(codes, (0, 1, 2, 3, 255)).all()
    return (commonest, ASSUMED) if coded else ((), UNKNOWN)
