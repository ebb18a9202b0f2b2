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


def highest_frequency(plane: tuple[int, ...], simulation: Simulation) -> int:
    return min(max(plane) // 2, simulation.band_limit or max(plane))


def first_band(plane: tuple[int, ...], simulation: Simulation) -> tuple[int, int]:
    """Its start and width: as set, or the paper's, scaled to the highest frequency."""
    scale = 2 * highest_frequency(plane, simulation) / PAPER_SIZE
    start, width = (max(1, round(paper * scale)) for paper in PAPER_BANDS[len(plane)])
    return simulation.band_start or start, simulation.band_width or width


def _bands(frames: int, distances: list[np.ndarray], simulation: Simulation) -> np.ndarray:
    """True in each frame's band. Bands move outwards, and start over past the highest frequency."""
    plane = distances[0].shape
    highest = highest_frequency(plane, simulation)
    start, width = first_band(plane, simulation)
    if start > highest:
        raise InputError(
            f"The first missing frequency is {start}, but the highest one kept is {highest}."
        )
    apart = round(PAPER_SPACING * 2 * highest / PAPER_SIZE)
    spacing = width if len(plane) == 2 else max(width, apart)
    starts = np.resize(np.arange(start, highest + 1, spacing), frames)
    low = starts.reshape(-1, *[1] * len(plane))
    return np.logical_or.reduce([(k >= low) & (k < low + width) for k in distances])
