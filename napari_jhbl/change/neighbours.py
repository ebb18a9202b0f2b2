"""What a pixel takes from those around it."""

from collections.abc import Sequence

import numpy as np

SHARE = 0.2  # of a pooled value, that the pixel on each side gives
JOINED = 8  # pixels: how far the rest of a patch may lie from its core


def pooled(values: np.ndarray, shares: Sequence[float] = (SHARE, SHARE)) -> np.ndarray:
    """The mean with the next pixels along the last axes, each of which has its axis' share.

    No-data stays so, and counts for nothing.
    """
    unknown = np.isnan(values)
    if not unknown.any():
        return _blurred(values, shares)
    weight = _blurred((~unknown).astype(np.float32), shares)
    return _blurred(np.where(unknown, 0, values), shares) / np.where(unknown, np.nan, weight)


def grown(cores: np.ndarray, allowed: np.ndarray, reach: int = JOINED) -> np.ndarray:
    """What `cores` reach in so many steps through `allowed`. Each of their bits spreads alone."""
    reached = cores & allowed
    for _ in range(reach):
        wider = reached.copy()
        for axis in range(-reached.ndim, 0):
            lower, upper = _sides(axis)
            wider[lower] |= reached[upper]
            wider[upper] |= reached[lower]
        wider &= allowed
        if np.array_equal(wider, reached):
            break
        reached = wider
    return reached


def highest_around(values: np.ndarray) -> np.ndarray:
    """The maximum over each pixel and the eight around it."""
    for axis in (-2, -1):
        (lower, upper), own = _sides(axis), values
        values = own.copy()
        np.maximum(values[lower], own[upper], out=values[lower])
        np.maximum(values[upper], own[lower], out=values[upper])
    return values


def _blurred(values: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    values = values.astype(np.float32)
    for axis, share in enumerate(shares, -len(shares)):
        if not share:
            continue
        lower, upper = _sides(axis)
        flow = values[upper] - values[lower]
        flow *= np.float32(share)
        values[lower] += flow
        values[upper] -= flow
    return values


def _sides(axis: int) -> tuple[tuple, tuple]:
    """All but the last, and all but the first, along an axis that is counted from the end."""
    rest = (slice(None),) * (-1 - axis)
    return (..., slice(None, -1), *rest), (..., slice(1, None), *rest)
