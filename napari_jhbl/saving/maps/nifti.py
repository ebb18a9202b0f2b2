"""A NIfTI file for each map: (x, y, z, frames), on the grid of the first frame."""

import gzip
from collections.abc import Sequence
from pathlib import Path

import nibabel
import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.progress import Progress, Steps
from napari_jhbl.model.wording import METRES, SECONDS
from napari_jhbl.saving.maps.arrays import NamedArray
from napari_jhbl.saving.maps.legends import names_of_values

LONGEST_AXIS = 2**15 - 1  # of NIfTI-1, which more programs read than NIfTI-2


def write(arrays: Sequence[NamedArray], geometry: Geometry, folder: Path) -> Steps[None]:
    for done, array in enumerate(arrays):
        yield Progress("Saving NIfTI", done / len(arrays))
        # Masks shrink a hundredfold in no time. Measured values take seconds to lose a tenth.
        effort = 1 if array.values.dtype.kind in "iu" else 0
        with gzip.GzipFile(folder / f"{array.name}.nii.gz", "wb", effort, mtime=0) as file:
            _image(array, geometry).to_stream(file)


def _image(array: NamedArray, geometry: Geometry) -> nibabel.Nifti1Image:
    values = array.arranged("xyz" + array.axes.rstrip("zyx"))
    kind = nibabel.Nifti1Image if max(values.shape) <= LONGEST_AXIS else nibabel.Nifti2Image
    image = kind(values, None, dtype=values.dtype)
    sizes, space_unit = _voxel(geometry)
    interval, time_unit = _interval(geometry) if "t" in array.axes else (1.0, None)
    image.header.set_zooms((*sizes, interval)[: values.ndim])
    image.header.set_xyzt_units(space_unit, time_unit)
    if geometry.affine:
        affine = np.vstack([np.reshape(geometry.affine, (3, 4)), [0, 0, 0, 1]])
        image.set_qform(affine, "scanner")
        image.set_sform(affine, "scanner")
    about = names_of_values(array.name) or f"{array.name} {array.unit}"
    image.header["descrip"] = about.strip().encode("ascii", "replace")[:79]
    return image


def _voxel(geometry: Geometry) -> tuple[np.ndarray, str | None]:
    rows, columns = geometry.pixel_size or (1.0, 1.0)
    sizes = np.array([columns, rows, geometry.slice_spacing or min(rows, columns)])
    if geometry.unit in METRES:
        return sizes * METRES[geometry.unit] / METRES["mm"], "mm"
    return sizes, "mm" if geometry.affine else None


def _interval(geometry: Geometry) -> tuple[float, str | None]:
    """NIfTI has room for the mean time between frames alone."""
    interval, unit = geometry.frame_interval or 0, geometry.time_unit or "s"
    return (interval * SECONDS[unit], "sec") if interval > 0 and unit in SECONDS else (1.0, None)
