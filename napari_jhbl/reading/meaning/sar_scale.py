"""Checks against its values whether a SAR file holds what its name says: power, amplitude or dB."""

from dataclasses import replace

import numpy as np

from napari_jhbl.model.notes import warning
from napari_jhbl.reading.meaning.stored import Stored

UNCALIBRATED = (10, 120)  # dB. Power is far lower, or else spread more widely.
STRETCHED = warning(
    "The file speaks of dB, but its values lie between 0 and 1, as when they are stretched for "
    "display. Sizes in dB are then wrong, and change may be missed. Export the raw values."
)


def with_checked_scale(stored: Stored, sample: np.ndarray) -> Stored:
    """A claim that the sample belies is dropped, so that the speckle itself decides."""
    claim, values = stored.sar_values, sample[np.isfinite(sample) & (sample != 0)]
    if claim == "auto" or values.dtype.kind == "c" or not values.size:
        return stored
    if claim == "db":
        return stored.noting(STRETCHED) if 0 < values.min() <= values.max() <= 1 else stored
    if 2 * (values < 0).sum() > values.size:
        finding = "most values are negative"
    elif claim == "intensity" and UNCALIBRATED[0] < values.min() <= values.max() < UNCALIBRATED[1]:
        finding = "its values may be dB"
    else:
        return stored
    return replace(stored, sar_values="auto").noting(f"The file speaks of {claim}, but {finding}.")
