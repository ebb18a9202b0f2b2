"""Recognises k-space, and brings it into the centred convention."""

from typing import Any

import numpy as np
from numpy import fft  # SciPy's would delay `jhbl info`

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.notes import warning
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.axes import Layout
from napari_jhbl.reading.meaning.kspace_centre import Centring, find_centring, mean_energy, scaled
from napari_jhbl.reading.meaning.reference_scan import reference_beside
from napari_jhbl.reading.meaning.sampling_mask import checked_mask
from napari_jhbl.reading.meaning.stored import Stored

CALIBRATION = 12  # central lines that are enough to learn coil maps from
SPOKES = (
    "Each of its lines peaks as strongly as the next, as spokes and spiral arms do. If the data "
    "are not Cartesian, set trajectory."
)


def looks_like_kspace(values: np.ndarray) -> bool:
    """Whether (frames, coils, H, W) values peak at a middle or a corner, and more sharply than
    their transform does."""
    planes = scaled(values.reshape(-1, *values.shape[2:])[:8])
    energy, transformed = (np.sum(np.abs(x) ** 2, axis=0) for x in (planes, fft.fft2(planes)))
    peak = np.unravel_index(energy.argmax(), energy.shape)
    offsets = [(i / n + 0.25) % 0.5 - 0.25 for i, n in zip(peak, energy.shape, strict=True)]
    sharper = energy.max() * transformed.sum() > transformed.max() * energy.sum()
    return bool(sharper and np.abs(offsets).max() < 0.13)


def looks_like_spokes(kspace: np.ndarray) -> bool:
    """Whether the energy of (frames, coils, H, W) samples falls off along one axis only."""
    energy = mean_energy(kspace, (kspace != 0).any(axis=1))
    if min(energy.shape) < 8 or not np.nansum(energy):
        return False
    profiles = (np.nansum(energy, axis=axis) for axis in (0, 1))
    steep, flat = sorted(np.median(along[along > 0]) / along.max() for along in profiles)
    return bool(steep < 0.02 and flat > 0.3)


def as_measurements(
    kspace: np.ndarray,
    stored: Stored,
    layout: Layout,
    reading: Reading,
    notes: list[str],
    centring: Centring | None = None,
) -> Measurements:
    """`kspace` is (frames, coils, H, W), as `layout` arranged it. A volume has one `centring`."""
    if "y" not in layout.axes and layout.size("c") > 1:
        raise InputError("signals cannot have coils. Name both axes of the image, y and x.")
    mask, doubts = (None, []) if stored.mask is None else checked_mask(stored.mask, layout, kspace)
    notes = [*notes, *doubts]
    known: dict[str, Any] = {"geometry": layout.geometry(stored), "noise": stored.noise}
    measured = np.asarray(((kspace != 0).any(axis=1) if mask is None else mask).any(axis=0))
    if _lacks_calibration(measured, kspace) and (
        found := reference_beside(stored, layout, reading)
    ):
        notes, known["reference"] = [*notes, f"{found[0]} gives the coil maps only."], found[1]
    return on_grid(
        kspace, reading, notes, mask=mask, fixed=stored.centred, centring=centring, **known
    )


def on_grid(
    kspace: np.ndarray,
    reading: Reading,
    notes: list[str],
    *,
    mask: np.ndarray | None = None,
    reference: np.ndarray | None = None,
    fixed: bool = True,
    centring: Centring | None = None,
    **known: Any,
) -> Measurements:
    """From (frames, coils, H, W) samples; signals have one row. `known` goes to `Measurements`."""
    source = "zeros count as unmeasured" if mask is None else "by the file's mask"
    mask = (kspace != 0).any(axis=1) if mask is None else mask
    found = centring or find_centring(kspace, mask, reading, fixed)
    kspace, mask = found.applied(kspace), found.moved(mask)
    # Only a noiseless image of one value or one wave has next to nothing but empty lines.
    if 0.1 < (trimmed := mask & _filled_lines(kspace)).sum() / max(mask.sum(), 1) < 1:
        mask, source = trimmed, f"{source}, without its lines that are zero throughout"
    if reference is not None:
        own = find_centring(reference[None], (reference[None] != 0).any(axis=1), reading, fixed)
        reference = own.applied(reference)
    notes = [*notes, *found.notes(), f"Measured: {mask.mean():.0%} of k-space; {source}."]
    notes += [warning(SPOKES)] if looks_like_spokes(kspace) else []
    if kspace.shape[2] == 1:
        kspace, mask = kspace[:, 0, 0], mask[:, 0]
    elif kspace.shape[1] == 1:
        kspace = kspace[:, 0]
    return Measurements(kspace, mask, reference=reference, notes=notes, **known)


def without_oversampling(kspace: np.ndarray, size: int, axis: int) -> np.ndarray:
    """Keep the central `size` pixels along one axis. A partial echo's gap stays a gap."""
    from napari_jhbl.sampling.transform import frequencies, to_images, to_kspace

    lines = np.moveaxis(kspace, axis, -1)
    count = lines.shape[-1]
    measured = (lines.reshape(-1, count) != 0).any(axis=0)
    start = count // 2 - size // 2
    cropped = to_kspace(to_images(lines, 1)[..., start : start + size], 1)
    return np.moveaxis(cropped * measured[frequencies(size) * count // size + count // 2], -1, axis)


def _lacks_calibration(measured: np.ndarray, kspace: np.ndarray) -> bool:
    """Whether there are coils, and the frames together leave gaps around the middle."""
    rows, columns = (np.abs(np.arange(n) - n // 2 + 0.5) < CALIBRATION / 2 for n in measured.shape)
    return kspace.shape[1] > 1 and not measured[np.ix_(rows, columns)].all()


def _filled_lines(kspace: np.ndarray) -> np.ndarray:
    """(frames, H, W): all but the rows and columns of zeros, which are padding or were skipped."""
    filled = (kspace != 0).any(axis=1)
    columns = filled.any(axis=1, keepdims=True) | (filled.shape[1] == 1)
    return filled.any(axis=2, keepdims=True) & columns
