"""Sampling patterns: which Fourier samples each frame measures."""

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.simulation import Simulation
from napari_jhbl.sampling.transform import frequencies

PAPER_SIZE = 128
PAPER_SPACING = 10
PAPER_BANDS = {1: (23, 3), 2: (11, 10)}  # by dimension: the first frame's start, and the width


def sampling_mask(
    shape: tuple[int, ...], simulation: Simulation, rng: np.random.Generator
) -> np.ndarray:
    """True where measured, for a sequence of shape (frames, n) or (frames, H, W)."""
    distances = np.meshgrid(*(np.abs(frequencies(n)) for n in shape[1:]), indexing="ij")
    radius = np.maximum.reduce(distances)
    if simulation.pattern == "full":
        mask = np.ones(shape, bool)
    elif simulation.pattern == "random-rows":
        mask = random_rows(shape, simulation.acceleration, rng)
    else:
        layouts = {"ring": [radius], "cross": list(distances), "rows": [distances[0]]}
        mask = ~_bands(shape[0], layouts[simulation.pattern], simulation)
    return mask if simulation.band_limit is None else mask & (radius <= simulation.band_limit)


def random_rows(
    shape: tuple[int, ...], acceleration: float, rng: np.random.Generator
) -> np.ndarray:
    """Each frame keeps the central rows and its own draw of the others, denser near the centre."""
    frames, rows = shape[:2]
    distance = np.abs(frequencies(rows))
    density = 1 / (1 + 16 * distance / rows)
    # Ranking exponential draws over the density samples rows without replacement.
    rank = np.where(distance <= 2, distance - 3, rng.exponential(size=(frames, rows)) / density)
    kept = np.argsort(rank, axis=1)[:, : max(1, round(rows / acceleration))]
    mask = np.zeros(shape, bool)
    mask[np.arange(frames)[:, None], kept] = True
    return mask


def _bands(frames: int, distances: list[np.ndarray], simulation: Simulation) -> np.ndarray:
    """True in each frame's band. Bands move outwards, and start over past the highest frequency."""
    nyquist = max(int(distance.max()) for distance in distances)
    highest = min(nyquist, simulation.band_limit or nyquist)
    scale = 2 * highest / PAPER_SIZE
    paper_start, paper_width = PAPER_BANDS[distances[0].ndim]
    start = simulation.band_start or max(1, round(paper_start * scale))
    width = simulation.band_width or max(1, round(paper_width * scale))
    if start > highest:
        raise InputError(
            f"The first missing frequency is {start}, but the highest one kept is {highest}."
        )
    spacing = width if distances[0].ndim == 2 else max(width, round(PAPER_SPACING * scale))
    starts = np.resize(np.arange(start, highest + 1, spacing), frames)
    low = starts.reshape(-1, *[1] * distances[0].ndim)
    return np.logical_or.reduce([(k >= low) & (k < low + width) for k in distances])
