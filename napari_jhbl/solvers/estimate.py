"""What solvers return, in the units of their problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from napari_jhbl.calibration.problem import Problem
from napari_jhbl.model.result import Convergence, Lazy, absent


@dataclass(frozen=True)
class Posterior:
    """Of the jumps. The maps broadcast to the shape of `Jumps.values`."""

    mean: np.ndarray
    convergence: tuple[Convergence, ...] = ()
    precision: Lazy = absent
    deviation: Lazy = absent
    automatic: Mapping[str, float] = field(default_factory=dict)  # what "auto" settings became


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`images` are (frames, H, W), and the other maps (axes, frames, H, W)."""

    jumps: np.ndarray
    images: np.ndarray | None
    convergence: tuple[Convergence, ...]
    complex_images: np.ndarray | None = None  # of which `images` are the magnitude
    # Where all frames were recovered together: the noise that their differences are held against.
    image_noise: float | None = None
    jump_noise: float | None = None  # that of y, where the jumps were estimated before the images
    precision: Lazy = absent
    weights: Lazy = absent
    deviation: Lazy = absent
    automatic: Mapping[str, object] = field(default_factory=dict)


def complex_maps(problem: Problem, estimate: Estimate) -> tuple[Lazy, Lazy]:
    """How to make the complex images, in the input's units, and the coil maps."""
    removed, solved = problem.sensitivities, estimate.complex_images
    if removed is None:
        return absent, absent
    return absent if solved is None else partial(removed.complex_images, solved), removed.coil_maps


def image_jumps(images: np.ndarray, axes: tuple[int, ...], periodic: bool) -> np.ndarray:
    """Each pixel less the one before it, along each axis."""
    jumps = np.empty((len(axes), *images.shape), np.float32)
    for along, axis in zip(jumps, axes, strict=True):
        source, target = np.moveaxis(images, axis, 0), np.moveaxis(along, axis, 0)
        np.subtract(source[1:], source[:-1], out=target[1:])
        target[0] = source[0] - source[-1] if periodic else 0
    return jumps
