"""Pools each pixel with those next to it."""

from collections.abc import Sequence

import numpy as np

SHARE = 0.2  # of a pooled value, that the pixel on each side gives


def pooled(values: np.ndarray, shares: Sequence[float] = (SHARE, SHARE)) -> np.ndarray:
    """The mean with the next pixels along the last axes, each of which has its axis' share.

    No-data stays so, and counts for nothing.
    """
    unknown = np.isnan(values)
    if not unknown.any():
        return _blurred(values, shares)
    weight = _blurred((~unknown).astype(np.float32), shares)
    return _blurred(np.where(unknown, 0, values), shares) / np.where(unknown, np.nan, weight)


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
