"""Two visits of one head, simulated as a scanner would deliver them, and then aligned."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from napari_jhbl.model.data import ImageSequence
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Steps
from napari_jhbl.registration.visits import laid_on_first
from napari_jhbl.samples.shipped import load

VOXEL = 2.0  # in mm
SLAB = slice(26, 74)  # the slices that are scanned
# In the white matter: a centre as (slice, row, column), and a radius in voxels at each visit.
LESIONS = (((50, 71, 32), (0, 4)), ((51, 41, 58), (2, 4)), ((52, 55, 31), (2.5, 0)))
DARKENING = 0.45
TURN, SHIFT = (6.0, -2.0, 3.0), (1.5, -3.0, 2.0)  # in degrees about each axis, and in voxels
GAIN, SHADING, NOISE = 1.3, 0.12, 2.5
DATES = ("2024-03-04", "2025-03-10")


def visits() -> Steps[ImageSequence]:
    head, rng = _head(), np.random.default_rng(0)
    first, second = (head * _lesions(head.shape, visit) for visit in (0, 1))
    shading = np.linspace(1 - SHADING, 1 + SHADING, head.shape[1])[:, None]
    scans = [
        ImageSequence(_noisy(volume[SLAB], rng)[None], geometry=_geometry())
        for volume in (first, GAIN * shading * _moved(second))
    ]
    laid = yield from laid_on_first(scans, ("The first visit", "The second visit"))
    days = float(np.diff(np.array(DATES, "datetime64[D]")).astype(int)[0])
    laid.geometry = replace(laid.geometry, dates=DATES, frame_times=(0.0, days), time_unit="day")
    return laid


def _head() -> np.ndarray:
    """(slices, rows, columns): from the neck upwards, with the face at the top of each slice."""
    return load("brain_volume")[:, ::-1].astype(np.float32)


def _geometry() -> Geometry:
    affine = (VOXEL, 0.0, 0.0, -89.0, 0.0, -VOXEL, 0.0, 90.0, 0.0, 0.0, VOXEL, -18.0)
    return Geometry(pixel_size=(VOXEL, VOXEL), unit="mm", slice_spacing=VOXEL, affine=affine)


def _lesions(shape: tuple[int, ...], visit: int) -> np.ndarray:
    """What is left of each voxel's brightness."""
    grid, left = np.indices(shape, sparse=True), np.ones(shape, np.float32)
    for centre, radii in LESIONS:
        if radii[visit]:
            distance = np.sqrt(sum((i - at) ** 2 for i, at in zip(grid, centre, strict=True)))
            left *= 1 - DARKENING * np.clip(radii[visit] + 0.5 - distance, 0, 1)
    return left


def _moved(volume: np.ndarray) -> np.ndarray:
    turn, centre = (
        Rotation.from_euler("xyz", TURN, degrees=True).as_matrix(),
        np.divide(volume.shape, 2),
    )
    return ndimage.affine_transform(volume, turn, centre - turn @ centre + SHIFT, mode="nearest")


def _noisy(volume: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    real, imaginary = NOISE * rng.standard_normal((2, *volume.shape), np.float32)
    return np.asarray(np.hypot(volume + real, imaginary))
