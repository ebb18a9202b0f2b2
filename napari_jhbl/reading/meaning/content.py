"""Whether complex values are an image or its Fourier samples."""

from dataclasses import dataclass, replace

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.axes import Content
from napari_jhbl.reading.meaning.axis_evidence import LARGEST_KSPACE, plane_size, planes
from napari_jhbl.reading.meaning.stored import Stored


@dataclass(frozen=True)
class Verdict:
    content: Content
    reason: str
    sure: bool = True


GATHERED = Verdict("kspace", "the energy gathers at one frequency")
SPREAD = Verdict("images", "their energy is spread out")
# Distances from the peak, as shares of a side.
INNER, MIDDLE, OUTER = (0.02, 0.06), (0.1, 0.2), (0.3, 0.5)
FALLING = 2  # a ratio of typical energies that even ground does not show
OVERSAMPLED = 0.25  # the correlation of neighbouring pixels, which a receiver's noise lacks


def content_of(stored: Stored, axes: str, reading: Reading) -> Verdict:
    """By a few planes."""
    if plane_size(stored, axes) > LARGEST_KSPACE:
        return SPREAD
    others = [p for p, axis in enumerate(axes) if axis not in "yx" and stored.shape[p] > 1]
    count = 8 // max(len(others), 1)
    some = [planes(stored, axes, position, count, reading) for position in others or [-1]]
    from napari_jhbl.reading.meaning.kspace import looks_like_kspace, looks_like_spokes

    values = np.concatenate(some)
    lacking = _lacks_lines(values != 0) or _lacks_lines((values != 0).swapaxes(1, 2))
    if looks_like_kspace(values[:, None]):
        return GATHERED if lacking else _peak_or_target(values[:8])
    if looks_like_spokes(values[:, None]) and _peaks_as_readouts_do(values):
        return Verdict("kspace", "each line peaks as a readout does")
    return Verdict("kspace", "whole lines are missing") if lacking else SPREAD


def _peak_or_target(values: np.ndarray) -> Verdict:
    """The energy of k-space falls all the way from its centre, until only noise is left. A radar
    chip has a bright target in its middle too, but on level clutter."""
    values = np.nan_to_num(values.astype(complex), posinf=0, neginf=0)
    values /= np.abs(values).max()
    energy = np.sum(np.abs(values) ** 2, axis=0)
    if min(energy.shape) < 32 or (values == 0).mean() > 0.5:
        return GATHERED
    peak = np.unravel_index(energy.argmax(), energy.shape)
    steps = [
        (np.arange(n) - at + n // 2) % n - n // 2 for n, at in zip(energy.shape, peak, strict=True)
    ]
    distance = np.hypot(steps[0][:, None] / len(steps[0]), steps[1] / len(steps[1]))
    rings = [
        (low <= distance) & (distance < high) & (energy > 0) for low, high in (INNER, MIDDLE, OUTER)
    ]
    if not all(ring.any() for ring in rings):
        return GATHERED
    inner, middle, outer = (np.median(energy[ring]) for ring in rings)
    if middle > FALLING * outer:
        return GATHERED
    phases = np.exp(1j * np.angle(values)) * rings[2]
    alike = [
        abs(np.vdot(phases, np.roll(phases, 1, axis))) / np.abs(phases).sum() for axis in (1, 2)
    ]
    central = all(
        min(at, n - at, abs(at - n // 2)) <= 1 for n, at in zip(energy.shape, peak, strict=True)
    )
    if min(alike) > OVERSAMPLED:
        return Verdict("images", "a bright target lies on speckled ground", sure=not central)
    steep = energy.max() > 50 * inner > 50 * FALLING * outer
    if central:
        return replace(GATHERED, sure=bool(steep))
    return replace(
        GATHERED if steep else Verdict("images", "a bright patch lies on even ground"), sure=False
    )


def swings_about_zero(stored: Stored, axes: str, reading: Reading) -> bool:
    """Whether both parts of complex values are often positive and often negative."""
    if plane_size(stored, axes) > LARGEST_KSPACE:
        return False
    values = planes(stored, axes, -1, 1, reading)
    signs = (((part < 0).sum(), (part > 0).sum()) for part in (values.real, values.imag))
    return all(4 * min(counts) > max(counts) for counts in signs)


def _peaks_as_readouts_do(values: np.ndarray) -> bool:
    """In the middle or at the start, where a bright road or shore in an image seldom lies."""
    energy = np.nan_to_num(np.abs(values.astype(complex)) ** 2).sum(axis=0)
    profile = max(
        (energy.sum(axis=axis) for axis in (0, 1)), key=lambda along: along.max() / along.mean()
    )
    place = profile.argmax() / len(profile)
    return bool(min(place, abs(place - 0.5)) < 0.05)


def _lacks_lines(measured: np.ndarray) -> bool:
    """A complex image lacks rows only at its borders, or in a gap or two between bursts."""
    rows = measured.max(axis=2)
    if not rows.any() or measured[rows].mean() < 0.95:
        return False
    between = np.maximum.accumulate(rows, 1) & np.maximum.accumulate(rows[:, ::-1], 1)[:, ::-1]
    gaps = between & ~rows
    count = (gaps[:, 1:] & ~gaps[:, :-1]).sum(axis=1).max(initial=0)
    return bool(count >= 3 or (gaps != gaps[0]).any())
