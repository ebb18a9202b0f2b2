"""All maps as the variables of one file, for MATLAB or for NumPy."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from napari_jhbl.model.errors import InputError
from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.saving.maps.arrays import NamedArray

LARGEST_VARIABLE = 2**31 - 2**10  # bytes, in a MAT-file of version 5


def write_mat(arrays: Sequence[NamedArray], geometry: Geometry, folder: Path) -> Steps[None]:
    """Rows and columns come first, so that `imagesc(x(:, :, j))` shows a frame."""
    from scipy.io import savemat

    yield Progress("Saving for MATLAB", 0)
    if large := [array.name for array in arrays if array.values.nbytes > LARGEST_VARIABLE]:
        raise InputError(
            f"A MAT-file holds at most 2 GB in a variable, and {large[0]} is larger. "
            "Choose netcdf or nifti, which MATLAB reads too."
        )
    variables = {
        array.name: _typed(array, array.arranged("".join(sorted(array.axes, key="yxztc".index))))
        for array in arrays
    }
    for name, value in _described(geometry).items():
        variables[name] = value.astype(object) if value.ndim and value.dtype.kind == "U" else value
    savemat(folder / "maps.mat", variables, long_field_names=True, oned_as="column")


def write_npz(arrays: Sequence[NamedArray], geometry: Geometry, folder: Path) -> Steps[None]:
    """The shapes are those of `Result`."""
    yield Progress("Saving for NumPy", 0)
    variables: dict[str, Any] = {array.name: _typed(array, array.values) for array in arrays}
    variables.update(_described(geometry))
    np.savez(folder / "maps.npz", **variables)


def _typed(array: NamedArray, values: np.ndarray) -> np.ndarray:
    return values.astype(bool) if array.name == "change_mask" else values


def _described(geometry: Geometry) -> dict[str, np.ndarray]:
    known = {name: np.array(value) for name, value in asdict(geometry).items() if value}
    if "affine" in known:
        known["affine"] = np.vstack([known["affine"].reshape(3, 4), [0, 0, 0, 1]])
    return known
