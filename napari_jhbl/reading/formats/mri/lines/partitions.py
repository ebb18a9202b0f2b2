"""One slice of a 3-D scan: the inverse transform across its partitions, as a weighted sum."""

from collections.abc import Callable

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.reading.formats.mri.lines.scan import Axis

Weigh = Callable[[np.ndarray], np.ndarray]  # `slice_weights` of one slice
FEW_LINES = 0.1  # the share of lines with gaps that may be left out


def depth(lines: np.ndarray, axis: Axis) -> int:
    """The number of partitions, measured or not. It is 1 for a 2-D scan."""
    span = int(np.ptp(lines["partition"])) + 1
    return 1 if span == 1 else max(span, axis.size)


def slice_weights(partitions: np.ndarray, size: int, number: int) -> np.ndarray:
    """`number` is counted from the middle of the slab."""
    return np.exp(2j * np.pi * partitions * number / size) / np.sqrt(size)


def whole_lines(frames: np.ndarray, rows: np.ndarray, partitions: np.ndarray) -> np.ndarray:
    """Which readouts lie on a line of their frame that can be transformed across the slices.

    Partial Fourier and an elliptical shutter leave out outer partitions, and only blur. A gap
    among the partitions would fold other slices in. A line that has fewer partitions than those
    beyond it belongs to a block for calibration, and shows a thicker slice than they do.
    """
    present = np.zeros((frames.max() + 1, rows.max() + 1, np.ptp(partitions) + 1), bool)
    present[frames, rows, partitions - partitions.min()] = True
    counts = present.sum(axis=-1)
    spans = present.shape[-1] - present.argmax(axis=-1) - present[..., ::-1].argmax(axis=-1)
    central = present[..., present.sum(axis=(0, 1)).argmax()]
    gaps = (counts > 0) & ((counts < spans) | ~central)
    if gaps.sum() > FEW_LINES * np.count_nonzero(counts):
        raise InputError(
            "it is a 3-D scan that lacks partitions between others, so its slices fold onto each "
            "other. Only planes are recovered: fill the partitions first, as by GRAPPA or BART."
        )
    before = np.maximum.accumulate(counts, axis=1)
    after = np.maximum.accumulate(counts[:, ::-1], axis=1)[:, ::-1]
    return (~gaps & (counts >= np.minimum(before, after) - 1))[frames, rows]
