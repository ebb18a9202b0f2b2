"""HDF5: any data set of numbers, fastMRI's layout, and the way in to ISMRMRD."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.variables import pick
from napari_jhbl.reading.stored import Index, Stored

FASTMRI_MARKS = {"ismrmrd_header", "reconstruction_rss", "reconstruction_esc", "acquisition"}
COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))


def load(path: Path, reading: Reading) -> Stored:
    with h5py.File(path, "r") as file:
        groups = [name for name in file if isinstance(file.get(name), h5py.Group)]
        scans = [name for name in groups if {"xml", "data"} <= set(file[name])]
        fastmri = "kspace" in file and bool(FASTMRI_MARKS & {*file, *file.attrs})
        header = file["ismrmrd_header"][()] if "ismrmrd_header" in file else None
    if scans and reading.variable in (None, *scans):
        from napari_jhbl.reading.formats.mrd import load_scan

        return load_scan(path, scans, reading)
    stored = load_datasets(path, reading, matlab=False)
    return _as_fastmri(stored, header) if fastmri and stored.variable == "kspace" else stored


def load_datasets(path: Path, reading: Reading, matlab: bool) -> Stored:
    found: dict[str, Stored] = {}

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or not item.shape or name.startswith("#"):
            return
        parts = item.dtype.names in COMPLEX_FIELDS
        if (parts or item.dtype.kind in "biufc") and item.attrs.get("MATLAB_class") != b"char":
            found[name] = Stored(
                shape=item.shape[::-1] if matlab else item.shape,
                dtype=np.result_type(item.dtype[0], np.complex64) if parts else item.dtype,
                fetch=partial(_fetch, path, name, matlab),
            )

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return pick({name: stored.shape for name, stored in found.items()}, found.__getitem__, reading)


def _fetch(path: Path, name: str, reversed_axes: bool, index: Index) -> np.ndarray:
    with h5py.File(path, "r") as file:
        values = file[name][index[::-1]].T if reversed_axes else file[name][index]
    if values.dtype.names:
        real, imaginary = (values[field] for field in values.dtype.names)
        return real + 1j * imaginary
    return values


def _as_fastmri(stored: Stored, header: Any) -> Stored:
    """(slices, [coils,] readout, phase encoding), with the readout oversampled."""
    axes = {3: "zyx", 4: "zcyx"}.get(len(stored.shape))
    notes = ("fastMRI layout: the first axis is slices, not time.",)
    stored = replace(stored, axes=axes, centred=True, notes=notes)
    from napari_jhbl.reading.formats.mrd import field_of_view
    from napari_jhbl.reading.kspace import crop_field_of_view

    view = field_of_view(header)
    if view is None or view.samples != stored.shape[-2]:
        return stored
    stored = replace(stored, geometry=Geometry(pixel_size=view.pixel_size[::-1], unit="mm"))
    if view.kept == view.samples or (stored.mask is not None and stored.mask.ndim > 1):
        return stored
    full = stored.fetch

    def fetch(index: Index) -> np.ndarray:
        return crop_field_of_view(full(index), view.kept, axis=-2)

    shape = (*stored.shape[:-2], view.kept, stored.shape[-1])
    return replace(stored, shape=shape, fetch=fetch, notes=(*notes, view.note))
