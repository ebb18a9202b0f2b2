"""Where an image lies among unnamed axes, by its values, if the shape leaves a doubt."""

import numpy as np

from napari_jhbl.reading.meaning.stored import Stored

SHORTEST = 8
RIVAL_SHARE = 3  # a side this many times shorter than the second longest is no image's
WINDOW = {2: 64, 3: 64, 4: 40}  # samples along each long axis, by their number
PEAKED, STEADIER = 10, 0.5


def plane_by_values(stored: Stored) -> tuple[int, int] | None:
    """The positions of the rows and the columns, if the values clearly show them."""
    sides = sorted(n for n in stored.shape if n > 1)
    if len(sides) < 3:
        return None
    long = [p for p, n in enumerate(stored.shape) if n >= max(SHORTEST, sides[-2] / RIVAL_SHARE)]
    if len(long) not in WINDOW or (len(long) == 2 and long[1] == long[0] + 1):
        return None
    half = WINDOW[len(long)] // 2
    index = tuple(
        slice(max(0, n // 2 - half), min(n, n // 2 + half)) if p in long else n // 2
        for p, n in enumerate(stored.shape)
    )
    sizes = np.asarray(stored.fetch(index)).astype(complex if stored.dtype.kind == "c" else float)
    sizes = np.nan_to_num(np.abs(sizes) if np.iscomplexobj(sizes) else sizes, posinf=0, neginf=0)
    sizes /= np.abs(sizes).max() or 1
    found = _peaked_axes(sizes**2) if stored.dtype.kind == "c" else []
    if not found and len(long) == 3:
        found = _varying_axes(sizes)
    return (long[found[0]], long[found[1]]) if len(found) == 2 else None


def _peaked_axes(energy: np.ndarray) -> list[int]:
    """The energy of k-space gathers along its two axes, and not along coils or time."""
    profiles = (
        np.moveaxis(energy, axis, 0).reshape(n, -1).sum(axis=1)
        for axis, n in enumerate(energy.shape)
    )
    return [a for a, p in enumerate(profiles) if p.any() and p.max() > PEAKED * np.median(p[p > 0])]


def _varying_axes(images: np.ndarray) -> list[int]:
    """A scene varies far less over time than over its rows and columns."""
    variances = [images.var(axis=axis).mean() for axis in range(3)]
    steadiest, *others = np.argsort(variances).tolist()
    clear = variances[steadiest] < STEADIER * variances[others[0]]
    return sorted(others) if clear and steadiest != 1 else []
