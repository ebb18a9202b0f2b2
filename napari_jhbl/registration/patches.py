"""How well two scans agree in small patches, and which way each patch wants to move.

Each patch has its own gain, offset and noise. Its likelihood is then a function of its correlation
alone, so contrast and shading do not matter, and a patch that holds a lesion has little say.
For speed, the points of the patches have their coordinates first: (axes, patches, points).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from napari_jhbl.registration.fields import Polynomials
from napari_jhbl.registration.motion import Motion
from napari_jhbl.registration.scan import Scan, transformed

POINTS = 24  # in a patch
VOXELS_PER_PATCH = 24  # more patches would only repeat each other
REACH = 3.0  # from a patch's centre, in the level's spacing
FAINT = 0.004  # of the values' range: fainter structure counts less
MISMATCH = 0.02  # the share of a patch's variance that no alignment explains


class Level:
    """A scan at one spacing, or only the `detail` that a coarser level lacks."""

    def __init__(self, scan: Scan, spacing: float, detail: bool = False) -> None:
        self.whole, self.spacing, self.scan = scan, spacing, scan.coarser(spacing)
        if detail:
            values, widths = self.scan.values, spacing / self.scan.voxel
            values = values - ndimage.gaussian_filter(values, widths, mode="nearest")
            self.scan = Scan(values, self.scan.affine)
        span = np.ptp(np.quantile(self.scan.values.ravel()[::7], (0, 0.995)))
        self.faint = FAINT * float(span) or 1.0

    @cached_property
    def slopes(self) -> list[np.ndarray]:
        """Along each of its axes, from voxel to voxel."""
        return list(np.gradient(self.scan.values))

    @cached_property
    def edges(self) -> np.ndarray:
        """The running sum of its voxels' steepness, by which to draw voxels at edges."""
        sides = (self.scan.voxel * self.faint).astype(np.float32)
        squares = ((slope / side) ** 2 for slope, side in zip(self.slopes, sides, strict=True))
        return np.cumsum(np.sqrt(sum(squares)), dtype=float)


class Patches:
    """Clusters of random points in the fixed scan, most of them where it has edges.

    Points off its grid are interpolated in both scans, so no motion gains by smoothing the noise.
    """

    def __init__(self, level: Level, most: int, seed: int = 0) -> None:
        scan, slopes = level.scan, level.slopes
        self.spacing, self.faint, self._terms = (
            level.spacing,
            level.faint,
            dict[Polynomials, np.ndarray](),
        )
        self.indices = _clusters(level, most, np.random.default_rng(seed))
        self.points = _mapped(level.whole.affine, self.indices)
        self.centres = self.points.mean(axis=-1).T
        inverse = np.linalg.inv(scan.affine)
        own = _mapped(inverse, self.points)
        self.values = _interpolated(scan.values, own)
        unit, length = _normalised(self.values, np.ones(self.values.shape, bool), self.faint)
        steep = (
            np.tensordot(inverse[:-1, :-1].T, [_interpolated(s, own) for s in slopes], 1) / length
        )
        # A shift shows only in what a gain and an offset cannot explain.
        steep -= steep.mean(axis=-1, keepdims=True)
        self.slopes = steep - unit * (steep * unit).sum(axis=-1, keepdims=True)
        self.curvatures = np.einsum("apn,bpn->pab", self.slopes, self.slopes)

    def terms(self, polynomials: Polynomials) -> np.ndarray:
        """(patches, points, terms)."""
        if polynomials not in self._terms:
            self._terms[polynomials] = polynomials.at(np.moveaxis(self.indices, 0, -1))
        return self._terms[polynomials]

    def moved(self, motion: Motion) -> np.ndarray:
        points = _mapped(motion.rigid, self.points)
        if motion.terms is not None and motion.bend is not None:
            terms = self.terms(motion.terms)
            flat = motion.bend.T.astype(np.float32) @ terms.reshape(-1, terms.shape[-1]).T
            points += flat.reshape(points.shape)
        return points


@dataclass(frozen=True, eq=False)
class Comparison:
    """Of the patches with a moving scan, under one motion."""

    patches: Patches
    motion: Motion
    overlap: np.ndarray  # the share of each patch that lies within the moving scan
    fixed: np.ndarray  # each patch without its mean, and of about unit length
    moved: np.ndarray  # likewise

    @classmethod
    def of(cls, patches: Patches, moving: Level, motion: Motion) -> "Comparison":
        points = patches.moved(motion)
        seen = moving.whole.holds(*_mapped(np.linalg.inv(moving.whole.affine), points))
        seen &= seen.mean(axis=1, keepdims=True) >= 0.5
        indices = _mapped(np.linalg.inv(moving.scan.affine), points)
        moved, _ = _normalised(_interpolated(moving.scan.values, indices), seen, moving.faint)
        fixed, _ = _normalised(patches.values, seen, patches.faint)
        return cls(patches, motion, seen.mean(axis=1), fixed, moved)

    @cached_property
    def centres(self) -> np.ndarray:
        """(patches, axes), in the moving scan's world, but for the bend."""
        return transformed(self.motion.rigid, self.patches.centres)

    @cached_property
    def correlations(self) -> np.ndarray:
        return np.asarray(np.einsum("pn,pn->p", self.fixed, self.moved))

    @cached_property
    def scores(self) -> np.ndarray:
        """Each patch's log likelihood: 0 if the scans are unrelated there, or do not overlap."""
        return np.asarray(-np.log(1 - self.correlations**2 / (1 + MISMATCH)) * self.overlap)

    def normal_equations(self) -> tuple[np.ndarray, np.ndarray]:
        """Gauss–Newton's (patches, axes, axes) and (patches, axes), for a shift of each patch.
        The fixed scan's slopes stand for the moving one's, since they need computing only once."""
        rho, turn = self.correlations, self.motion.rigid[:-1, :-1]
        weights = self.overlap / (1 + MISMATCH - rho**2)
        residuals = rho[:, None] * self.fixed - self.moved
        pulls = np.einsum("apn,pn->pa", self.patches.slopes, residuals) * (weights * rho)[:, None]
        curvatures = self.patches.curvatures * (weights * rho**2)[:, None, None]
        return turn @ curvatures @ turn.T, pulls @ turn.T


def _clusters(level: Level, most: int, rng: np.random.Generator) -> np.ndarray:
    """As indices of the whole scan, and within it."""
    scan, whole, edges = level.scan, level.whole, level.edges
    count = min(most, max(100, len(edges) // VOXELS_PER_PATCH))
    chosen = np.searchsorted(edges, edges[-1] * np.sort(rng.random(count)))
    centres = whole.indices(scan.world(np.column_stack(np.unravel_index(chosen, scan.sides))))
    reach = np.maximum(REACH * level.spacing / whole.voxel, 1)
    low, high = np.maximum(centres - reach, 0).T, np.minimum(centres + reach, whole.sides - 1).T
    return rng.uniform(low[..., None], high[..., None], (*low.shape, POINTS))


def _mapped(affine: np.ndarray, points: np.ndarray) -> np.ndarray:
    flat = affine[:-1, :-1] @ points.reshape(len(points), -1)
    flat += affine[:-1, -1:]
    return np.asarray(flat.reshape(points.shape))


def _interpolated(values: np.ndarray, indices: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(values, indices, float, order=1, mode="nearest")


def _normalised(
    values: np.ndarray, seen: np.ndarray, faint: float
) -> tuple[np.ndarray, np.ndarray]:
    means = np.einsum("pn,pn->p", values, seen) / np.maximum(seen.sum(axis=1), 1)
    centred = (values - means[:, None]) * seen
    length = np.sqrt(np.einsum("pn,pn->p", centred, centred) + POINTS * faint**2)[:, None]
    return centred / length, length
