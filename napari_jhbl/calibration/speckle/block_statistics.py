"""Statistics of 8×8 blocks of neighbouring frames, from which speckle is recognised."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

SIDE = 8
FEWEST_BLOCKS, BLOCKS_ACROSS, MOST_PAIRS = 16, 28, 5
ORDER = np.add.outer(np.arange(SIDE), np.arange(SIDE))  # of a block's DCT coefficients
COARSE, MIDDLE, FINE, GRAIN = (1, 2), (3, 5), (9, 14), (3, 8)
SCATTERERS = 3  # in a block
TINY = 1e-300


@dataclass(frozen=True)
class Grain:
    """(frames, blocks, SIDE, SIDE) of one frame or two, from the darkest block to the brightest."""

    blocks: np.ndarray

    @cached_property
    def level(self) -> np.ndarray:
        return _level(self.blocks)

    @cached_property
    def strength(self) -> np.ndarray:
        """Each block's noise. Texture is not in the frames' difference, nor change in a frame."""
        return np.minimum(*(_band(energy, GRAIN) for energy in self._energies))

    @cached_property
    def white_strength(self) -> np.ndarray:
        """The same for white noise, from single pixels, where a sharp edge does not count."""
        crossed = np.diff(np.diff(self.blocks, axis=2), axis=3) / 2
        own, unshared = (
            np.quantile(np.abs(x), 0.68, (-2, -1)) for x in (crossed, _unshared(crossed))
        )
        return np.minimum(np.sqrt(np.square(own).mean(axis=0)), unshared) + TINY

    def fall(self, band: tuple[int, int], among: slice = slice(None)) -> float:
        """A band of the spectrum over the middle one: 1 for white noise."""
        energy = self._energies[1][among]
        return float(np.median(_band(energy, band) / _band(energy, MIDDLE)))

    @cached_property
    def skew(self) -> float:
        """The skewness of the noise. That of a scene which both frames show cancels."""
        centred = self.blocks - self.blocks.mean(axis=(2, 3), keepdims=True)
        squares = np.square(_unshared(centred))
        third = (squares * centred.sum(axis=0)).mean(axis=(1, 2))
        return float(np.median(third / (squares.mean(axis=(1, 2)) ** 1.5 + TINY)))

    @cached_property
    def spread(self) -> float:
        """The standard deviation of the noise within a typical block."""
        return float(np.median(_unshared(self.blocks).std(axis=(1, 2))))

    def in_logs(self) -> "Grain":
        return Grain(
            np.log(np.maximum(self.blocks, 0.01 * np.abs(self.level)[:, None, None] + TINY))
        )

    def noisiest(self) -> "Grain":
        return max((Grain(frame[None]) for frame in self.blocks), key=lambda one: one.spread)

    @cached_property
    def _energies(self) -> tuple[np.ndarray, np.ndarray]:
        spectra = fft.dctn(self.blocks, axes=(2, 3), norm="ortho")
        return np.square(spectra).mean(axis=0), np.square(_unshared(spectra))


def grains(images: np.ndarray) -> list[Grain]:
    """Of a few pairs of neighbours among real (frames, H, W) images. Too little data gives none."""
    if min(images.shape[1:]) < SIDE:
        return []
    count = min(max(len(images) - 1, 1), MOST_PAIRS)
    starts = np.linspace(0, max(len(images) - 2, 0), count).astype(int)
    pairs = [_lively_blocks(images[start : start + 2]) for start in starts]
    return [Grain(blocks) for blocks in pairs if blocks.shape[1] >= FEWEST_BLOCKS]


def _lively_blocks(frames: np.ndarray) -> np.ndarray:
    """Masked, saturated and empty blocks are left out."""
    down, across = (max(SIDE // 2, length // BLOCKS_ACROSS) for length in frames.shape[1:])
    grid = sliding_window_view(frames, (SIDE, SIDE), (1, 2))[:, ::down, ::across]
    blocks = grid.reshape(len(frames), -1, SIDE, SIDE).astype(float)
    blocks = blocks[:, (np.abs(blocks) < 1e30).all(axis=(0, 2, 3))]
    flat = (np.diff(blocks, axis=3) == 0).mean(axis=(2, 3)).max(axis=0) > 0.4
    blocks = blocks[:, ~flat]
    return blocks[:, np.argsort(_level(blocks))]


def _level(blocks: np.ndarray) -> np.ndarray:
    """The mean, without the scatterers."""
    values = np.sort(blocks.reshape(*blocks.shape[:2], SIDE**2), axis=2)
    return values[..., :-SCATTERERS].mean(axis=(0, 2))


def _unshared(frames: np.ndarray) -> np.ndarray:
    return frames[0] if len(frames) == 1 else (frames[1] - frames[0]) / np.sqrt(2)


def _band(energy: np.ndarray, band: tuple[int, int]) -> np.ndarray:
    return np.sqrt(energy[:, (band[0] <= ORDER) & (band[1] >= ORDER)].mean(axis=1) + TINY)
