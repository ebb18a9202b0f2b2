"""The sample of a large scene that its statistics are learned from, whole or in tiles."""

import numpy as np

from napari_jhbl.model.threads import split

WINDOW, WINDOWS_ACROSS = 128, 4


def sample_spans(length: int) -> list[slice]:
    """All of a short side, or evenly spread windows of a long one."""
    if length <= WINDOW * WINDOWS_ACROSS:
        return [slice(0, length)]
    starts = ((part.start + part.stop - WINDOW) // 2 for part in split(length, WINDOWS_ACROSS))
    return [slice(start, start + WINDOW) for start in starts]


def mosaic(images: np.ndarray) -> np.ndarray:
    """Windows of (frames, H, W) images, side by side. A mosaic is its own mosaic."""
    rows, columns = map(sample_spans, images.shape[1:])
    return np.block([[images[:, down, across] for across in columns] for down in rows])
