"""The HDF5 layout of the fastMRI data sets."""

from dataclasses import replace
from typing import Any

import numpy as np

from napari_jhbl.model.geometry import Geometry
from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.container import Container
from napari_jhbl.reading.formats.variables import pick
from napari_jhbl.reading.stored import Index, Stored


def load(files: list[Container], reading: Reading) -> Stored | None:
    file = files[0]
    if len(files) > 1 or "kspace" not in file.arrays or reading.variable not in (None, "kspace"):
        return None
    header = file.value("ismrmrd_header") if "ismrmrd_header" in file.names else None
    return _as_fastmri(pick(file, reading), header)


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
