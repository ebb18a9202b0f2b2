"""The Gaussian prior of `joint`: Wiener filtering of space-time patches, learned from a pilot."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy import fft, ndimage

from napari_jhbl.model.lanes import LANES, aligned_zeros
from napari_jhbl.model.threads import blocks, for_each
from napari_jhbl.solvers.kernels.patches import average_from_cells, filter_patches, sort_into_cells

WINDOW = 20  # frames
TILE = (64, 160)  # rows and columns that one task filters, within the cache


@dataclass(frozen=True)
class Grid:
    """Square patches, `stride` apart, moved by `shift` so that no two passes share their seams."""

    size: int
    stride: int
    shift: int = 0


def patch_filter(
    data: np.ndarray,
    pilot: np.ndarray,
    out: np.ndarray,
    grid: Grid,
    noise: float,
    share: float,
    colour: np.ndarray | None = None,
) -> None:
    """Filter (frames, H, W) `data` into `out`. A `share` of the data is measured, so noisy."""
    frames, height, width = data.shape
    # A signal's patches are one row high.
    window = _window(grid.size if height > 1 else 1, grid.size)
    variances = _variances(colour, window.shape)

    def filter_tile(tile: tuple[slice, slice, slice]) -> None:
        times, rows, columns = tile
        count = times.stop - times.start
        cells = _Cells(grid if height > 1 else Grid(1, 1), grid, rows, columns, (height, width))
        tiles = np.zeros((4, count, *cells.shape), np.float32)
        for source, target in ((data, tiles[0]), (pilot, tiles[1])):
            sort_into_cells(source[times], cells.rows, cells.columns, 1 / noise, target)
        offsets = np.add.outer(*cells.places(*map(np.arange, window.shape))).astype(int).ravel()
        bases = (_cosines(count), *map(_cosines, window.shape))
        longest = max(count * window.size, count**2, (grid.size + 2) ** 2)
        work = aligned_zeros(8, (longest + 1) * LANES)
        filter_patches(tiles, offsets, cells.patches, bases, window.ravel(), variances, share, work)
        corner = (rows.start, columns.start)
        average_from_cells(tiles[2], tiles[3], cells.inside, noise, corner, out[times])

    spans = (_time_windows(frames, grid.shift), blocks(height, TILE[0]), blocks(width, TILE[1]))
    for_each(filter_tile, list(product(*spans)))


class _Cells:
    """The layout of one tile, as `kernels.patches` describes it."""

    def __init__(
        self, down: Grid, across: Grid, rows: slice, columns: slice, image: tuple[int, int]
    ) -> None:
        self.rows, own_rows = _covering_pixels(down, rows, image[0])
        self.columns, own_columns = _covering_pixels(across, columns, image[1])
        self._line = self.columns.shape[1]
        count = self.rows.shape[1] * self._line
        self.shape = (down.stride, across.stride, count + LANES)
        self.inside = self.places(own_rows, own_columns)
        # Patches that wrap from one line of cells to the next touch the margin only.
        overhang = (down.size // down.stride - 1) * self._line + across.size // across.stride - 1
        self.patches = count - overhang

    def places(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each row and each column adds to a pixel's flat index."""
        down, across, cells = self.shape
        return (
            (rows % down * across * cells + rows // down * self._line).astype(np.uint32),
            (columns % across * cells + columns // across).astype(np.uint32),
        )


def _covering_pixels(grid: Grid, span: slice, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The pixels of all patches that touch `span`, and where `span` itself lies among them.

    They are mirrored at the image's borders, and shaped (stride, cells).
    """
    overlap = grid.size - grid.stride
    start = span.start - overlap - (span.start + grid.shift) % grid.stride
    count = -(-(span.stop + overlap - start) // grid.stride)
    pixels = np.arange(start, start + count * grid.stride) % (2 * length)
    mirrored = np.minimum(pixels, 2 * length - 1 - pixels).astype(np.uint32)
    return mirrored.reshape(count, -1).T.copy(), np.arange(span.start, span.stop) - start


def _time_windows(frames: int, shift: int) -> list[slice]:
    """Long sequences are cut into windows, at other frames in every other pass."""
    windows = blocks(frames, WINDOW)
    if len(windows) == 1 or shift % 2 == 0:
        return windows
    cuts = [0, *((window.start + window.stop) // 2 for window in windows), frames]
    return list(map(slice, cuts, cuts[1:]))


def _variances(colour: np.ndarray | None, shape: tuple[int, ...]) -> np.ndarray:
    if colour is None:
        return np.ones(np.prod(shape), np.float32)
    at = np.indices(shape) * np.divide(colour.shape, shape)[:, None, None]
    resampled = ndimage.map_coordinates(colour, at, order=1, mode="nearest")
    return np.square(resampled, dtype=np.float32).ravel()


@cache
def _window(height: int, width: int) -> np.ndarray:
    """Tapers each patch's share of the average, so that its border does not show."""
    return np.outer(np.kaiser(height, 2), np.kaiser(width, 2)).astype(np.float32)


@cache
def _cosines(size: int) -> np.ndarray:
    """The DCT matrix, with each entry in every lane."""
    matrix = aligned_zeros(size, size, LANES)
    matrix[...] = fft.dct(np.eye(size), axis=0, norm="ortho")[..., None]
    return matrix.ravel()
