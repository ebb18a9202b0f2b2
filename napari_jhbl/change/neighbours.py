"""What a pixel takes from those around it."""

from collections.abc import Sequence

import numpy as np


def pooled(values: np.ndarray, shares: Sequence[float] = (0.25, 0.25)) -> np.ndarray:
    """The mean with the next pixels along the last axes, each of which has its axis' share.

    No-data stays so, and counts for nothing.
    """
    unknown = np.isnan(values)
    if not unknown.any():
        return _blurred(values, shares)
    weight = _blurred((~unknown).astype(np.float32), shares)
    return _blurred(np.where(unknown, 0, values), shares) / np.where(unknown, np.nan, weight)


def grown(cores: np.ndarray, allowed: np.ndarray, reach: int) -> np.ndarray:
    """What `cores` reach in so many steps through `allowed`. Both are (frames, *space).

    They hold bits, each of which spreads on its own.
    """
    reached = cores & allowed
    for frame, room in zip(reached, allowed, strict=True):
        count = 0
        for _ in range(reach):
            if count == (count := np.count_nonzero(frame)):
                break
            wider = frame.copy()
            for axis in range(frame.ndim):
                lower, upper = _sides(axis - frame.ndim)
                wider[lower] |= frame[upper]
                wider[upper] |= frame[lower]
            np.bitwise_and(wider, room, out=frame)
    return reached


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
