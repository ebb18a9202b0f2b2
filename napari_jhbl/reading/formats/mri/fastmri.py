"""The HDF5 layout of fastMRI: (slices, [coils,] readout, lines), zero-padded and oversampled."""

from dataclasses import replace

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.formats.arrays.variables import pick
from napari_jhbl.reading.formats.mri.mrd_header import Space, parse_header
from napari_jhbl.reading.formats.mri.scan_geometry import scan_geometry
from napari_jhbl.reading.meaning.container import Container
from napari_jhbl.reading.meaning.kspace import without_oversampling
from napari_jhbl.reading.meaning.stored import Index, Stored

AXES = {3: "zyx", 4: "zcyx"}


def load(files: list[Container], reading: Reading) -> Stored | None:
    file = files[0]
    if len(files) > 1 or "kspace" not in file.arrays or reading.variable not in (None, "kspace"):
        return None
    stored = pick(file, reading)
    if len(stored.shape) not in AXES:
        return None
    notes = ("fastMRI layout: the first axis is slices, not time.",)
    stored = replace(stored, axes=AXES[len(stored.shape)], centred=True, notes=notes)
    xml = file.value("ismrmrd_header") if "ismrmrd_header" in file.names else None
    for space in parse_header(xml).spaces[:1]:
        if space.encoding.x.size == stored.shape[-2]:
            return _cropped(_within_limits(stored, space), space)
    return stored


def _within_limits(stored: Stored, space: Space) -> Stored:
    """The data sets' masks run on over the padding beside the lines that were measured."""
    width = stored.shape[-1]
    if stored.mask is None or stored.mask.shape[-1:] != (width,) or space.lines is None:
        return stored
    measured = np.isin(np.arange(width) - width // 2 + space.centres[0], space.lines)
    return replace(stored, mask=stored.mask * measured)


def _cropped(stored: Stored, space: Space) -> Stored:
    samples, lines = stored.shape[-2:]
    pixel_size = space.encoding.pixel_size(lines, samples)
    stored = replace(stored, geometry=scan_geometry(pixel_size and pixel_size[::-1], None))
    kept, fetch_all = space.encoding.x.kept(samples), stored.fetch
    if kept == samples or (stored.mask is not None and stored.mask.shape[-2:-1] == (samples,)):
        return stored

    def fetch(index: Index) -> np.ndarray:
        return without_oversampling(fetch_all(index), kept, axis=-2)

    note = f"Readout oversampling was removed: {samples} samples became {kept}."
    shape = (*stored.shape[:-2], kept, lines)
    return replace(stored, shape=shape, fetch=fetch, notes=(*stored.notes, note))
