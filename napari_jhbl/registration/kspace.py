"""Takes motion out of k-space: all of it if every sample was measured, and else the shift."""

from copy import copy
from dataclasses import replace

import numpy as np

from napari_jhbl.model.data import Measurements
from napari_jhbl.model.notes import warning
from napari_jhbl.model.progress import Steps, within
from napari_jhbl.registration.tracking import Track, tracked
from napari_jhbl.sampling.transform import frequencies, to_images, to_kspace, zero_filled

FILLED = 0.9  # of the grid's cells


def steadied_kspace(data: Measurements) -> Steps[Measurements]:
    """The coils move along with the body, which matters little since their maps are smooth."""
    track = yield from _tracked(data)
    steady, whole = copy(data), data.trajectory is None and data.mask.all()
    steady.kspace, doubts = data.kspace.copy(), [] if whole else _left_over(track)
    if not whole:
        track = replace(
            track, motions={j: m for j, m in track.motions.items() if _is_shift(track, j)}
        )
    for j in track.motions:
        if whole:
            steady.kspace[j] = yield from within(_laid(data, track, j), 1, 1)
        else:
            steady.kspace[j] *= _ramp(data, j, _moves(track, j).mean(axis=0))
    steady.notes = (*data.notes, *track.notes(), *doubts)
    return steady


def _tracked(data: Measurements) -> Steps[Track]:
    """Two frames are compared by the samples that both have, so that they alias alike."""
    if data.trajectory is not None:
        return tracked(zero_filled(_without_streaks(data, data.trajectory)), data.geometry)
    if (data.mask == data.mask[0]).all():
        return tracked(zero_filled(data), data.geometry)
    shared, firsts = data.mask & data.mask[0], np.broadcast_to(data.kspace[0], data.kspace.shape)
    own, first = (zero_filled(Measurements(x, shared)) for x in (data.kspace, firsts))
    return tracked(own, data.geometry, first)


def _without_streaks(data: Measurements, trajectory: np.ndarray) -> Measurements:
    """Blurred to the part of k-space in which a frame's samples leave few gaps."""
    cells = np.unique(np.rint(trajectory[0]), axis=0)
    radii = np.sort(np.linalg.norm(cells, axis=1))
    filled = np.arange(1, len(radii) + 1) >= FILLED * np.pi * radii**2
    reach = max(radii[filled].max(initial=0), 2)
    taper = np.exp(-2 * (trajectory**2).sum(axis=-1) / reach**2).astype(np.float32)
    blurred = copy(data)
    blurred.kspace = data.kspace * (taper if data.kspace.ndim == 2 else taper[:, None])
    return blurred


def _laid(data: Measurements, track: Track, frame: int) -> Steps[np.ndarray]:
    """k-space has no no-data, so what moved out of view is taken from the first frame."""
    first, own = (to_images(data.kspace[j]) for j in (0, frame))
    for coil in np.ndindex(own.shape[:-2]):
        own[coil] = yield from track.laid(own[coil], frame)
    return to_kspace(np.where(np.isnan(own), first, own))


def _moves(track: Track, frame: int) -> np.ndarray:
    """Of the body's points, in pixels."""
    return np.asarray(track.motions[frame].moves(track.fixed) / track.fixed.voxel)


def _is_shift(track: Track, frame: int) -> bool:
    """Streaks can pass for a turn or a bend, whose mean is then no motion of the body."""
    moves = _moves(track, frame)
    return bool((moves.mean(axis=0) ** 2).sum() > moves.var(axis=0).sum())


def _ramp(data: Measurements, frame: int, shift: np.ndarray) -> np.ndarray:
    """The phase that undoes a shift."""
    if data.trajectory is None:
        points = np.stack(np.meshgrid(*map(frequencies, data.image_shape), indexing="ij"), axis=-1)
    else:
        points = data.trajectory[frame]
    return np.asarray(np.exp(2j * np.pi * points @ (shift / data.image_shape)), np.complex64)


def _left_over(track: Track) -> list[str]:
    spreads = (np.sqrt(_moves(track, j).var(axis=0).sum()) for j in track.motions)
    if (left := max(spreads, default=0)) < 0.5:
        return []
    return [
        warning(
            "Under-sampled k-space can only be shifted, and the body seems to turn or bend by "
            f"{left:.1f} pixels. To take that out, open the reconstruction and correct its motion."
        )
    ]
