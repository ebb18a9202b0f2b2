"""Brings a moving scan onto the fixed scan's grid, with as little blur as can be."""

import numpy as np
from scipy import ndimage

from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.registration.motion import Motion
from napari_jhbl.registration.scan import Scan
from napari_jhbl.runtime.threads import blocks, in_batches

STAGE = "Resampling"
AT_ONCE = 2**17  # voxels
EXTRAPOLATED = 0.25  # of a voxel, beyond the outermost ones
ON_GRID = 0.02  # of a voxel: points this near to the grid take its values as they are


def resampled(moving: Scan, motion: Motion, fixed: Scan) -> Steps[np.ndarray]:
    """By cubic splines. NaN where the moving scan does not reach, or has no data."""
    known = np.isfinite(moving.values)
    single = np.complex64 if np.iscomplexobj(moving.values) else np.float32
    values = _filled(moving.values.astype(single), known)
    to_moving = np.linalg.inv(moving.affine) @ motion.rigid @ fixed.affine
    steps = to_moving[:-1, :-1]
    whole = np.round(to_moving[:-1])
    drift = np.abs(to_moving[:-1] - whole) @ [*fixed.sides, 1]
    exact = motion.bend is None and drift.max() < ON_GRID
    values = _as_thick_as(values, steps)
    # Splines ring, but air that a scanner has zeroed must stay zero.
    nonzero = ndimage.maximum_filter(values != 0, 3)
    floor = None if np.iscomplexobj(values) else values.min()
    for axis in range(0 if exact else values.ndim):
        yield Progress(STAGE, 0.0)
        values = ndimage.spline_filter1d(values, 3, axis, values.dtype, mode="reflect")
    laid = np.full(fixed.values.shape, np.nan, values.dtype)

    def lay(part: slice) -> None:
        lines = [np.arange(side) for side in fixed.sides]
        lines[0] = lines[0][part]
        indices = _indices(lines, to_moving, motion, moving)
        inside = moving.holds(*indices, margin=EXTRAPOLATED)
        indices = indices[:, inside]
        nearest = tuple(np.clip(np.rint(indices).astype(int), 0, moving.sides[:, None] - 1))
        found, wanted = np.zeros(indices.shape[1], values.dtype), nonzero[nearest]
        found[wanted] = ndimage.map_coordinates(
            values, indices[:, wanted], order=0 if exact else 3, mode="reflect", prefilter=False
        )
        found = found if floor is None else np.maximum(found, floor)
        laid[part][inside] = np.where(known[nearest], found, np.nan)

    for done in in_batches(lay, blocks(len(laid), AT_ONCE // laid[0].size), 1):
        yield Progress(STAGE, done)
    return laid


def _indices(
    lines: list[np.ndarray], to_moving: np.ndarray, motion: Motion, moving: Scan
) -> np.ndarray:
    """(axes, ...): where the points of the fixed grid lie in the moving scan."""
    grid = np.ix_(*lines)
    indices = np.array([sum(map(np.multiply, row, grid), row[-1]) for row in to_moving[:-1]])
    if motion.terms is not None and motion.bend is not None:
        bend = np.linalg.solve(moving.affine[:-1, :-1], motion.bend.T)
        indices += [motion.terms.on_grid(weights, lines) for weights in bend]
    return indices


def _filled(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """No-data takes the nearest value, so that it makes no edge for the splines to ring at."""
    if known.all() or not known.any():
        return np.nan_to_num(values, copy=False, posinf=0, neginf=0)
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)])


def _as_thick_as(values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Where a fixed voxel spans several moving ones, it gets their mean, as a thick slice would."""
    variances = ((steps**2).sum(axis=1) - 1) / 12
    for axis, variance in enumerate(variances):
        if variance > 1 / 8:
            values = ndimage.gaussian_filter1d(values, np.sqrt(variance), axis)
    return values
