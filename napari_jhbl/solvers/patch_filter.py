"""The Gaussian prior of `joint`: Wiener filtering of stacks of patches, learned from a pilot."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import fft, ndimage

from napari_jhbl.runtime.lanes import BLOCK, LANES, aligned_zeros
from napari_jhbl.runtime.threads import blocks, for_each, in_batches, split, thread_count
from napari_jhbl.solvers.kernels.matching import LIKES_SEARCH, find_likes
from napari_jhbl.solvers.kernels.patches import filter_patches
from napari_jhbl.solvers.kernels.stacking import average, pad
from napari_jhbl.solvers.motion import Flow

WINDOW = 20  # frames
MARGIN = 16  # pixels around each frame, mirrored
LIKES = 8
# The coarse texture to expect in a busy component, and per misfit of the whole stack.
BUSY, BUSY_WITH_GAPS, PER_MISFIT = 0.3, 1.1, 5.2
FALLING = (1, 3)  # e-folds over the band, of the spectra of fine and of coarse texture
COPIED = 2**17  # pixels in one task that only copies
FEWEST_GROUPS = 4  # of 16 stacks, in one task
BATCH_PATCHES = 2**18  # for each thread, between two chances to cancel


@dataclass(frozen=True)
class Grid:
    """Square patches, `stride` apart, moved by `shift` so that no two passes share their seams."""

    size: int
    stride: int
    shift: int = 0


class PatchFilter:
    """For (frames, H, W) sequences of which a `share` is measured, and so is noisy.

    Its filters are iterators that pause now and then, for Cancel.
    """

    def __init__(self, shape: tuple[int, ...], share: float, colour: np.ndarray | None) -> None:
        frames, height, width = shape
        self._shape, self._share = (height, width), share
        self._flows: dict[tuple[int, int], Flow] = {}
        self._spectra = cache(partial(_spectra, colour))
        # A signal's patches are one row high.
        self._top = MARGIN if height > 1 else 0
        # Gaps hide texture from the pilot. What is busy in a signal is a jump, and no texture.
        busy = 0.0 if height == 1 else BUSY_WITH_GAPS if share < 1 else BUSY
        self._texture = (busy, 0.0)
        self._mirrored = tuple(
            np.pad(np.arange(length), margin, "symmetric")
            for length, margin in ((height, self._top), (width, MARGIN))
        )
        line = width + -width % LANES + 2 * MARGIN + LANES
        self._frames = aligned_zeros(4, min(frames, WINDOW), height + 2 * self._top, line)

    def through_time(
        self,
        data: np.ndarray,
        pilot: np.ndarray,
        out: np.ndarray,
        grid: Grid,
        noise: float,
        follows: bool,
    ) -> Iterator[float]:
        """Each stack is one patch in all frames, which stays in place or `follows` the motion."""
        for times in _time_windows(len(data), grid.shift):
            self._load(data[times], pilot[times], noise)
            count = times.stop - times.start
            flow = self._flow(times.start, count) if follows else None
            reach = flow.reach if flow else 0
            places = self._places(grid, reach)
            if flow and reach:
                places = places.repeat(count, axis=1)
                flow.carry(places, grid.size, grid.shift)
            yield from self._filter(self._corners(places, count), grid, reach, self._texture)
            self._unload(grid, noise, out[times])

    def among_likes(
        self, data: np.ndarray, pilot: np.ndarray, out: np.ndarray, grid: Grid, noise: float
    ) -> Iterator[float]:
        """Each stack is a patch of one (1, H, W) image, and the patches nearby most like it."""
        self._load(data, pilot, noise)
        corners = self._corners(self._places(grid, 0), 1).repeat(LIKES, axis=0)

        def find(stacks: slice) -> None:
            find_likes(self._frames[1, 0], grid.size, (stacks.start, stacks.stop), corners)

        for_each(find, split(corners.shape[1], thread_count()))
        yield from self._filter(corners, grid, LIKES_SEARCH, (BUSY, PER_MISFIT))
        self._unload(grid, noise, out)

    def _flow(self, start: int, count: int) -> Flow:
        """Each serves two passes, since the pilot changes little from one to the next."""
        if (start, count) in self._flows:
            return self._flows.pop((start, count))
        self._flows[start, count] = Flow(self._frames[1, :count], MARGIN, self._shape)
        return self._flows[start, count]

    def _load(self, data: np.ndarray, pilot: np.ndarray, noise: float) -> None:
        def load(frames: slice) -> None:
            pad(data[frames], self._mirrored, 1 / noise, self._frames[0, frames])
            pad(pilot[frames], self._mirrored, 1 / noise, self._frames[1, frames])
            self._frames[2:, frames] = 0

        for_each(load, blocks(len(data), COPIED // data[0].size))

    def _unload(self, grid: Grid, noise: float, out: np.ndarray) -> None:
        def unload(frames: slice) -> None:
            images = tuple(each[frames] for each in self._frames[1:])
            average(*images, self._tapers(grid), (self._top, MARGIN), noise, out[frames])

        for_each(unload, blocks(len(out), COPIED // out[0].size))

    def _tapers(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        return _taper(grid.size if self._top else 1), _taper(grid.size)

    def _places(self, grid: Grid, reach: int) -> np.ndarray:
        """(2, 1, stacks): y and x of each patch that may touch the image, row by row."""
        first = (grid.stride - grid.size - reach) // grid.stride * grid.stride
        first -= grid.shift % grid.stride
        ys, xs = (range(first, length + reach, grid.stride) for length in self._shape)
        return _lattice(ys if self._top else range(1), xs)

    def _corners(self, places: np.ndarray, frames: int) -> np.ndarray:
        """Flat indices into the frames. A patch beyond the margin stops outside the image."""
        y, x = (
            np.minimum(np.maximum(at, -MARGIN), n)
            for at, n in zip(places, self._shape, strict=True)
        )
        _, _, rows, line = self._frames.shape
        return y * line + x + ((np.arange(frames)[:, None] * rows + self._top) * line + MARGIN)

    def _filter(
        self, corners: np.ndarray, grid: Grid, reach: int, texture: tuple[float, float]
    ) -> Iterator[float]:
        members, count = corners.shape
        stacks = corners.take(np.arange(count + -count % LANES), axis=1, mode="clip")
        stacks = stacks.reshape(members, -1, LANES).swapaxes(0, 1).copy()
        window = np.outer(*self._tapers(grid))
        bases = (_cosines(members), *map(_cosines, window.shape))
        noise = self._spectra(window.shape)
        longest = max(members * (window.size + BLOCK), members**2, (grid.size + 2) ** 2) + LANES

        def filter_run(groups: slice) -> None:
            work, left = aligned_zeros(8, longest * LANES), count - groups.start * LANES
            filter_patches(
                self._frames,
                stacks[groups],
                left,
                bases,
                window,
                noise,
                (self._share, *texture),
                work,
            )

        runs = _runs(len(stacks), self._shape[1], grid, reach)
        for apart in (runs[::2], runs[1::2]):
            batches = in_batches(filter_run, apart, BATCH_PATCHES // stacks[runs[0]].size)
            yield from (done for done in batches if done < 1)


def _lattice(ys: range, xs: range) -> np.ndarray:
    # Neighbours in a vector lie apart: adding to what was just written would stall.
    apart = -(-BLOCK // xs.step)
    places = np.empty((2, len(ys), len(xs)), int)
    places[0], places[1] = np.array(ys)[:, None], [x for i in range(apart) for x in xs[i::apart]]
    return places.reshape(2, 1, -1)


def _runs(groups: int, width: int, grid: Grid, reach: int) -> list[slice]:
    """Runs of groups so long that every other one adds to other pixels, so threads need no lock."""
    span = (grid.size + 2 * reach) // grid.stride + 2
    fewest = -(-span * (width // grid.stride + span + 2) // LANES)
    count = groups // max(FEWEST_GROUPS, fewest)
    return split(groups, count - count % 4 or count)


def _time_windows(frames: int, shift: int) -> list[slice]:
    """Long sequences are cut into windows, at other frames in every other pass."""
    windows = blocks(frames, WINDOW)
    if len(windows) == 1 or shift % 2 == 0:
        return windows
    cuts = [0, *((window.start + window.stop) // 2 for window in windows), frames]
    return list(map(slice, cuts, cuts[1:]))


def _spectra(colour: np.ndarray | None, shape: tuple[int, ...]) -> np.ndarray:
    """Of the noise, and of fine and coarse texture, over a patch's DCT."""
    return np.array([_variances(colour, shape), *_textures(*shape)])


def _variances(colour: np.ndarray | None, shape: tuple[int, ...]) -> np.ndarray:
    if colour is None:
        return np.ones(np.prod(shape), np.float32)
    at = np.indices(shape) * np.divide(colour.shape, shape)[:, None, None]
    resampled = ndimage.map_coordinates(colour, at, order=1, mode="nearest")
    return np.square(resampled, dtype=np.float32).ravel()


def _textures(height: int, width: int) -> np.ndarray:
    """Spectra whose mean over all but the constant term is 1."""
    spectra = np.exp(-np.outer(FALLING, np.hypot(*np.indices((height, width))) / width))
    return (spectra / spectra[:, 1:].mean(axis=1, keepdims=True)).astype(np.float32)


@cache
def _taper(size: int) -> np.ndarray:
    """Of each patch's share of the average, so that its border does not show."""
    return np.kaiser(size, 2).astype(np.float32)


@cache
def _cosines(size: int) -> np.ndarray:
    """The DCT matrix, with each entry in every lane."""
    matrix = aligned_zeros(size, size, LANES)
    matrix[...] = fft.dct(np.eye(size), axis=0, norm="ortho")[..., None]
    return matrix.ravel()
