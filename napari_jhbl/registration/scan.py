"""An image or a volume with its place in the world, and its coarser copies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from napari_jhbl.model.geometry import Geometry

BLUR = 0.6  # of a coarser copy, in its spacing
AIR = 0.15  # of the bright tissue's level
BODY_SAMPLES = 48  # along the longest side, to find the body by


@dataclass(frozen=True, eq=False)
class Scan:
    """Points are arrays whose last axis holds the two or three coordinates."""

    values: np.ndarray  # (H, W) or (slices, H, W)
    affine: np.ndarray  # square: from an index, with a 1 appended, to the world

    @classmethod
    def of(cls, values: np.ndarray, geometry: Geometry) -> "Scan":
        """A volume lies in the patient if its geometry says where. An image lies in its plane."""
        if values.ndim == 3 and geometry.affine is not None:
            placed = np.reshape(geometry.affine, (3, 4))[:, [2, 1, 0, 3]]
            return cls(values, np.vstack([placed, [0, 0, 0, 1]]))
        rows, columns = geometry.pixel_size or (1.0, 1.0)
        sizes = (geometry.slice_spacing or max(rows, columns), rows, columns)
        return cls(values, np.diag([*sizes[-values.ndim :], 1.0]))

    @staticmethod
    def unit(geometry: Geometry) -> str:
        """Of the world in which `of` places a scan."""
        if geometry.affine is not None:
            return "mm"
        return (geometry.unit or "units") if geometry.pixel_size else "pixels"

    @property
    def voxel(self) -> np.ndarray:
        return np.linalg.norm(self.affine[:-1, :-1], axis=0)

    @property
    def sides(self) -> np.ndarray:
        return np.array(self.values.shape)

    def world(self, indices: np.ndarray) -> np.ndarray:
        return transformed(self.affine, indices)

    def indices(self, points: np.ndarray) -> np.ndarray:
        return transformed(np.linalg.inv(self.affine), points)

    def holds(self, *indices: np.ndarray, margin: float = 0.5) -> np.ndarray:
        """Of points that are given by an array for each axis."""
        along = zip(indices, self.values.shape, strict=True)
        return np.asarray(
            np.logical_and.reduce([(i >= -margin) & (i <= n - 1 + margin) for i, n in along])
        )

    @cached_property
    def brightness(self) -> np.ndarray:
        """Real and finite: no-data is as dark as the darkest pixel."""
        values = np.abs(self.values) if self.values.dtype.kind == "c" else self.values
        values = values.astype(np.float32, copy=False)
        known = np.isfinite(values)
        if known.all():
            return values
        return np.where(known, values, values[known].min() if known.any() else np.float32(0))

    @cached_property
    def body(self) -> np.ndarray:
        """Points that are spread evenly over all that is brighter than air."""
        coarse = self.coarser((self.sides * self.voxel).max() / BODY_SAMPLES)
        dark, bright = np.quantile(coarse.values, (0.01, 0.995))
        return coarse.world(np.argwhere(coarse.values >= dark + AIR * (bright - dark)))

    @cached_property
    def size(self) -> float:
        """The body's longest side, and no less than a few voxels."""
        sides = np.ptp(self.indices(self.body), axis=0) * self.voxel
        return float(max(sides.max(), 8 * self.voxel.min()))

    def binned(self, spacing: float) -> "Scan":
        """The means of blocks of at most this size."""
        factors = np.clip((spacing / self.voxel + 0.01).astype(int), 1, (self.sides + 1) // 2)
        affine = np.diag([*factors, 1.0])
        affine[:-1, -1] = (factors - 1) / 2
        return Scan(block_means(self.brightness, factors), self.affine @ affine)

    def coarser(self, spacing: float) -> "Scan":
        """Blurred alike in all directions, whatever the shape of the voxels."""
        binned = self.binned(spacing)
        variances = np.maximum((BLUR * spacing / binned.voxel) ** 2 - 1 / 12, 0)
        blurred = ndimage.gaussian_filter(binned.values, variances**0.5, mode="nearest", truncate=3)
        return Scan(blurred, binned.affine)


def transformed(affine: np.ndarray, points: np.ndarray) -> np.ndarray:
    flat = points.reshape(-1, points.shape[-1])
    return np.asarray(flat @ affine[:-1, :-1].T + affine[:-1, -1]).reshape(points.shape)


def block_means(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """What is left over at the far ends is dropped."""
    for axis, factor in enumerate(factors.tolist()):
        if factor > 1:
            lines = np.moveaxis(values, axis, 0)
            end = len(lines) // factor * factor
            values = np.moveaxis(
                np.add.reduce([lines[k:end:factor] for k in range(factor)]), 0, axis
            )
            values = values / np.float32(factor)
    return values
