"""Spokes or spiral arms with their trajectory, still in the file's units."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from napari_jhbl.model.checks import MIN_SIDE
from napari_jhbl.model.errors import InputError

LEAP = 0.3  # of the trajectory's reach: a longer step starts another readout


@dataclass(frozen=True)
class Spokes:
    samples: np.ndarray  # (frames, spokes, readout, coils); zero where unmeasured
    points: np.ndarray  # (frames, spokes, readout, 2), as (y, x)
    times: np.ndarray | None = None  # (frames, spokes), in ms

    @property
    def measured(self) -> np.ndarray:
        return (self.samples != 0).any(axis=-1)

    def cut(self, spokes_per_frame: int) -> Self:
        """The same spokes in the order of their measurement, in frames of a new length."""
        present = np.flatnonzero(self.measured.any(axis=-1))
        frames = len(present) // spokes_per_frame
        if not frames:
            raise InputError(
                f"it has {len(present)} spokes, too few for frames of {spokes_per_frame}."
            )
        taken = present[: frames * spokes_per_frame].reshape(frames, -1)
        place = np.unravel_index(taken, self.samples.shape[:2])
        times = None if self.times is None else self.times[place]
        return replace(self, samples=self.samples[place], points=self.points[place], times=times)


def readout_length(path: np.ndarray) -> int | None:
    """Of the spokes or arms that (samples, 2) points string together; None if they are strewn."""
    steps = np.linalg.norm(np.diff(path, axis=0), axis=-1)
    starts = 1 + np.flatnonzero(steps > LEAP * np.linalg.norm(path, axis=-1).max())
    length = int(np.gcd.reduce([len(path), *starts]))
    return length if length >= MIN_SIDE else None


def in_plane(points: np.ndarray) -> np.ndarray:
    """The two coordinates of (..., readout, 2 or 3) points. A third may be constant, or hold
    density weights as Gadgetron writes them, which unlike kz are never negative."""
    third = np.nan_to_num(points[..., 2:])
    along = np.ptp(third, axis=-2).any()
    if third.size and np.ptp(third) and (not along or third.min() < 0):
        raise InputError(
            "its trajectory is three-dimensional, and only planes are recovered. Make slices of "
            "a stack of stars or spirals first, by an inverse FFT along kz."
        )
    return points[..., :2]
