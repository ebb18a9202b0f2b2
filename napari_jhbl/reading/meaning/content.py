"""Whether complex values are an image or its Fourier samples."""

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.axis_evidence import LARGEST_KSPACE, plane_size, planes
from napari_jhbl.reading.meaning.stored import Stored


def why_kspace(stored: Stored, axes: str, reading: Reading) -> str | None:
    """What shows complex values to be Fourier samples, if anything does."""
    if plane_size(stored, axes) > LARGEST_KSPACE:
        return None
    others = [p for p, axis in enumerate(axes) if axis not in "yx" and stored.shape[p] > 1]
    count = 8 // max(len(others), 1)
    some = [planes(stored, axes, position, count, reading) for position in others or [-1]]
    # SciPy must not delay a refusal.
    from napari_jhbl.reading.meaning.kspace import looks_like_kspace, looks_like_spokes

    values = np.concatenate(some)
    if looks_like_kspace(values[:, None]):
        return "the energy gathers at one frequency"
    if looks_like_spokes(values[:, None]) and _peaks_as_readouts_do(values):
        return "each line peaks as a readout does"
    if _lacks_lines(values != 0) or _lacks_lines((values != 0).swapaxes(1, 2)):
        return "whole lines are missing"
    return None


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
