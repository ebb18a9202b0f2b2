"""Which frames and slices the overview shows."""

import numpy as np

from napari_jhbl.saving.summary import MAJOR_DARKER, Summary

MOST_FRAMES, MOST_SLICES = 6, 4


def shown_frames(summary: Summary) -> list[int]:
    """The first, the last, and between them those that changed most."""
    between = peaks(summary.shares.sum(axis=1)[1:-1], MOST_FRAMES - 2)
    return [0, *sorted(1 + frame for frame in between), summary.frames - 1]


def shown_slices(summary: Summary) -> list[int]:
    """Those with the most major change, in that order. If none changed, some from all over."""
    marks = summary.strongest
    weights = (marks >= MAJOR_DARKER).sum(axis=(1, 2)) + (marks > 0).sum(axis=(1, 2)) / 10
    if weights.any():
        return [index for index in peaks(weights, MOST_SLICES) if weights[index]]
    evenly = np.linspace(0, len(weights), MOST_SLICES + 2)[1:-1]
    return list(dict.fromkeys(evenly.astype(int).tolist()))


def peaks(weights: np.ndarray, most: int) -> list[int]:
    """The heaviest first. One near an earlier one counts for less, since it shows much the same."""
    places = np.arange(len(weights))
    weights = weights + 1e-6 * (weights.max() or 1)
    distance = np.full(len(weights), len(weights))
    chosen = []
    for _ in range(min(most, len(weights))):
        novelty = np.minimum(8 * distance / len(weights), 1) ** 2 + 1e-3 * distance / len(weights)
        chosen.append(int((weights * novelty).argmax()))
        distance = np.minimum(distance, np.abs(places - chosen[-1]))
    return chosen
