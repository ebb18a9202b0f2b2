"""A mask beside k-space: fitted to its axes, and checked against the samples."""

from itertools import compress

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.reading.meaning.axes import Layout
from napari_jhbl.reading.meaning.kspace_centre import scaled

PLANE = (-2, -1)
SOLID = 0.9  # the share of an outline's pixels whose neighbour belongs to it too


def checked_mask(
    mask: np.ndarray, layout: Layout, kspace: np.ndarray
) -> tuple[np.ndarray | None, list[str]]:
    """(frames, H, W) for (frames, coils, H, W) samples, or None if it is no sampling mask."""
    fitted = _fitted(mask, layout)
    energy = np.square(np.abs(scaled(kspace))).sum(axis=1)
    kept = energy[fitted].sum()
    for shift in (np.fft.fftshift, np.fft.ifftshift):
        moved = shift(fitted, PLANE)
        if np.array_equal(moved, energy > 0) and not np.array_equal(moved, fitted):
            return moved, ["The mask had its centre elsewhere than the samples, and was moved."]
    moved = np.fft.fftshift(fitted, PLANE)
    if energy[~fitted].all() and _is_outline(fitted):
        return None, ["The mask outlines an object, not the samples, and was passed over."]
    if energy[~fitted].any() and energy[moved].sum() > 4 * kept and not moved.all():
        return fitted, [
            warning("The mask leaves out the centre of k-space. Is its own in the corner?")
        ]
    return fitted, []


def _is_outline(mask: np.ndarray) -> bool:
    """One solid shape that is the same in all frames, and is made of no whole lines."""
    first = mask[0]
    if (
        not first.any()
        or not (mask == first).all()
        or first.all(axis=0).any()
        or first.all(axis=1).any()
    ):
        return False
    box = first.any(axis=1, keepdims=True) & first.any(axis=0)
    joined = min((first[1:] & first[:-1]).sum(), (first[:, 1:] & first[:, :-1]).sum())
    return bool(joined > SOLID * first.sum() and not (box == first).all())


def _fitted(mask: np.ndarray, layout: Layout) -> np.ndarray:
    """A mask may lack the coil axis, or hold for all frames and slices, or for all rows."""
    for absent in (
        "",
        "c",
        "_",
        "c_",
        "cz_",
        "czt_",
        "czty_",
        "cztx_",
        "cy_",
        "cx_",
        "czy_",
        "czx_",
    ):
        own = [axis not in absent for axis in layout.axes]
        needed = list(compress(layout.shape, own))
        # MATLAB stores a vector as a matrix.
        candidate = mask.ravel() if len(needed) == 1 else mask
        pairs = zip(candidate.shape, needed, strict=True)
        if candidate.ndim == len(needed) and all(have in (1, need) for have, need in pairs):
            spread = np.expand_dims(candidate != 0, tuple(np.flatnonzero(np.logical_not(own))))
            whole = np.broadcast_to(spread, layout.shape)
            return layout.arrange(whole[layout.index()]).max(axis=1)
    raise InputError(f"its mask has shape {mask.shape}, which does not fit {layout.shape}.")
