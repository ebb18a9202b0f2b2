"""Recognises k-space, and brings it into the centred convention."""

from itertools import compress

import numpy as np
from scipy import fft

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.errors import InputError
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.axes import Layout
from napari_jhbl.reading.stored import Stored
from napari_jhbl.sampling.spectrum import time_average
from napari_jhbl.sampling.transform import frequencies, to_images, to_kspace

AXIS_WORDS = {-2: "rows", -1: "columns"}
HALF_SHIFTS = {"no": (), "yes": (-2, -1), "rows": (-2,), "columns": (-1,)}
CLEAR = 3  # a ratio of energies that leaves no doubt


def looks_like_kspace(values: np.ndarray) -> bool:
    """Whether (frames, coils, H, W) values peak at a middle or a corner, and more sharply than
    their transform does."""
    planes = _scaled(values.reshape(-1, *values.shape[2:])[:8])
    energy, transformed = (np.sum(np.abs(x) ** 2, axis=0) for x in (planes, fft.fft2(planes)))
    peak = np.unravel_index(energy.argmax(), energy.shape)
    offsets = [(i / n + 0.25) % 0.5 - 0.25 for i, n in zip(peak, energy.shape, strict=True)]
    sharper = energy.max() * transformed.sum() > transformed.max() * energy.sum()
    return bool(sharper and np.abs(offsets).max() < 0.13)


def as_measurements(
    kspace: np.ndarray, stored: Stored, layout: Layout, reading: Reading, notes: list[str]
) -> Measurements:
    """`kspace` is (frames, coils, H, W), as `layout` arranged it."""
    mask = (kspace != 0).any(axis=1) if stored.mask is None else _fit_mask(stored.mask, layout)
    mask = np.broadcast_to(mask, kspace[:, 0].shape)
    if (reading.centre, stored.centred) == ("auto", True):
        corner: tuple[int, ...] = ()
    else:
        corner = _corner_axes(kspace, reading.centre)
    if corner:
        kspace, mask = fft.fftshift(kspace, corner), fft.fftshift(mask, corner)
    notes.append(
        f"Centre of k-space: at the start of the {_words(corner)}, and was moved to the middle."
        if corner
        else "Centre of k-space: in the middle."
    )
    shifted = HALF_SHIFTS.get(reading.half_shift)
    if shifted is None:
        shifted = () if stored.centred else _shifted_axes(kspace, mask, corner)
    for axis in shifted:
        size = kspace.shape[axis]
        ramp = np.exp(2j * np.pi * frequencies(size) * (size // 2) / size).astype(np.complex64)
        kspace = kspace * ramp.reshape(-1, *[1] * (-1 - axis))
    if shifted:
        notes.append(f"A half-image shift of the {_words(shifted)} was undone (half_shift).")
    source = "zeros count as unmeasured" if stored.mask is None else "by the file's mask"
    notes.append(f"Measured: {mask.mean():.0%} of k-space; {source}.")
    if "y" not in layout.axes:
        kspace, mask = kspace[:, 0, 0], mask[:, 0]
    elif kspace.shape[1] == 1:
        kspace = kspace[:, 0]
    if "y" not in layout.axes and layout.size("c") > 1:
        raise InputError("signals cannot have coils. Name both axes of the image, y and x.")
    return Measurements(
        kspace, mask, geometry=layout.geometry(stored), notes=notes, **stored.extras
    )


def crop_field_of_view(kspace: np.ndarray, size: int, axis: int) -> np.ndarray:
    """Remove readout oversampling: keep the central `size` pixels along one axis."""
    lines = to_images(np.moveaxis(kspace, axis, -1), 1)
    start = lines.shape[-1] // 2 - size // 2
    return np.moveaxis(to_kspace(lines[..., start : start + size], 1), -1, axis)


def _words(axes: tuple[int, ...]) -> str:
    return " and ".join(AXIS_WORDS[axis] for axis in axes)


def _scaled(values: np.ndarray) -> np.ndarray:
    """Finite, and of a size whose squares do not overflow."""
    finite = np.where(np.isfinite(values), values, np.float32(0))
    return finite / (np.abs(finite).max() or 1)


def _ends_and_middle(energy: np.ndarray, axis: int) -> tuple[float, float]:
    profile = np.moveaxis(energy, axis, 0).reshape(energy.shape[axis], -1).sum(axis=1)
    near = np.abs(frequencies(len(profile))) <= len(profile) // 16
    return profile[fft.ifftshift(near)].sum(), profile[near].sum()


def _corner_axes(kspace: np.ndarray, centre: str) -> tuple[int, ...]:
    axes = tuple(axis for axis in AXIS_WORDS if kspace.shape[axis] > 1)
    if centre != "auto":
        return axes if centre == "corner" else ()
    energy = np.abs(_scaled(kspace[:8])) ** 2
    shares = {axis: _ends_and_middle(energy, axis) for axis in axes}
    return tuple(axis for axis, (ends, middle) in shares.items() if ends > CLEAR * middle)


def _shifted_axes(kspace: np.ndarray, mask: np.ndarray, corner: tuple[int, ...]) -> tuple[int, ...]:
    """The axes along which the image is split. An FFT that left the centre of k-space in the
    corner usually took the image's origin to be there too."""
    if kspace.shape[-2] == 1:
        return corner
    energy = np.abs(to_images(time_average(_scaled(kspace), mask))) ** 2
    shares = [_ends_and_middle(energy, axis) for axis in AXIS_WORDS]
    # An empty middle with both borders full is a split object. So is one whose other axis is.
    split = [ends > CLEAR * middle for ends, middle in shares]
    whole = [middle > CLEAR * ends for ends, middle in shares]
    return tuple(
        axis
        for i, axis in enumerate(AXIS_WORDS)
        if split[i] or (not whole[i] and (split[1 - i] or (axis in corner and not whole[1 - i])))
    )


def _fit_mask(mask: np.ndarray, layout: Layout) -> np.ndarray:
    """A mask may lack the coil axis, or hold for all frames and slices, or for all rows."""
    for absent in ("", "c", "_", "c_", "cz_", "czt_", "czty_", "cztx_"):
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
