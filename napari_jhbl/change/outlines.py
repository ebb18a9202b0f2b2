"""How far a change reaches from its core: as far as it keeps a share of its own height."""

import numpy as np

RIM = 0.65  # of the threshold: what a pixel needs to join a core
HEIGHT, PLATEAU = 0.38, 0.8  # an outline's share of the height nearby; a flat part's evenness
NEARBY, FLAT, CORE_REACH = 6, 2, 12  # pixels to each side


def joined_to_cores(change: np.ndarray, cores: np.ndarray) -> np.ndarray:
    """The highest threshold at which a pixel is joined to a core, so that a mask is one cut."""
    ceiling = np.abs(change) * (_within_outline(change) / np.float32(RIM))
    joined = np.minimum(cores, ceiling)
    for _ in range(CORE_REACH):
        joined = np.maximum(_with_neighbours(joined, 1), _with_neighbours(joined.T, 1).T)
        np.minimum(joined, ceiling, out=joined)
    return joined


def highest(image: np.ndarray, reach: int) -> np.ndarray:
    """The maximum over a square, in steps that double: several times as fast as SciPy's filter."""
    covered = 0
    while covered < reach:
        step = min(covered + 1, reach - covered)
        image = _with_neighbours(_with_neighbours(image, step).T, step).T
        covered += step
    return image


def _with_neighbours(image: np.ndarray, step: int) -> np.ndarray:
    """The maximum of each row and those that lie `step` above and below it."""
    result = image.copy(order="K")
    np.maximum(result[step:], image[:-step], out=result[step:])
    np.maximum(result[:-step], image[step:], out=result[:-step])
    return result


def _within_outline(change: np.ndarray) -> np.ndarray:
    """False on the blurred skirt of a change. A weaker change beside it is flat, so is no skirt."""
    within = np.zeros(change.shape, bool)
    for signed in (change, -change):
        high = signed > HEIGHT * highest(signed, NEARBY)
        flat = -highest(-signed, FLAT) > PLATEAU * highest(signed, FLAT)
        within |= (signed > 0) & (high | highest(flat, FLAT))
    return within
