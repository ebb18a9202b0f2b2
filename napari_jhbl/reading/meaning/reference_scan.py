"""A reference scan or coil maps that lie beside k-space in a file of named arrays."""

import numpy as np

from napari_jhbl.model.reading import Reading
from napari_jhbl.reading.meaning.axes import UNUSED, Layout, with_unused
from napari_jhbl.reading.meaning.axis_evidence import COIL_MAPS, REFERENCE
from napari_jhbl.reading.meaning.container import last_name
from napari_jhbl.reading.meaning.stored import Stored, whole
from napari_jhbl.sampling.transform import to_kspace


def reference_beside(
    stored: Stored, layout: Layout, reading: Reading
) -> tuple[str, np.ndarray] | None:
    """Its name, and its k-space as (coils, H, W). Its axes must be in the data's order."""
    for mark in (REFERENCE, COIL_MAPS):
        for name, array in stored.beside.items():
            own = _layout_of(array, layout) if mark.search(last_name(name)) else None
            if own is None or (mark is COIL_MAPS and _margins(own, layout) != [(0, 0)] * 3):
                continue
            values = own.arrange(whole(array, reading)[own.index()]).mean(axis=0)
            padded = np.pad(np.nan_to_num(values), _margins(own, layout))
            return name, to_kspace(padded) if mark is COIL_MAPS else padded
    return None


def _layout_of(array: Stored, data: Layout) -> Layout | None:
    present = [axis for axis in data.axes if axis != UNUSED and data.size(axis) > 1]
    for absent in ("", "t", "tz"):
        letters = "".join(axis for axis in present if axis not in absent)
        if array.dtype.kind == "c" and len(letters) == sum(n > 1 for n in array.shape):
            chosen = {a: i for a, i in data.chosen.items() if a in letters + UNUSED}
            own = Layout(array.shape, with_unused(letters, array.shape), chosen)
            alike = all(own.size(axis) == data.size(axis) for axis in "cz" if axis in letters)
            return own if alike and all(own.size(a) <= data.size(a) for a in "yx") else None
    return None


def _margins(own: Layout, data: Layout) -> list[tuple[int, int]]:
    """Of (coils, H, W), that put its centre in the middle of the data's grid."""
    before = [data.size(axis) // 2 - own.size(axis) // 2 for axis in "cyx"]
    return [(n, data.size(a) - own.size(a) - n) for n, a in zip(before, "cyx", strict=True)]
