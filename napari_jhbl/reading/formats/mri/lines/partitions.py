"""The slices of a 3-D scan: the inverse transform across its partitions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_jhbl.reading.formats.mri.lines.scan import Axis

FEW_LINES = 0.1  # the share of lines with gaps that may be left out


@dataclass(frozen=True)
class Slab:
    """Some slices of a scan. A 2-D scan is a slab of one partition.

    Readouts are weighted and added into planes, which `slices` then transforms. For a single slice
    one plane is enough, so that a scan larger than the memory can be read.
    """

    size: int  # its partitions, measured or not
    wanted: Sequence[int]  # counted from its middle

    def planes(self, partitions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each readout's plane and weight."""
        if len(self.wanted) == 1:
            return np.zeros_like(partitions), self._weights(partitions)[0]
        return np.unique(partitions, return_inverse=True)[1], np.ones(len(partitions))

    def slices(self, planes: np.ndarray, partitions: np.ndarray) -> np.ndarray:
        if len(self.wanted) == 1:
            return planes
        return np.tensordot(self._weights(np.unique(partitions)).astype(np.complex64), planes, 1)

    def _weights(self, partitions: np.ndarray) -> np.ndarray:
        turns = np.outer(self.wanted, partitions) / self.size
        return np.asarray(np.exp(2j * np.pi * turns) / np.sqrt(self.size))


def depth(lines: np.ndarray, axis: Axis) -> int:
    """The number of partitions, measured or not. It is 1 for a 2-D scan."""
    span = int(np.ptp(lines["partition"])) + 1
    return 1 if span == 1 else max(span, axis.size)


def slices_fold(frames: np.ndarray, rows: np.ndarray, partitions: np.ndarray) -> bool:
    """Whether many lines lack partitions between others, which folds slices onto each other."""
    counts, gaps = _partitions_of_lines(frames, rows, partitions)
    return bool(gaps.sum() > FEW_LINES * np.count_nonzero(counts))


def whole_lines(frames: np.ndarray, rows: np.ndarray, partitions: np.ndarray) -> np.ndarray:
    """Which readouts lie on a line of their frame that can be transformed across the slices.

    Partial Fourier and an elliptical shutter leave out outer partitions, and only blur. A gap
    among the partitions would fold other slices in. A line that has fewer partitions than those
    beyond it belongs to a block for calibration, and shows a thicker slice than they do.
    """
    counts, gaps = _partitions_of_lines(frames, rows, partitions)
    before = np.maximum.accumulate(counts, axis=1)
    after = np.maximum.accumulate(counts[:, ::-1], axis=1)[:, ::-1]
    return (~gaps & (counts >= np.minimum(before, after) - 1))[frames, rows]


def _partitions_of_lines(
    frames: np.ndarray, rows: np.ndarray, partitions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(frames, rows): how many each line has, and whether there is a gap among them."""
    present = np.zeros((frames.max() + 1, rows.max() + 1, np.ptp(partitions) + 1), bool)
    present[frames, rows, partitions - partitions.min()] = True
    counts = present.sum(axis=-1)
    spans = present.shape[-1] - present.argmax(axis=-1) - present[..., ::-1].argmax(axis=-1)
    central = present[..., present.sum(axis=(0, 1)).argmax()]
    return counts, (counts > 0) & ((counts < spans) | ~central)
