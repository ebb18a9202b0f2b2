"""Checks the arrays that data are made of, and says what is wrong with them."""

import numpy as np
from numpy.typing import ArrayLike

from napari_jhbl.model.errors import InputError

MIN_SIDE = 4


def as_numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} is not an array: its frames differ in size.") from error
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be an array of numbers, not {type(values).__name__}.")
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        return np.where(np.ma.getmaskarray(values), np.nan, array)
    return array


def with_coil_axis(samples: np.ndarray, off_grid: bool) -> np.ndarray:
    allowed, layouts = (2, 3, 4), "(frames, n), (frames, H, W) or (frames, coils, H, W)"
    if samples.ndim not in (allowed[:2] if off_grid else allowed):
        if off_grid:
            layouts = "(frames, samples) or (frames, coils, samples), as it has a trajectory"
        raise InputError(f"k-space has shape {samples.shape}; it must be {layouts}.")
    return samples if samples.ndim == (3 if off_grid else 4) else samples[:, None]


def check_sides(shape: tuple[int, ...], name: str) -> None:
    if shape[0] == 0:
        raise InputError(f"{name} has no frames.")
    if min(shape[1:][-2:]) < MIN_SIDE or 0 in shape:
        raise InputError(
            f"{name} has frames of shape {shape[1:]}; each side needs at least {MIN_SIDE} "
            "samples. Time must be the first axis, and colour is no axis."
        )


def fitted_mask(mask: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    array = as_numbers(mask, "The mask")
    fits = array.ndim in (len(shape), len(shape) - 1) and all(
        have in (1, need) for have, need in zip(array.shape[::-1], shape[::-1], strict=False)
    )
    if not fits:
        raise InputError(f"The mask has shape {array.shape}, but the k-space needs {shape}.")
    if array.dtype != bool and not np.isin(array, (0, 1, array.max())).all():
        raise InputError("The mask must hold only 0 (unmeasured) and 1 (measured).")
    return np.broadcast_to(array != 0, shape).copy()


def measured_samples(coil_data: np.ndarray, mask: np.ndarray) -> np.ndarray:
    if not mask.any():
        raise InputError("Nothing is measured: the k-space or its mask is all zeros.")
    with np.errstate(over="ignore"):
        samples = np.where(mask[:, None], coil_data, 0).astype(np.complex64, "C", copy=False)
    bad = ~np.isfinite(samples).reshape(len(samples), -1).all(axis=1)
    if bad.any():
        raise InputError(
            f"k-space holds NaN or infinite values in frame {bad.argmax()}. "
            "Mark those samples as unmeasured in the mask."
        )
    return samples


def checked_sigma(sigma: float | None) -> float | None:
    if sigma is not None and not 0 <= sigma < np.inf:
        raise InputError(f"The noise level σ must be zero or more, not {sigma}.")
    return None if sigma is None else float(sigma)


def fitted(values: ArrayLike | None, shape: tuple[int, ...], name: str) -> np.ndarray | None:
    if values is None:
        return None
    array = as_numbers(values, name)
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but the k-space needs {shape}.")
    return array
