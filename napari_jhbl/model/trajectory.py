"""Checks of a trajectory: where each sample lies, as (y, x) in cycles per field of view."""

import operator
from collections.abc import Sequence

import numpy as np

from napari_jhbl.model.errors import InputError

BAND_MARGIN = 1.5  # a measured trajectory overshoots the nominal band by its timing errors


def fitted_trajectory(points: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Float32 (frames, samples, 2), with zeros where the (frames, samples) mask is False."""
    frames, samples = measured.shape
    if np.iscomplexobj(points):
        raise InputError("The trajectory is complex; give it as pairs (y, x) along a last axis.")
    if points.shape not in ((samples, 2), (1, samples, 2), (frames, samples, 2)):
        raise InputError(
            f"The trajectory has shape {points.shape}, but the k-space needs "
            f"{(frames, samples, 2)}, or {(samples, 2)} if all frames share it."
        )
    with np.errstate(over="ignore"):
        points = np.where(measured[..., None], points, 0).astype(np.float32)
    bad = ~np.isfinite(points).all(axis=(1, 2))
    if bad.any():
        raise InputError(f"The trajectory holds NaN or infinite values in frame {bad.argmax()}.")
    return points


def enclosing_shape(points: np.ndarray) -> tuple[int, int]:
    """The smallest square image of even side whose band holds the trajectory."""
    reach = float(np.abs(points).max())
    if reach <= np.pi + 0.1:
        raise InputError(
            f"The trajectory reaches only {reach:.3g}, so it seems to be in cycles per pixel or "
            "in radians. Give it in cycles per field of view."
        )
    side = 2 * int(np.ceil(reach - 0.1))
    return side, side


def checked_shape(image_shape: Sequence[int], points: np.ndarray) -> tuple[int, int]:
    """(H, W), if the trajectory lies within the band of such an image."""
    try:
        height, width = map(operator.index, image_shape)
    except (TypeError, ValueError):
        raise InputError(
            f"The image shape must be two whole numbers, (H, W), not {image_shape}."
        ) from None
    if min(height, width) > 8:
        enclosing_shape(points)  # refuses other units
    for name, side, along in zip("yx", (height, width), points.T, strict=True):
        if (reach := float(np.abs(along).max())) > side / 2 + BAND_MARGIN:
            raise InputError(
                f"The trajectory reaches {reach:.4g} cycles per field of view along {name}, beyond "
                f"the band of a {height}×{width} image, which ends at {side / 2:g}. "
                "Check its units and the order (y, x), or take a larger image."
            )
    return height, width


def checked_readout(readout: int | None, samples: int) -> int | None:
    if readout is not None and (readout < 1 or samples % readout):
        raise InputError(f"A frame's {samples} samples are not whole readouts of {readout}.")
    return None if readout is None else int(readout)
