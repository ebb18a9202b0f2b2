"""Which frames and slices the overview shows."""

from typing import NamedTuple

import numpy as np

from napari_jhbl.saving.overview.view import voxel
from napari_jhbl.saving.summary import Summary

MOST_FRAMES, MOST_SLICES = 6, 4
COARSE = 4  # pixels: the step at which the body's outline is traced


def shown_frames(summary: Summary) -> list[int]:
    """The first, the last, and between them those that changed most."""
    between = peaks(summary.shares.sum(axis=1)[1:-1], MOST_FRAMES - 2)
    return [0, *sorted(1 + frame for frame in between), summary.frames - 1]


class Slices(NamedTuple):
    shown: list[int]  # the one that changed most comes first
    focus: tuple[int, ...]  # the voxel of that slice whose change weighs most


def chosen_slices(summary: Summary) -> Slices:
    """By the sum of their squared changes. If none changed, some from all over the volume."""
    if summary.frames == 1 or not summary.strongest.any():
        evenly = np.linspace(0, summary.shape[1], MOST_SLICES + 2)[1:-1].astype(int).tolist()
        return Slices(list(dict.fromkeys(evenly)), ())
    weights = np.square(summary.largest_change, dtype=float)
    if summary.geometry.visits:  # scalp and neck differ at every visit, and would hide a lesion
        weights *= 1 + _depth(summary) ** 3
    totals = weights.sum(axis=(1, 2))
    first, *others = peaks(totals, MOST_SLICES)
    focus = np.unravel_index(weights[first].argmax(), weights[first].shape)
    return Slices([first, *(z for z in others if totals[z])], (first, *map(int, focus)))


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


def _depth(summary: Summary) -> np.ndarray:
    """How far each voxel lies inside the body and the scan."""
    from scipy import ndimage

    coarse = np.nan_to_num(summary.images[0][:, ::COARSE, ::COARSE])
    body = [ndimage.binary_fill_holes(plane) for plane in coarse > coarse.mean()]
    steps = np.multiply(voxel(summary.geometry, summary.shape)[0], (1, COARSE, COARSE))
    depth = ndimage.distance_transform_edt(np.pad(body, 1), steps)[1:-1, 1:-1, 1:-1]
    rows, columns = (np.arange(n) // COARSE for n in summary.shape[2:])
    return depth[:, rows][:, :, columns]
