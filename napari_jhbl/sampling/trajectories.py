"""Trajectories to simulate: golden-angle spokes and spirals."""

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.simulation import Simulation
from napari_jhbl.runtime.memory import require_memory
from napari_jhbl.sampling.masks import highest_frequency

BYTES_PER_SAMPLE = 100
GOLDEN_ANGLE = np.pi * (np.sqrt(5) - 1) / 2
COVERING_ARMS = 16  # this many spiral arms lie one cell apart at the rim
DENSER_CENTRE = 1.5  # an arm's radius grows as this power of its angle


def sampling_paths(shape: tuple[int, ...], simulation: Simulation) -> np.ndarray:
    """(frames, readouts, samples, 2), as (y, x) in cycles per field of view."""
    if len(shape) != 3:
        raise InputError("Spokes and spirals need images; these data are signals.")
    frames, side = shape[0], max(shape[1:])
    reach, count = highest_frequency(shape[1:], simulation), readout_count(shape[1:], simulation)
    if simulation.pattern == "spokes":
        path, turn = _spoke(reach), GOLDEN_ANGLE
    else:
        path, turn = _arm(reach), 2 * GOLDEN_ANGLE
    require_memory(BYTES_PER_SAMPLE * frames * count * len(path), f"Simulating {count} readouts")
    paths = np.exp(1j * turn * np.arange(frames * count)).reshape(frames, count, 1) * path
    return np.stack([paths.imag, paths.real], axis=-1) * np.array(shape[1:]) / side


def readout_count(plane: tuple[int, ...], simulation: Simulation) -> int:
    full = COVERING_ARMS if simulation.pattern == "spirals" else max(plane)
    return simulation.readouts or full // 4


def _spoke(reach: float) -> np.ndarray:
    """Two samples to a cell, as a scanner takes them."""
    return np.arange(-reach, reach, 0.5) + 0.25


def _arm(reach: float) -> np.ndarray:
    """Samples lie at most about a cell apart."""
    angle = 2 * np.pi * DENSER_CENTRE * reach / COVERING_ARMS
    along = np.linspace(0, 1, round(reach * (angle + 4)), endpoint=False)
    return reach * along**DENSER_CENTRE * np.exp(1j * angle * along)
