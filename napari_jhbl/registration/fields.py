"""Fields that vary slowly over a body: its shading, or how far each part has moved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander

from napari_jhbl.registration.scan import Scan


@dataclass(frozen=True, eq=False)
class Polynomials:
    """Of a scan's indices, within the box around its body. Beyond the box they stay level."""

    low: np.ndarray
    high: np.ndarray
    degrees: np.ndarray  # (terms, axes)

    @classmethod
    def over(cls, scan: Scan, degree: int) -> "Polynomials":
        """The thin side of a slab gets a lower degree, but can always have a slope."""
        body = scan.indices(scan.body)
        low, high = body.min(axis=0) - 1, body.max(axis=0) + 1
        sides = (high - low) * scan.voxel
        limits = np.minimum(np.ceil(1.5 * degree * sides / sides.max()), scan.sides - 1)
        every = np.argwhere(np.ones(limits.astype(int) + 1))
        return cls(low, high, every[every.sum(axis=1) <= degree])

    @cached_property
    def orders(self) -> np.ndarray:
        return np.asarray(self.degrees.sum(axis=1))

    def at(self, indices: np.ndarray) -> np.ndarray:
        """(..., terms), from (..., axes)."""
        terms = np.ones((*indices.shape[:-1], len(self.degrees)), np.float32)
        for axis, degrees in enumerate(self.degrees.T):
            terms *= self._along(axis, indices[..., axis])[..., degrees]
        return terms

    def on_grid(self, weights: np.ndarray, lines: list[np.ndarray]) -> np.ndarray:
        """The sum of the terms, at each combination of the indices in `lines`."""
        field = np.zeros(self.degrees.max(axis=0) + 1, np.float32)
        field[tuple(self.degrees.T)] = weights
        for axis, line in enumerate(lines):
            field = np.tensordot(field, self._along(axis, line), (0, 1))
        return field

    def _along(self, axis: int, indices: np.ndarray) -> np.ndarray:
        share = np.clip((indices - self.low[axis]) / (self.high[axis] - self.low[axis]), 0, 1)
        return legvander(2 * share - 1, self.degrees[:, axis].max()).astype(np.float32)
