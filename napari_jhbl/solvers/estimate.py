"""What solvers return, in the units of their problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from napari_jhbl.model.result import Convergence

# A map that few users ask for is made only when they do.
Lazy: TypeAlias = Callable[[], np.ndarray | None]


def absent() -> None:
    return None


@dataclass(frozen=True)
class Posterior:
    """Of the jumps. The maps broadcast to the shape of `Jumps.values`."""

    mean: np.ndarray
    convergence: tuple[Convergence, ...] = ()
    precision: Lazy = absent
    deviation: Lazy = absent


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`jumps` and the lazy maps are (axes, frames, H, W), and the others (frames, H, W)."""

    jumps: np.ndarray
    change: np.ndarray
    change_mask: np.ndarray
    images: np.ndarray | None
    convergence: tuple[Convergence, ...]
    change_power: int = 1  # 2 if `change` is a variance
    ratio_evidence: np.ndarray | None = None  # what a speckle mask was cut from, between frames
    precision: Lazy = absent
    weights: Lazy = absent
    deviation: Lazy = absent


def image_jumps(images: np.ndarray, axes: tuple[int, ...], periodic: bool) -> np.ndarray:
    """Each pixel less the one before it, along each axis."""
    jumps = np.empty((len(axes), *images.shape), np.float32)
    for along, axis in zip(jumps, axes, strict=True):
        source, target = np.moveaxis(images, axis, 0), np.moveaxis(along, axis, 0)
        np.subtract(source[1:], source[:-1], out=target[1:])
        target[0] = source[0] - source[-1] if periodic else 0
    return jumps


def per_frame(between_frames: np.ndarray) -> np.ndarray:
    """Give frame j the map between frames j − 1 and j, and frame 0 that of frame 1."""
    if not len(between_frames):
        return np.zeros((1, *between_frames.shape[1:]), between_frames.dtype)
    return np.concatenate([between_frames[:1], between_frames])
